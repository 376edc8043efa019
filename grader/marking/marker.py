"""What a marker can do. Each step is small and adds to what is there, so none undoes another."""

import math
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

from msgspec.structs import replace

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import CourseBook, Scorer
from grader.gradebook.changes import note_marked, note_scores_once
from grader.gradebook.marks import Item, MarkEntry, MarkKind, RubricEntry, Spot
from grader.gradebook.scoring.rubric import by_credit, by_items, rescaled, resized
from grader.marking.owners import OwnedAttempt, find_owners, mentions_of
from grader.text import printable, shorten
from grader.wording import points, signed

LONGEST_LABEL = 200
LONGEST_TEXT = 4000
_LONGEST_QUOTE = 120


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

    def __init__(self, book: CourseBook, assignment: Assignment, by: str) -> None:
        self._book = book
        self._marks = book.store.marks
        self._assignment = assignment
        self._signed: dict[str, Any] = {"by": by, "at": datetime.now(UTC).replace(microsecond=0)}
        self._scorer = book.without_students()
        self._stored_ids = self._scorer.stored_ids(assignment.id)
        self._parts = self._scorer.shares(assignment).parts
        self.rubric = self._scorer.rubric(assignment.id)
        self._entries_before = self._marks.rubric_entries(assignment.id)
        self._marked: set[int] = set()
        self._has_changed_rubric = False

    def works(self, attempts: Collection[int]) -> list[OwnedAttempt]:
        found = find_owners(self._book, attempts)
        works = [own[0] for own in found.values() if own[0].assignment.id == self._assignment.id]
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
        self._set_starting_score_once(item.part, from_full=item.points <= 0)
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
            self._set_starting_score_once(new.part, from_full=from_full)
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
        moving = MarkEntry(kind="move", parts=(old, new), **self._signed)
        for attempt in self._marks.marked_attempts(self._stored_ids):
            self._marks.add_mark(attempt, self._assignment.id, moving)

    def note_scores(self) -> None:
        """Save the scores that these steps gave, so that a later fall below them is listed."""
        attempts, name = set(self._marked), self._assignment.id
        if self._has_changed_rubric and self._scorer.releases(name, "marks"):
            attempts.update(self._marks.marked_attempts(self._stored_ids))
        mentions = mentions_of(self._book, attempts)
        scorer = self._book.connected_to(mentions)
        note_marked(self._book.store, scorer.grades_under(mentions, self._assignment))

    def shifts(self, item: int | None = None) -> list[Shift]:
        """List the scores that this marker's change to an item, or to anything, has moved.

        It reads each of those results, so call it after `marking`, which holds up other writers.
        """
        assignment = self._assignment
        mentions = mentions_of(self._book, self._marks.marked_attempts(self._stored_ids, item))
        now = self._book.connected_to(mentions, for_marker=True)
        earlier = now.evidence.with_rubric(assignment.id, self._entries_before)
        then = Scorer(earlier, now.course, for_marker=True)
        before = {grade.student: grade.score for grade in then.grades_under(mentions, assignment)}
        shifts = []
        for grade in now.grades_under(mentions, assignment):
            old, new = before.get(grade.student), grade.score
            counting = now.history(now.students.records[grade.student], assignment).counting
            if counting and old is not None and new is not None and old != new:
                shifts.append(Shift(counting.key, grade.student, old, new))
        return shifts

    def apply(self, work: OwnedAttempt, item: int) -> None:
        if item not in self.rubric.in_use:
            raise InputError("That item has been deleted. Reload the page.")
        if item not in work.marks.items:
            self._add(work, "apply", target=item)

    def lift(self, work: OwnedAttempt, item: int) -> None:
        if item in work.marks.items:
            self._add(work, "lift", target=item)

    def comment(self, work: OwnedAttempt, text: str, spot: Spot) -> None:
        text = checked_text(text, "comment")
        if all((known.text, known.spot) != (text, spot) for known in work.marks.comments.values()):
            place, quote, position = self._described(work, spot)
            quote = shorten(printable(quote.strip().partition("\n")[0]), _LONGEST_QUOTE)
            where = {"spot": spot, "place": printable(place), "position": position}
            self._add(work, "comment", text=text, quote=quote, **where)

    def erase(self, work: OwnedAttempt, comment: int) -> None:
        if found := work.marks.comments.get(comment):
            self._add(work, "erase", target=comment, text=found.text)

    def take_back(self, work: OwnedAttempt, items: Iterable[int], comment: str, spot: Spot) -> None:
        """Take these items off, and erase the comment with these words at this spot."""
        for item in items:
            self.lift(work, item)
        for key, known in work.marks.comments.items():
            if (known.text, known.spot) == (comment, spot):
                self.erase(work, key)

    def finish(self, work: OwnedAttempt, parts: Iterable[str] | None = None) -> None:
        """Record the work as marked. A part without an item then has its starting score."""
        before = work.marks.finished
        parts = self._parts if parts is None else (*(before or ()), *parts)
        if (after := tuple(dict.fromkeys(parts))) != before:
            for part in after:
                self._set_starting_score_once(part, from_full=True)
            self._add(work, "finish", parts=after)

    def reopen(self, work: OwnedAttempt) -> None:
        if work.marks.finished is not None:
            self._add(work, "reopen")

    def set_score(self, work: OwnedAttempt, part: str, score: float | None) -> None:
        """Set a part's score by hand. With no score, let its items decide again."""
        if score is None:
            if part in work.marks.set_scores:
                self._add(work, "set", parts=(part,))
            return
        self._require_part(part)
        _require_within(part, score, most := self._parts[part])
        lowers = score < (by_items(part, most, self.rubric, work.marks) or 0)
        self._add(work, "set", parts=(part,), score=score, out_of=most, lowers=lowers)

    def award(self, work: OwnedAttempt, name: str, score: float) -> float:
        """Raise an exercise to at least this score, even before a release.

        Give the score that its checks and its credit come to without that.
        """
        exercises = {exercise.name: exercise for exercise in work.grade.result.exercises}
        if (exercise := exercises.get(name)) is None:
            raise InputError(f"This work has no result for {name} now. Answer without a score.")
        _require_within(name, score, exercise.max_score)
        credited = by_credit(exercise, self.rubric, work.marks)
        least = credited if self._scorer.releases(self._assignment.id, "marks") else exercise.score
        # Pages round to two decimals, and the score as it is shown must be accepted.
        if score < min(least, float(points(least))):
            raise InputError(
                f"{name} has {points(least)} from its checks and any credit, and an answer cannot "
                "give less. To lower it, take the credit off or set an override."
            )
        self._add(work, "award", spot=Spot(exercise=name), score=score, out_of=exercise.max_score)
        return credited

    def copy_earlier(self, work: OwnedAttempt) -> None:
        """Give the work that counts the marks of the attempt that was marked in its place."""
        earlier = work.scorer.marked_instead(work.history)
        if earlier is None or not work.counts:
            raise InputError("No other attempt has marks to copy. Reload the page.")
        marks = work.scorer.marks_on(work.history, earlier)
        passed = {
            exercise.name
            for exercise in work.grade.result.exercises
            if exercise.score == exercise.max_score
        }
        for key, item in self.rubric.in_use.items():
            if key in marks.items and item.exercise not in passed:
                self.apply(work, key)
        for comment in marks.comments.values():
            # Lines have moved, and what a comment says of one may no longer be true.
            if not (comment.spot.line or comment.spot.answer or comment.spot.exercise in passed):
                self.comment(work, comment.text, comment.spot)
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

    def _add(self, work: OwnedAttempt, kind: MarkKind, **fields: Any) -> None:
        entry = MarkEntry(kind=kind, **fields, **self._signed)
        self._marks.add_mark(work.attempt.key, self._assignment.id, entry)
        self._marked.add(work.attempt.key)

    def _add_to_rubric(self, **fields: Any) -> int:
        entry = RubricEntry(**fields, **self._signed)
        key = self._marks.add_rubric_entry(self._assignment.id, entry)
        self.rubric.add(key, entry)
        return key

    def _set_starting_score_once(self, part: str, *, from_full: bool) -> None:
        if part and part not in self.rubric.from_full:
            self._add_to_rubric(part=part, from_full=from_full)

    def _checked(self, item: Item) -> Item:
        if item.part:
            self._require_part(item.part)
        elif item.exercise not in self._scorer.points(self._assignment):
            raise InputError("Choose the part or the exercise that the item is for.")
        elif item.points < 0:
            raise InputError(
                "Credit gives points back, so it cannot be below 0. Leave the minus sign out."
            )
        most = self._scorer.shares(self._assignment).total or sum(self._parts.values())
        if not math.isfinite(item.points) or abs(item.points) > most:
            raise InputError(f"Give the item between −{most:g} and {most:g} points.")
        label = checked_text(" ".join(item.label.split()), "item's description", LONGEST_LABEL)
        return replace(item, label=label, points=round(item.points, 6))

    def _require_part(self, part: str) -> None:
        if part not in self._parts:
            raise InputError(f"The rubric in course.toml has no part '{part}'. Choose another.")

    def _twin_of(self, item: Item) -> int:
        """Give the key of the item with the same words and target, or 0."""
        name = (item.label.casefold(), item.part, item.exercise)
        for key, other in self.rubric.in_use.items():
            if (other.label.casefold(), other.part, other.exercise) == name:
                return key
        return 0

    def _described(self, work: OwnedAttempt, spot: Spot) -> tuple[str, str, float]:
        """Give a spot as the student would look for it, what stands there, and its position."""
        if not (spot.line or spot.answer):
            return spot.exercise, "", 0
        submission = self._book.submission(work.attempt.key)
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
    # Pages round to two decimals, and the maximum as it is shown must be accepted.
    if not 0 <= score <= max(most, float(points(most))):
        shown = points(most)
        raise InputError(f"{name} is worth {shown} points. Give a score from 0 to {shown}.")


@contextmanager
def marking(book: CourseBook, assignment: Assignment, by: str) -> Iterator[Marker]:
    """Give a Marker whose steps are all kept, or else none."""
    note_scores_once(book.store, book.course)
    with book.store.transaction():
        yield (marker := Marker(book, assignment, by))
    # The steps are kept by now, so another program that holds the gradebook must not refuse them.
    with suppress(InputError):
        marker.note_scores()
