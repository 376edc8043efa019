"""`%check ID EXERCISE` runs the public checks on the definitions that a notebook has run so far.

It is a magic because `grade` passes over those, so a check cell costs a submission nothing.
"""

import ast
import io
import warnings
from bisect import bisect_right
from collections.abc import Collection, Sequence
from contextlib import closing, redirect_stderr
from itertools import accumulate
from pathlib import Path
from typing import Any

from rich.console import Console

from grader.course import Assignment
from grader.errors import GraderFault, InputError
from grader.intake.archive import on_disk
from grader.intake.choose import Recogniser, modules_beside
from grader.intake.magics import Translator
from grader.intake.source import Code, find_helpers
from grader.reports.feedback import bare_grade
from grader.reports.screen import Screen
from grader.reports.terminal import print_report
from grader.results import Status
from grader.sandbox.guest.imports import module_name
from grader.sandbox.guest.needs import needed_statements
from grader.sandbox.launcher import open_launcher
from grader.student.check import NOT_A_GRADE, run_public_checks
from grader.student.workspace import find_workspace, notebook_name
from grader.submission import Submission
from grader.text import printable


def needed_code(
    cells: Sequence[str], helpers: dict[str, str], exercise: str, exercises: Collection[str]
) -> list[str]:
    """Give each cell of Python with every line blank that `exercise` cannot depend on."""
    trees = [_statements(cell) for cell in cells]
    modules = {"": [statement for tree in trees for statement in tree]}
    modules |= {module_name(file): _statements(text) for file, text in helpers.items()}
    needed = needed_statements(modules, exercise, exercises)
    code = []
    for cell, tree in zip(cells, trees, strict=True):
        kept = {line for statement in tree if statement in needed for line in _lines(statement)}
        numbered = enumerate(cell.split("\n"), 1)
        code.append("\n".join(text if number in kept else "" for number, text in numbered))
    return code


def _statements(cell: str) -> list[ast.stmt]:
    try:
        compile(cell, "<cell>", "exec", dont_inherit=True)
        return ast.parse(cell).body
    except (SyntaxError, ValueError, RecursionError):
        # The kernel ran none of it either.
        return []


def _lines(statement: ast.stmt) -> range:
    first = min(node.lineno for node in (statement, *getattr(statement, "decorator_list", ())))
    return range(first, (statement.end_lineno or first) + 1)


class CheckFailed(Exception):
    """Raised when a check fails, since nbgrader fails a cell that raises and shows the error."""

    def _render_traceback_(self) -> list[str]:
        """Give IPython the report to print, in place of frames that are all the grader's own."""
        return str(self).split("\n")


class _History(Submission, frozen=True):
    """A submission whose cells are those that the kernel has run, in that order."""

    def place(self, file: str, line: int) -> str:
        """Name a cell by the number that Jupyter shows beside it."""
        if file != self.main:
            return super().place(file, line)
        cell = bisect_right(self.cells, line)
        return f"cell [{cell}], line {line - self.cells[cell - 1] + 1}"


class _Transcript(Screen):
    """Collects lines: in a kernel, Rich would make each an output of its own."""

    def __init__(self) -> None:
        super().__init__()
        self.text = io.StringIO()
        self._console = Console(
            file=self.text, force_jupyter=False, color_system=None, markup=False, emoji=False
        )


class CheckMagic:
    def __init__(self, shell: Any) -> None:
        self._shell = shell

    def check(self, line: str) -> None:
        """Run the public checks of one exercise, as in `%check hw1 solve`."""
        # nbgrader takes anything on standard error for a failure, and any value for a score.
        try:
            with redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
                passed, report = self._run(line.partition("#")[0].split())
        except (InputError, GraderFault) as error:
            raise CheckFailed(printable(str(error))) from None
        if not passed:
            raise CheckFailed(report)
        print(report)

    def _run(self, words: list[str]) -> tuple[bool, str]:
        if len(words) != 2:
            raise InputError("Name an assignment and an exercise: %check ID EXERCISE")
        folder = Path(self._shell.starting_dir)
        workspace = find_workspace(None, folder, Path.cwd())
        assignment, exercise = workspace.assignment(words[0]), words[1]
        submission = self._submission(assignment, exercise, folder)
        with closing(open_launcher(confined=False)) as launcher:
            result = run_public_checks(
                workspace, assignment, submission, launcher, exercise, show=lambda _: None
            )
        if result.status is Status.GRADER_FAULT:
            raise GraderFault(result.message)
        screen = _Transcript()
        if result.status is Status.PASSED and not result.notes:
            screen.say(f"✓ {exercise}: every check passes.")
        elif result.status is Status.NOT_ATTEMPTED:
            screen.say(f"– {exercise}: not attempted. Write it, run its cell, and check again.")
            # It may be written, and call another exercise that is not.
            if (first := result.exercises[0].checks[0]).traceback:
                screen.say(first.message, indent=2)
        else:
            print_report(screen, workspace, bare_grade(result))
        screen.say(NOT_A_GRADE)
        return result.status is Status.PASSED, screen.text.getvalue().rstrip()

    def _submission(self, assignment: Assignment, exercise: str, folder: Path) -> Submission:
        # The history starts with a blank entry, so that its indices are Jupyter's numbers.
        history = self._shell.history_manager.input_hist_raw[1:]
        translator = Translator()
        cells = [translator.cell(cell) for cell in history]
        main, code = notebook_name(assignment), Code("\n".join(cells), written=translator.written)
        beside = modules_beside(
            on_disk(folder), on_disk(folder / main), assignment, Recogniser([assignment])
        )
        helpers = find_helpers(main, code, beside).files
        cells = needed_code(cells, helpers, exercise, assignment.exercises)
        starts = accumulate((cell.count("\n") + 1 for cell in cells[:-1]), initial=1)
        return _History(
            student="",
            assignment=assignment.id,
            main=main,
            files={main: "\n".join(cells), **helpers},
            cells=tuple(starts),
        )
