"""The one calculation of grades, from the evidence and what the course says today."""

import dataclasses
from collections.abc import Container, Iterable, Iterator
from datetime import datetime

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.gradebook.evidence import Attempt, Decision, Evidence, GradedAssignment, stored_ids
from grader.gradebook.grades import Extension, Grade, Marking, OtherAttempt, Override
from grader.gradebook.identity import StudentRecord, identify
from grader.gradebook.marks import Marks, Rubric, RubricEntry
from grader.gradebook.scoring.class_notices import file_notices, stray_decisions
from grader.gradebook.scoring.counting import History, in_order
from grader.gradebook.scoring.lateness import Deadline, extended_due
from grader.gradebook.scoring.notices import (
    attempt_notices,
    decision_notices,
    mark_notices,
    owner_notices,
)
from grader.gradebook.scoring.rubric import NOTHING_TO_MARK, Shares, marking_of
from grader.gradebook.scoring.timing import timing_of
from grader.messages import with_keys
from grader.notices import Notice
from grader.results import Result, Status, SuspectLines
from grader.times import course_zone


class Scorer:
    """Derives the grades of the students whom some evidence is about, stored or not."""

    def __init__(self, evidence: Evidence, course: Course, *, for_marker: bool = False) -> None:
        """With `for_marker`, grades include unreleased marks. Never show those to a student."""
        self.evidence = evidence
        self.course = course
        self._for_marker = for_marker
        self.students = identify(evidence, course)
        self.assignments = [
            assignment
            for assignment in course.assignments.values()
            if assignment.id in evidence.assignments
        ]
        """Those that have work, in the course's order."""
        standing = [decision for decision in self.students.evidence.decisions if decision.stands]
        self._voids = [decision for decision in standing if decision.kind == "void"]
        self._releases = [decision for decision in standing if decision.kind == "release"]
        self._shares: dict[str, Shares] = {}
        self._rubrics: dict[str, Rubric] = {}

    def grades(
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

    def grades_under(self, mentions: Container[int], assignment: Assignment) -> Iterator[Grade]:
        """Give the grades of everyone who has work under one of these mentions."""
        records = (
            record
            for record in self.students.records.values()
            if any(work.key in mentions for work in record.work(assignment.id))
        )
        return self.grades([assignment], records)

    def grade(self, record: StudentRecord, assignment: Assignment) -> Grade | None:
        """Give None for a student who has no part in this assignment, or has been dropped."""
        suite = self.evidence.assignments.get(assignment.id)
        if suite is None or record.is_dropped:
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
                key
                for decision in record.standing("accept", assignment.id)
                if decision.digest == (counting.digest if counting else "")
                for key in decision.causes
            ),
        )
        if counting:
            timing, free_days = history.timings[counting], 0
            if self._spends_free_days(record, assignment, history, counting):
                free_days = self.free_days_left(record, assignment)
            warnings = (*with_keys(counting.warnings, counting.warning_keys), *timing.warnings)
            grade = replace(
                grade,
                origin=counting.origin,
                submitted_at=timing.first,
                receipt=counting.receipt,
                lateness=history.deadline.lateness(timing.first, counting.marked_late, free_days),
                warnings=tuple(warning.cause for warning in warnings),
                warning_keys=tuple(warning.key for warning in warnings),
                is_waiting=counting.status is None and not counting.fault,
            )
        return replace(grade, doubts=tuple(self._notices(grade, record, history, suite)))

    def grade_of(self, record: StudentRecord, assignment: Assignment, attempt: Attempt) -> Grade:
        """Give what one attempt earns. Overrides go only with the code that counts."""
        history = self.history(record, assignment)
        counting = history.counting
        is_counting_code = counting is not None and counting.version == attempt.version
        grade = self.grade(record, assignment) if is_counting_code else None
        if grade and counting and counting.key == attempt.key:
            return grade
        result = self._result(record.student.id, assignment, attempt, "")
        if grade:
            return replace(grade, result=result)
        moment = next(
            timing.first for other, timing in history.timings.items() if other.key == attempt.key
        )
        free_days = 0
        if self._may_earn(assignment, history, attempt):
            free_days = self.free_days_left(record, assignment)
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

    def problems(
        self, records: Iterable[StudentRecord] | None = None, files: Iterable[Notice] | None = None
    ) -> list[Notice]:
        """List the files that were not taken, the unmatched students, and the stray decisions.

        By default these are the whole class's. A run gives its own `records` and `files`.
        """
        files = self.students.evidence.notices if files is None else files
        found = list(file_notices(files, self.students))
        for record in self.students.records.values() if records is None else records:
            if record.listed:
                continue
            names = {notice.work.assignment for notice in record.owner_notices}
            assignments = [assignment for assignment in self.assignments if assignment.id in names]
            for grade in self.grades(assignments, [record]):
                kinds = ("unmatched", "ambiguous")
                found += [notice for notice in grade.notices if notice.kind in kinds]
        return [*found, *stray_decisions(self.students, self.course)]

    def history(self, record: StudentRecord, assignment: Assignment) -> History:
        copies: dict[tuple[str, str, str], list[Attempt]] = {}
        for work in sorted(record.work(assignment.id), key=lambda work: work.key):
            sender = work.student.identifiers.get("moodle") or work.student.id
            for stored in self.evidence.attempts.get(work.key) or ():
                attempt = self._under_rubric(stored, assignment)
                copies.setdefault((sender, attempt.identity, attempt.prose), []).append(attempt)
        keys = {_merged(same): {copy.key for copy in same} for same in copies.values()}
        timings = {
            attempt: timing_of(attempt, list(keys), self.course, assignment) for attempt in keys
        }
        own_keys = set().union(*keys.values())
        own_voids = [void for void in self._voids if own_keys.intersection(void.attempts)]
        voided = {}
        for attempt, same in keys.items():
            if voids := [
                void
                for void in own_voids
                if void.digest == attempt.digest or same.intersection(void.attempts)
            ]:
                voided[attempt] = voids
        if choice := record.latest("choose", assignment.id):
            named = choice.attempts
            chosen = (attempt.key for attempt, same in keys.items() if same.intersection(named))
            choice = replace(choice, attempts=tuple(chosen))
        return History(self.deadline(record, assignment), in_order(timings), voided, choice, keys)

    def deadline(self, record: StudentRecord, assignment: Assignment) -> Deadline:
        zone, extension = course_zone(self.course, assignment), None
        if decision := record.latest("extend", assignment.id):
            until = datetime.fromisoformat(decision.until) if decision.until else None
            until = until and until.replace(tzinfo=until.tzinfo or zone)
            due = extended_due(assignment.due, decision.days, until, zone)
            extension = Extension(due=due, comment=decision.comment, by=decision.by, at=decision.at)
        return Deadline(self.course.settings.late, assignment.due, zone, extension)

    def free_days_left(self, record: StudentRecord, assignment: Assignment) -> int:
        """Count the free days that the assignments due before this one have left."""
        left = self.course.settings.late.free_days
        dated = [other for other in self.assignments if other.due]
        for earlier in sorted(dated, key=lambda other: other.due or datetime.max):
            if earlier.id == assignment.id or not left:
                break
            history = self.history(record, earlier)
            counting = history.counting
            if counting and self._spends_free_days(record, earlier, history, counting):
                moment = history.timings[counting].first
                left -= history.deadline.lateness(moment, free_days=left).free_days
        return left

    def releases(self, assignment: str, what: str | None = None) -> list[Decision]:
        """List an assignment's releases, or only those of `what`: "results" or "marks"."""
        return [
            release
            for release in self._releases
            if release.assignment == assignment and what in (None, release.work)
        ]

    def points(self, assignment: Assignment) -> dict[str, float]:
        """Give what each exercise is worth, once any rubric has taken its share."""
        shares, unscaled = self.shares(assignment), self._suite(assignment).points
        return {name: shares.of_checks(most) or 0.0 for name, most in unscaled.items()}

    def shares(self, assignment: Assignment) -> Shares:
        if assignment.id not in self._shares:
            total = round(float(sum(self._suite(assignment).points.values())), 6)
            rubric = self.course.settings.assignments[assignment.id].rubric
            self._shares[assignment.id] = Shares(total, rubric)
        return self._shares[assignment.id]

    def stored_ids(self, assignment: str) -> list[str]:
        return stored_ids(assignment, self.students.carried)

    def rubric_entries(self, assignment: str) -> list[tuple[int, RubricEntry]]:
        names = self.stored_ids(assignment)
        entries = (entry for name in names for entry in self.evidence.rubrics.get(name) or ())
        return sorted(entries, key=lambda entry: entry[0])

    def rubric(self, assignment: str) -> Rubric:
        if assignment not in self._rubrics:
            self._rubrics[assignment] = Rubric.of(self.rubric_entries(assignment))
        return self._rubrics[assignment]

    def marks_on(self, history: History, attempt: Attempt | None) -> Marks:
        """Give the marks on an attempt, and on every other hand-in of the same work."""
        keys = history.keys_like(attempt) if attempt else ()
        return Marks.of(mark for key in keys for mark in self.evidence.marks.get(key) or ())

    def marked_instead(self, history: History) -> Attempt | None:
        """Find the latest attempt that has marks and is not the work that counts."""
        counting = history.counting and history.counting.version
        for attempt in reversed(history.timings):
            if attempt.version != counting and self.marks_on(history, attempt):
                return attempt
        return None

    def _suite(self, assignment: Assignment) -> GradedAssignment:
        return self.evidence.assignments.get(assignment.id) or GradedAssignment("", {})

    def _under_rubric(self, attempt: Attempt, assignment: Assignment) -> Attempt:
        """Scale an attempt's score where there is a rubric, and else ignore its written answers."""
        shares = self.shares(assignment)
        if not shares.parts:
            return dataclasses.replace(attempt, prose="") if attempt.prose else attempt
        # While it waits to be graded again, its own suite may have had another total.
        is_stale = attempt.fingerprint not in (None, self._suite(assignment).fingerprint)
        if is_stale and (result := self.evidence.results.get(attempt.key)):
            shares = shares.out_of(result.max_score)
        return dataclasses.replace(attempt, score=shares.of_checks(attempt.score))

    def _notices(
        self, grade: Grade, record: StudentRecord, history: History, suite: GradedAssignment
    ) -> Iterator[Notice]:
        shares = self.shares(self.course.assignments[grade.assignment])
        yield from owner_notices(grade, record, history)
        yield from attempt_notices(grade, record, history, suite.fingerprint)
        yield from decision_notices(grade, record, history, self.students, shares)
        if any(map(self.evidence.marks.get, history.keys)) and not grade.override_of(None):
            rubric, marks = self.rubric(grade.assignment), self.marks_on(history, history.counting)
            earlier = self.marked_instead(history)
            number = history.number_of(earlier) if earlier else None
            yield from mark_notices(grade, shares, rubric, marks, number)

    def _spends_free_days(
        self, record: StudentRecord, assignment: Assignment, history: History, counting: Attempt
    ) -> bool:
        """Say whether a penalty would cost anything. If not, the days are better kept."""
        if record.has_whole_override(assignment.id) or record.standing("excuse", assignment.id):
            return False
        has_override = bool(record.standing("override", assignment.id))
        return has_override or self._may_earn(assignment, history, counting)

    def _may_earn(self, assignment: Assignment, history: History, attempt: Attempt) -> bool:
        """Say whether it has points or can get some, without giving away what is hidden."""
        # A hidden zero spends late days too, or another assignment's penalty would reveal it.
        if attempt.score != 0 or self.course.settings.server_rules(assignment.id).withholds:
            return True
        if self.shares(assignment).parts:
            return attempt.status not in NOTHING_TO_MARK
        marks = self.marks_on(history, attempt)
        items = self.rubric(assignment.id).in_use if self._shows_marks(assignment) else {}
        has_credit = any(item.points > 0 for key, item in items.items() if key in marks.items)
        return has_credit or any(award.score for award in marks.awards.values())

    def _shows_marks(self, assignment: Assignment) -> bool:
        return self._for_marker or bool(self.releases(assignment.id, "marks"))

    def _marking(
        self, assignment: Assignment, result: Result, history: History, attempt: Attempt | None
    ) -> Marking | None:
        worth = self.shares(assignment).out_of(result.max_score).parts
        rubric, marks = self.rubric(assignment.id), self.marks_on(history, attempt)
        return marking_of(result, worth, rubric, marks, released=self._shows_marks(assignment))

    def _absence(self, record: StudentRecord, assignment: Assignment, history: History) -> str:
        """Say why no attempt counts, for a student who has a part in this assignment."""
        if history.void:
            return "every attempt is void"
        if absent := [work for work in record.work(assignment.id) if work.absence]:
            return max(absent, key=lambda work: work.run).absence
        if self.students.is_expected(record, assignment.id):
            return f"no {assignment.file}: on the roster, but no work was found"
        decided = any(record.standing(kind, assignment.id) for kind in ("override", "excuse"))
        return "nothing was handed in" if decided else ""

    def _result(
        self, student: str, assignment: Assignment, counting: Attempt | None, absence: str
    ) -> Result:
        if counting is None:
            status, message = Status.MISSING, absence
        elif result := self.evidence.results.get(counting.key):
            if not self.course.settings.suspect_lines:
                result = SuspectLines({}).added_to(result)
            result = self.shares(assignment).scaled(result)
            return replace(result, student=student, assignment=assignment.id)
        else:
            status, message = Status.GRADER_FAULT, counting.fault or "It has not been graded yet."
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
        standing = record.standing("override", assignment.id)
        if not standing:
            return
        points = {exercise.name: exercise.max_score for exercise in result.exercises}
        points = points or self.points(assignment)
        for exercise, decision in {decision.exercise: decision for decision in standing}.items():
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
    entries = [entry for copy in copies for entry in copy.worksheets]
    entries.sort(key=lambda entry: entry.run)
    first_seen = min(copy.first_seen for copy in copies)
    newest = max(copies, key=lambda copy: copy.last_seen)
    return dataclasses.replace(newest, first_seen=first_seen, worksheets=entries)


def _identifiers(
    record: StudentRecord, assignment: Assignment, counting: Attempt | None
) -> dict[str, str]:
    """Add the student's Moodle number for this assignment, and never their group's."""
    numbers = record.participants(assignment.id, counting.mention if counting else None)
    return record.student.identifiers | ({"moodle": numbers[0]} if numbers else {})


def _others(history: History) -> Iterator[OtherAttempt]:
    for attempt, timing in history.timings.items():
        if attempt is not history.counting:
            yield OtherAttempt(
                origin=attempt.origin,
                submitted_at=timing.first,
                receipt=attempt.receipt,
                status=attempt.status or Status.GRADER_FAULT,
                score=attempt.score,
                reason=history.why_not(attempt),
            )
