"""Groups the work whose exercise fails in the same way, so that a mistake is marked once.

Work is alike if the same checks fail, with the same measured orders, for the same known mistake or
the same finding of a probe. Without either, it must also behave alike in the public checks: the
hidden ones give each submission its own inputs, so what they returned cannot be compared.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from grader.gradebook.scoring.rubric import Shares
from grader.gradebook.store.database import Database
from grader.marking.pile import Piece
from grader.results import CheckResult, ExerciseResult, Result, Status

Evidence = Literal["known mistake", "method", "behaviour", "failed checks"]

_NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?")
_DIGITS = 6
_NOISE = 1e-12


class Likeness(NamedTuple):
    evidence: Evidence
    words: str
    signature: tuple[object, ...] = ()


class Failure(NamedTuple):
    """As much of a failed exercise as grouping needs, so that a class's fit in memory."""

    exercise: str
    score: float
    max_score: float
    checks: Likeness
    diagnosis: Likeness | None


@dataclass
class Alike:
    id: str
    failure: Failure
    likeness: Likeness
    pieces: list[Piece] = field(default_factory=list)


def failures_of(database: Database, piece: Piece, shares: Shares) -> list[Failure]:
    row = database.one("SELECT result FROM results WHERE attempt = ?", piece.attempt.key)
    exercises = shares.scaled(database.unpack(row[0], Result)).exercises if row else []
    return [
        Failure(one.name, one.score, one.max_score, _pattern(one), _diagnosis(one))
        for one in exercises
        if one.status not in (Status.PASSED, Status.NOT_ATTEMPTED)
    ]


def behaviour_in(public: Result) -> dict[str, Likeness]:
    """Describe what each exercise that fails a public check does on those common inputs."""
    return {
        exercise.name: Likeness(
            "behaviour", _what_happened(failed[0]), tuple(map(_outcome, failed))
        )
        for exercise in public.exercises
        if (failed := _failed(exercise)) and not public.fault
    }


def grouped(failing: Iterable[tuple[Piece, Failure, Mapping[str, Likeness]]]) -> list[Alike]:
    """Take each failure with its work's behaviour, and give the largest groups first."""
    groups: dict[str, Alike] = {}
    for piece, failure, behaviour in failing:
        likeness = failure.diagnosis or behaviour.get(failure.exercise) or failure.checks
        facts = (failure.exercise, failure.checks.signature, likeness.evidence, likeness.signature)
        name = hashlib.sha256(ascii(facts).encode()).hexdigest()[:10]
        groups.setdefault(name, Alike(name, failure, likeness)).pieces.append(piece)
    return sorted(groups.values(), key=lambda group: (-len(group.pieces), group.id))


def _failed(exercise: ExerciseResult) -> list[CheckResult]:
    return [one for one in exercise.checks if one.status is not Status.PASSED and not one.skipped]


def _pattern(exercise: ExerciseResult) -> Likeness:
    failed = _failed(exercise)
    # A measured order varies a little with the inputs.
    signature = tuple(
        (one.name, _kind_of(one), one.measurement and round(2 * one.measurement.observed, 0) + 0.0)
        for one in failed
    )
    titles = "; ".join(one.title.rstrip(".") for one in failed)
    return Likeness("failed checks", f"It fails: {titles}.", signature)


def _diagnosis(exercise: ExerciseResult) -> Likeness | None:
    failed = _failed(exercise)
    if hints := {one.mistake: one.hint for one in failed if one.mistake}:
        return Likeness("known mistake", " ".join(hints.values()), tuple(sorted(hints)))
    findings = (one.comparison.finding for one in failed if one.comparison)
    if found := list(dict.fromkeys(filter(None, findings))):
        return Likeness("method", found[0], tuple(found))
    return None


def _kind_of(check: CheckResult) -> str:
    """Name an error by its type, since its message quotes the student's own names."""
    return check.summary.partition(":")[0] if check.status is Status.ERROR else check.status.value


def _outcome(check: CheckResult) -> tuple[str, ...]:
    return check.name, _kind_of(check), check.call, _NUMBER.sub(_rounded, check.returned)


def _rounded(number: re.Match[str]) -> str:
    """Overlook the last digits, in which two ways to write one formula differ."""
    value = float(number[0])
    return "0" if abs(value) < _NOISE else f"{value:.{_DIGITS}g}"


def _what_happened(check: CheckResult) -> str:
    if check.call and check.returned:
        expected = f", and not `{check.expected}`" * bool(check.expected)
        return f"`{check.call}` returns `{check.returned}`{expected}."
    return f"{check.title.rstrip('.')}: {check.summary}"
