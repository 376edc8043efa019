"""Drafts each kind of decision that staff can make, and refuses one that makes no sense."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, tzinfo
from typing import Any

from grader.errors import InputError, suggest
from grader.gradebook.evidence import NOUNS, Attempt, Decision, DecisionKind, Mention, group_key
from grader.gradebook.identity.lookup import find_group, find_student, find_work
from grader.gradebook.identity.records import StudentRecord
from grader.gradebook.scoring.counting import History
from grader.gradebook.scoring.lateness import extended_due
from grader.gradebook.scoring.scorer import Grades
from grader.marking.pile import unmarked
from grader.times import course_zone
from grader.wording import counted, listed, written

_MOST_DAYS = 3650
_LONGEST_NUMBER = 3
"""An attempt that is named with more characters than this is named by its receipt."""


@dataclass(frozen=True)
class Subject:
    """Whom and what a decision is about."""

    grades: Grades
    label: str
    assignment: str
    records: Sequence[StudentRecord]
    """The student first, and then whoever else it may affect."""
    group: str = ""
    """The group's name, where it is about all of them."""

    def standing(self, kind: DecisionKind) -> list[Decision]:
        """List the decisions in force about the student alone, or about the group."""
        students = self.grades.students
        own = [one for record in self.records[:1] for one in record.decisions]
        return [
            one
            for one in (*students.strays, *own)
            if one.stands and (one.kind, one.assignment) == (kind, self.assignment)
            if group_key(students.group_named_in(one)) == group_key(self.group)
        ]

    @property
    def history(self) -> History:
        assignment = self.grades.course.assignments[self.assignment]
        if assignment not in self.grades.assignments:
            raise InputError(f"The gradebook holds no work for {assignment.id}. Grade it first.")
        if not self.records:
            raise InputError(f"No student is in {self.group}. Check the roster.")
        return self.grades.history(self.records[0], assignment)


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


def about(grades: Grades, student: str, name: str | None, *, group: bool = False) -> Subject:
    """Find a student, or with `group` their group, and the assignment `name`."""
    assignment = "" if name is None else grades.course.assignment(name).id
    where = f", {assignment}" if assignment else ""
    if group:
        found = find_group(grades.students, student.strip(), assignment)
        members = grades.students.members(found, assignment)
        return Subject(grades, found + where, assignment, members, found)
    record = find_student(grades, student)
    partners = grades.students.members(record.groups.get(assignment, ""), assignment)
    records = list(dict.fromkeys([record, *partners]))
    return Subject(grades, record.student.id + where, assignment, records)


def override(subject: Subject, exercise: str | None, score: float | None, comment: str) -> Draft:
    """No exercise means the whole assignment, and no score clears the override."""
    earlier = [one for one in subject.standing("override") if one.exercise == exercise]
    part = f", {exercise}" if exercise else ""
    if score is None:
        return _cleared("override", subject, earlier, part, exercise=exercise)
    counting, name = subject.history.counting, subject.assignment
    assignment = subject.grades.course.assignments[name]
    worth, shares = subject.grades.points(assignment), subject.grades.shares(assignment)
    if not comment.strip():
        raise InputError("An override needs a reason for the student. Give it with --comment.")
    if not worth:
        raise InputError(f"No work for {name} has a result yet. Run `grader grade` again.")
    if exercise is not None and exercise not in worth:
        raise InputError(f"{name} has no exercise '{exercise}'. {suggest(exercise, worth)}")
    most = shares.total if exercise is None else worth[exercise]
    if math.isnan(score) or not 0 <= score <= most:
        raise InputError(
            f"{exercise or name} is worth {most:g} points. Give a score from 0 to {most:g}."
        )
    fields = {"exercise": exercise, "score": score, "digest": counting.digest if counting else ""}
    fields["scale"] = shares.scale
    return Draft("override", subject, f"{part}: set to {score:g}", earlier, fields)


def extend(subject: Subject, days: float | None, until: str | None) -> Draft:
    """With neither days nor a time, clear the extension."""
    earlier, course = subject.standing("extend"), subject.grades.course
    if days is None and until is None:
        return _cleared("extend", subject, earlier)
    assignment = course.assignments[subject.assignment]
    if assignment.due is None:
        raise InputError(
            f"{assignment.id} has no deadline to extend. Set its `due` in {course.file}."
        )
    if days is not None and not 0 < days <= _MOST_DAYS:
        raise InputError(f"--days is {days:g}. Give a number above 0, up to {_MOST_DAYS}.")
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
    return Draft("drop", subject, words, earlier, {"latest": subject.grades.latest_arrival})


def choose(subject: Subject, attempt: str | None) -> Draft:
    """With no attempt, clear the choice, so that the usual rules choose again."""
    earlier = subject.standing("choose")
    if attempt is None:
        return _cleared("choose", subject, earlier)
    history = subject.history
    named = [one for one in _named(subject, history, attempt) if one not in history.void]
    if not named:
        raise InputError(f"Attempt {attempt} is void. Undo that first, with `grader void --clear`.")
    fields = {
        "attempts": tuple(one.key for one in named),
        "latest": subject.grades.latest_arrival,
        "work": named[0].receipt,
    }
    return Draft("choose", subject, f": attempt {named[0].receipt} counts", earlier, fields)


def void(subject: Subject, attempt: str | None, *, clear: bool) -> Draft:
    """With no attempt named, void the code that counts, or clear every void."""
    history = subject.history
    if attempt is None and history.counting and not clear:
        attempt = history.counting.receipt
    named = _named(subject, history, attempt) if attempt else list(history.void)
    receipts = listed(list(dict.fromkeys(one.receipt for one in named)))
    work = f"{receipts} of {subject.records[0].student.id}"
    fields: dict[str, Any] = {"attempts": tuple(one.key for one in named), "work": work}
    if clear:
        earlier = {x.key: x for one in named for x in history.void.get(one, ())}
        return _cleared("void", subject, list(earlier.values()), **fields)
    if all(one in history.void for one in named):
        raise InputError(f"{subject.label} has no such attempt left to void. See `grader history`.")
    fields |= {
        # A receipt stands for the code, also if it is handed in again.
        "digest": named[0].digest if len(attempt or "") > _LONGEST_NUMBER else "",
        "latest": subject.grades.latest_arrival,
        "was_draft": any(history.timings[one].is_draft for one in named),
    }
    return Draft("void", subject, f": attempt {receipts} is void", (), fields)


def accept(subject: Subject, *, clear: bool) -> Draft:
    """Settle the present notices on a grade, for as long as the same code counts."""
    earlier = subject.standing("accept")
    if clear:
        return _cleared("accept", subject, earlier)
    counting, grades = subject.history.counting, subject.grades
    grade = grades.grade(subject.records[0], grades.course.assignments[subject.assignment])
    notices = grade.notices if grade else []
    causes = [one.cause for one in notices if one.kind not in ("fault", "missing", "decision")]
    if grade is None or not causes:
        raise InputError(f"{subject.label} has no notice to accept. See `grader report`.")
    fields = {"causes": (*grade.accepted, *causes), "digest": counting.digest if counting else ""}
    return Draft("accept", subject, ": accepted as it stands", earlier, fields)


def accept_file(grades: Grades, path: str, *, clear: bool) -> Draft:
    """Settle the notices on a file that was not taken, such as a stray one in a download."""
    decisions, path = grades.students.evidence.decisions, path.strip()
    earlier = [x for x in decisions if x.kind == "accept" and x.stands and x.work == path]
    notices = [one for one in grades.stored_notices if one.origin == path]
    subject = Subject(grades, path, notices[-1].assignment if notices else "", ())
    if clear:
        return _cleared("accept", subject, earlier, work=path)
    if not notices:
        raise InputError(
            f"No notice is about the file '{path}'. Give its path as the notice shows it, or a "
            "STUDENT and an ID."
        )
    earlier = [one for one in earlier if one.assignment == subject.assignment]
    fields = {"work": path, "causes": tuple(one.cause for one in notices)}
    return Draft("accept", subject, ": accepted as no one's work to grade", earlier, fields)


def assign(grades: Grades, work: str, student: str | None, name: str | None) -> Draft:
    """Give a student the work that arrived under a name or a path, or with no student clear that.

    With no assignment it holds for every one, so next week's download needs no second command.
    """
    assignment = grades.course.assignment(name).id if name else ""
    found, students = find_work(grades.students, work.strip(), assignment), grades.students
    work, is_file = found[-1].student.id, found[-1].role == "unnamed"
    fields = {"work": work, "digest": found[-1].student.name if is_file else ""}
    earlier = [
        one
        for one in students.evidence.decisions
        if one.kind == "assign" and one.stands and one.work == work
        if assignment in ("", students.evidence.carried.get(one.assignment, one.assignment))
    ]
    owners = [students.owners[one] for one in found if one in students.owners]
    if student is None:
        subject = Subject(grades, work, assignment, owners)
        words = _cleared("assign", subject, earlier).words
        return Draft("assign", subject, words, earlier, fields, cleared=True, work=found)
    record = find_student(grades, student)
    subject = Subject(grades, work, assignment, list(dict.fromkeys([record, *owners])))
    return Draft("assign", subject, f": given to {record.student.id}", earlier, fields, work=found)


def carry(grades: Grades, old: str, new: str | None) -> Draft:
    """Count the work and decisions of a renamed assignment under its new id, or clear that."""
    course, decisions = grades.course, grades.students.evidence.decisions
    if old in course.assignments and new:
        raise InputError(f"{course.file} still has {old}. Rename it there first.")
    earlier = [one for one in decisions if one.kind == "carry" and one.stands and one.work == old]
    if new is None:
        return _cleared("carry", Subject(grades, old, "", ()), earlier, work=old)
    gone = {*grades.stored_assignments, *(one.assignment for one in decisions)}
    gone -= {"", *course.assignments}
    if old not in gone:
        advice = suggest(old, sorted(gone)) if gone else "No assignment of it has been renamed."
        raise InputError(f"The gradebook holds nothing for '{old}'. {advice}")
    subject = Subject(grades, old, course.assignment(new).id, ())
    words = f": its work and decisions now belong to {subject.assignment}"
    return Draft("carry", subject, words, earlier, {"work": old})


def release(grades: Grades, name: str, *, clear: bool, marks: bool = False) -> Draft:
    """Show students their results on the server, whatever course.toml says of when.

    With `marks` those count from now on, everywhere, and the results are shown with them.
    """
    assignment, what = grades.course.assignment(name), "marks" if marks else "results"
    subject = Subject(grades, assignment.id, assignment.id, ())
    earlier = grades.releases(assignment.id, what)
    if clear and not marks and grades.releases(assignment.id, "marks"):
        raise InputError(
            f"The marks of {assignment.id} are released, and show its results. Withdraw those "
            "first, with --marks --clear."
        )
    if clear and marks and not earlier:
        raise InputError(f"The marks of {assignment.id} are not released, so none is withdrawn.")
    if clear and marks:
        words = ": the marks are withdrawn. Static pages show them until you run `grader report`"
        return Draft("release", subject, words, earlier, {"work": what}, cleared=True)
    if clear:
        return _cleared("release", subject, earlier, work=what)
    words = f": the {what} are released"
    if marks and (waiting := unmarked(grades, assignment)):
        words += f". The work of {counted(len(waiting), 'student')} is not yet fully marked"
    return Draft("release", subject, words, earlier, {"work": what})


def _cleared(
    kind: DecisionKind, subject: Subject, earlier: Sequence[Decision], part: str = "", **fields: Any
) -> Draft:
    if not earlier:
        others = [x for one in subject.records[:1] for x in one.standing(kind, subject.assignment)]
        flags = "--exercise and --group" if kind == "override" else "--group"
        advice = f"Check {flags}." if others else "See `grader history`."
        raise InputError(f"{subject.label}{part} has no {NOUNS[kind]} to clear. {advice}")
    words = f"{part}: the {NOUNS[kind]} is cleared"
    return Draft(kind, subject, words, earlier, fields, cleared=True)


def _named(subject: Subject, history: History, text: str) -> list[Attempt]:
    """Find an attempt by its number in `grader history`, or all that have a receipt."""
    attempts = list(history.timings)
    if len(text) <= _LONGEST_NUMBER:
        found = [one for number, one in enumerate(attempts, 1) if str(number) == text]
    else:
        found = [one for one in attempts if one.digest.startswith(text.lower())]
    if len({one.digest for one in found}) != 1:
        receipts = listed(list(dict.fromkeys(one.receipt for one in attempts))) or "there is none"
        raise InputError(
            f"'{text}' names no one attempt of {subject.label}. Give its number in "
            f"`grader history`, or its receipt: {receipts}."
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
            f"--until cannot read '{text}'. Write 2027-03-05, or 2027-03-05T17:00+08:00."
        ) from error
    zoned = moment.replace(tzinfo=moment.tzinfo or zone)
    if not 0 < (zoned - due).total_seconds() <= _MOST_DAYS * 86_400:
        raise InputError(
            f"--until is {written(zoned)}, and the deadline is {written(due)}. "
            f"Give a time after it, by at most {_MOST_DAYS} days."
        )
    return moment
