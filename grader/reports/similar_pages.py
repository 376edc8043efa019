"""This module renders the list of similar pairs, and each pair's files side by side."""

import hashlib
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from grader.course import Course
from grader.errors import InputError
from grader.files import PRIVATE, PRIVATE_FOLDER, whole_file
from grader.reports import similar
from grader.reports.pages import render_page
from grader.similarity.compare import Likeness, Pair, Resemblance
from grader.submission import Submission
from grader.text import shorten

_FOLDER = "similar"
_LIST = "index.html"
_OPENING = b"<!doctype html>\n<!-- numgrade similar code -->\n"
_MOST_LINES = 1_000
_LONGEST_LINE = 300
_CONTEXT = 60


class _Line(NamedTuple):
    label: str
    """Its number, after that of its cell in a notebook. Empty where lines are skipped."""
    text: str
    match: int
    """The number of the match that it is in, or 0."""


class _Listing(NamedTuple):
    file: str
    lines: list[_Line]
    left_out: int


def pair_name(pair: Pair) -> str:
    """Give a name that is safe in a path, names nobody, and stays when the order changes."""
    return hashlib.sha256(ascii([work.student for work in pair.works]).encode()).hexdigest()[:16]


def list_values(likeness: Likeness, pair_link: Callable[[str], str]) -> dict[str, object]:
    """Give what similar_list.html is filled in with."""
    return {"likeness": likeness, "words": similar, "link": lambda pair: pair_link(pair_name(pair))}


def pair_values(likeness: Likeness, pair: Pair) -> dict[str, object]:
    """Give what similar_pair.html is filled in with."""

    def excerpts(match: Resemblance, side: int) -> list[_Listing]:
        work, marks = pair.works[side].submission, _marks(pair, side, only=match)
        return [
            _listing(work, file, _around(work, file, lines) if match.exercise else lines, marks)
            for file, lines in match.lines[side].items()
        ]

    def whole_files(side: int) -> list[_Listing]:
        work, marks = pair.works[side].submission, _marks(pair, side)
        return [
            _listing(work, file, range(1, work.files[file].rstrip().count("\n") + 2), marks)
            for file in sorted(work.files, key=lambda name: (name != work.main, name))
        ]

    return {
        "likeness": likeness,
        "pair": pair,
        "words": similar,
        "excerpts": excerpts,
        "whole_files": whole_files,
    }


def _marks(pair: Pair, side: int, only: Resemblance | None = None) -> dict[tuple[str, int], int]:
    """Give the number of each line's match. A helper's line goes to the strongest that uses it."""
    marks: dict[tuple[str, int], int] = {}
    for number, match in enumerate(pair.matches, 1):
        if only in (None, match):
            lines = match.lines[side]
            marks = {(file, line): number for file in lines for line in lines[file]} | marks
    return marks


def _around(work: Submission, file: str, marked: list[int]) -> list[int]:
    """Widen lines to the functions that hold them, so that what differs is seen too."""
    lines = work.files[file].split("\n")
    starts = [1, *(at for at, line in enumerate(lines, 1) if line[:1] not in " \t#)]}")]
    starts.append(len(lines) + 1)
    shown: set[int] = set()
    for line in marked[:_MOST_LINES]:
        block = min(bisect_right(starts, line), len(starts) - 1)
        first, last = (
            max(starts[block - 1], line - _CONTEXT),
            min(starts[block] - 1, line + _CONTEXT),
        )
        while last > line and not lines[last - 1].strip():
            last -= 1
        shown.update(range(first, last + 1))
    return sorted(shown)


def _listing(
    work: Submission, file: str, numbers: Iterable[int], marks: dict[tuple[str, int], int]
) -> _Listing:
    source, wanted = work.files[file].split("\n"), list(numbers)
    cells = work.cells if file == work.main else ()
    lines: list[_Line] = []
    for position, number in enumerate(wanted[:_MOST_LINES]):
        if position and number > wanted[position - 1] + 1:
            lines.append(_Line("", "⋮", 0))
        cell = bisect_right(cells, number)
        label = f"{cell}:{number - cells[cell - 1] + 1}" if cell else str(number)
        text = shorten(source[number - 1], _LONGEST_LINE)
        lines.append(_Line(label, text, marks.get((file, number), 0)))
    return _Listing(file, lines, len(wanted[_MOST_LINES:]))


def _pages(course: Course, likeness: Likeness) -> Iterator[tuple[str, str]]:
    title = course.settings.title
    for pair in likeness.pairs:
        values = pair_values(likeness, pair)
        yield f"{pair_name(pair)}.html", render_page("similar", course=title, back=_LIST, **values)
    values = list_values(likeness, "{}.html".format)
    yield _LIST, render_page("similar", course=title, pair=None, **values)


def write_similar_pages(course: Course, likeness: Likeness, folder: Path) -> Path:
    """Write the pages where only their owner can read them, and give the one to open."""
    pages = folder / _FOLDER / likeness.assignment.id
    written = set()
    try:
        pages.parent.mkdir(PRIVATE_FOLDER, exist_ok=True)
        pages.mkdir(PRIVATE_FOLDER, exist_ok=True)
        for name, html in _pages(course, likeness):
            with whole_file(pages / name, PRIVATE) as file:
                file.write(_OPENING + html.encode())
            written.add(name)
        for path in pages.glob("*.html"):
            # A copy that staff kept under another name is theirs.
            is_stale = path.name not in written and len(path.stem) == 16
            if is_stale and path.read_bytes().startswith(_OPENING):
                path.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{error.filename or pages} cannot be written: {error.strerror}. Make room or mend "
            "the folder, and run the command again."
        ) from error
    return pages / _LIST
