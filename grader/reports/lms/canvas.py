"""This module knows the layout of Canvas's gradebook CSV."""

import re
from collections.abc import Sequence
from typing import ClassVar

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import Grade
from grader.intake.sheets import Sheet, heading_key, new_sheet
from grader.reports.lms.sheet import LmsSheet
from grader.reports.spreadsheet import as_number, as_text

_ITEM = re.compile(r"(.*?) *\(\d+\)", re.DOTALL)
_TOTAL = re.compile(r"(Current|Final|Override) (Score|Grade|Points)", re.IGNORECASE)


class CanvasSheet(LmsSheet):
    KEY = "Canvas id"
    EXCUSED = "EX"
    SHARES_IN_GROUPS = True
    HEADINGS: ClassVar = {
        "name": ("Student",),
        "first": ("FirstName",),
        "last": ("LastName",),
        "canvas": ("ID",),
        "sis": ("SIS User ID",),
        "login": ("SIS Login ID",),
        "section": ("Section",),
    }

    def __init__(self, sheet: Sheet) -> None:
        super().__init__(sheet)
        if not 0 <= self.fields.get("canvas", -1) < self.fields.get("section", -1):
            raise InputError(
                f"{sheet.path} lacks the columns ID and then Section of a Canvas gradebook. "
                "Download it in Canvas from Grades, Export.",
                code="wrong_sheet",
                field="sheet",
            )
        self._section = self.fields.pop("section")
        self._points = next((row for row in sheet.rows if _is_points_row(row)), None)

    @classmethod
    def blank(cls, assignment: Assignment, title: str, grades: Sequence[Grade]) -> Sheet:
        known = [
            [grade.name, grade.identifiers["canvas"], "", ""]
            for grade in grades
            if "canvas" in grade.identifiers
        ]
        if not known:
            raise InputError(
                f"The gradebook has no Canvas ids for {assignment.id}. Download Canvas's own "
                "gradebook from Grades, Export, and give it as the sheet.",
                code="sheet_needed",
                field="sheet",
            )
        rows = [["    Points Possible", "", "", as_number(grades[0].max_score)], *known]
        header = ["Student", "ID", "Section", as_text(title)]
        return new_sheet(header, rows)

    def titles(self) -> dict[int, str]:
        headings = dict(list(enumerate(self.sheet.header))[self._section + 1 :])
        return {
            column: item[1] if (item := _ITEM.fullmatch(heading)) else heading
            for column, heading in headings.items()
            if _ITEM.fullmatch(heading) or not _TOTAL.search(heading)
        }

    def maximum(self, column: int) -> float | None:
        return self.checked_maximum(self._points[column], column) if self._points else None

    def is_stored(self, column: int) -> bool:
        return column > self._section

    def is_student(self, row: list[str]) -> bool:
        # The row that says how grades are posted has nothing before the section.
        names_someone = "".join(row[: self._section]).strip() and not _is_points_row(row)
        return bool(names_someone) and super().is_student(row)

    def why_untouchable(self, row: list[str], column: int) -> str:
        causes = {"EX": "Canvas has them excused", "N/A": "it is not assigned to them in Canvas"}
        return causes.get(row[column].strip().upper(), "")


def _is_points_row(row: list[str]) -> bool:
    return heading_key(row[0]) == "pointspossible" and not row[1].strip()
