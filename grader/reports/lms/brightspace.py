"""This module knows the layout of Brightspace's grades CSV."""

import re
from collections.abc import Sequence
from typing import ClassVar

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import Grade
from grader.intake.sheets import Sheet, new_sheet
from grader.reports.lms.sheet import LmsSheet
from grader.reports.spreadsheet import as_number, as_text

_ITEM = re.compile(r"(.*?) +Points Grade *(<.*>)?", re.IGNORECASE | re.DOTALL)
_OTHER_VALUES = re.compile(r"Scheme Symbol|Weighted Grade", re.IGNORECASE)
_MAXIMUM = re.compile(r"Max *Points: *([^\s>]+)", re.IGNORECASE)
_KEYS = {"org_defined_id": "OrgDefinedId", "login": "Username"}
_END = "End-of-Line Indicator"


class BrightspaceSheet(LmsSheet):
    KEY = "OrgDefinedId or username"
    HEADINGS: ClassVar = {
        "org_defined_id": ("OrgDefinedId",),
        "login": ("Username",),
        "email": ("Email",),
        "first": ("First Name",),
        "last": ("Last Name",),
    }

    def __init__(self, sheet: Sheet) -> None:
        super().__init__(sheet)
        if not self.fields.keys() & _KEYS.keys():
            raise InputError(
                f"{sheet.path} has no column OrgDefinedId or Username. Download it in "
                "Brightspace from Grades, Enter Grades, Export, with the students' names.",
                code="wrong_sheet",
                field="sheet",
            )
        if sheet.column(_END) is None:
            sheet.header.append(_END)
            sheet.rows = [[*row, "#"] for row in sheet.rows]

    @classmethod
    def blank(cls, assignment: Assignment, title: str, grades: Sequence[Grade]) -> Sheet:
        known = [grade.identifiers for grade in grades]
        keys = [key for key in _KEYS if any(key in identifiers for identifiers in known)]
        if not keys:
            raise InputError(
                f"The gradebook has no OrgDefinedId or username for {assignment.id}. Download "
                "Brightspace's own sheet from Grades, Enter Grades, Export, and give it as "
                "the sheet.",
                code="sheet_needed",
                field="sheet",
            )
        rows = [
            [*(f"#{identifiers[key]}" if key in identifiers else "" for key in keys), ""]
            for identifiers in known
            if identifiers.keys() & keys
        ]
        item = f"{as_text(title)} Points Grade <Numeric MaxPoints:{as_number(grades[0].max_score)}>"
        header = [*(_KEYS[key] for key in keys), item]
        return new_sheet(header, rows)

    def titles(self) -> dict[int, str]:
        items = enumerate(map(_ITEM.fullmatch, self.sheet.header))
        return {column: item[1] for column, item in items if item}

    def maximum(self, column: int) -> float | None:
        stated = _MAXIMUM.search(self.sheet.header[column])
        return self.checked_maximum(stated[1], column) if stated else None

    def why_not_points(self, assignment: Assignment, wanted: str | None) -> str:
        if self.titles() or not any(map(_OTHER_VALUES.search, self.sheet.header)):
            return ""
        return "It was exported without points: export it again with 'Points grade' ticked."

    def is_stored(self, column: int) -> bool:
        return "grade" in self.sheet.header[column].casefold()
