"""This module knows the layout of the file that Blackboard gives for working offline."""

import re
from collections.abc import Sequence
from typing import ClassVar

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import Grade
from grader.intake.sheets import Sheet, heading_key
from grader.reports.lms.sheet import LmsSheet, is_title_of

_WHERE = "Download it in Blackboard from the Grade Center, Work Offline, Download"
# As in `Homework 1 [Total Pts: 20 Score] |4711`. A calculated column has `up to 20` instead.
_ITEM = re.compile(
    r"(?P<title>.*?) *\[Total Pts: *(?P<maximum>[\d.,]+) *(?P<display>[^\]]*)\] *\|\d+",
    re.DOTALL | re.IGNORECASE,
)


class BlackboardSheet(LmsSheet):
    QUOTE_ALL = True
    HEADINGS: ClassVar = {
        "login": ("Username",),
        "sis": ("Student ID",),
        "first": ("First Name",),
        "last": ("Last Name",),
    }

    def __init__(self, sheet: Sheet) -> None:
        super().__init__(sheet)
        items = enumerate(map(_ITEM.fullmatch, sheet.header))
        self._items = {column: item for column, item in items if item}
        if "login" not in self.fields or not self._items:
            raise InputError(
                f"{sheet.path} lacks the column Username, or any column such as "
                f"'Homework 1 [Total Pts: 20 Score] |4711'. {_WHERE}, with the site in English.",
                code="wrong_sheet",
                field="sheet",
            )

    @classmethod
    def blank(cls, assignment: Assignment, title: str, grades: Sequence[Grade]) -> Sheet:
        raise InputError(
            "Blackboard finds a column by a number that only its own sheet has. "
            f"{_WHERE}, and give it as the sheet.",
            code="sheet_needed",
            field="sheet",
        )

    def titles(self) -> dict[int, str]:
        return {
            column: item["title"]
            for column, item in self._items.items()
            if heading_key(item["display"]) in ("score", "")
        }

    def maximum(self, column: int) -> float:
        return self.checked_maximum(self._items[column]["maximum"], column)

    def why_not_points(self, assignment: Assignment, wanted: str | None) -> str:
        for item in self._items.values():
            title = item["title"]
            is_wanted = heading_key(wanted or "") in map(heading_key, (title, item[0]))
            if is_wanted if wanted else is_title_of(title, assignment):
                return f"Set the primary display of '{title}' to Score, and download again."
        return ""

    def is_stored(self, column: int) -> bool:
        return column >= min(self._items)
