"""An assignment's notebook is made from its handout, stub and checks, by way of nbgrader."""

import ast
import logging
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbformat import v4
from nbgrader.converters import GenerateAssignment, NbGraderException
from nbgrader.coursedir import CourseDirectory
from traitlets.config import Config

from grader.authoring.handout import Section, sections
from grader.course import Assignment, Course, parse_source
from grader.errors import InputError
from grader.grading.suite import Suite
from grader.reports.nbgrader_notebook import KERNEL, answer_cell_id, cell_metadata
from grader.student.workspace import notebook_name

_OPENING = """\
**Working in this notebook.** It takes the place of `{file}`. Run the next cell first. Then write
each function in its cell, run that cell, and run the `%check` cell below it. You may add cells."""
_CLOSING = """\
## Handing in this notebook

Save it first. A `%check` cell sees what you have run, but grading sees only what is saved.
In a terminal, `grader check {name}` checks the saved file and draws your results, and
`grader submit {name}` hands it in."""


def released_notebook(course: Course, assignment: Assignment) -> str:
    """Make the notebook without any solution, so that nbgrader cannot fail to take one out."""
    cells = list(_cells(assignment))
    for number, cell in enumerate(cells, 1):
        # Random ids would make every release differ from the last.
        cell["id"] = f"cell-{number}"
    notebook = v4.new_notebook(cells=cells, metadata={"kernelspec": KERNEL})
    with tempfile.TemporaryDirectory(prefix="numgrade-") as root:
        source, released = (
            Path(root, stage, assignment.id, notebook_name(assignment))
            for stage in ("source", "release")
        )
        source.parent.mkdir(parents=True)
        nbformat.write(notebook, source)
        _generate(root, assignment)
        return released.read_text(encoding="utf-8")


def _generate(root: str, assignment: Assignment) -> None:
    config = Config()
    config.ClearSolutions.code_stub = {"python": "# YOUR CODE HERE"}
    # As `--no-db` does. Opening nbgrader's gradebook is slow, and needs `alembic` on the PATH.
    config.GenerateAssignment.no_database = True
    config.SaveCells.enabled = False
    directory = CourseDirectory(root=root, assignment_id=assignment.id)
    # nbgrader logs the cause of a failure, and raises only that there was one.
    log, cause = logging.Logger(__name__, logging.ERROR), _LastCause()
    log.addHandler(cause)
    try:
        GenerateAssignment(directory, config=config, log=log).start()
    except NbGraderException as error:
        raise InputError(
            f"nbgrader cannot make the notebook of {assignment.id}: {cause.text}. "
            f"Mend {assignment.handout} or {assignment.stub}."
        ) from error


class _LastCause(logging.Handler):
    text = "it gave no cause"

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage().startswith("Traceback"):
            self.text = record.getMessage().strip().split("\n")[-1]


def _cells(assignment: Assignment) -> Iterator[Any]:
    before, answers, after = _split_stub(assignment)
    checked = {check.exercise for check in Suite(assignment, assignment.public_suite).checks}
    points: defaultdict[str, float] = defaultdict(float)
    for check in Suite(assignment, assignment.hidden_suite).checks:
        points[check.exercise] += check.points

    parts = sections(assignment)
    described = {part.exercise for part in parts}
    parts += [Section(f"### `{name}`", name) for name in answers if name not in described]
    first_exercise = next((part for part in parts if part.exercise), None)
    for part in parts:
        if part is first_exercise:
            yield v4.new_markdown_cell(_OPENING.format(file=assignment.file))
            yield v4.new_code_cell(f"{before}\n\n%reload_ext grader.student".lstrip("\n"))
        yield v4.new_markdown_cell(part.text)
        if name := part.exercise:
            yield _nbgrader_cell(answers[name], answer_cell_id(name), solution=True)
        if name and name in checked:
            source = f"%check {assignment.id} {name}"
            yield _nbgrader_cell(source, name, grade=True, locked=True, points=points[name])
    if after:
        yield v4.new_code_cell(after)
    yield v4.new_markdown_cell(_CLOSING.format(name=notebook_name(assignment)))


def _nbgrader_cell(source: str, grade_id: str, **roles: object) -> Any:
    return v4.new_code_cell(source, metadata=cell_metadata(grade_id, **roles))


def _split_stub(assignment: Assignment) -> tuple[str, dict[str, str], str]:
    """Split the stub into the code before the exercises, each exercise, and code that uses them."""
    module = parse_source(assignment.stub_source, assignment.stub)
    lines = assignment.stub_source.split("\n")
    before: list[str] = []
    after: list[str] = []
    answers = {}
    start = 0
    for node in module.body:
        # A statement takes with it the comments above it.
        end = node.end_lineno or node.lineno
        if isinstance(node, ast.FunctionDef) and node.name in assignment.exercises:
            answers[node.name] = _with_solution_region(node, lines, start, end)
        elif node is not module.body[0] or ast.get_docstring(module) is None:
            names = {child.id for child in ast.walk(node) if isinstance(child, ast.Name)}
            (before if names.isdisjoint(answers) else after).extend(lines[start:end])
        start = end
    return "\n".join(before).strip("\n"), answers, "\n".join(after).strip("\n")


def _with_solution_region(node: ast.FunctionDef, lines: list[str], start: int, end: int) -> str:
    """Insert the solution markers that nbgrader requires, with none of the stub between them."""
    raises = (statement for statement in node.body if isinstance(statement, ast.Raise))
    at = next(raises, node.body[-1]).lineno - 1
    indent = lines[at].removesuffix(lines[at].lstrip())
    region = [f"{indent}### BEGIN SOLUTION", f"{indent}### END SOLUTION"]
    return "\n".join([*lines[start:at], *region, *lines[at:end]]).strip("\n")
