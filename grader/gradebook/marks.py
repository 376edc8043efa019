"""Rubrics, marks and regrade requests as plain data: entries that are only ever added.

A rubric's entries belong to an assignment, and marks to an attempt. So marks go wherever their
attempt goes, and one student's are read without anyone else's.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from msgspec import Struct


class Item(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Points with a reason, on a part of the rubric or else as credit on an exercise."""

    label: str
    points: float
    part: str = ""
    exercise: str = ""
    deleted: bool = False


class RubricEntry(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Makes or changes an item, says where the score of a part starts, or moves a part."""

    item: Item | None = None
    changes: int = 0
    """The item that it changes. An item is known by the key of the entry that made it."""
    part: str = ""
    from_full: bool = False
    was: str = ""
    """The former name of the part, whose marks it takes over."""
    by: str
    at: datetime


class Spot(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What a comment is about. With nothing set, that is the whole work."""

    file: str = ""
    """A helper module. The main file has no name here, since the same work may get another."""
    line: int = 0
    answer: int = 0
    """The place of a written cell among the others, from 1."""
    exercise: str = ""


MarkKind = Literal["apply", "lift", "comment", "erase", "finish", "reopen", "set", "award", "move"]


class MarkEntry(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One step of marking. Each kind uses only some fields."""

    kind: MarkKind
    target: int = 0
    """The item that is applied or lifted, or the comment that is erased."""
    text: str = ""
    spot: Spot = Spot()
    place: str = ""
    """The spot as the student would look for it."""
    quote: str = ""
    position: float = 0
    """The spot's line, or for a written cell somewhere before the next line of code."""
    parts: tuple[str, ...] = ()
    """Those that the rubric had when marking was finished, the one whose score is set, or the
    old and the new name of one that is moved."""
    score: float | None = None
    out_of: float = 0
    """What the part or the exercise was worth when it was given that score."""
    lowers: bool = False
    by: str
    at: datetime


class StoredMark(NamedTuple):
    key: int
    attempt: int
    entry: MarkEntry


class SetScore(NamedTuple):
    """A score that was given in answer to a regrade request."""

    score: float
    out_of: float
    lowers: bool
    """It was less than the items gave, so it holds exactly. Otherwise it is only a minimum."""


@dataclass
class Rubric:
    """An assignment's items as they stand, oldest first."""

    items: dict[int, Item] = field(default_factory=dict)
    from_full: dict[str, bool] = field(default_factory=dict)
    """By part: whether its score starts at its maximum, and not at 0."""
    moved: dict[str, str] = field(default_factory=dict)
    """Today's name of each part that was moved."""

    @classmethod
    def of(cls, entries: Iterable[tuple[int, RubricEntry]]) -> "Rubric":
        rubric = cls()
        for key, entry in entries:
            rubric.add(key, entry)
        return rubric

    def add(self, key: int, entry: RubricEntry) -> None:
        if entry.item:
            self.items[entry.changes or key] = entry.item
            return
        if entry.was:
            self.from_full.pop(entry.was, None)
            self.moved = {
                old: entry.part if new == entry.was else new for old, new in self.moved.items()
            }
            self.moved[entry.was] = entry.part
        self.from_full[entry.part] = entry.from_full

    @property
    def in_use(self) -> dict[int, Item]:
        return {key: item for key, item in self.items.items() if not item.deleted}


@dataclass
class Marks:
    """The marks that stand on one piece of work."""

    items: set[int] = field(default_factory=set)
    comments: dict[int, MarkEntry] = field(default_factory=dict)
    finished: tuple[str, ...] | None = None
    set_scores: dict[str, SetScore] = field(default_factory=dict)
    """By part."""
    awards: dict[str, SetScore] = field(default_factory=dict)
    """By exercise. Unlike any other mark, these count before the marks are released."""
    changed_at: datetime | None = None

    @classmethod
    def of(cls, stored: Iterable[StoredMark]) -> "Marks":
        """Replay the entries on one piece of work, which may have been handed in several times."""
        marks = cls()
        for key, _, entry in sorted(stored, key=lambda mark: mark.key):
            marks.add(key, entry)
        return marks

    def __bool__(self) -> bool:
        has_scores = bool(self.set_scores or self.awards)
        return bool(self.items or self.comments) or has_scores or self.finished is not None

    def add(self, key: int, entry: MarkEntry) -> None:
        match entry.kind:
            case "apply":
                self.items.add(entry.target)
            case "lift":
                self.items.discard(entry.target)
            case "comment":
                self.comments[key] = entry
            case "erase":
                self.comments.pop(entry.target, None)
            case "finish" | "reopen":
                self.finished = entry.parts if entry.kind == "finish" else None
            case "set":
                _set_score(self.set_scores, entry.parts[0], entry)
            case "award":
                _set_score(self.awards, entry.spot.exercise, entry)
            case "move":
                self._move(*entry.parts)
        # An answer or a new name gives the student no more time to ask.
        if entry.score is None and entry.kind != "move":
            self.changed_at = entry.at

    def _move(self, old: str, new: str) -> None:
        if self.finished:
            self.finished = tuple(
                dict.fromkeys(new if part == old else part for part in self.finished)
            )
        if old in self.set_scores:
            self.set_scores.setdefault(new, self.set_scores.pop(old))


def _set_score(scores: dict[str, SetScore], name: str, entry: MarkEntry) -> None:
    if entry.score is None:
        scores.pop(name, None)
    else:
        scores[name] = SetScore(entry.score, entry.out_of, entry.lowers)


class Topic(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """An exercise or a part of the rubric, or one item on either."""

    exercise: str = ""
    part: str = ""
    item: int = 0

    @property
    def key(self) -> str:
        if self.item:
            return f"item {self.item}"
        return f"part {self.part}" if self.part else self.exercise

    @property
    def is_mark(self) -> bool:
        return bool(self.part or self.item)


class Question(Struct, frozen=True, kw_only=True):
    topic: Topic
    label: str
    """The topic as the student saw it."""
    saw_marks: bool = False
    text: str
    by: str
    at: datetime


class Answer(Struct, frozen=True, kw_only=True):
    text: str
    outcome: str
    by: str
    at: datetime


@dataclass
class RegradeRequest:
    key: int
    attempt: int
    question: Question
    answers: list[Answer] = field(default_factory=list)
    """Empty while it is open. A later answer corrects an earlier one."""
