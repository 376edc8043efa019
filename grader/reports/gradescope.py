"""This module writes Gradescope's results.json, all as `text`, so that none of it is HTML."""

from collections.abc import Sequence
from typing import Any

from grader.course import Assignment
from grader.notices import Notice
from grader.reports.feedback import ExerciseFeedback, Feedback, bare_grade, failures_of, note_text
from grader.results import NOT_ATTEMPTED, SCHEMA, Result, Status
from grader.submission import Submission
from grader.text import printable, shorten

Json = dict[str, Any]

_LONGEST_OUTPUT = 20_000
_PROBLEMS_SHOWN = 10
_STALLED = (
    "The code took too long by the clock. If it does not sleep or wait for anything, the machine "
    "may have been overloaded: submit it again, or ask the course staff to run it again."
)


def results_json(
    submission: Submission, result: Result, problems: Sequence[Notice], visibility: str
) -> Json:
    """Show at once whether the work could be read, whatever the `visibility` of the rest."""
    feedback = Feedback(bare_grade(result))
    receipt = submission.receipt
    readable = result.status is not Status.UNREADABLE
    lines = [f"File: {submission.origin}"] if submission.origin else []
    lines += [f"Receipt {receipt}"] if readable else [feedback.headline, result.message]
    lines += [*submission.warnings, *_listed(problems), *map(note_text, result.notes)]
    if result.stalled:
        lines.append(_STALLED)
    tests = [_submission_test(lines, passed=readable)]
    tests += [_exercise_test(exercise, visibility) for exercise in feedback.exercises]
    facts = {"max_score": result.max_score, "receipt": receipt, "confinement": result.confinement}
    return _document(result.status, result.score, tests, **facts)


def missing_json(assignment: Assignment, problems: Sequence[Notice]) -> Json:
    advice = f"No work was found. Upload {assignment.file}, or its notebook, and submit again."
    test = _submission_test([advice, *_listed(problems)], passed=False)
    return _document(Status.MISSING, 0, [test])


def _document(status: Status, score: float | None, tests: list[Json], **facts: object) -> Json:
    return {
        "score": score,
        "output_format": "text",
        "test_output_format": "text",
        "test_name_format": "text",
        "stdout_visibility": "hidden",
        "tests": tests,
        "extra_data": {"numgrade": {"schema": SCHEMA, "status": status, "score": score, **facts}},
    }


def _submission_test(lines: list[str], *, passed: bool) -> Json:
    return _test("Submission", "\n".join(lines), "visible", passed=passed)


def _exercise_test(exercise: ExerciseFeedback, visibility: str) -> Json:
    result = exercise.result
    unattempted = exercise.why_unattempted or NOT_ATTEMPTED
    parts = [failures_of(exercise) if exercise.attempted else unattempted]
    parts += ["\n".join(f"✓ {check.title}" for check in exercise.passed)]
    if result.output:
        parts.append(f"Printed:\n{result.output}")
    output = "\n\n".join(filter(None, parts))
    test = _test(result.name, output, visibility, passed=result.status is Status.PASSED)
    return test | {"score": result.score, "max_score": result.max_score}


def _test(name: str, output: str, visibility: str, *, passed: bool) -> Json:
    return {
        "name": name,
        "name_format": "text",
        "status": "passed" if passed else "failed",
        "output": shorten(printable(output), _LONGEST_OUTPUT),
        "output_format": "text",
        "visibility": visibility,
    }


def _listed(problems: Sequence[Notice]) -> list[str]:
    return [
        f"{notice.origin} was not taken: {notice.cause}." for notice in problems[:_PROBLEMS_SHOWN]
    ]
