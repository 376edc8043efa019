"""This module holds what every LMS's sheet shares: whose a row is, and what a column is for."""

import re
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import ClassVar, NamedTuple

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import Grade
from grader.intake.sheets import Sheet, cell_text, heading_key, is_rounded_id, whole_id
from grader.messages import Message
from grader.people import Roster, Student, numbers_differ
from grader.reports.spreadsheet import as_csv, as_number, as_text, read_number

_GENERIC_WORD = re.compile(
    r"\d+|(hw|homework|assignment|lab|ps|pset|problem|set|ch|chapter|week|exercises?)\d*"
)
_DECIMAL = re.compile(r"(?:^|MaxPoints:)\d+([.,])(?:\d\d?|\d{4,})(?:$|[ >])")
_CONTESTED = Message("fits a row that another also fits", code="row_contested")
_SEVERAL_ROWS = Message("fits several rows of the sheet", code="several_rows")


class RowMatches(NamedTuple):
    by_row: dict[int, Grade]
    left_out: dict[str, Message]
    """Why a grade has no row, by student. Each cause follows the student's id in a sentence."""


def scaled(points: float, grade: Grade, maximum: float) -> float:
    """Convert points of this grade to those of an LMS in which it is out of `maximum`."""
    return points / grade.max_score * maximum if points else 0.0


class LmsSheet(ABC):
    HEADINGS: ClassVar[dict[str, tuple[str, ...]]]
    """The spellings of each column that says who a student is."""
    KEY: ClassVar[str] = ""
    """What a student needs to get a row of a `blank` sheet."""
    EXCUSED: ClassVar[str] = ""
    """The cell that excuses a student, if an upload can do that."""
    SHARES_IN_GROUPS: ClassVar[bool] = False
    """Whether a grade that is uploaded for one member goes to the whole group."""
    QUOTE_ALL: ClassVar[bool] = False

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.why_no_row = Message("is not on the sheet", code="not_on_sheet")
        found = {field: sheet.column(*spellings) for field, spellings in self.HEADINGS.items()}
        self.fields = {field: column for field, column in found.items() if column is not None}
        for line, row in zip(sheet.lines, sheet.rows, strict=True):
            if "".join(row[len(sheet.header) :]).strip():
                raise InputError(
                    f"{sheet.path}, line {line} has more cells than the header. Download it again.",
                    code="too_many_cells_in_row",
                    field="sheet",
                )
        # A spreadsheet saves the empty columns that were once touched.
        width = len(sheet.header)
        while not "".join(row[width - 1] for row in (sheet.header, *sheet.rows)).strip():
            width -= 1
        sheet.header = [heading.strip() for heading in sheet.header[:width]]
        sheet.rows = [row[:width] for row in sheet.rows]
        for row, column in product(sheet.rows, self.fields.values()):
            row[column] = whole_id(row[column])
        cells = (cell.strip() for row in (sheet.header, *sheet.rows) for cell in row)
        marks = Counter(number[1] for number in map(_DECIMAL.search, cells) if number)
        self._decimal_mark = "," if marks[","] > marks["."] else "."

    @classmethod
    @abstractmethod
    def blank(cls, assignment: Assignment, title: str, grades: Sequence[Grade]) -> Sheet:
        """Make a sheet of these students, for an instructor who gives none."""

    @abstractmethod
    def titles(self) -> dict[int, str]:
        """List the columns that take points, each with what the LMS calls that item."""

    @abstractmethod
    def maximum(self, column: int) -> float | None:
        """Give the column's most points, or None where the sheet does not say."""

    @abstractmethod
    def is_stored(self, column: int) -> bool:
        """Say whether the LMS keeps what is uploaded here, so that no letter may change."""

    def is_student(self, row: list[str]) -> bool:
        return row != self.sheet.header

    def contradiction(self, position: int, grade: Grade) -> Message | None:
        """Report anything that the row says about the work and that the grade does not reflect."""
        return None

    def why_untouchable(self, row: list[str], column: int) -> str:
        return ""

    def why_not_points(self, assignment: Assignment, wanted: str | None) -> str:
        """Give the remedy if the assignment's column is there, but does not hold points."""
        return ""

    def enter(self, position: int, column: int, grade: Grade, maximum: float) -> None:
        self.sheet.rows[position][column] = self.written(scaled(grade.score or 0, grade, maximum))

    def rows_to_upload(self) -> list[list[str]]:
        return self.sheet.rows

    def student(self, position: int) -> Student:
        row = self.sheet.rows[position]
        cells = {field: cell_text(row[column]) for field, column in self.fields.items()}
        name = f"{cells.pop('first', '')} {cells.pop('last', '')}".strip()
        name = cells.pop("name", "") or name
        for value in cells.values():
            if is_rounded_id(value):
                raise InputError(
                    f"{self.sheet.path}, line {self.sheet.lines[position]}: a spreadsheet has "
                    f"rounded an id to {value}. Download the sheet again.",
                    code="rounded_id",
                    field="sheet",
                )
        identifiers = {field: value for field, value in cells.items() if value}
        return Student(id=f"\0{position}", name=name, identifiers=identifiers)

    @cached_property
    def students(self) -> dict[int, Student]:
        """Say who is in each student's row, by its position."""
        rows = enumerate(self.sheet.rows)
        return {position: self.student(position) for position, row in rows if self.is_student(row)}

    def column_for(self, assignment: Assignment, wanted: str | None) -> int | None:
        """Find the column without guessing, since the wrong one holds another item's scores."""
        titles = self.titles()
        if wanted is not None:
            key = heading_key(wanted)
            found = [column for column in titles if heading_key(self.sheet.header[column]) == key]
            found = found or [column for column in titles if heading_key(titles[column]) == key]
        else:
            found = [column for column in titles if is_title_of(titles[column], assignment)]
        if len(found) > 1:
            headings = ", ".join(f"'{self.sheet.header[column]}'" for column in found)
            raise InputError(
                f"{self.sheet.path}: {assignment.id} fits several columns: {headings}. "
                "Export that assignment by itself, and give the heading of its column.",
                code="several_columns",
                field="column",
            )
        return found[0] if found else None

    def match(self, grades: Sequence[Grade]) -> RowMatches:
        """Give each row its grade. A row that two grades fit equally well gets neither."""
        roster = Roster(self.students.values())
        positions = {student.id: position for position, student in self.students.items()}
        # A student with no work contests nobody's row.
        matches = roster.match(
            [grade.person for grade in grades], lambda _, other: not grades[other].is_absent
        )
        found, claims = RowMatches({}, {}), defaultdict(list)
        for grade, match in zip(grades, matches, strict=True):
            rows = [row for row in match.fitting if not numbers_differ(row, grade.person)]
            if len(rows) != 1:
                found.left_out[grade.student] = _SEVERAL_ROWS if rows else self.why_no_row
            elif match.rivals:
                found.left_out[grade.student] = _CONTESTED
            else:
                claims[positions[rows[0].id]].append(grade)
        for position, claimants in claims.items():
            first, *rivals = [grade for grade in claimants if not grade.is_absent] or claimants
            if rivals:
                found.left_out.update((grade.student, _CONTESTED) for grade in (first, *rivals))
            else:
                found.by_row[position] = first
        return found

    def written(self, points: float) -> str:
        """Write 8.5 as `8,5` in a sheet whose numbers mostly look like `3,25`."""
        return as_number(points).replace(".", self._decimal_mark)

    def checked_maximum(self, cell: str, column: int) -> float:
        if not (maximum := read_number(cell)):
            raise InputError(
                f"{self.sheet.path}: '{self.sheet.header[column]}' is out of '{cell.strip()}', "
                "to which no score can be scaled. Give it points in the LMS, and download again.",
                code="no_maximum",
                field="sheet",
            )
        return maximum

    def text(self) -> str:
        """Write the header first and commas between cells, which each of these systems reads."""
        stored = [self.is_stored(column) for column in range(len(self.sheet.header))]
        rows = (
            [cell if keep else as_text(cell) for cell, keep in zip(row, stored, strict=True)]
            for row in self.rows_to_upload()
        )
        return as_csv([self.sheet.header, *rows], quote_all=self.QUOTE_ALL)


def is_title_of(title: str, assignment: Assignment) -> bool:
    """Accept `HW 1: Warm-up` for an assignment called Warm-up, and refuse `Warm-up quiz`."""
    words = _words(title)
    for name in map(_words, (assignment.id, assignment.title)):
        for start in range(len(words)):
            if name and words[start : start + len(name)] == name:
                rest = words[:start] + words[start + len(name) :]
                known = {*_words(assignment.id), *_words(assignment.title)}
                if all(word in known or _GENERIC_WORD.fullmatch(word) for word in rest):
                    return True
    return False


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())
