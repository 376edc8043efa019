"""This module writes the notebook that formgrader shows: code, feedback and boxes for scores.

A student's text is only ever a cell's source or its printed output, which nbgrader escapes.
"""

import re
import zlib
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any

import msgspec

from grader.files import write_out
from grader.gradebook import Grade
from grader.reports.feedback import (
    Feedback,
    comment_text,
    failures_of,
    final_score,
    marks_in_words,
    note_text,
)
from grader.results import SCHEMA, Status
from grader.text import printable

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
RUBRIC_CELL = "rubric-"


def answer_cell_id(exercise: str) -> str:
    """Name the cell of the answer. The graded cell has the exercise's own name."""
    return f"{exercise}-answer"


def rubric_cell_id(part: str) -> str:
    """Name the cell of a part of the rubric, in the few characters that nbgrader allows."""
    plain = re.sub(r"[^A-Za-z0-9_]+", "-", part)
    suffix = "" if plain == part else f"-{zlib.crc32(part.encode()):08x}"
    return RUBRIC_CELL + plain.strip("-") + suffix


def cell_metadata(grade_id: str, **roles: object) -> dict[str, object]:
    plain = {"schema_version": 3, "grade": False, "solution": False, "locked": False}
    return {"nbgrader": plain | {"grade_id": grade_id} | roles}


Cell = dict[str, Any]


def write_feedback(
    path: Path, grade: Grade, points: Mapping[str, float], answer_cells: Container[str]
) -> None:
    cells = [
        cell | {"id": f"cell-{number}"}
        for number, cell in enumerate(_cells(grade, points, answer_cells), 1)
    ]
    metadata = {"kernelspec": KERNEL, "numgrade": {"schema": SCHEMA}}
    notebook = {"nbformat": 4, "nbformat_minor": 5, "metadata": metadata, "cells": cells}
    path.parent.mkdir(parents=True, exist_ok=True)
    write_out([msgspec.json.encode(notebook).decode()], path)


def may_replace(path: Path) -> bool:
    """Say whether the notebook is ours or absent. nbgrader's may hold answers to mark by hand."""
    try:
        return "numgrade" in msgspec.json.decode(path.read_bytes())["metadata"]
    except FileNotFoundError:
        return True
    except (msgspec.DecodeError, LookupError, TypeError):
        return False


def _cells(
    grade: Grade, points: Mapping[str, float], answer_cells: Container[str]
) -> Iterator[Cell]:
    feedback = Feedback(grade)
    lines = [f"Score: {final_score(grade)}", feedback.headline]
    if grade.group:
        lines.append(f"Group: {grade.group}")
    if grade.status is Status.UNREADABLE:
        lines.append(grade.result.message)
    lines += [f"{step.label}: {step.amount}  {step.reason}" for step in feedback.steps]
    lines += map(note_text, grade.result.notes)
    lines += map(comment_text, feedback.comments)
    yield _code("# Graded by numgrade", "\n".join(lines))
    exercises = {exercise.result.name: exercise for exercise in feedback.exercises}
    parts = {rubric_cell_id(part.name): part for part in grade.parts}
    for name, most in points.items():
        graded = {"metadata": cell_metadata(name, grade=True, locked=True, points=most)}
        if name.startswith(RUBRIC_CELL):
            part = parts.get(name)
            heading = f"# {part.name}" if part else "# No longer in the rubric"
            yield _code(heading, marks_in_words(part) if part else "") | graded
            continue
        exercise = exercises.get(name)
        answer = _code(exercise.result.code.source if exercise and exercise.result.code else "")
        if answer_cell_id(name) in answer_cells:
            answer["metadata"] = cell_metadata(answer_cell_id(name), solution=True)
        yield answer
        text = (failures_of(exercise) or "Every check passes.") if exercise else "Not run."
        yield _code(f"# The checks of {name}", text) | graded


def _code(source: str, printed: str = "") -> Cell:
    output = {"output_type": "stream", "name": "stdout", "text": printable(printed)}
    return {
        "cell_type": "code",
        "execution_count": None,
        "metadata": {},
        "source": printable(source),
        "outputs": [output] if printed else [],
    }
