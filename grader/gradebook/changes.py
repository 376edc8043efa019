"""Finds the scores that have fallen or moved since they were last reported, and why."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from grader.course import Course
from grader.gradebook.grades import Grade
from grader.gradebook.identity.students import UNMATCHED
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import AMONG, Database
from grader.wording import points


class Move(Struct, frozen=True):
    """A score, before penalty and overrides, that changed when the same code was graded again."""

    student: str
    assignment: str
    before: float
    after: float

    @property
    def text(self) -> str:
        return f"Regraded {self.student}, {self.assignment}: {self.before:g} -> {self.after:g}"


class Fall(Struct, frozen=True):
    """A final score that is lower than when it was last reported."""

    student: str
    assignment: str
    before: float
    after: float | None
    """None where the student no longer has a grade."""
    cause: str

    @property
    def text(self) -> str:
        after = "no grade" if self.after is None else points(self.after)
        change = f"fell from {points(self.before)} to {after}"
        return f"{self.student}, {self.assignment} {change}: {self.cause}"


class _Facts(Struct, frozen=True, array_like=True):
    """A score as it was reported, with what it was made of."""

    score: float
    raw_score: float | None
    penalty_percent: float
    overrides: list[tuple[str | None, float]]
    receipt: str
    origin: str
    marks: float = 0
    rubric: float = 0
    told: float = 0
    """The score that staff last had, from a run or in an export."""
    marked_from: float | None = None
    """The score that was last reported or exported, where marking has raised it since."""


_Noted = dict[tuple[str, str], _Facts]


class Changes:
    """What has changed since `acknowledge` was last called, even in a run that was cut short."""

    def __init__(self, database: Database, course: Course) -> None:
        self._database = database
        self._settings = _settings_digest(database, course)
        self._changed = [row[0] for row in database.all("SELECT key FROM mentions WHERE changed")]
        whole = not database.one("SELECT 1 FROM course WHERE reported = ?", self._settings)
        grades = Grades(database, course, None if whole else self._changed)
        evidence = grades.students.evidence
        ids = {*grades.students.records, *(one.student.id for one in evidence.mentions.values())}
        before = self._reported(None if whole else ids)
        self._before = {key: facts for key, facts in before.items() if key[1] in course.assignments}
        self._after: dict[tuple[str, str], _Facts | None] = {
            key: None for key in before if key[1] in evidence.carried
        }
        self.falls: list[Fall] = []
        self._compare(grades)
        self._regraded = database.all(
            "SELECT attempt, mention FROM results JOIN attempts ON attempt = key "
            "WHERE moved_from NOT NULL"
        )
        self.moves = list(self._moves(grades))

    def acknowledge(self, *, moves: bool = True) -> None:
        """Record that a person has been told, so that the next run tells only of what is new."""
        database = self._database
        with database.transaction(synced=False):
            for key, facts in self._after.items():
                if facts is None:
                    database.run("DELETE FROM reported WHERE student = ? AND assignment = ?", *key)
                elif facts != self._before.get(key):
                    text = msgspec.json.encode(facts).decode()
                    database.run("REPLACE INTO reported VALUES (?, ?, ?)", *key, text)
            database.run(
                f"UPDATE mentions SET changed = 0 WHERE key {AMONG}", json.dumps(self._changed)
            )
            regraded = json.dumps([row["attempt"] for row in self._regraded if moves])
            database.run(f"UPDATE results SET moved_from = NULL WHERE attempt {AMONG}", regraded)
            database.run("UPDATE course SET reported = ?", self._settings)

    def _reported(self, students: set[str] | None) -> dict[tuple[str, str], _Facts]:
        if students is None:
            rows = self._database.all("SELECT * FROM reported")
        else:
            rows = self._database.all(
                f"SELECT * FROM reported WHERE student {AMONG}",
                json.dumps([*students, *(one + UNMATCHED for one in students)]),
            )
        return {
            (row["student"], row["assignment"]): msgspec.json.decode(row["facts"], type=_Facts)
            for row in rows
        }

    def _compare(self, grades: Grades) -> None:
        left = dict(self._before)
        holders: dict[tuple[str, str, str], tuple[str, float, str]] = {}
        for grade in grades.each():
            key = (grade.student, grade.assignment)
            before = left.pop(key, None)
            if grade.score is None:
                # An excused student has no score, and a fault of ours is reported by itself.
                self._after |= {key: None} if grade.excused else {}
                continue
            after = self._after[key] = replace(_facts(grade, grade.score), told=grade.score)
            if before and after.score < before.score:
                cause = _cause(before, after, grade)
                self.falls.append(Fall(*key, before.score, after.score, cause))
            holder = (grade.student, after.score, grade.lateness.reason)
            holders[grade.assignment, grade.receipt, grade.origin] = holder
        for key, before in left.items():
            self._after[key] = None
            holder_id, score, why = holders.get(
                (key[1], before.receipt, before.origin), ("", 0, "")
            )
            record = grades.students.records.get(key[0])
            # A student who only has a new id has lost nothing.
            if holder_id and score < before.score:
                cause = f"its work is now that of {holder_id}. {why}".strip()
                self.falls.append(Fall(*key, before.score, score, cause))
            elif not holder_id and before.score:
                dropped = record and record.standing("drop")
                cause = "they are dropped." if dropped else "its work is no longer under this id."
                self.falls.append(Fall(*key, before.score, None, cause))

    def _moves(self, grades: Grades) -> Iterator[Move]:
        regraded = {row["mention"] for row in self._regraded}
        for assignment in grades.assignments if regraded else ():
            for student, record in sorted(grades.students.records.items()):
                if record.standing("drop") or regraded.isdisjoint(
                    work.key for work in record.work(assignment.id)
                ):
                    continue
                counting = grades.history(record, assignment).counting
                before, after = (counting.moved_from, counting.score) if counting else (None, None)
                if before is not None and after is not None and before != after:
                    yield Move(student, assignment.id, before, after)


def note_scores_once(database: Database, course: Course) -> None:
    """Note the scores of a gradebook from schema 1, which kept none, before they can change."""
    if database.one("SELECT 1 FROM course WHERE reported = ''"):
        Changes(database, course).acknowledge(moves=False)


def note_shown(database: Database, grades: Iterable[Grade]) -> None:
    """Note the scores that a student's own upload gives, so that only a later fall is told.

    A fall that loses marks, or goes below what staff last had, is still told.
    """

    def kept(before: _Facts, after: _Facts) -> _Facts:
        is_loss = after.marks < before.marks or after.score < before.told
        if is_loss and after.score < before.score:
            return before
        return replace(after, told=before.told)

    _note(database, _facts_of(grades), kept)


def note_marked(database: Database, grades: Iterable[Grade]) -> None:
    """Note the scores that marking has raised. One item after another on its way is no fall."""

    def kept(before: _Facts, after: _Facts) -> _Facts:
        start = before.score if before.marked_from is None else before.marked_from
        is_same_work = (before.receipt, before.raw_score) == (after.receipt, after.raw_score)
        if after.score < (start if is_same_work else before.score):
            return before
        return replace(after, told=before.told, marked_from=start)

    _note(database, _facts_of(grades), kept)


class Exported:
    """Gathers the scores of an export, so that any fall below them is told."""

    def __init__(self) -> None:
        self._facts: _Noted = {}

    def add(self, grade: Grade) -> None:
        for key, facts in _facts_of([grade]).items():
            self._facts[key] = replace(facts, told=facts.score)

    def note(self, database: Database) -> None:
        def kept(before: _Facts, after: _Facts) -> _Facts:
            higher = before if after.score < before.score else after
            return replace(higher, told=after.score, marked_from=None)

        _note(database, self._facts, kept)


def _note(database: Database, now: _Noted, kept: Callable[[_Facts, _Facts], _Facts]) -> None:
    """Store these facts. Where there are earlier ones, `kept` says what to store."""
    if not now:
        return
    with database.transaction(synced=False):
        for key, after in now.items():
            query = "SELECT facts FROM reported WHERE student = ? AND assignment = ?"
            row = database.one(query, *key)
            before = msgspec.json.decode(row[0], type=_Facts) if row else None
            if (facts := kept(before, after) if before else after) != before:
                text = msgspec.json.encode(facts).decode()
                database.run("REPLACE INTO reported VALUES (?, ?, ?)", *key, text)


def _facts_of(grades: Iterable[Grade]) -> _Noted:
    return {(x.student, x.assignment): _facts(x, x.score) for x in grades if x.score is not None}


def _facts(grade: Grade, score: float) -> _Facts:
    overrides = [(one.exercise, one.score) for one in grade.overrides]
    penalty = grade.lateness.penalty_percent
    marks = sum(one.score or 0 for one in (*grade.parts, *grade.credits.values()))
    rubric = sum(one.max_score for one in grade.parts)
    return _Facts(
        score, grade.raw_score, penalty, overrides, grade.receipt, grade.origin, marks, rubric
    )


def _cause(before: _Facts, after: _Facts, grade: Grade) -> str:
    causes = []
    if before.receipt != after.receipt:
        earlier = [one for one in grade.other_attempts if one.receipt == before.receipt]
        if earlier:
            causes.append(f"attempt {before.receipt} no longer counts ({earlier[-1].reason}).")
        elif before.receipt:
            causes.append(f"{before.origin} is no longer this student's.")
        causes.append(f"Now {after.origin or after.receipt} counts." * bool(after.receipt))
    elif before.rubric != after.rubric:
        causes.append("the rubric's share of the points has changed.")
    elif before.raw_score != after.raw_score:
        causes.append("its code was graded again, and the checks give less.")
    if after.marks < before.marks:
        causes.append(_why_marks_fell(grade))
    if after.penalty_percent > before.penalty_percent:
        causes.append(grade.lateness.reason)
    if before.overrides != after.overrides:
        causes.append("An override was set, cleared or capped.")
    return " ".join(filter(None, causes)) or "the points of its exercises have changed."


def _why_marks_fell(grade: Grade) -> str:
    if not grade.points_to_come:
        return "Its marks give less."
    is_released = grade.marking and grade.marking.released
    return "The work that counts is not marked." if is_released else "The marks are withdrawn."


def _settings_digest(database: Database, course: Course) -> str:
    """Hash whatever can move anyone's score without touching their own evidence."""
    settings = course.settings
    parts = (
        settings.late,
        settings.timezone,
        [settings.server_rules(name).withholds for name in settings.assignments],
        [(name, x.due, x.groups, x.rubric) for name, x in settings.assignments.items()],
        database.all("SELECT max(key) FROM rubrics")[0][0],
        [tuple(row) for row in database.all("SELECT id, points FROM assignments")],
        [row[0] for row in database.all("SELECT key FROM rosters WHERE NOT replaced")],
        [row[0] for row in database.all("SELECT key FROM decisions WHERE subject IS NULL")],
    )
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()
