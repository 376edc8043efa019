"""Finds the scores that have fallen or moved since they were last reported, and why."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from grader.course import Course
from grader.gradebook.grades import Grade
from grader.gradebook.identity import UNMATCHED, Students
from grader.gradebook.scoring.scorer import Scorer
from grader.gradebook.store import Store
from grader.gradebook.store.events import Reader, Regrade, ReportedScore
from grader.wording import points

Scores = dict[tuple[str, str], ReportedScore]
"""By student and assignment."""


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
    """A final score that is lower than it was."""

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


class Difference:
    """Compares some students' grades with their earlier scores."""

    def __init__(self, before: Scores, grades: Iterable[Grade], students: Students) -> None:
        self.before = before
        self.after: dict[tuple[str, str], ReportedScore | None] = {}
        """The new scores to compare with next time. None deletes the stored one."""
        self.falls: list[Fall] = []
        without_grade = dict(before)
        holders: dict[tuple[str, str, str], tuple[str, float, str]] = {}
        for grade in grades:
            key = grade.student, grade.assignment
            earlier = without_grade.pop(key, None)
            if grade.excused:
                self.after[key] = None
            # Where the grader failed, the last score stands. The fault has its own notice.
            if grade.score is None:
                continue
            now = self.after[key] = replace(_reported(grade, grade.score), last_shown=grade.score)
            if earlier and now.score < earlier.score:
                self.falls.append(Fall(*key, earlier.score, now.score, _cause(earlier, now, grade)))
            holder = grade.student, now.score, grade.lateness.reason
            holders[grade.assignment, grade.receipt, grade.origin] = holder
        for key, earlier in without_grade.items():
            self.after[key] = None
            student, assignment = key
            if found := holders.get((assignment, earlier.receipt, earlier.origin)):
                # A student who only has a new id has lost nothing.
                new_id, score, lateness = found
                if score < earlier.score:
                    cause = f"its work is now that of {new_id}. {lateness}".strip()
                    self.falls.append(Fall(*key, earlier.score, score, cause))
            elif earlier.score:
                record = students.records.get(student)
                is_dropped = record and record.is_dropped
                cause = (
                    "they are dropped." if is_dropped else "its work is no longer under this id."
                )
                self.falls.append(Fall(*key, earlier.score, None, cause))


class Changes:
    """What has changed since `acknowledge` was last called, even in a run that was cut short."""

    def __init__(self, store: Store, course: Course) -> None:
        self._store = store
        self._settings = _settings_digest(course)
        events, stored = store.events, store.course.read()
        self._event = events.latest()
        affected = events.affected_since(events.cursor("falls"))
        regrades = events.regrades_since(events.cursor("moves"))
        if affected.whole_class or not stored or stored.reported_settings != self._settings:
            scorer, reported = Scorer(store.evidence(), course), events.reported(None)
        else:
            near = affected.mentions | {regrade.mention for regrade in regrades.values()}
            scorer = Scorer(store.evidence(near), course)
            reported = events.reported(_every_id(scorer.students))
        before = {key: score for key, score in reported.items() if key[1] in course.assignments}
        difference = Difference(before, scorer.grades(), scorer.students)
        self._to_save = {
            key: score for key, score in difference.after.items() if score != before.get(key)
        }
        self._to_save |= {key: None for key in reported if key[1] in scorer.students.carried}
        self.falls = difference.falls
        self.moves = list(_moves(scorer, regrades))

    @property
    def lines(self) -> list[str]:
        """Each fall in words, and then each move of a score that has not fallen."""
        fallen = {(fall.student, fall.assignment) for fall in self.falls}
        moves = (move for move in self.moves if (move.student, move.assignment) not in fallen)
        return [*(fall.text for fall in self.falls), *(move.text for move in moves)]

    def acknowledge(self, *, moves: bool = True) -> None:
        """Record that a person has been told, so that the next run tells only of what is new."""
        readers: list[Reader] = ["falls", "moves"] if moves else ["falls"]
        with self._store.transaction(synced=False):
            self._store.events.save_reported(self._to_save)
            self._store.events.move_cursors(readers, self._event)
            self._store.course.set_reported_settings(self._settings)


def note_scores_once(store: Store, course: Course) -> None:
    """Save the scores of a gradebook from schema 1, which kept none, before they can change."""
    if (stored := store.course.read()) and not stored.reported_settings:
        Changes(store, course).acknowledge(moves=False)


def note_decided(store: Store, difference: Difference, *, by_instructor: bool) -> None:
    """Save the scores that a decision gave, since whoever made it is told of them.

    A fall stays listed until an instructor sees it: one that came before the decision for another
    reason, and one that an assistant's decision causes.
    """
    if not difference.after:
        return
    with store.transaction(synced=False):
        reported = store.events.reported({student for student, _ in difference.after})
        to_save = {}
        for key, after in difference.after.items():
            last, before = reported.get(key), difference.before.get(key)
            if last is None:
                is_saved = True
            elif by_instructor:
                is_saved = any(now and now.score >= last.score for now in (before, after))
            else:
                had_fallen = before is not None and before.score < last.score
                is_saved = not had_fallen and (after is None or after.score >= last.score)
            if is_saved and last != after:
                to_save[key] = after
        store.events.save_reported(to_save)


def note_uploaded(store: Store, grades: Iterable[Grade]) -> None:
    """Save the scores after a student's upload, so that a fall that they caused is not listed.

    A fall that loses marks, or goes below what staff last had, is still listed.
    """

    def kept(before: ReportedScore, after: ReportedScore) -> ReportedScore:
        is_loss = after.marks < before.marks or after.score < before.last_shown
        if is_loss and after.score < before.score:
            return before
        return replace(after, last_shown=before.last_shown)

    _note(store, scores_of(grades), kept)


def note_graded(store: Store, grades: Iterable[Grade]) -> None:
    """Save the new or higher scores of a server's background grading, so a later fall is listed."""

    def kept(before: ReportedScore, after: ReportedScore) -> ReportedScore:
        if after.score <= before.score:
            return before
        return replace(after, last_shown=before.last_shown)

    _note(store, scores_of(grades), kept)


def note_marked(store: Store, grades: Iterable[Grade]) -> None:
    """Save the scores after marking. Only one below the score before any marking is a fall."""

    def kept(before: ReportedScore, after: ReportedScore) -> ReportedScore:
        start = before.score if before.marked_from is None else before.marked_from
        is_same_work = (before.receipt, before.raw_score) == (after.receipt, after.raw_score)
        if after.score < (start if is_same_work else before.score):
            return before
        return replace(after, last_shown=before.last_shown, marked_from=start)

    _note(store, scores_of(grades), kept)


def note_exported(store: Store, scores: Scores) -> None:
    """Save the scores of an export, so that any later fall below them is listed."""

    def kept(before: ReportedScore, after: ReportedScore) -> ReportedScore:
        higher = before if after.score < before.score else after
        return replace(higher, last_shown=after.score, marked_from=None)

    _note(
        store, {key: replace(score, last_shown=score.score) for key, score in scores.items()}, kept
    )


def scores_of(grades: Iterable[Grade]) -> Scores:
    return {
        (grade.student, grade.assignment): _reported(grade, grade.score)
        for grade in grades
        if grade.score is not None
    }


def _note(
    store: Store, scores: Scores, kept: Callable[[ReportedScore, ReportedScore], ReportedScore]
) -> None:
    """Store these scores. Where one was reported before, `kept` says what to store."""
    if not scores:
        return
    with store.transaction(synced=False):
        reported = store.events.reported({student for student, _ in scores})
        to_save = {}
        for key, after in scores.items():
            before = reported.get(key)
            if (score := kept(before, after) if before else after) != before:
                to_save[key] = score
        store.events.save_reported(to_save)


def _every_id(students: Students) -> set[str]:
    """List every id under which these students' scores may have been reported."""
    named = (mention.student.id for mention in students.evidence.mentions.values())
    ids = {*students.records, *named}
    return ids | {student + UNMATCHED for student in ids}


def _moves(scorer: Scorer, regrades: Mapping[int, Regrade]) -> Iterator[Move]:
    mentions = {regrade.mention for regrade in regrades.values()}
    records = sorted(scorer.students.records.items()) if regrades else []
    for assignment in scorer.assignments:
        for student, record in records:
            is_regraded = any(work.key in mentions for work in record.work(assignment.id))
            if record.is_dropped or not is_regraded:
                continue
            counting = scorer.history(record, assignment).counting
            if counting and counting.score is not None and (regrade := regrades.get(counting.key)):
                shares = scorer.shares(assignment).out_of(regrade.max_score)
                before = shares.of_checks(regrade.score) or 0.0
                if before != counting.score:
                    yield Move(student, assignment.id, before, counting.score)


def _reported(grade: Grade, score: float) -> ReportedScore:
    return ReportedScore(
        score=score,
        raw_score=grade.raw_score,
        penalty_percent=grade.lateness.penalty_percent,
        overrides=[(override.exercise, override.score) for override in grade.overrides],
        receipt=grade.receipt,
        origin=grade.origin,
        marks=sum(part.score or 0 for part in (*grade.parts, *grade.credits.values())),
        rubric=sum(part.max_score for part in grade.parts),
    )


def _cause(before: ReportedScore, after: ReportedScore, grade: Grade) -> str:
    causes = []
    if before.receipt != after.receipt:
        earlier = [other for other in grade.other_attempts if other.receipt == before.receipt]
        if earlier:
            causes.append(f"attempt {before.receipt} no longer counts ({earlier[-1].reason}).")
        elif before.receipt:
            causes.append(f"{before.origin} is no longer this student's.")
        if after.receipt:
            causes.append(f"Now {after.origin or after.receipt} counts.")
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


def _settings_digest(course: Course) -> str:
    """Hash the settings that can move a score, since an edit to them adds no event."""
    settings = course.settings
    assignments = [
        (name, table.due, table.groups, table.rubric, settings.server_rules(name).withholds)
        for name, table in settings.assignments.items()
    ]
    encoded = msgspec.json.encode((settings.late, settings.timezone, assignments))
    return hashlib.sha256(encoded).hexdigest()
