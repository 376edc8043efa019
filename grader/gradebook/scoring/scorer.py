"""Assembles each Grade from the evidence, the decisions and what the course says today."""

import dataclasses
import json
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.gradebook.evidence import (
    Attempt,
    Decision,
    latest_arrival,
    read_attempts,
    read_evidence,
    read_notices,
    student_of,
)
from grader.gradebook.grades import Extension, Grade, Marking, OtherAttempt, Override
from grader.gradebook.identity.records import StudentRecord
from grader.gradebook.identity.students import Students
from grader.gradebook.marks import MarkBook, Marks
from grader.gradebook.scoring.counting import History, in_order
from grader.gradebook.scoring.lateness import Deadline, extended_due
from grader.gradebook.scoring.notices import (
    attempt_doubts,
    decision_doubts,
    file_notices,
    mark_doubts,
    owner_doubts,
    stray_decisions,
)
from grader.gradebook.scoring.rubric import NOTHING_TO_MARK, Shares, marking_of
from grader.gradebook.scoring.timing import timing_of
from grader.gradebook.store.database import Database
from grader.notices import Notice
from grader.people import Student
from grader.results import Result, Status, SuspectLines
from grader.times import course_zone

NOT_GRADED_YET = "It has not been graded yet."


class Grades:
    """The grades of the students connected to the mentions `near`, or of the whole class."""

    def __init__(
        self,
        database: Database,
        course: Course,
        near: Collection[int] | None = None,
        *,
        for_marker: bool = False,
    ) -> None:
        """A marker's grades hold the marks that are not yet released, and are for no student."""
        self._for_marker = for_marker
        self._database = database
        self.course = course
        self.students = Students(read_evidence(database, near, course.assignments), course)
        self._suites = {row["id"]: row for row in database.all("SELECT * FROM assignments")}
        self.assignments = [one for one in course.assignments.values() if one.id in self._suites]
        """Those that have been graded, in the course's order."""
        decisions = self.students.evidence.decisions
        self._voids = [one for one in decisions if one.kind == "void" and one.stands]
        self._releases = [one for one in decisions if one.kind == "release" and one.stands]
        self._shares: dict[str, Shares] = {}
        self.marks = MarkBook(database, self.students.evidence.carried)

    @property
    def stored_assignments(self) -> list[str]:
        return list(self._suites)

    @property
    def latest_arrival(self) -> int:
        return latest_arrival(self._database)

    @property
    def stored_notices(self) -> list[Notice]:
        return read_notices(self._database)

    def releases(self, assignment: str, what: str | None = None) -> list[Decision]:
        """List those of "results", of "marks", or of either, since marks show the results too."""
        carried = self.students.evidence.carried
        return [
            one
            for one in self._releases
            if carried.get(one.assignment, one.assignment) == assignment
            if what in (None, one.work)
        ]

    def former_students(self, student_id: str) -> list[Student]:
        """List those who had this id on a roster that has been replaced, the latest first."""
        rows = self._database.all(
            "SELECT * FROM mentions WHERE id = ? AND role = 'row' ORDER BY key DESC", student_id
        )
        return [student_of(row) for row in rows]

    def problems(self, stored: Iterable[Notice], records: Iterable[StudentRecord]) -> list[Notice]:
        """Bring intake's notices up to date, and add unmatched students and stray decisions."""
        found = list(file_notices(stored, self.students))
        for record in records:
            doubted = {doubt.work.assignment for doubt in record.doubts}
            assignments = [one for one in self.assignments if one.id in doubted]
            for grade in self.each(assignments, [record]) if not record.listed else ():
                found += [x for x in grade.notices if x.kind in ("unmatched", "ambiguous")]
        return found + self._stray_decisions()

    def _stray_decisions(self) -> list[Notice]:
        def has_newer_work(record: StudentRecord, arrival: int) -> bool:
            attempts = read_attempts(self._database, (work.key for work in record.own_work))
            return any(attempt.first_seen > arrival for attempt in attempts)

        return list(stray_decisions(self.students, self.course, has_newer_work))

    def each(
        self,
        assignments: Iterable[Assignment] | None = None,
        records: Iterable[StudentRecord] | None = None,
    ) -> Iterator[Grade]:
        """Give them by assignment and then by student id, with one Result in memory at a time."""
        records = self.students.records.values() if records is None else records
        records = sorted(records, key=lambda record: record.student.id)
        for assignment in self.assignments if assignments is None else assignments:
            for record in records:
                if grade := self.grade(record, assignment):
                    yield grade

    def points(self, assignment: Assignment) -> dict[str, float]:
        """Give what each exercise is worth, once any rubric has taken its share."""
        shares = self.shares(assignment)
        return {x: shares.of_checks(most) or 0.0 for x, most in self._unscaled(assignment).items()}

    def shares(self, assignment: Assignment) -> Shares:
        if assignment.id not in self._shares:
            total = round(float(sum(self._unscaled(assignment).values())), 6)
            rubric = self.course.settings.assignments[assignment.id].rubric
            self._shares[assignment.id] = Shares(total, rubric)
        return self._shares[assignment.id]

    def _shares_of(self, attempt: Attempt, assignment: Assignment) -> Shares:
        """Give those of the attempt's own suite, for as long as it waits to be graded again."""
        shares, suite = self.shares(assignment), self._suites.get(assignment.id)
        if shares.parts and suite and attempt.fingerprint not in (None, suite["fingerprint"]):
            (row,) = self._database.all("SELECT result FROM results WHERE attempt = ?", attempt.key)
            return shares.of_result(self._database.unpack(row[0], Result))
        return shares

    def _unscaled(self, assignment: Assignment) -> dict[str, float]:
        suite = self._suites.get(assignment.id)
        return dict(json.loads(suite["points"])) if suite else {}

    def history(self, record: StudentRecord, assignment: Assignment) -> History:
        mentions = {work.key: work for work in record.work(assignment.id)}
        copies: dict[tuple[str, str, str], list[Attempt]] = {}
        for attempt in read_attempts(self._database, mentions) if mentions else ():
            sender = mentions[attempt.mention].student
            name = sender.identifiers.get("moodle") or sender.id
            attempt = _under(self._shares_of(attempt, assignment), attempt)
            copies.setdefault((name, attempt.identity, attempt.prose), []).append(attempt)
        keys = {_merged(same): {one.key for one in same} for same in copies.values()}
        timings = {one: timing_of(one, list(keys), self.course, assignment) for one in keys}
        own = set().union(*keys.values())
        voids = [one for one in self._voids if own.intersection(one.attempts)]
        void = {
            attempt: found
            for attempt, same in keys.items()
            if (found := [x for x in voids if x.digest == attempt.digest or same & {*x.attempts}])
        }
        *_, choice = None, *record.standing("choose", assignment.id)
        if choice:
            chosen = (one.key for one, same in keys.items() if same & {*choice.attempts})
            choice = replace(choice, attempts=tuple(chosen))
        return History(self.deadline(record, assignment), in_order(timings), void, choice, keys)

    def grade(self, record: StudentRecord, assignment: Assignment) -> Grade | None:
        """Give None for a student who has no part in this assignment, or has been dropped."""
        if assignment.id not in self._suites or record.standing("drop"):
            return None
        history = self.history(record, assignment)
        absence = self._absence(record, assignment, history)
        if not (history.timings or absence):
            return None
        counting = history.counting
        result = self._result(record.student.id, assignment, counting, absence)
        grade = Grade(
            student=record.student.id,
            name=record.student.name,
            identifiers=_identifiers(record, assignment, counting),
            listed=record.listed is not None,
            assignment=assignment.id,
            result=result,
            lateness=history.deadline.lateness(None),
            extension=history.deadline.extension,
            overrides=tuple(self._overrides(record, assignment, result, counting)),
            other_attempts=tuple(_others(history)),
            group=record.groups.get(assignment.id, ""),
            excused=bool(record.standing("excuse", assignment.id)),
            marking=self._marking(assignment, result, history, counting),
            accepted=tuple(
                cause
                for decision in record.standing("accept", assignment.id)
                if decision.digest == (counting.digest if counting else "")
                for cause in decision.causes
            ),
        )
        if counting:
            moment = history.timings[counting].first
            free_days = self.free_days_left(record, assignment)
            free_days *= self._spends_free_days(record, assignment, history, counting)
            grade = replace(
                grade,
                origin=counting.origin,
                submitted_at=moment,
                receipt=counting.receipt,
                lateness=history.deadline.lateness(moment, counting.marked_late, free_days),
                warnings=(*counting.warnings, *history.timings[counting].doubts),
            )
        doubts = (
            *owner_doubts(grade, record, history),
            *attempt_doubts(grade, record, history, self._suites[assignment.id]["fingerprint"]),
            *decision_doubts(grade, record, history, self.students, self.shares(assignment)),
            *mark_doubts(grade, history, self.marks, self.shares(assignment)),
        )
        return replace(grade, doubts=doubts)

    def grade_of(self, record: StudentRecord, assignment: Assignment, attempt: Attempt) -> Grade:
        """Give what one attempt earns. Overrides go only with the code that counts."""
        history, grade = self.history(record, assignment), self.grade(record, assignment)
        moment = next(
            timing.first for one, timing in history.timings.items() if one.key == attempt.key
        )
        result = self._result(record.student.id, assignment, attempt, "")
        counting = history.counting
        if grade and counting and counting.version == attempt.version:
            return grade if counting.key == attempt.key else replace(grade, result=result)
        free_days = self.free_days_left(record, assignment)
        free_days *= self._may_earn(assignment, history, attempt)
        return Grade(
            student=record.student.id,
            name=record.student.name,
            assignment=assignment.id,
            result=result,
            origin=attempt.origin,
            submitted_at=moment,
            receipt=attempt.receipt,
            lateness=history.deadline.lateness(moment, attempt.marked_late, free_days),
            extension=history.deadline.extension,
            group=record.groups.get(assignment.id, ""),
            marking=self._marking(assignment, result, history, attempt),
        )

    def deadline(self, record: StudentRecord, assignment: Assignment) -> Deadline:
        zone, extension = course_zone(self.course, assignment), None
        for decision in record.standing("extend", assignment.id)[-1:]:
            until = datetime.fromisoformat(decision.until) if decision.until else None
            until = until and until.replace(tzinfo=until.tzinfo or zone)
            due = extended_due(assignment.due, decision.days, until, zone)
            extension = Extension(due=due, comment=decision.comment, by=decision.by, at=decision.at)
        return Deadline(self.course.settings.late, assignment.due, zone, extension)

    def free_days_left(self, record: StudentRecord, assignment: Assignment) -> int:
        """Spend the course's free days on the assignments that were due before this one."""
        left = self.course.settings.late.free_days
        dated = [one for one in self.assignments if one.due]
        for earlier in sorted(dated, key=lambda one: one.due or datetime.max):
            if earlier == assignment or not left:
                break
            history = self.history(record, earlier)
            counting = history.counting
            if counting and self._spends_free_days(record, earlier, history, counting):
                moment = history.timings[counting].first
                left -= history.deadline.lateness(moment, free_days=left).free_days
        return left

    def _spends_free_days(
        self, record: StudentRecord, assignment: Assignment, history: History, counting: Attempt
    ) -> bool:
        """Say whether a penalty would cost anything. If not, the days are better kept."""
        overrides = record.standing("override", assignment.id)
        is_final = any(one.exercise is None for one in overrides)
        is_empty = not (overrides or self._may_earn(assignment, history, counting))
        return not (is_final or is_empty or record.standing("excuse", assignment.id))

    def _may_earn(self, assignment: Assignment, history: History, attempt: Attempt) -> bool:
        """Say whether it has points or can get some, without giving away what is hidden."""
        # A day that was kept would give a withheld zero away, in another assignment's penalty.
        if attempt.score != 0 or self.course.settings.server_rules(assignment.id).withholds:
            return True
        if self.shares(assignment).parts:
            return attempt.status not in NOTHING_TO_MARK
        marks = self.marks.on(history.keys_like(attempt))
        items = self.marks.rubric(assignment.id).in_use if self._shows_marks(assignment) else {}
        has_credit = any(one.points > 0 for key, one in items.items() if key in marks.items)
        return has_credit or any(one.score for one in marks.awards.values())

    def _shows_marks(self, assignment: Assignment) -> bool:
        return self._for_marker or bool(self.releases(assignment.id, "marks"))

    def _marking(
        self, assignment: Assignment, result: Result, history: History, attempt: Attempt | None
    ) -> Marking | None:
        worth = self.shares(assignment).of_result(result).parts
        marks = self.marks.on(history.keys_like(attempt)) if attempt else Marks()
        rubric, released = self.marks.rubric(assignment.id), self._shows_marks(assignment)
        return marking_of(result, worth, rubric, marks, released=released)

    def _absence(self, record: StudentRecord, assignment: Assignment, history: History) -> str:
        """Say why no attempt counts, for a student who has a part in this assignment."""
        if history.void:
            return "every attempt is void"
        if absent := [one for one in record.work(assignment.id) if one.absence]:
            return max(absent, key=lambda one: one.run).absence
        if self.students.is_expected(record, assignment.id):
            return f"no {assignment.file}: on the roster, but no work was found"
        decided = any(record.standing(kind, assignment.id) for kind in ("override", "excuse"))
        return "nothing was handed in" if decided else ""

    def _result(
        self, student: str, assignment: Assignment, counting: Attempt | None, absence: str
    ) -> Result:
        if counting is None:
            status, message = Status.MISSING, absence
        elif row := self._database.one("SELECT * FROM results WHERE attempt = ?", counting.key):
            result = self._database.unpack(row["result"], Result)
            if row["suspects"] and self.course.settings.suspect_lines:
                result = self._database.unpack(row["suspects"], SuspectLines).added_to(result)
            result = self.shares(assignment).scaled(result)
            return replace(result, student=student, assignment=assignment.id)
        else:
            status, message = Status.GRADER_FAULT, counting.fault or NOT_GRADED_YET
        return Result(
            student=student,
            assignment=assignment.id,
            status=status,
            max_score=self.shares(assignment).total,
            message=message,
        )

    def _overrides(
        self,
        record: StudentRecord,
        assignment: Assignment,
        result: Result,
        counting: Attempt | None,
    ) -> Iterator[Override]:
        """Give those in force, each capped at what its part is worth today."""
        latest = {one.exercise: one for one in record.standing("override", assignment.id)}
        if not latest:
            return
        points = {one.name: one.max_score for one in result.exercises} or self.points(assignment)
        for exercise, decision in latest.items():
            if exercise is None or exercise in points:
                most = points[exercise] if exercise else result.max_score
                yield Override(
                    exercise=exercise,
                    score=min(decision.score, most),
                    comment=decision.comment,
                    by=decision.by,
                    at=decision.at,
                    outdated=decision.digest != (counting.digest if counting else ""),
                )


def _merged(copies: list[Attempt]) -> Attempt:
    """Make one attempt of a hand-in that was stored twice.

    That happens when an assignment is renamed, or when Moodle reveals who `Participant 11` is.
    """
    if len(copies) == 1:
        return copies[0]
    entries = sorted((x for one in copies for x in one.worksheets), key=lambda entry: entry.run)
    first_seen = min(one.first_seen for one in copies)
    newest = max(copies, key=lambda one: one.last_seen)
    return dataclasses.replace(newest, first_seen=first_seen, worksheets=entries)


def _under(shares: Shares, attempt: Attempt) -> Attempt:
    """Scale an attempt's score where there is a rubric, and else overlook its written answers."""
    if shares.parts:
        score, before = shares.of_checks(attempt.score), shares.of_checks(attempt.moved_from)
        return dataclasses.replace(attempt, score=score, moved_from=before)
    return dataclasses.replace(attempt, prose="") if attempt.prose else attempt


def _identifiers(
    record: StudentRecord, assignment: Assignment, counting: Attempt | None
) -> dict[str, str]:
    """Add the student's Moodle number for this assignment, and never their group's."""
    numbers = record.participants(assignment.id, counting.mention if counting else None)
    return record.student.identifiers | ({"moodle": numbers[0]} if numbers else {})


def _others(history: History) -> Iterator[OtherAttempt]:
    counting = history.counting
    for attempt, timing in history.timings.items():
        if attempt is not counting:
            yield OtherAttempt(
                origin=attempt.origin,
                submitted_at=timing.first,
                receipt=attempt.receipt,
                status=attempt.status or Status.GRADER_FAULT,
                score=attempt.score,
                reason=history.why_not(attempt),
            )
