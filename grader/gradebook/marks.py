"""What markers have done, as the gradebook keeps it: entries that are only ever added.

A rubric's entries belong to an assignment, and marks to an attempt. So marks go wherever their
attempt goes, and one student's are read without anyone else's.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

import msgspec
from msgspec import Struct

from grader.gradebook.store.database import AMONG, Database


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


class SetScore(NamedTuple):
    """A score that was given in answer to a regrade request."""

    score: float
    out_of: float
    lowers: bool
    """It was less than the items gave. Any other is the least that the work gets."""


@dataclass
class Rubric:
    """An assignment's items as they stand, oldest first."""

    items: dict[int, Item] = field(default_factory=dict)
    from_full: dict[str, bool] = field(default_factory=dict)
    """By part: whether its score starts at its maximum, and not at 0."""
    moved: dict[str, str] = field(default_factory=dict)
    """Today's name of each part that was moved."""

    def add(self, key: int, entry: RubricEntry) -> None:
        if entry.item:
            self.items[entry.changes or key] = entry.item
            return
        if entry.was:
            self.from_full.pop(entry.was, None)
            self.moved = {x: entry.part if to == entry.was else to for x, to in self.moved.items()}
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
            self.finished = tuple(dict.fromkeys(new if x == old else x for x in self.finished))
        if old in self.set_scores:
            self.set_scores.setdefault(new, self.set_scores.pop(old))


def _set_score(scores: dict[str, SetScore], name: str, entry: MarkEntry) -> None:
    if entry.score is None:
        scores.pop(name, None)
    else:
        scores[name] = SetScore(entry.score, entry.out_of, entry.lowers)


class MarkBook:
    """Reads rubrics and marks. It keeps what it has read of a rubric, so make one for each use."""

    def __init__(self, database: Database, carried: dict[str, str]) -> None:
        self.database = database
        self._carried = carried
        self._rubrics: dict[str, Rubric] = {}

    def names_of(self, assignment: str) -> str:
        """List an assignment's id with its former ones, for a query."""
        former = (old for old, new in self._carried.items() if new == assignment)
        return json.dumps([assignment, *former])

    def rubric_entries(self, assignment: str) -> list[tuple[int, RubricEntry]]:
        rows = self.database.all(
            f"SELECT key, entry FROM rubrics WHERE assignment {AMONG} ORDER BY key",
            self.names_of(assignment),
        )
        return [(key, msgspec.json.decode(text, type=RubricEntry)) for key, text in rows]

    def rubric(self, assignment: str) -> Rubric:
        if assignment not in self._rubrics:
            rubric = self._rubrics[assignment] = Rubric()
            for key, entry in self.rubric_entries(assignment):
                rubric.add(key, entry)
        return self._rubrics[assignment]

    def entries(self, attempts: Iterable[int]) -> list[tuple[int, int, MarkEntry]]:
        """List the entries on these attempts, oldest first, each after its key and attempt."""
        rows = self.database.all(
            f"SELECT key, attempt, entry FROM marks WHERE attempt {AMONG} ORDER BY key",
            json.dumps(list(attempts)),
        )
        return [(key, on, msgspec.json.decode(text, type=MarkEntry)) for key, on, text in rows]

    def on(self, attempts: Iterable[int]) -> Marks:
        """Give the marks of one piece of work, which may have been handed in several times."""
        marks = Marks()
        for key, _, entry in self.entries(attempts):
            marks.add(key, entry)
        return marks

    def add(self, attempt: int, assignment: str, entry: MarkEntry) -> None:
        text = msgspec.json.encode(entry).decode()
        self.database.insert(
            "marks", attempt=attempt, assignment=assignment, kind=entry.kind, entry=text
        )
        self.database.run(
            "UPDATE mentions SET changed = 1 WHERE key = "
            "(SELECT mention FROM attempts WHERE key = ?)",
            attempt,
        )

    def marked_attempts(self, assignment: str, item: int | None) -> list[int]:
        """List the attempts that have ever had this item, or else any mark."""
        rows = self.database.all(
            f"SELECT DISTINCT attempt FROM marks WHERE assignment {AMONG} "
            "AND (?2 IS NULL OR kind = 'apply' AND json_extract(entry, '$.target') = ?2)",
            self.names_of(assignment),
            item,
        )
        return [row[0] for row in rows]

    def has_marks(self, assignment: str) -> bool:
        """Say whether there are any that need a release."""
        query = f"SELECT 1 FROM marks WHERE assignment {AMONG} AND kind != 'award' LIMIT 1"
        return self.database.one(query, self.names_of(assignment)) is not None

    def common_comments(self, assignment: str, most: int) -> dict[str, int]:
        """Give the commonest comments that stand, each with the attempt that got it first."""
        rows = self.database.all(
            f"WITH own AS (SELECT * FROM marks WHERE assignment {AMONG} "
            "AND kind IN ('comment', 'erase')) "
            "SELECT json_extract(entry, '$.text'), attempt, min(key) AS first FROM own "
            "WHERE kind = 'comment' AND key NOT IN "
            "(SELECT json_extract(entry, '$.target') FROM own WHERE kind = 'erase') "
            "GROUP BY 1 ORDER BY count(*) DESC, first DESC LIMIT ?",
            self.names_of(assignment),
            most,
        )
        return {text: attempt for text, attempt, _ in rows}
