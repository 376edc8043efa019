"""This module writes CSV that is safe to open in a spreadsheet, and the table of `export csv`."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

from grader.gradebook import Grade
from grader.gradebook.invitations import Invitation
from grader.reports.feedback import marks_in_words
from grader.text import printable
from grader.wording import points

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|\t")
_HARMLESS = re.compile(r"-|[+-]?\d+([.,]\d+)?")


def as_text(cell: str) -> str:
    """Put an apostrophe before a cell such as `=1+1`, which a spreadsheet would run."""
    cell = printable(cell)
    return f"'{cell}" if _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell) else cell


def as_number(value: float | None) -> str:
    return "" if value is None else points(value)


def read_number(cell: str) -> float | None:
    """Take the last point or comma for the decimal mark. Refuse `1,000`, which is ambiguous."""
    digits = re.sub(r"[\s'’]", "", cell)
    match = re.fullmatch(r"(\d[\d.,]*)[.,](\d+)|(\d+)", digits, re.ASCII)
    if not match or re.fullmatch(r"[1-9]\d{0,2}[.,]000", digits):
        return None
    return float(match[3] or f"{re.sub('[.,]', '', match[1])}.{match[2]}")


def as_csv(rows: Iterable[Sequence[str]], *, quote_all: bool = False) -> str:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL).writerows(rows)
    return text.getvalue()


_COLUMNS = (
    "student name assignment status score max_score raw_score penalty submitted_at lateness "
    "overrides receipt attention"
)
_LAST_COLUMNS = ("group", "excused", "free_days", "points_to_come", "marks")


def table(grades: Iterable[Grade]) -> str:
    """Write the fixed columns, the identifiers, the exercises, and the last columns in use."""
    rows, systems, exercises = [], set[str](), dict[str, None]()
    for grade in grades:
        scores = {
            f"{grade.assignment}.{name}": as_number(score)
            for name, score in grade.exercise_scores.items()
        }
        scores |= {
            f"{grade.assignment}.rubric.{part.name}": as_number(part.score) for part in grade.parts
        }
        systems.update(grade.identifiers)
        exercises.update(dict.fromkeys(scores))
        rows.append(grade.identifiers | scores | _fixed_cells(grade))
    header = [*_COLUMNS.split(), *sorted(systems), *exercises]
    header += [column for column in _LAST_COLUMNS if any(row[column] for row in rows)]
    return as_csv([header, *([as_text(row.get(column, "")) for column in header] for row in rows)])


def links_table(invitations: Iterable[Invitation]) -> str:
    """Write each student's link with their name and address, for a mail merge."""
    rows = (
        [person.id, person.name, person.identifiers.get("email", ""), link, token]
        for person, link, token in invitations
    )
    header = ["student", "name", "email", "link", "token"]
    return as_csv([header, *([as_text(cell) for cell in row] for row in rows)])


def _fixed_cells(grade: Grade) -> dict[str, str]:
    overrides = (
        f"{override.exercise or 'total'} {as_number(override.score)} "
        f"by {override.by}: {override.comment}"
        for override in grade.overrides
    )
    parts = (*grade.credits.values(), *grade.parts)
    marks = [f"{part.name}: {words}" for part in parts if (words := marks_in_words(part))]
    if grade.marking and not grade.marking.released:
        marks.append("not released")
    return {
        "student": grade.student,
        "name": grade.name,
        "assignment": grade.assignment,
        "status": grade.status.value,
        "score": as_number(grade.score),
        "max_score": as_number(grade.max_score),
        "raw_score": as_number(grade.raw_score),
        "penalty": as_number(grade.penalty),
        "submitted_at": grade.submitted_at.isoformat() if grade.submitted_at else "",
        "lateness": grade.lateness.reason,
        "overrides": " | ".join(overrides),
        "receipt": grade.receipt,
        "attention": " | ".join(grade.attention),
        "group": grade.group,
        "excused": "yes" if grade.excused else "",
        "free_days": str(grade.lateness.free_days or ""),
        "points_to_come": as_number(grade.points_to_come or None),
        "marks": " | ".join(marks),
    }
