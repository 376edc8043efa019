"""Drafts each kind of decision that staff can make, and refuses one that makes no sense."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, tzinfo
from typing import Any

from grader.errors import InputError, suggest
from grader.gradebook.evidence import NOUNS, Attempt, Decision, DecisionKind, Mention, group_key
from grader.gradebook.identity import StudentRecord, find_group, find_student, find_work
from grader.gradebook.scoring.counting import History
from grader.gradebook.scoring.lateness import extended_due
from grader.gradebook.scoring.scorer import Scorer
from grader.gradebook.scoring.unmarked import unmarked
from grader.messages import Action
from grader.times import course_zone
from grader.wording import counted, listed, written

_MOST_DAYS = 3650
_LONGEST_NUMBER = 3
"""An attempt that is named with more characters than this is named by its receipt."""


@dataclass(frozen=True)
class Subject:
    """Whom and what a decision is about."""

    scorer: Scorer
    label: str
    assignment: str
    records: Sequence[StudentRecord]
    """The student first, and then whoever else it may affect."""
    group: str = ""
    """The group's name, where it is about all of them."""

    def standing(self, kind: DecisionKind) -> list[Decision]:
        """List the decisions in force about the student alone, or about the group."""
        students = self.scorer.students
        own = self.records[0].decisions if self.records else []
        return [
            decision
            for decision in (*students.strays, *own)
            if decision.stands and (decision.kind, decision.assignment) == (kind, self.assignment)
            if group_key(students.group_named_in(decision)) == group_key(self.group)
        ]

    @property
    def see_history(self) -> Action:
        student = self.records[0].student.id if self.records else ""
        return Action("see_history", student=student, assignment=self.assignment)

    @property
    def history(self) -> History:
        assignment = self.scorer.course.assignments[self.assignment]
        if assignment not in self.scorer.assignments:
            raise InputError(
                f"The gradebook holds no work for {assignment.id}. Grade it first.", code="no_work"
            )
        if not self.records:
            raise InputError(
                f"No student is in {self.group}. Check the roster.", code="empty_group"
            )
        return self.scorer.history(self.records[0], assignment)


@dataclass(frozen=True)
class Draft:
    """A decision that is not yet in the log."""

    kind: DecisionKind
    subject: Subject
    words: str
    """What it does, to follow the subject's label."""
    replaces: Sequence[Decision]
    fields: Mapping[str, Any] = field(default_factory=dict)
    cleared: bool = False
    work: Sequence[Mention] = ()
    """The work that it assigns."""


def about(scorer: Scorer, student: str, name: str | None, *, group: bool = False) -> Subject:
    """Find a student, or with `group` their group, and the assignment `name`."""
    assignment = "" if name is None else scorer.course.assignment(name).id
    where = f", {assignment}" if assignment else ""
    if group:
        found = find_group(scorer.students, student.strip(), assignment)
        members = scorer.students.members(found, assignment)
        return Subject(scorer, found + where, assignment, members, found)
    record = find_student(scorer.students, student)
    partners = scorer.students.members(record.groups.get(assignment, ""), assignment)
    records = list(dict.fromkeys([record, *partners]))
    return Subject(scorer, record.student.id + where, assignment, records)


def override(subject: Subject, exercise: str | None, score: float | None, comment: str) -> Draft:
    """Set the score of an exercise, or of the whole assignment. With no score, clear that."""
    earlier = [made for made in subject.standing("override") if made.exercise == exercise]
    part = f", {exercise}" if exercise else ""
    if score is None:
        return _cleared("override", subject, earlier, part, exercise=exercise)
    counting, name = subject.history.counting, subject.assignment
    assignment = subject.scorer.course.assignments[name]
    worth, shares = subject.scorer.points(assignment), subject.scorer.shares(assignment)
    if not comment.strip():
        raise InputError(
            "An override needs a reason for the student. Give one.",
            code="no_reason",
            field="comment",
        )
    if not worth:
        raise InputError(
            f"No work for {name} has a result yet.",
            code="no_result",
            action=Action("grade", assignment=name),
        )
    if exercise is not None and exercise not in worth:
        raise InputError(
            f"{name} has no exercise '{exercise}'. {suggest(exercise, worth)}",
            code="no_exercise",
            field="exercise",
        )
    most = shares.total if exercise is None else worth[exercise]
    if math.isnan(score) or not 0 <= score <= most:
        raise InputError(
            f"{exercise or name} is worth {most:g} points. Give a score from 0 to {most:g}.",
            code="bad_score",
        )
    fields = {"exercise": exercise, "score": score, "digest": counting.digest if counting else ""}
    fields["scale"] = shares.scale
    return Draft("override", subject, f"{part}: set to {score:g}", earlier, fields)


def extend(subject: Subject, days: float | None, until: str | None) -> Draft:
    """Move a deadline by some days, or to a time. With neither, clear the extension."""
    earlier, course = subject.standing("extend"), subject.scorer.course
    if days is None and until is None:
        return _cleared("extend", subject, earlier)
    assignment = course.assignments[subject.assignment]
    if assignment.due is None:
        raise InputError(
            f"{assignment.id} has no deadline to extend. Set its `due` in {course.file}.",
            code="no_deadline",
        )
    if days is not None and not 0 < days <= _MOST_DAYS:
        raise InputError(
            f"{days:g} will not do. Give a number above 0, up to {_MOST_DAYS}.",
            code="bad_days",
            field="days",
        )
    zone = course_zone(course, assignment)
    moment = None if until is None else _checked_until(until, assignment.due, zone)
    zoned = moment and moment.replace(tzinfo=moment.tzinfo or zone)
    due = extended_due(assignment.due, days, zoned, zone) or assignment.due
    fields = {"days": days, "until": moment.isoformat() if moment else ""}
    return Draft("extend", subject, f": the deadline is now {written(due)}", earlier, fields)


def excuse(subject: Subject, *, clear: bool) -> Draft:
    earlier = subject.standing("excuse")
    if clear:
        return _cleared("excuse", subject, earlier)
    return Draft("excuse", subject, ": excused", earlier)


def drop(subject: Subject, *, clear: bool) -> Draft:
    earlier = subject.standing("drop")
    if clear:
        return _cleared("drop", subject, earlier)
    words = ": dropped, and left out of every page and export. Their work is kept"
    return Draft(
        "drop", subject, words, earlier, {"latest": subject.scorer.evidence.latest_arrival}
    )


def choose(subject: Subject, attempt: str | None) -> Draft:
    """Make an attempt count. With none, clear the choice, so that the usual rules choose again."""
    earlier = subject.standing("choose")
    if attempt is None:
        return _cleared("choose", subject, earlier)
    history = subject.history
    found = _named(subject, history, attempt)
    if not (named := [other for other in found if other not in history.void]):
        restore = replace(subject.see_history, verb="void", attempt=attempt, clear=True)
        raise InputError(
            f"Attempt {attempt} is void. Restore it first.", code="attempt_is_void", action=restore
        )
    fields = {
        "attempts": tuple(other.key for other in named),
        "latest": subject.scorer.evidence.latest_arrival,
        "work": named[0].receipt,
    }
    return Draft("choose", subject, f": attempt {named[0].receipt} counts", earlier, fields)


def void(subject: Subject, attempt: str | None, *, clear: bool) -> Draft:
    """Void an attempt, by default the one that counts. Clearing restores all by default."""
    history = subject.history
    if attempt is None and history.counting and not clear:
        attempt = history.counting.receipt
    named = _named(subject, history, attempt) if attempt else list(history.void)
    receipts = listed(list(dict.fromkeys(other.receipt for other in named)))
    work = f"{receipts} of {subject.records[0].student.id}"
    fields: dict[str, Any] = {"attempts": tuple(other.key for other in named), "work": work}
    if clear:
        earlier = {made.key: made for other in named for made in history.void.get(other, ())}
        return _cleared("void", subject, list(earlier.values()), **fields)
    if all(other in history.void for other in named):
        raise InputError(
            f"{subject.label} has no such attempt left to void.",
            code="already_void",
            action=subject.see_history,
        )
    fields |= {
        # A receipt stands for the code, also if it is handed in again.
        "digest": named[0].digest if len(attempt or "") > _LONGEST_NUMBER else "",
        "latest": subject.scorer.evidence.latest_arrival,
        "was_draft": any(history.timings[other].is_draft for other in named),
    }
    return Draft("void", subject, f": attempt {receipts} is void", (), fields)


def accept(subject: Subject, *, clear: bool) -> Draft:
    """Settle the present notices on a grade, for as long as the same code counts."""
    earlier = subject.standing("accept")
    if clear:
        return _cleared("accept", subject, earlier)
    counting, scorer = subject.history.counting, subject.scorer
    grade = scorer.grade(subject.records[0], scorer.course.assignments[subject.assignment])
    notices = grade.notices if grade else []
    keys = [notice.key for notice in notices if notice.kind not in ("fault", "missing", "decision")]
    if grade is None or not keys:
        raise InputError(
            f"{subject.label} has no notice to accept.",
            code="no_notice",
            action=Action("see_notices"),
        )
    fields = {"causes": (*grade.accepted, *keys), "digest": counting.digest if counting else ""}
    return Draft("accept", subject, ": accepted as it stands", earlier, fields)


def accept_file(scorer: Scorer, path: str, *, clear: bool) -> Draft:
    """Settle the notices on a file that was not taken, such as a stray one in a download."""
    path = path.strip()
    earlier = _standing(scorer, "accept", path)
    notices = [notice for notice in scorer.students.evidence.notices if notice.origin == path]
    subject = Subject(scorer, path, notices[-1].assignment if notices else "", ())
    if clear:
        return _cleared("accept", subject, earlier, work=path)
    if not notices:
        raise InputError(
            f"No notice is about the file '{path}'. Give its path as the notice shows it, or a "
            "student and an assignment.",
            code="no_notice",
        )
    earlier = [made for made in earlier if made.assignment == subject.assignment]
    fields = {"work": path, "causes": tuple(notice.key for notice in notices)}
    return Draft("accept", subject, ": accepted as no one's work to grade", earlier, fields)


def assign(scorer: Scorer, work: str, student: str | None, name: str | None) -> Draft:
    """Give a student the work that arrived under a name or a path, or with no student clear that.

    With no assignment it holds for every one, so next week's download needs no second command.
    """
    assignment = scorer.course.assignment(name).id if name else ""
    found, students = find_work(scorer.students, work.strip(), assignment), scorer.students
    work, is_file = found[-1].student.id, found[-1].role == "unnamed"
    fields = {"work": work, "digest": found[-1].student.name if is_file else ""}
    earlier = [
        made for made in _standing(scorer, "assign", work) if assignment in ("", made.assignment)
    ]
    owners = [students.owners[named] for named in found if named in students.owners]
    if student is None:
        subject = Subject(scorer, work, assignment, owners)
        words = _cleared("assign", subject, earlier).words
        return Draft("assign", subject, words, earlier, fields, cleared=True, work=found)
    record = find_student(scorer.students, student)
    subject = Subject(scorer, work, assignment, list(dict.fromkeys([record, *owners])))
    return Draft("assign", subject, f": given to {record.student.id}", earlier, fields, work=found)


def carry(scorer: Scorer, old: str, new: str | None) -> Draft:
    """Count the work and decisions of a renamed assignment under its new id, or clear that."""
    course, stored = scorer.course, scorer.evidence
    if old in course.assignments and new:
        raise InputError(
            f"{course.file} still has {old}. Rename it there first.", code="not_renamed"
        )
    earlier = _standing(scorer, "carry", old)
    if new is None:
        return _cleared("carry", Subject(scorer, old, "", ()), earlier, work=old)
    gone = {*stored.assignments, *(made.assignment for made in stored.decisions)}
    gone -= {"", *course.assignments}
    if old not in gone:
        advice = suggest(old, sorted(gone)) if gone else "No assignment of it has been renamed."
        raise InputError(f"The gradebook holds nothing for '{old}'. {advice}", code="no_work")
    subject = Subject(scorer, old, course.assignment(new).id, ())
    words = f": its work and decisions now belong to {subject.assignment}"
    return Draft("carry", subject, words, earlier, {"work": old})


def release(scorer: Scorer, name: str, *, clear: bool, marks: bool = False) -> Draft:
    """Show students their results on the server, whatever course.toml says of when.

    With `marks` those count from now on, everywhere, and the results are shown with them.
    """
    assignment, what = scorer.course.assignment(name), "marks" if marks else "results"
    subject = Subject(scorer, assignment.id, assignment.id, ())
    earlier = scorer.releases(assignment.id, what)
    if clear and not marks and scorer.releases(assignment.id, "marks"):
        raise InputError(
            f"The marks of {assignment.id} are released, and show its results. Withdraw those "
            "first.",
            code="marks_released",
            action=Action("release_marks", assignment=assignment.id, clear=True),
        )
    if clear and marks and not earlier:
        raise InputError(
            f"The marks of {assignment.id} are not released, so none is withdrawn.",
            code="nothing_to_clear",
        )
    if clear and marks:
        words = ": the marks are withdrawn. Static pages show them until they are written again"
        return Draft("release", subject, words, earlier, {"work": what}, cleared=True)
    if clear:
        return _cleared("release", subject, earlier, work=what)
    words = f": the {what} are released"
    if marks and (waiting := unmarked(scorer, assignment)):
        words += f". The work of {counted(len(waiting), 'student')} is not yet fully marked"
    return Draft("release", subject, words, earlier, {"work": what})


def _standing(scorer: Scorer, kind: DecisionKind, work: str) -> list[Decision]:
    """List the decisions in force about some work, a file or a renamed assignment."""
    decisions = scorer.students.evidence.decisions
    return [made for made in decisions if made.stands and (made.kind, made.work) == (kind, work)]


def _cleared(
    kind: DecisionKind, subject: Subject, earlier: Sequence[Decision], part: str = "", **fields: Any
) -> Draft:
    if not earlier:
        cause = f"{subject.label}{part} has no {NOUNS[kind]} to clear."
        if subject.records and subject.records[0].standing(kind, subject.assignment):
            other = "another exercise or " if kind == "override" else ""
            whom = "one student" if subject.group else "the whole group"
            cause += f" There is one for {other}{whom}."
        raise InputError(cause, code="nothing_to_clear", action=subject.see_history)
    words = f"{part}: the {NOUNS[kind]} is cleared"
    return Draft(kind, subject, words, earlier, fields, cleared=True)


def _named(subject: Subject, history: History, text: str) -> list[Attempt]:
    """Find an attempt by its number in `grader history`, or all that have a receipt."""
    attempts = list(history.timings)
    if len(text) <= _LONGEST_NUMBER:
        found = [attempt for attempt in attempts if str(history.number_of(attempt)) == text]
    else:
        found = [attempt for attempt in attempts if attempt.digest.startswith(text.lower())]
    if len({attempt.digest for attempt in found}) != 1:
        receipts = listed(list(dict.fromkeys(attempt.receipt for attempt in attempts)))
        raise InputError(
            f"'{text}' does not identify an attempt of {subject.label}. "
            f"Give its number, or its receipt: {receipts or 'there is none'}.",
            code="no_attempt",
            action=subject.see_history,
        )
    return found


def _checked_until(text: str, due: datetime, zone: tzinfo) -> datetime:
    """Read a new deadline. A day alone means its end, and 17.30 is 17:30."""
    clock = re.sub(r"(?<=[ T]\d\d)\.(?=\d\d(?!\d))", ":", text.strip())
    try:
        if len(clock) <= len("2027-03-05"):
            moment = datetime.combine(date.fromisoformat(clock), time(23, 59, 59))
        elif re.search(r"(?<!:\d\d:\d\d)[.,]", clock):
            raise ValueError("Python would take a fraction of an hour for one of a second.")
        else:
            moment = datetime.fromisoformat(clock)
    except ValueError as error:
        raise InputError(
            f"'{text}' cannot be read. Write 2027-03-05, or 2027-03-05T17:00+08:00.",
            code="bad_time",
            field="until",
        ) from error
    zoned = moment.replace(tzinfo=moment.tzinfo or zone)
    if not 0 < (zoned - due).total_seconds() <= _MOST_DAYS * 86_400:
        raise InputError(
            f"That is {written(zoned)}, and the deadline is {written(due)}. "
            f"Give a time after it, by at most {_MOST_DAYS} days.",
            code="bad_time",
            field="until",
        )
    return moment
