"""A Result is what the checks gave, as plain, versioned data from which every report is made.

Any text here may hold a student's words. Escape it for the place where it is shown.
"""

from collections.abc import Iterable
from enum import StrEnum
from itertools import zip_longest
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

SCHEMA = 1

NOT_ATTEMPTED = "Not attempted."
"""The summary for a function whose body does nothing."""

Kind = Literal["accuracy", "order", "scaling"]


class Status(StrEnum):
    PASSED = "passed"
    WRONG = "wrong"
    NOT_ATTEMPTED = "not_attempted"
    ERROR = "error"
    OFF_LIMITS = "off_limits"
    OVER_LIMIT = "over_limit"
    UNREADABLE = "unreadable"
    MISSING = "missing"
    GRADER_FAULT = "grader_fault"

    @property
    def words(self) -> str:
        phrases = {
            "error": "raised an error",
            "over_limit": "over a limit",
            "grader_fault": "the grader's fault",
        }
        return phrases.get(self.value, self.value.replace("_", " "))


def overall_status(statuses: Iterable[Status]) -> Status:
    """Give the status that all parts share. A mixture is wrong, unless the grader failed."""
    distinct = set(statuses)
    if Status.GRADER_FAULT in distinct:
        return Status.GRADER_FAULT
    return distinct.pop() if len(distinct) == 1 else Status.WRONG


class Frame(Struct, frozen=True):
    """A line of the student's own code."""

    file: str
    line: int
    source: str
    place: str
    """The line as the student would look for it: "work.py, line 12"."""


class SuspectLine(Frame, frozen=True):
    """A line where one small edit makes an exercise pass every check."""

    in_script: bool
    """It is in the main file, and that is no notebook."""


class Excerpt(Struct, frozen=True):
    """The student's definition of one exercise."""

    file: str
    first_line: int
    source: str


class Series(Struct, frozen=True):
    """Finite numbers only, and positive ones on a logarithmic axis."""

    label: str
    x: list[float]
    y: list[float]
    style: Literal["line", "points", "unused", "guide"] = "line"
    """`unused` points were left out of a fit; a `guide` is what was expected."""


class Plot(Struct, frozen=True, tag="plot"):
    title: str
    description: str
    """What the figure shows, for a reader who cannot see it."""
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False


class RegionMap(Struct, frozen=True, tag="regions"):
    """A rectangle coloured cell by cell."""

    title: str
    description: str
    x_label: str
    y_label: str
    extent: tuple[float, float, float, float]
    """Left, right, bottom, top."""
    rows: list[str]
    """From the bottom up, one digit a cell, which indexes `legend`."""
    legend: list[tuple[str, str]]
    """A label and a matplotlib colour for each digit."""


Figure = Plot | RegionMap


class Measurement(Struct, frozen=True):
    quantity: Literal["order", "exponent", "evaluations a step"]
    observed: float
    expected: float


class Table(Struct, frozen=True):
    """The numbers behind a measurement, a label and its formatted values to a row."""

    rows: list[tuple[str, list[str]]]

    def __str__(self) -> str:
        label_width = max(len(label) for label, _ in self.rows)
        width = max((len(cell) for _, cells in self.rows for cell in cells), default=0)
        return "\n".join(
            "  ".join([label.ljust(label_width), *(cell.ljust(width) for cell in cells)]).rstrip()
            for label, cells in self.rows
        )


class Grid(Struct, frozen=True):
    """A method's numbers. The first row holds the headings, and each row starts with its label."""

    title: str
    rows: list[list[str]]
    marked: list[tuple[int, int]] = []
    """The row and the column of each entry that is not right."""

    def lines(self) -> list[str]:
        """Write lines of one width, with each marked entry in brackets."""
        rows = [
            [f"[{cell}]" if (i, j) in self.marked else f"{cell} " for j, cell in enumerate(row)]
            for i, row in enumerate(self.rows)
        ]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = [
            " ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in rows
        ]
        width = len(lines[0])
        if self.title:
            lines.insert(0, self.title)
        return [line.ljust(width) for line in lines]


class Comparison(Struct, frozen=True):
    """The method that a probe read off the code, beside the right one."""

    finding: str
    """Where they differ, in a few sentences."""
    caption: str
    grids: list[Grid]

    def lines(self, width: int = 80) -> list[str]:
        """Write the grids side by side where they fit, and otherwise one below the other."""
        blocks = [grid.lines() for grid in self.grids]
        widths = [len(block[0]) for block in blocks]
        rows = zip_longest(*blocks, fillvalue="")
        lines = ["    ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        if all(len(line) <= width for line in lines):
            return lines
        return [line.rstrip() for block in blocks for line in block]


class CheckResult(Struct, frozen=True, kw_only=True):
    name: str
    """The test's name without `test_`: stable, and unique within the assignment."""
    title: str
    """What the check asks for, in a sentence."""
    kind: Kind
    status: Status
    score: float
    max_score: float
    summary: str = ""
    call: str = ""
    snippet: str = ""
    """Python that repeats the call exactly, if it can be written out."""
    returned: str = ""
    expected: str = ""
    hint: str = ""
    mistake: str = ""
    """The name of the known mistake that `hint` comes from."""
    skipped: bool = False
    """Not run, because of an earlier failure in the exercise, whose status it shares."""
    traceback: list[Frame] = []
    """Outermost first."""
    measurement: Measurement | None = None
    table: Table | None = None
    figures: list[Figure] = []
    comparison: Comparison | None = None

    @property
    def comparison_text(self) -> str:
        """The text above the comparison's grids, without the finding if that is the hint."""
        if self.comparison is None:
            return ""
        finding = "" if self.comparison.finding == self.hint else self.comparison.finding
        caption = self.comparison.caption if self.comparison.grids else ""
        return f"{finding} {caption}".strip()

    @property
    def message(self) -> str:
        """Everything but the hint, as plain text."""
        facts = (("Call", self.call), ("Returned", self.returned), ("Expected", self.expected))
        lines = [self.summary]
        lines += [f"{label}: {text}" for label, text in facts if text]
        lines += [f"At {frame.place}: {frame.source}" for frame in self.traceback]
        if self.table and self.status is not Status.PASSED:
            lines.append(str(self.table))
        if self.comparison:
            lines += filter(None, [self.comparison_text, *self.comparison.lines()])
        return "\n".join(lines)


class ExerciseResult(Struct, frozen=True, kw_only=True):
    name: str
    checks: list[CheckResult]
    code: Excerpt | None = None
    output: str = ""
    """What it printed, up to the course's cap."""
    suspect_lines: list[SuspectLine] = []
    """Empty until they are searched for, which follows grading."""

    @property
    def status(self) -> Status:
        """The status of its first failure."""
        statuses = [check.status for check in self.checks if check.status is not Status.PASSED]
        if Status.GRADER_FAULT in statuses:
            return Status.GRADER_FAULT
        return statuses[0] if statuses else Status.PASSED

    @property
    def score(self) -> float:
        return round(sum(check.score for check in self.checks), 6)

    @property
    def max_score(self) -> float:
        return round(sum(check.max_score for check in self.checks), 6)


class Note(Struct, frozen=True):
    """Something that went wrong while the file was loaded, outside any exercise."""

    text: str
    frame: Frame | None = None


class UnneededCodeNote(Note, frozen=True):
    """Says which top-level code was not run, which is no fault in a model answer."""


class Result(Struct, frozen=True, kw_only=True):
    schema: int = SCHEMA
    student: str
    assignment: str
    status: Status
    max_score: float
    exercises: list[ExerciseResult] = []
    """Empty where the work is missing. Unreadable work has every check, each with a zero."""
    message: str = ""
    """Why the work is unreadable. Or the grader's fault, which may quote a hidden suite."""
    notes: list[Note] = []
    output: str = ""
    """What top-level code printed."""
    flags: list[str] = []
    """For the instructor alone: what deserves a look."""
    flag_keys: list[str] = []
    """The `Message.key` of each flag, in the same order. Empty in results that predate keys."""
    stalled: bool = False
    """It met the wall-clock backstop, a full disk or a kill, so another run may differ."""
    confinement: str = ""
    python: str = ""
    """The version that graded it. Empty if nothing ran, or if numgrade 1.0.0 graded it."""
    numpy: str = ""

    @property
    def score(self) -> float | None:
        """The total of the exercises, or None if the grader failed, which must not count as 0."""
        if self.status is Status.GRADER_FAULT:
            return None
        return round(sum(exercise.score for exercise in self.exercises), 6)

    @property
    def fault(self) -> str:
        """For the instructor alone: how the grader failed, if it did."""
        if self.status is not Status.GRADER_FAULT:
            return ""
        checks = (check for exercise in self.exercises for check in exercise.checks)
        causes = (f"{c.name}: {c.summary}" for c in checks if c.status is Status.GRADER_FAULT)
        return self.message or next(causes, "The grader failed.")


class SuspectLines(Struct, frozen=True):
    """What the search found in one result."""

    by_exercise: dict[str, list[SuspectLine]]

    def added_to(self, result: Result) -> Result:
        exercises = [
            replace(exercise, suspect_lines=self.by_exercise.get(exercise.name, []))
            for exercise in result.exercises
        ]
        return replace(result, exercises=exercises)
