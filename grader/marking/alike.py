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

from grader.gradebook import CourseBook
from grader.gradebook.scoring.rubric import Shares
from grader.marking.pile import PileEntry
from grader.results import CheckResult, ExerciseResult, Result, Status

SymptomKind = Literal["known mistake", "method", "behaviour", "failed checks"]

_NUMBER = re.compile(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?")
_DIGITS = 6
_NOISE = 1e-12


class Symptom(NamedTuple):
    """One way in which an exercise fails. Two are alike if they have the same signature."""

    kind: SymptomKind
    words: str
    signature: tuple[object, ...] = ()


class Failure(NamedTuple):
    """As much of a failed exercise as grouping needs, so that a class's fit in memory."""

    exercise: str
    score: float
    max_score: float
    checks: Symptom
    diagnosis: Symptom | None


@dataclass
class FailureGroup:
    id: str
    failure: Failure
    symptom: Symptom
    entries: list[PileEntry] = field(default_factory=list)


def failures_of(book: CourseBook, entry: PileEntry, shares: Shares) -> list[Failure]:
    result = book.store.attempts.result(entry.attempt.key)
    if result is None:
        return []
    return [
        Failure(
            exercise.name,
            exercise.score,
            exercise.max_score,
            _pattern(exercise),
            _diagnosis(exercise),
        )
        for exercise in shares.scaled(result).exercises
        if exercise.status not in (Status.PASSED, Status.NOT_ATTEMPTED)
    ]


def behaviour_in(public: Result) -> dict[str, Symptom]:
    """Describe what each exercise that fails a public check does on those common inputs."""
    return {
        exercise.name: Symptom("behaviour", _what_happened(failed[0]), tuple(map(_outcome, failed)))
        for exercise in public.exercises
        if (failed := _failed(exercise)) and not public.fault
    }


def grouped(
    failing: Iterable[tuple[PileEntry, Failure, Mapping[str, Symptom]]],
) -> list[FailureGroup]:
    """Take each failure with its work's behaviour, and give the largest groups first."""
    groups: dict[str, FailureGroup] = {}
    for entry, failure, behaviour in failing:
        symptom = failure.diagnosis or behaviour.get(failure.exercise) or failure.checks
        facts = (failure.exercise, failure.checks.signature, symptom.kind, symptom.signature)
        name = hashlib.sha256(ascii(facts).encode()).hexdigest()[:10]
        groups.setdefault(name, FailureGroup(name, failure, symptom)).entries.append(entry)
    return sorted(groups.values(), key=lambda group: (-len(group.entries), group.id))


def _failed(exercise: ExerciseResult) -> list[CheckResult]:
    return [
        check
        for check in exercise.checks
        if check.status is not Status.PASSED and not check.skipped
    ]


def _pattern(exercise: ExerciseResult) -> Symptom:
    failed = _failed(exercise)
    signature = tuple((check.name, _kind_of(check), _order_in_halves(check)) for check in failed)
    titles = "; ".join(check.title.rstrip(".") for check in failed)
    return Symptom("failed checks", f"It fails: {titles}.", signature)


def _order_in_halves(check: CheckResult) -> float | None:
    """Round a measured order, which varies a little with the inputs. Adding 0 turns -0 into 0."""
    return round(2 * check.measurement.observed, 0) + 0.0 if check.measurement else None


def _diagnosis(exercise: ExerciseResult) -> Symptom | None:
    failed = _failed(exercise)
    if hints := {check.mistake: check.hint for check in failed if check.mistake}:
        return Symptom("known mistake", " ".join(hints.values()), tuple(sorted(hints)))
    findings = (check.comparison.finding for check in failed if check.comparison)
    if found := list(dict.fromkeys(filter(None, findings))):
        return Symptom("method", found[0], tuple(found))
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
        expected = f", and not `{check.expected}`" if check.expected else ""
        return f"`{check.call}` returns `{check.returned}`{expected}."
    return f"{check.title.rstrip('.')}: {check.summary}"
