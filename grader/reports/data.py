"""This module writes the JSON document of `grade --json` and `export json`."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from grader.gradebook import Grade
from grader.reports.feedback import for_student
from grader.results import SCHEMA, CheckResult, ExerciseResult, Result
from grader.text import defuse

# JSON allows these in a string, but a terminal would act on them.
_CONTROLS = re.compile(r"[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_FOR_STAFF = ("flags", "confinement", "identifiers", "origin", "attention", "notices")


def document(grades: Iterable[Grade], **more: object) -> Iterator[str]:
    """Write the document in pieces, so that a large class is never in memory at once."""
    yield f'{{"schema":{SCHEMA},"results":['
    for position, grade in enumerate(grades):
        yield ("," if position else "") + "\n" + json_text(grade_json(grade))
    rest = "".join(f",{json_text(key)}:{json_text(value)}" for key, value in more.items())
    yield f"\n]{rest}}}\n"


def grade_json(grade: Grade) -> dict[str, Any]:
    fields = result_json(grade.result)
    scores = grade.exercise_scores
    for exercise in fields["exercises"]:
        exercise |= {"score": scores[exercise["name"]], "raw_score": exercise["score"]}
    if grade.marking:
        fields |= {"marking": grade.marking, "points_to_come": grade.points_to_come}
    lateness = grade.lateness
    return fields | {
        "score": grade.score,
        "raw_score": grade.raw_score,
        "penalty": grade.penalty,
        "name": grade.name,
        "identifiers": grade.identifiers,
        "origin": grade.origin,
        "submitted_at": grade.submitted_at,
        "receipt": grade.receipt,
        "lateness": {
            "due": lateness.due,
            "is_late": lateness.is_late,
            "late_by_seconds": lateness.late_by and lateness.late_by.total_seconds(),
            "past_cutoff": lateness.past_cutoff,
            "penalty_percent": lateness.penalty_percent,
            "reason": lateness.reason,
            "free_days": lateness.free_days,
        },
        "extension": grade.extension,
        "overrides": grade.overrides,
        "other_attempts": grade.other_attempts,
        "attention": grade.attention,
        "notices": grade.notices,
        "group": grade.group,
        "excused": grade.excused,
    }


def student_json(grade: Grade) -> dict[str, Any]:
    """Give a grade's JSON without what is for staff alone."""
    fields = grade_json(for_student(grade))
    return {key: value for key, value in fields.items() if key not in _FOR_STAFF}


def result_json(result: Result) -> dict[str, Any]:
    """Leave out the figures' numbers and the code, which are most of a result's size."""
    return {
        **_fields(result, "student assignment status score max_score message"),
        "exercises": [_exercise_json(exercise) for exercise in result.exercises],
        **_fields(result, "notes output flags confinement python numpy"),
    }


def _exercise_json(exercise: ExerciseResult) -> dict[str, Any]:
    checks = [_check_json(check) for check in exercise.checks]
    return _fields(exercise, "name status score max_score output") | {
        "checks": checks,
        "suspect_lines": [suspect.line for suspect in exercise.suspect_lines if suspect.in_script],
        "suspect_places": [suspect.place for suspect in exercise.suspect_lines],
    }


def _check_json(check: CheckResult) -> dict[str, Any]:
    names = "name title kind status score max_score message hint mistake skipped measurement"
    return _fields(check, f"{names} snippet")


def _fields(struct: msgspec.Struct, names: str) -> dict[str, Any]:
    return {name: getattr(struct, name) for name in names.split()}


def json_text(value: object) -> str:
    """Give JSON that is safe to print to a terminal or a CI log."""
    text = msgspec.json.encode(value).decode()
    return defuse(_CONTROLS.sub(lambda match: _escaped(match[0]), text), _escaped)


def _escaped(character: str) -> str:
    return f"\\u{ord(character):04x}"
