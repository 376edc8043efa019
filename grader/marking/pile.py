"""The work to mark in one assignment: an entry for each student or group, shuffled."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field

from grader.course import Assignment, Course
from grader.gradebook import Attempt, CourseBook
from grader.gradebook.marks import Marks
from grader.gradebook.scoring.unmarked import markable
from grader.gradebook.store.events import SCORE_EVENTS
from grader.people import Student

_PILE_EVENTS = [kind for kind in SCORE_EVENTS if kind != "mark"]
_COMMENTS_OFFERED = 100
_PRIME = 16_777_213
"""The largest with six hexadecimal digits."""


class Handles:
    """Names attempts for markers. An attempt's own key would tell its place in a download."""

    def __init__(self, course: Course) -> None:
        secret = hashlib.sha256(f"handles\0{course.settings.seed}".encode()).digest()
        self._factor = int.from_bytes(secret[:8]) % (_PRIME - 1) + 1

    def of(self, attempt: int) -> str:
        # Inverting scatters neighbours, and undoes itself.
        return f"{self._factor * pow(attempt, -1, _PRIME) % _PRIME:06x}"

    def attempt(self, handle: str) -> int:
        """Give 0, which is no attempt's key, for what is no handle."""
        try:
            return self._factor * pow(int(handle, 16), -1, _PRIME) % _PRIME
        except ValueError:
            return 0


@dataclass
class PileEntry:
    """The attempt that counts for some students."""

    handle: str
    attempt: Attempt
    keys: list[int]
    """Of every hand-in of the same work."""
    students: list[Student] = field(default_factory=list)
    group: str = ""


def pile_of(book: CourseBook, assignment: Assignment) -> list[PileEntry]:
    """List the work that a mark could change. This reads the whole class."""
    handles, pile = Handles(book.course), dict[int, PileEntry]()
    for record, history, attempt in markable(book.whole_class(), assignment):
        new = PileEntry(handles.of(attempt.key), attempt, history.keys_like(attempt))
        entry = pile.setdefault(attempt.key, new)
        entry.students.append(record.student)
        entry.group = record.groups.get(assignment.id, "")
    return sorted(pile.values(), key=lambda entry: entry.handle)


def latest_pile_event(book: CourseBook) -> int:
    """Give the latest event that can have changed a pile, which a mark cannot."""
    return book.store.events.latest(_PILE_EVENTS)


def with_marks(book: CourseBook, pile: list[PileEntry]) -> list[tuple[PileEntry, Marks]]:
    """Give each entry with its marks, which are read for the whole pile at once."""
    by_attempt = defaultdict(list)
    for mark in book.store.marks.on_attempts(key for entry in pile for key in entry.keys):
        by_attempt[mark.attempt].append(mark)
    return [
        (entry, Marks.of(mark for key in entry.keys for mark in by_attempt.get(key, ())))
        for entry in pile
    ]


def has_marks_to_release(book: CourseBook, assignment: str) -> bool:
    return book.store.marks.has_marks_to_release(book.stored_ids(assignment))


def common_comments(book: CourseBook, assignment: str) -> dict[str, int]:
    """Give the commonest comments that stand, each with the attempt that got it first."""
    return book.store.marks.common_comments(book.stored_ids(assignment), _COMMENTS_OFFERED)
