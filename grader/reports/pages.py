"""This module renders a student's page and the class dashboard as HTML, from their templates."""

import base64
import hashlib
import re
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import count
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape
from pygments.lexers.python import PythonLexer
from pygments.token import Token

from grader import wording
from grader.course import Course
from grader.gradebook.grades import Grade
from grader.intake.source import is_notebook
from grader.notices import Notice
from grader.reports.class_summary import ClassSummary, count_cases, heading_of
from grader.reports.feedback import (
    Feedback,
    for_student,
    points_by_kind,
    student_or_file,
    suspect_advice,
)
from grader.results import Excerpt, ExerciseResult, Figure, Status
from grader.text import printable
from grader.wording import short_names, written

TEMPLATES = Path(__file__).parent / "templates"
_DRAWING = threading.Lock()
"""matplotlib is not safe for threads."""
_CODE_OR_POWER = re.compile(r"`([^`]+)`|\^(?:(-?\d+(?:\.\d+)?)|\(([^()`]{1,16})\))")


def render_page(page: str, **values: object) -> str:
    """Fill in the template of this name, with its style sheet and any script."""
    return _environment().get_template(f"{page}.html").render(**_assets(page), **values)


@cache
def _environment() -> Environment:
    environment = Environment(loader=FileSystemLoader(TEMPLATES))
    configure(environment)
    return environment


def configure(environment: Environment) -> None:
    """Set up what these templates need. The server does the same to its own environment."""
    environment.autoescape = environment.trim_blocks = environment.lstrip_blocks = True
    environment.auto_reload = False
    environment.undefined = StrictUndefined
    environment.finalize = lambda value: printable(value) if type(value) is str else value
    environment.filters.update(
        points=wording.points, share=wording.share, counted=wording.counted, written=written
    )
    environment.filters.update(prose=prose, signed=wording.signed)


def prose(text: str) -> Markup:
    """Escape a suite's words, and mark up its `code` and its powers, such as n^2."""

    def tagged(match: re.Match[str]) -> str:
        return f"<code>{match[1]}</code>" if match[1] else f"<sup>{match[2] or match[3]}</sup>"

    return Markup(_CODE_OR_POWER.sub(tagged, escape(printable(text))))


@cache
def _assets(page: str) -> dict[str, Markup]:
    style, script = _read("base.css") + _read(f"{page}.css"), _read(f"{page}.js")
    policy = (
        f"default-src 'none'; img-src data:; style-src {allowed_source(style)}; "
        f"script-src {allowed_source(script)}; base-uri 'none'; form-action 'none'"
    )
    return {"style": Markup(style), "script": Markup(script), "policy": Markup(policy)}


def _read(name: str) -> str:
    path = TEMPLATES / name
    return path.read_text(encoding="utf-8") if path.exists() else ""


def allowed_source(source: str) -> str:
    """Give the hash by which a Content-Security-Policy allows an inline style or script."""
    digest = base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
    return f"'sha256-{digest}'" if source else "'none'"


_CLASSES = (
    (Token.Comment, "c"),
    (Token.String.Doc, "c"),
    (Token.Keyword, "k"),
    (Token.Operator.Word, "k"),
    (Token.String, "s"),
    (Token.Number, "s"),
)


class _Line(NamedTuple):
    number: int | None
    """None in a notebook, whose lines are counted by cell."""
    html: Markup
    failed: bool
    suspect: bool


def _listing(exercise: ExerciseResult, code: Excerpt) -> list[_Line]:
    failed = {
        frame.line
        for check in exercise.checks
        if check.status is not Status.PASSED
        for frame in check.traceback
        if frame.file == code.file
    }
    suspect = {frame.line for frame in exercise.suspect_lines if frame.file == code.file}
    numbered = not is_notebook(code.file)
    # Colouring is slow, and code that passes is folded away.
    plain = exercise.status is Status.PASSED
    source = printable(code.source)
    lines = escape(source).split("\n") if plain else coloured(source)
    return [
        _Line(number if numbered else None, html, number in failed, number in suspect)
        for number, html in enumerate(lines, code.first_line)
    ]


def coloured(source: str) -> list[Markup]:
    """Mark up Python source, line by line."""
    lines = [""]
    for _, token, text in _lexer().get_tokens_unprocessed(source + "\n"):
        name = _class_of(token)
        for number, part in enumerate(str(escape(text)).split("\n")):
            if number:
                lines.append("")
            lines[-1] += f'<span class="{name}">{part}</span>' if name and part else part
    return list(map(Markup, lines[:-1]))


@cache
def _lexer() -> PythonLexer:
    return PythonLexer()


@cache
def _class_of(token: tuple[str, ...]) -> str:
    return next((name for family, name in _CLASSES if token[: len(family)] == family), "")


def student_page(course: Course, grade: Grade, *, practice: bool = False) -> str:
    """Render a grade for its student, without what is for staff and without touching the disk.

    A `practice` page says that it is not a grade.
    """
    return render_page("student", **report_values(course, grade, practice=practice))


def report_values(course: Course, grade: Grade, *, practice: bool = False) -> dict[str, object]:
    """Give what report.html is filled in with."""
    who = student_or_file(grade)
    grade, numbers = for_student(grade), count(1)

    def draw(figure: Figure) -> object:
        # Many pages have no figure, and matplotlib is slow to import.
        from grader.reports.figures import draw

        with _DRAWING:
            return draw(figure, f"figure{next(numbers)}")

    return {
        "course": course.settings.title,
        "assignment": course.assignments[grade.assignment].title,
        "grade": grade,
        "result": grade.result,
        "feedback": Feedback(grade),
        "kinds": points_by_kind(grade.result),
        "who": who,
        "practice": practice,
        "draw": draw,
        "listing": _listing,
        "suspect_advice": suspect_advice,
    }


def dashboard(course: Course, summary: ClassSummary, page_path: Callable[[str, str], str]) -> str:
    """Render the class for its instructor. `page_path` links an assignment and a student."""
    return render_page("dashboard", **class_values(course, summary, page_path))


def class_values(
    course: Course,
    summary: ClassSummary,
    page_path: Callable[[str, str], str],
    settle_link: Callable[[Notice], str] | None = None,
) -> dict[str, object]:
    """Give what class.html is filled in with. A `settle_link` takes the place of commands."""
    filters: defaultdict[str, list[int]] = defaultdict(list)
    numbers = count(1)

    def new_filter(students: Sequence[str]) -> int:
        """Register a filter for these students, and give its number for the table to use."""
        number = next(numbers)
        for student in students:
            filters[student].append(number)
        return number

    return {
        "settle_link": settle_link,
        "course": course.settings.title,
        "titles": {name: course.assignments[name].title for name in summary.assignments},
        "assignments": dict(summary.assignments),
        "rows": dict(sorted(summary.rows.items())),
        "causes_by_kind": summary.causes,
        "headings": short_names(list(course.assignments)),
        "page_path": page_path,
        "heading_of": heading_of,
        "count_cases": count_cases,
        "new_filter": new_filter,
        "filters": filters,
    }
