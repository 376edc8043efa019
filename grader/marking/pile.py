"""The work that there is to mark in one assignment: a piece for each student or group, shuffled."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field

from grader.course import Assignment, Course
from grader.gradebook.evidence import Attempt
from grader.gradebook.marks import MarkBook, Marks
from grader.gradebook.scoring.rubric import NOTHING_TO_MARK, is_marked
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import Database
from grader.people import Student
from grader.results import Status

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
class Piece:
    """The attempt that counts for some students."""

    handle: str
    attempt: Attempt
    keys: list[int]
    """Of every hand-in of the same work."""
    students: list[Student] = field(default_factory=list)
    group: str = ""


def pile_of(grades: Grades, assignment: Assignment) -> list[Piece]:
    """List the work that a mark could change. Without a rubric, that is only what has failed."""
    handles, pieces = Handles(grades.course), dict[int, Piece]()
    settled = (*NOTHING_TO_MARK, *[Status.PASSED] * (not grades.shares(assignment).parts))
    for _, record in sorted(grades.students.records.items()):
        is_final = any(x.exercise is None for x in record.standing("override", assignment.id))
        if is_final or record.standing("drop") or record.standing("excuse", assignment.id):
            continue
        history = grades.history(record, assignment)
        if (attempt := history.counting) and attempt.status not in settled:
            piece = Piece(handles.of(attempt.key), attempt, history.keys_like(attempt))
            piece = pieces.setdefault(attempt.key, piece)
            piece.students.append(record.student)
            piece.group = record.groups.get(assignment.id, "")
    return sorted(pieces.values(), key=lambda piece: piece.handle)


def pile_stamp(database: Database) -> list[tuple[object, ...]]:
    """Give what changes whenever a pile may have, at less cost than reading the class."""
    queries = (
        "SELECT max(last_seen) FROM attempts",
        "SELECT max(key) FROM decisions",
        "SELECT key FROM rosters WHERE NOT replaced",
        "SELECT assignment, graded_with, count(*) FROM attempts GROUP BY 1, 2",
    )
    return [tuple(row) for query in queries for row in database.all(query)]


def with_marks(pile: list[Piece], book: MarkBook) -> Iterator[tuple[Piece, Marks]]:
    """Give each piece with its marks, which are read for the whole pile at once."""
    marks = [Marks() for _ in pile]
    sharing: dict[int, list[Marks]] = {}
    for piece, own in zip(pile, marks, strict=True):
        for key in piece.keys:
            sharing.setdefault(key, []).append(own)
    for key, attempt, entry in book.entries(sharing):
        for own in sharing[attempt]:
            own.add(key, entry)
    return zip(pile, marks, strict=True)


def unmarked(grades: Grades, assignment: Assignment) -> list[str]:
    """List the students who lack a score for some part of the rubric."""
    parts, rubric = grades.shares(assignment).parts, grades.marks.rubric(assignment.id)
    return sorted(
        student.id
        for piece, marks in with_marks(pile_of(grades, assignment) if parts else [], grades.marks)
        if not is_marked(parts, rubric, marks)
        for student in piece.students
    )
