"""This module keeps a folder of pages up to date with the gradebook.

Each page starts with a stamp, a hash of what drew it, and is drawn again when that would change.
Whatever draws is imported only once a page has to be drawn, so an unchanged class costs little.
"""

import hashlib
import re
from collections.abc import Container, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import msgspec

from grader.course import Course
from grader.errors import InputError
from grader.files import ORDINARY, UNFINISHED, whole_file
from grader.gradebook import Grade, Gradebook
from grader.grading.pool import run_tasks
from grader.reports.class_summary import ClassSummary
from grader.reports.feedback import for_student
from grader.reports.screen import progress_bar

DASHBOARD = "index.html"
_STUDENTS = "students"
_OPENING = b"<!doctype html>\n<!-- numgrade page 1 "
_STAMP_DIGITS = 32
_HERE = Path(__file__).parent
_DRAW_BOTH = (
    "../text.py ../wording.py feedback.py pages.py "
    "templates/base.html templates/base.css templates/bar.html"
)
_DRAW_A_PAGE = (
    f"{_DRAW_BOTH} figures.py svg.py "
    "templates/report.html templates/student.html templates/student.css "
    "templates/exercise.html templates/figure.html"
)
_DRAW_THE_DASHBOARD = (
    f"{_DRAW_BOTH} class_summary.py site.py "
    "templates/class.html templates/dashboard.html templates/dashboard.css templates/dashboard.js"
)
_PLAIN = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|\Z))[a-z0-9]([\w.@-]{0,62}\w)?", re.A)


def page_path(assignment: str, student: str) -> str:
    """Give the page's place within the folder, which is safe both as a path and as a link."""
    return f"{_STUDENTS}/{_file_name(assignment)}/{_file_name(student)}.html"


def _file_name(name: str) -> str:
    """Keep a plain name, and hash any other: `S 1` gives `S-1~…`, unlike `s 1` on any disk."""
    if _PLAIN.fullmatch(name) and name == name.lower():
        return name
    readable = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "id"
    return f"{readable}~{hashlib.sha256(ascii(name).encode()).hexdigest()[:12]}"


def _page_stamp(course: Course, grade: Grade) -> str:
    titles = course.settings.title, course.assignments[grade.assignment].title
    return _stamp(_DRAW_A_PAGE, msgspec.json.encode((titles, for_student(grade), grade.score)))


def _stamp(sources: str, inputs: bytes) -> str:
    """Hash what a page shows, together with the code and templates that draw it."""
    return hashlib.sha256(_digest_of(sources) + inputs).hexdigest()[:_STAMP_DIGITS]


@cache
def _digest_of(sources: str) -> bytes:
    return hashlib.sha256(
        b"".join((_HERE / source).read_bytes() for source in sources.split())
    ).digest()


def _stamp_on(path: Path) -> str | None:
    """Read a page's stamp, or give None where there is no page of ours."""
    try:
        with path.open("rb") as file:
            head = file.read(len(_OPENING) + _STAMP_DIGITS)
    except OSError:
        return None
    return head[len(_OPENING) :].decode(errors="replace") if head.startswith(_OPENING) else None


def write_page(path: Path, html: str, stamp: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path, ORDINARY) as file:
            file.write(_OPENING + f"{stamp} -->\n{html}".encode())
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. No grade is affected. Make room or "
            "mend the folder, and run the command again."
        ) from error


def _remove_stale_pages(folder: Path, current: Container[str]) -> None:
    """Remove our own pages that are not `current`, and leave any other file."""
    for path in list(folder.glob(f"{_STUDENTS}/*/*")):
        if path.relative_to(folder).as_posix() in current:
            continue
        if path.suffix == UNFINISHED or (path.suffix == ".html" and _stamp_on(path)):
            with suppress(OSError):
                path.unlink()
                path.parent.rmdir()


# Starting a process and importing matplotlib takes about as long as drawing this many pages.
_PAGES_WORTH_A_JOB = 12


def write_reports(course: Course, gradebook: Gradebook, folder: Path, jobs: int) -> Path:
    """Update the pages, and give the one to open: the dashboard, or a lone student's own."""
    summary, problems = ClassSummary(), gradebook.problems(course)
    seen = hashlib.sha256(ascii((course.settings.title, problems)).encode())
    current, outdated = set(), set()
    for grade in gradebook.grades(course):
        summary.add(grade)
        name, stamp = page_path(grade.assignment, grade.student), _page_stamp(course, grade)
        seen.update(ascii((stamp, grade.notices)).encode())
        current.add(name)
        if _stamp_on(folder / name) != stamp:
            outdated.add(name)
    summary.add_problems(problems)

    def tasks() -> Iterator[tuple[Course, Grade, Path]]:
        for grade in gradebook.grades(course):
            if (name := page_path(grade.assignment, grade.student)) in outdated:
                yield course, grade, folder / name

    if outdated:
        jobs = max(1, min(jobs, len(outdated) // _PAGES_WORTH_A_JOB))
        with progress_bar("Drawing pages", len(outdated)) as advance:
            for _ in run_tasks(_draw, tasks(), jobs):
                advance()
    if _stamp_on(folder / DASHBOARD) != (stamp := _stamp(_DRAW_THE_DASHBOARD, seen.digest())):
        from grader.reports.pages import dashboard

        write_page(folder / DASHBOARD, dashboard(course, summary, page_path), stamp)
    _remove_stale_pages(folder, current)
    return folder / (current.pop() if len(current) == 1 else DASHBOARD)


def write_result_page(course: Course, grade: Grade, path: Path) -> None:
    """Write one page for a result of the public checks, which says that it is not a grade."""
    _draw((course, grade, path), practice=True)


def _draw(task: tuple[Course, Grade, Path], *, practice: bool = False) -> None:
    from grader.reports.pages import student_page

    course, grade, path = task
    write_page(path, student_page(course, grade, practice=practice), _page_stamp(course, grade))
