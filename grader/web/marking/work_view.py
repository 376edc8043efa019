"""Arranges one piece of work for its marker: code, written answers, results and the rubric."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import PurePosixPath
from typing import NamedTuple

from markupsafe import Markup
from msgspec.structs import replace

from grader.course import read_course_file
from grader.gradebook import Grade, Part
from grader.marking import Item, Spot, is_marked, unapplied_marks
from grader.marking.owners import OwnedAttempt
from grader.reports.anonymous import NameMask
from grader.reports.pages import coloured
from grader.results import Status
from grader.text import printable
from grader.web.written import written_answer

# Apart, so that a part's items have the same keys whichever exercises fail.
_PART_KEYS = "1234567890zxvbm"
_CREDIT_KEYS = "qwertyuio"


class Line(NamedTuple):
    at: str
    number: int
    html: Markup
    has_failed: bool
    is_suspect: bool


class Block(NamedTuple):
    """A file or a code cell, with its lines, or else a written cell."""

    heading: str
    lines: list[Line] = []  # noqa: RUF012
    at: str = ""
    html: Markup = Markup()
    is_handouts: bool = False


class RubricSection(NamedTuple):
    """A part of the rubric or a failed exercise, with the items that it can be given."""

    name: str
    is_part: bool
    score: float | None
    max_score: float
    items: dict[int, Item]
    note: str


def mask_over(works: list[OwnedAttempt], files: Mapping[str, str] = {}) -> NameMask:
    """Hide these students' groups, and every name and id that they have had."""
    groups = (work.record.groups.get(work.assignment.id, "") for work in works)
    aliases = (name for work in works for name in work.record.aliases)
    students = (student for work in works for student in work.known_as)
    return NameMask(students, [*aliases, *groups], files)


class WorkView:
    def __init__(self, works: list[OwnedAttempt], *, shows_names: bool) -> None:
        """`works` has the same attempt for each of its students."""
        self.work = work = works[0]
        self.students = [owned.record.student for owned in works]
        self.marks = work.marks
        self.rubric = work.scorer.rubric(work.assignment.id)
        self._submission = work.book.submission(work.attempt.key)
        main = self._submission.main
        self._files = sorted(self._submission.files, key=lambda name: (name != main, name))
        self._names = {name: name for name in self._files}
        self.mask = NameMask(())
        if not shows_names:
            self._names = {name: f"helper{number}.py" for number, name in enumerate(self._files)}
            ending = ".ipynb" if self._submission.cells else ".py"
            self._names[main] = PurePosixPath(work.assignment.file).stem + ending
            self.mask = mask_over(works, self._names)

    @cached_property
    def grade(self) -> Grade:
        return replace(self.work.grade, result=self.mask.over(self.work.grade.result))

    @property
    def is_marked(self) -> bool:
        return is_marked([part.name for part in self.grade.parts], self.rubric, self.marks)

    @property
    def has_earlier_marks(self) -> bool:
        work = self.work
        return work.counts and not self.marks and bool(work.scorer.marked_instead(work.history))

    @property
    def unapplied(self) -> list[str]:
        worth = {part.name: part.max_score for part in self.grade.parts}
        return [
            message.cause for message in unapplied_marks(self.grade, worth, self.rubric, self.marks)
        ]

    @cached_property
    def sections(self) -> list[RubricSection]:
        items, grade = self.rubric.in_use.items(), self.grade
        found = [
            RubricSection(
                part.name,
                True,
                part.score,
                part.max_score,
                {key: item for key, item in items if item.part == part.name},
                self._start_of(part),
            )
            for part in grade.parts
        ]
        for exercise in grade.result.exercises:
            name, note = exercise.name, ""
            own = {key: item for key, item in items if item.exercise == name}
            if exercise.status is Status.PASSED:
                own = {key: item for key, item in own.items() if key in self.marks.items}
                if not own:
                    continue
            if name in grade.credits and grade.credits[name].is_set:
                note = "set in answer to a request"
            elif grade.override_of(name):
                note = "an override sets it"
            score = grade.exercise_scores[name]
            found.append(RubricSection(name, False, score, exercise.max_score, own, note))
        return found

    @cached_property
    def keys(self) -> dict[int, str]:
        """Give each item its shortcut, oldest first, so that a new item moves no other's."""
        keys: dict[int, str] = {}
        for is_part, letters in ((True, _PART_KEYS), (False, _CREDIT_KEYS)):
            items = (
                key
                for section in self.sections
                if section.is_part == is_part
                for key in section.items
            )
            keys |= zip(sorted(items), letters, strict=False)
        return keys

    def at(self, spot: Spot) -> str:
        """Name a spot for the page, without the name of any file."""
        if spot.line and spot.file in ("", *self._files):
            return f"{self._files.index(spot.file) if spot.file else 0}-{spot.line}"
        return f"answer-{spot.answer}" if spot.answer else ""

    def spot(self, at: str) -> Spot:
        """Read what `at` wrote. Anything else means the whole work."""
        where, _, number = at.partition("-")
        if not (number.isdecimal() and len(number) < 10):
            return Spot()
        files = {str(index): name if index else "" for index, name in enumerate(self._files)}
        if where in files:
            return Spot(file=files[where], line=int(number))
        return Spot(answer=int(number))

    def blocks(self) -> Iterator[Block]:
        submission = self._submission
        answers = list(self._answers())
        for index, name in enumerate(self._files):
            lines = self._lines(index, name)
            if index or not submission.cells:
                yield Block(self._names[name], lines)
                continue
            written = dict(answers)
            ends = [*submission.cells[1:], len(lines) + 1]
            for cell, (start, end) in enumerate(zip(submission.cells, ends, strict=True), 1):
                own = lines[start - 1 : end - 1]
                if cell in written:
                    yield written[cell]
                elif own:
                    renumbered = [line._replace(number=line.number - start + 1) for line in own]
                    yield Block(f"Cell {cell}", renumbered)
        yield from (block for cell, block in answers if not cell)

    def _lines(self, index: int, name: str) -> list[Line]:
        exercises = self.work.grade.result.exercises
        checks = (check for exercise in exercises for check in exercise.checks)
        failures = (check for check in checks if check.status is not Status.PASSED)
        failed = {
            frame.line for check in failures for frame in check.traceback if frame.file == name
        }
        suspects = (frame for exercise in exercises for frame in exercise.suspect_lines)
        suspect = {frame.line for frame in suspects if frame.file == name}
        source = printable(self.mask(self._submission.files[name].removesuffix("\n")))
        return [
            Line(f"{index}-{number}", number, html, number in failed, number in suspect)
            for number, html in enumerate(coloured(source), 1)
        ]

    def _answers(self) -> Iterator[tuple[int, Block]]:
        handout = self.work.assignment.handout
        given = " ".join(read_course_file(handout).split()) if handout.is_file() else ""
        for number, (cell, text) in enumerate(self._submission.prose, 1):
            # A short answer such as "2" is in any handout, but not under a heading of its own.
            is_handouts = text.startswith("#") and " ".join(text.split()) in given
            text = printable(text if is_handouts else self.mask(text))
            heading = f"Cell {cell}" if cell else "From the notebook beside it"
            if is_handouts:
                heading += ": " + text.partition("\n")[0].lstrip("# ")
            yield cell, Block(heading, [], f"answer-{number}", written_answer(text), is_handouts)

    def _start_of(self, part: Part) -> str:
        if part.is_set:
            return "set in answer to a request"
        return "from full marks" if self.rubric.from_full.get(part.name, True) else "from 0"
