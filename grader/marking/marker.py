"""What a marker can do. Each step is small and adds to what is there, so none undoes another."""

import json
import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.errors import InputError
from grader.gradebook.changes import note_marked, note_scores_once
from grader.gradebook.evidence import Attempt, stored_submission, student_of
from grader.gradebook.grades import Grade
from grader.gradebook.identity.records import StudentRecord
from grader.gradebook.marks import Item, MarkEntry, MarkKind, Marks, RubricEntry, Spot
from grader.gradebook.scoring.counting import History
from grader.gradebook.scoring.notices import marked_instead
from grader.gradebook.scoring.rubric import by_credit, by_items, marking_of, rescaled, resized
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import AMONG, Database
from grader.people import Student, search_terms
from grader.text import printable, shorten
from grader.wording import points, signed

LONGEST_LABEL = 200
LONGEST_TEXT = 4000
_LONGEST_QUOTE = 120


@dataclass
class Work:
    """An attempt, with one of the students whose it is today."""

    grades: Grades
    assignment: Assignment
    record: StudentRecord
    history: History
    attempt: Attempt

    @property
    def counts(self) -> bool:
        return bool(self.history.counting and self.history.counting.version == self.attempt.version)

    @property
    def marks(self) -> Marks:
        return self.grades.marks.on(self.history.keys_like(self.attempt))

    @cached_property
    def grade(self) -> Grade:
        return self.grades.grade_of(self.record, self.assignment, self.attempt)

    @property
    def known_as(self) -> list[Student]:
        """The student as any roster or download has had them, and perhaps a namesake."""
        rows = self.grades.marks.database.all(
            "SELECT * FROM mentions WHERE role NOT IN ('group', 'unnamed') AND key IN "
            f"(SELECT mention FROM terms WHERE term {AMONG})",
            json.dumps([*search_terms(self.record.student)]),
        )
        return [self.record.student, *map(student_of, rows)]


def _mentions(database: Database, attempts: Collection[int]) -> set[int]:
    rows = database.all(f"SELECT mention FROM attempts WHERE key {AMONG}", json.dumps([*attempts]))
    return {row[0] for row in rows}


def find_works(
    database: Database, course: Course, attempts: Collection[int]
) -> dict[int, list[Work]]:
    """Find each attempt's students, first those for whom it counts. Some attempts are no one's."""
    mentions, wanted = _mentions(database, attempts), set(attempts)
    grades, found = (
        Grades(database, course, mentions, for_marker=True),
        dict[int, list[Work]](),
    )
    for _, record in sorted(grades.students.records.items()):
        names = {x.assignment for x in (*record.own_work, *record.group_work) if x.key in mentions}
        for assignment in (one for one in grades.assignments if one.id in names):
            history = grades.history(record, assignment)
            for attempt, keys in history.copies.items():
                for key in wanted.intersection(keys):
                    work = Work(grades, assignment, record, history, attempt)
                    found.setdefault(key, []).append(work)
    for works in found.values():
        works.sort(key=lambda work: (not work.counts, bool(work.record.standing("drop"))))
    return found


def checked_text(text: str, what: str, longest: int = LONGEST_TEXT) -> str:
    text = printable(text.replace("\r\n", "\n").strip())
    if not text:
        raise InputError(f"The {what} is empty. Write something first.")
    if len(text) > longest:
        raise InputError(f"The {what} has {len(text):,} characters. Shorten it to {longest:,}.")
    return text


class Shift(NamedTuple):
    """A student's score with their marks, before and after a change to the rubric."""

    attempt: int
    student: str
    before: float
    after: float


class Marker:
    """One person's marking of one assignment. Use it within `marking`."""

    def __init__(self, database: Database, course: Course, assignment: Assignment, by: str) -> None:
        self._database = database
        self._course = course
        self._assignment = assignment
        self._signed: dict[str, Any] = {"by": by, "at": datetime.now(UTC).replace(microsecond=0)}
        self._grades = Grades(database, course, ())
        self._parts = self._grades.shares(assignment).parts
        self.rubric = self._grades.marks.rubric(assignment.id)
        self._first_rubric = deepcopy(self.rubric)
        self._marked: set[int] = set()
        self._has_changed_rubric = False

    def works(self, attempts: Collection[int]) -> list[Work]:
        found = find_works(self._database, self._course, attempts)
        works = [own[0] for own in found.values() if own[0].assignment == self._assignment]
        if len(works) < len(set(attempts)):
            raise InputError("Some of that work is no longer any student's. Reload the page.")
        return works

    def add_item(self, item: Item) -> int:
        """Make an item, and give its key. One that is there already is not made twice."""
        item = self._checked(item)
        if twin := self._twin_of(item):
            if (worth := self.rubric.items[twin].points) != item.points:
                raise InputError(
                    f"There is an item '{item.label}' already, of {signed(worth)} points. "
                    "Use or change that, or choose other words."
                )
            return twin
        # The first item shows whether points are given or taken away.
        self._settle_start(item.part, from_full=item.points <= 0)
        return self._add_to_rubric(item=item)

    def change_item(self, key: int, **changes: Any) -> None:
        """Change some of an item's fields, for everyone who has it."""
        old = self.rubric.items.get(key)
        if old is None:
            raise InputError("There is no such item. Reload the page.")
        new = replace(old, **changes)
        new = new if new.deleted else self._checked(new)
        if not new.deleted and self._twin_of(new) not in (0, key):
            raise InputError(f"There is an item '{new.label}' already. Choose other words.")
        if new != old:
            from_full = self.rubric.from_full.get(old.part, new.points <= 0)
            self._settle_start(new.part, from_full=from_full)
            self._add_to_rubric(item=new, changes=key)
            self._has_changed_rubric = True

    def start_part(self, part: str, *, from_full: bool) -> None:
        self._require_part(part)
        if self.rubric.from_full.get(part) != from_full:
            self._add_to_rubric(part=part, from_full=from_full)
            self._has_changed_rubric = True

    def move_part(self, old: str, new: str) -> None:
        """Give a part all that was marked under the name that it had before."""
        self._require_part(new)
        if old in self._parts or old not in self.rubric.from_full:
            raise InputError(f"'{old}' has nothing to move. Reload the page.")
        from_full = self.rubric.from_full[old]
        if self.rubric.from_full.get(new, from_full) != from_full:
            start = "full marks" if from_full else "0"
            raise InputError(f"'{old}' started from {start}. Let '{new}' do so too, and try again.")
        for key in [key for key, item in self.rubric.items.items() if item.part == old]:
            self.change_item(key, part=new)
        self._add_to_rubric(part=new, was=old, from_full=from_full)
        self._has_changed_rubric = True
        book, name = self._grades.marks, self._assignment.id
        for attempt in book.marked_attempts(name, None):
            book.add(attempt, name, MarkEntry(kind="move", parts=(old, new), **self._signed))

    def note_scores(self) -> None:
        """Note what these steps have raised, so that a later fall is told from there."""
        attempts, name = set(self._marked), self._assignment.id
        if self._has_changed_rubric and self._grades.releases(name, "marks"):
            attempts.update(self._grades.marks.marked_attempts(name, None))
        grades = Grades(
            self._database, self._course, mentions := _mentions(self._database, attempts)
        )
        records = grades.students.records.values()
        own = (x for x in records if any(one.key in mentions for one in x.work(name)))
        note_marked(self._database, grades.each([self._assignment], own))

    def shifts(self, item: int | None = None) -> list[Shift]:
        """List the scores that this marker's change to an item, or to anything, has moved.

        It reads each of those results, so call it after `marking`, which holds up other writers.
        """
        attempts = self._grades.marks.marked_attempts(self._assignment.id, item)
        found = find_works(self._database, self._course, attempts)
        shifts = {}
        for work in (work for own in found.values() for work in own if work.counts):
            if grade := work.grades.grade(work.record, work.assignment):
                markings = (
                    marking_of(grade.result, self._parts, one, work.marks, released=True)
                    for one in (self._first_rubric, self.rubric)
                )
                before, after = (replace(grade, marking=one).score for one in markings)
                if before is not None and after is not None and before != after:
                    shifts[grade.student] = Shift(work.attempt.key, grade.student, before, after)
        return [shifts[student] for student in sorted(shifts)]

    def apply(self, work: Work, item: int) -> None:
        if item not in self.rubric.in_use:
            raise InputError("That item has been deleted. Reload the page.")
        if item not in work.marks.items:
            self._add(work, "apply", target=item)

    def lift(self, work: Work, item: int) -> None:
        if item in work.marks.items:
            self._add(work, "lift", target=item)

    def comment(self, work: Work, text: str, spot: Spot) -> None:
        text = checked_text(text, "comment")
        if all((one.text, one.spot) != (text, spot) for one in work.marks.comments.values()):
            place, quote, position = self._described(work, spot)
            quote = shorten(printable(quote.strip().partition("\n")[0]), _LONGEST_QUOTE)
            where = {"spot": spot, "place": printable(place), "position": position}
            self._add(work, "comment", text=text, quote=quote, **where)

    def erase(self, work: Work, comment: int) -> None:
        if found := work.marks.comments.get(comment):
            self._add(work, "erase", target=comment, text=found.text)

    def take_back(self, work: Work, items: Iterable[int], comment: str, spot: Spot) -> None:
        """Undo what a whole group was given. Each piece has its own copy of the comment."""
        for item in items:
            self.lift(work, item)
        for key, one in work.marks.comments.items():
            if (one.text, one.spot) == (comment, spot):
                self.erase(work, key)

    def finish(self, work: Work, parts: Iterable[str] | None = None) -> None:
        """Call it marked, so that a part without an item has the score that it starts from."""
        before = work.marks.finished
        parts = self._parts if parts is None else (*(before or ()), *parts)
        if (after := tuple(dict.fromkeys(parts))) != before:
            for part in after:
                self._settle_start(part, from_full=True)
            self._add(work, "finish", parts=after)

    def reopen(self, work: Work) -> None:
        if work.marks.finished is not None:
            self._add(work, "reopen")

    def set_score(self, work: Work, part: str, score: float | None) -> None:
        """With no score, let the part's items decide again."""
        if score is None:
            if part in work.marks.set_scores:
                self._add(work, "set", parts=(part,))
            return
        self._require_part(part)
        _require_within(part, score, most := self._parts[part])
        lowers = score < (by_items(part, most, self.rubric, work.marks) or 0)
        self._add(work, "set", parts=(part,), score=score, out_of=most, lowers=lowers)

    def award(self, work: Work, name: str, score: float) -> float:
        """Let an exercise have at least this score at once, and give its score without that."""
        exercise = next((one for one in work.grade.result.exercises if one.name == name), None)
        if exercise is None:
            raise InputError(f"This work has no result for {name} now. Answer without a score.")
        _require_within(name, score, exercise.max_score)
        credited = by_credit(exercise, self.rubric, work.marks)
        least = credited if self._grades.releases(self._assignment.id, "marks") else exercise.score
        # A page shows two decimals, and the score that it shows is no lower.
        if score < min(least, float(points(least))):
            raise InputError(
                f"{name} has {points(least)} from its checks and any credit, and an answer cannot "
                "give less. To lower it, take the credit off or set an override."
            )
        self._add(work, "award", spot=Spot(exercise=name), score=score, out_of=exercise.max_score)
        return credited

    def copy_earlier(self, work: Work) -> None:
        """Give the work that counts the marks of the attempt that was marked in its place."""
        earlier = marked_instead(work.history, work.grades.marks)
        if earlier is None or not work.counts:
            raise InputError("No other attempt has marks to copy. Reload the page.")
        marks = work.grades.marks.on(work.history.keys_like(earlier))
        passed = {one.name for one in work.grade.result.exercises if one.score == one.max_score}
        for key, item in self.rubric.in_use.items():
            if key in marks.items and item.exercise not in passed:
                self.apply(work, key)
        for one in marks.comments.values():
            # Lines have moved, and what a comment says of one may no longer be true.
            if not (one.spot.line or one.spot.answer or one.spot.exercise in passed):
                self.comment(work, one.text, one.spot)
        if marks.finished is not None:
            self.finish(work, (part for part in marks.finished if part in self._parts))
        for part in marks.set_scores.keys() & self._parts:
            from_full = self.rubric.from_full.get(part, True)
            score = resized(marks.set_scores[part], self._parts[part], from_full=from_full)
            self.set_score(work, part, score)
        for exercise in work.grade.result.exercises:
            given = marks.awards.get(exercise.name)
            score = rescaled(given, exercise.max_score) if given else 0
            if score > by_credit(exercise, self.rubric, work.marks):
                self.award(work, exercise.name, score)

    def _add(self, work: Work, kind: MarkKind, **fields: Any) -> None:
        entry = MarkEntry(kind=kind, **fields, **self._signed)
        work.grades.marks.add(work.attempt.key, self._assignment.id, entry)
        self._marked.add(work.attempt.key)

    def _add_to_rubric(self, **fields: Any) -> int:
        entry = RubricEntry(**fields, **self._signed)
        text = msgspec.json.encode(entry).decode()
        key = self._database.insert("rubrics", assignment=self._assignment.id, entry=text)
        self.rubric.add(key, entry)
        return key

    def _settle_start(self, part: str, *, from_full: bool) -> None:
        if part and part not in self.rubric.from_full:
            self._add_to_rubric(part=part, from_full=from_full)

    def _checked(self, item: Item) -> Item:
        if item.part:
            self._require_part(item.part)
        elif item.exercise not in self._grades.points(self._assignment):
            raise InputError("Choose the part or the exercise that the item is for.")
        elif item.points < 0:
            raise InputError(
                "Credit gives points back, so it cannot be below 0. Leave the minus sign out."
            )
        most = self._grades.shares(self._assignment).total or sum(self._parts.values())
        if not math.isfinite(item.points) or abs(item.points) > most:
            raise InputError(f"Give the item between −{most:g} and {most:g} points.")
        label = checked_text(" ".join(item.label.split()), "item's description", LONGEST_LABEL)
        return replace(item, label=label, points=round(item.points, 6))

    def _require_part(self, part: str) -> None:
        if part not in self._parts:
            raise InputError(f"The rubric in course.toml has no part '{part}'. Choose another.")

    def _twin_of(self, item: Item) -> int:
        name = (item.label.casefold(), item.part, item.exercise)
        items = self.rubric.in_use.items()
        return next(
            (key for key, x in items if (x.label.casefold(), x.part, x.exercise) == name), 0
        )

    def _described(self, work: Work, spot: Spot) -> tuple[str, str, float]:
        """Give a spot as the student would look for it, what stands there, and its position."""
        if not (spot.line or spot.answer):
            return spot.exercise, "", 0
        submission = stored_submission(self._database, work.attempt.key)
        if 0 < spot.answer <= len(submission.prose):
            cell, text = submission.prose[spot.answer - 1]
            if not cell:
                return "Your notebook", text, 0
            return f"{submission.main}, cell {cell}", text, submission.cells[cell - 1] - 0.5
        file = spot.file or submission.main
        lines = submission.files.get(file, "").split("\n")
        if not 0 < spot.line <= len(lines):
            raise InputError("The work has no such line. Choose another.")
        return submission.place(file, spot.line), lines[spot.line - 1], spot.line


def _require_within(name: str, score: float, most: float) -> None:
    # A page shows two decimals, and the maximum that it shows is no higher.
    if not 0 <= score <= max(most, float(points(most))):
        shown = points(most)
        raise InputError(f"{name} is worth {shown} points. Give a score from 0 to {shown}.")


@contextmanager
def marking(
    database: Database, course: Course, assignment: Assignment, by: str
) -> Iterator[Marker]:
    """Give a Marker whose steps are all kept, or else none."""
    note_scores_once(database, course)
    with database.transaction():
        yield (marker := Marker(database, course, assignment, by))
    # The steps are kept by now, so another program that holds the gradebook must not refuse them.
    with suppress(InputError):
        marker.note_scores()
