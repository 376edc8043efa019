"""Reads a roster from a plain list of students or from an LMS's own export."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from grader.errors import InputError
from grader.intake.moodle_worksheet import (
    is_worksheet,
    participant_column,
    participant_number,
    read_statuses,
)
from grader.intake.sheets import Sheet, cell_text, is_rounded_id, read_sheet, whole_id
from grader.people import Roster, RowDetails, Student, canvas_id, moodle_id, name_key

_HEADINGS = {
    "id": ("id", "student id", "student number", "student no", "user id", "sid", "identifier"),
    "login": ("sis login id", "username", "login", "login id", "netid", "user"),
    "sis": ("sis user id", "sis id", "sis", "id number"),
    "org_defined_id": ("org defined id",),
    "email": ("email", "email address", "mail"),
    "github": ("github", "github username", "github login"),
    "canvas": ("canvas", "canvas id", "canvas user id"),
    "moodle": ("moodle", "moodle id"),
    "blackboard": ("blackboard", "blackboard id"),
    "brightspace": ("brightspace", "brightspace id"),
    "name": ("name", "full name", "student name"),
    "student": ("student",),
    "first": ("first name", "given name", "first", "forename"),
    "last": ("last name", "surname", "family name", "last"),
}
_GROUP_HEADINGS = (
    *("group", "group name", "team", "team name"),
    *("group number", "group no", "group id", "team number", "team no", "team id"),
    # Moodle's worksheet in other languages.
    *("gruppe", "groupe", "grupo", "gruppo", "groep", "grupp", "grup", "grupa", "группа"),
)
_GROUP_FOR_ASSIGNMENT = re.compile(
    r"(?:group|team)[ _:(-]+(?!(?:name|number|no|id|size|set|code)\b)(\w[\w.-]*)\)?", re.IGNORECASE
)
_NO_GROUP = re.compile(r"-+\Z|(?i:n/a|none)\Z|Not a member of any group|Member of more than one")
_CANVAS_NON_STUDENTS = ("pointspossible", "studenttest", "teststudent")


class _Row(NamedTuple):
    line: int
    fields: dict[str, str]
    """The cells that say who the student is, by their key in _HEADINGS."""
    details: RowDetails


def read_roster(path: Path) -> Roster:
    sheet = read_sheet(path, (heading for group in _HEADINGS.values() for heading in group))
    from_moodle = is_worksheet(sheet)
    rows = list(_rows(sheet, from_moodle))
    names = Counter(name_key(row.fields.get("name", "")) for row in rows)
    students: dict[str, Student] = {}
    first_rows: dict[str, _Row] = {}
    for row in rows:
        student = _student(row.fields, has_namesake=names[name_key(row.fields.get("name", ""))] > 1)
        if first := first_rows.get(student.id):
            place = f"{path}, lines {first.line} and {row.line}"
            # A student of two sections is listed twice; a name alone cannot show that.
            if student != students[student.id] or set(row.fields) == {"name"}:
                raise InputError(
                    f"{place}: two students are both '{student.id}'. "
                    "Give each their own value in an 'id' column.",
                    code="duplicate_student",
                )
            row = _with_groups_of_both(first, row, f"{place}: '{student.id}'")
        students[student.id], first_rows[student.id] = student, row
    if not students:
        raise InputError(
            f"{path} lists no students. Add a row for each below the header.", code="no_students"
        )
    details = {key: row.details for key, row in first_rows.items() if row.details != RowDetails()}
    return Roster(students.values(), details, is_worksheet=from_moodle)


def _with_groups_of_both(first: _Row, second: _Row, who: str) -> _Row:
    groups = first.details.groups | second.details.groups
    if groups != second.details.groups | first.details.groups:
        raise InputError(
            f"{who} is in two groups. Keep the row with the right one.", code="two_groups"
        )
    return first._replace(details=replace(first.details, groups=groups))


def _rows(sheet: Sheet, from_moodle: bool) -> Iterator[_Row]:
    columns, group_columns = _student_columns(sheet, from_moodle), _group_columns(sheet)
    statuses = read_statuses(sheet) if from_moodle else [RowDetails()] * len(sheet.rows)
    for line, row, status in zip(sheet.lines, sheet.rows, statuses, strict=True):
        place = f"{sheet.path}, line {line}"
        if row == sheet.header or re.match(r"#\s", row[0]):
            continue
        if "".join(row[len(sheet.header) :]).strip():
            raise InputError(
                f"{place} has more cells than the header. "
                f"Put quotes around a cell that holds a '{sheet.delimiter}'.",
                code="too_many_cells_in_row",
            )
        fields = _cells(row, columns, place)
        if full_name := f"{fields.pop('first', '')} {fields.pop('last', '')}".strip():
            fields.setdefault("name", full_name)
        if "moodle" in fields:
            fields["moodle"] = participant_number(fields["moodle"])
        if "canvas" in columns and name_key(fields.get("name", "")) in _CANVAS_NON_STUDENTS:
            continue
        # A line of dashes, or a sum below the list.
        if name_key("".join(fields.values())) in ("", "total", "average", "mean"):
            continue
        cells = _cells(row, group_columns, place)
        groups = {key: group for key, group in cells.items() if not _NO_GROUP.match(group)}
        yield _Row(line, fields, replace(status, groups=groups))


def _cells(row: list[str], columns: dict[str, int], place: str) -> dict[str, str]:
    cells = {key: cell_text(row[index]) for key, index in columns.items()}
    if rounded := next(filter(is_rounded_id, cells.values()), None):
        raise InputError(
            f"{place}: a spreadsheet has rounded an id to {rounded}. "
            "Download the roster again, or format that column as text.",
            code="rounded_id",
        )
    return {key: whole_id(cell) for key, cell in cells.items() if cell}


def _student_columns(sheet: Sheet, from_moodle: bool) -> dict[str, int]:
    found = {field: sheet.column(*headings) for field, headings in _HEADINGS.items()}
    columns = {field: index for field, index in found.items() if index is not None}
    if from_moodle:
        participants = participant_column(sheet)
        columns = {field: index for field, index in columns.items() if index != participants}
        columns["moodle"] = participants
        if _has_name_second(sheet):
            columns.setdefault("name", 1)
    elif _is_canvas_export(sheet):
        columns["canvas"] = columns.pop("id")
    elif sheet.column("last access", "availability") is not None and "login" in columns:
        # Only Blackboard's export has those columns. Its downloads go by the username.
        columns["blackboard"] = columns["login"]
        if "id" in columns:
            columns["sis"] = columns.pop("id")
    if "student" in columns:
        # `Student` holds names in Canvas's `Student,ID`, and ids in `student,name` or on its own.
        has_name = "name" in columns or "last" in columns
        has_id = "id" in columns or "canvas" in columns
        columns.setdefault("name" if has_id and not has_name else "id", columns.pop("student"))
    if not columns:
        raise InputError(
            f"{sheet.path} has no heading that names students. "
            "Add a first row with 'id', 'name' or 'email' above the right columns.",
            code="no_student_column",
        )
    return columns


def _has_name_second(sheet: Sheet) -> bool:
    """Say whether a worksheet with foreign headings gives names, which blind marking does not.

    They come second. Without them the status does, which many rows share.
    """
    if sheet.column("identifier") is not None or len(sheet.header) < 2:
        return False
    seconds = [cell_text(row[1]) for row in sheet.rows]
    is_status = sheet.column("status") == 1 or any(cell.endswith(" -") for cell in seconds)
    return not is_status and len(set(seconds)) >= len(seconds) / 2


def _group_columns(sheet: Sheet) -> dict[str, int]:
    """Find the plain column of groups, as "", and those such as `group hw6`, as "hw6"."""
    plain = sheet.column(*_GROUP_HEADINGS)
    columns = {} if plain is None else {"": plain}
    for index, heading in enumerate(sheet.header):
        if match := _GROUP_FOR_ASSIGNMENT.fullmatch(cell_text(heading)):
            columns[match[1]] = index
    return columns


def _is_canvas_export(sheet: Sheet) -> bool:
    if sheet.column("id") is None:
        return False
    has_points_row = any(name_key(row[0]) == "pointspossible" for row in sheet.rows[:3])
    is_bare = [name_key(cell) for cell in sheet.header[:3]] == ["student", "id", "section"]
    return has_points_row or is_bare or sheet.column("sis login id", "sis user id") is not None


def _student(fields: dict[str, str], *, has_namesake: bool) -> Student:
    name = fields.get("name", "")
    identifiers = {field: value for field, value in fields.items() if field not in ("name", "id")}
    handles = [fields[field] for field in _HEADINGS if field in fields and field != "moodle"]
    # An LMS's own sheet gives the ids that its download gives without a roster.
    if "id" in fields:
        identifier = fields["id"]
    elif "canvas" in fields:
        identifier = canvas_id(fields["canvas"])
    elif "moodle" in fields and not (has_namesake and name and len(handles) > 1):
        identifier = moodle_id(name, fields["moodle"], has_namesake=has_namesake)
    else:
        identifier = handles[0]
    return Student(id=identifier, name=name, identifiers=identifiers)
