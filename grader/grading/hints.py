"""A failing exercise gets the hint of the known mistake that it behaves like, or none.

Each mistake is replayed on the student's inputs. It fits if it fails in the same way and passes
what the student passed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any, Literal

import numpy as np

from grader.checks.declare import Check
from grader.checks.values import show
from grader.grading.mistakes import Mistake
from grader.grading.suite_run import Verdict
from grader.results import Status
from grader.sandbox.formula import Formula
from grader.sandbox.outcome import Outcome
from grader.sandbox.package_values import dense, kind_of

# Runs a mistake through one check, on the inputs that the student had.
Replay = Callable[[Check, Mistake], Verdict]

_SAME_VALUES = 1e-7
_SAME_MISS = 1e-3
_SAME_COST = 0.12
_SAME_ORDER = 0.1
_UNDIAGNOSED = (Status.NOT_ATTEMPTED, Status.OFF_LIMITS)


def diagnose(
    verdicts: Sequence[Verdict], mistakes: Sequence[Mistake], replay: Replay
) -> dict[str, Mistake]:
    """Find the mistake behind each failing check of one exercise, where just one fits best."""
    failed = [verdict for verdict in verdicts if _shows_behaviour(verdict)]
    passed = [verdict for verdict in verdicts if verdict.passed]
    if not (failed and passed) and not any(map(_is_distinctive, failed)):
        return {}
    explained: dict[Mistake, list[str]] = {}
    possible: dict[Mistake, list[str]] = {}
    for mistake in mistakes:
        pairs = [(own, replay(own.record.check, mistake)) for own in failed]
        fit, alike = _fit_of(pairs, ordinary=verdicts[0], any_passed=bool(passed))
        if fit and all(_pass_alike(own, replay(own.record.check, mistake)) for own in passed):
            (explained if fit == "sure" else possible)[mistake] = alike
    # A mistake that is merely possible counts if other mistakes account for every other failure.
    settled = {*chain(*explained.values())}
    if len(settled.union(*possible.values())) == len(failed):
        explained |= {
            mistake: names for mistake, names in possible.items() if settled.isdisjoint(names)
        }
    diagnosis = {}
    for name in (verdict.record.check.name for verdict in failed):
        counts = {mistake: len(names) for mistake, names in explained.items() if name in names}
        best = [mistake for mistake, count in counts.items() if count == max(counts.values())]
        if len(best) == 1:
            diagnosis[name] = best[0]
    return diagnosis


def diagnose_lapses(
    verdicts: Sequence[Verdict], mistakes: Sequence[Mistake], replay: Replay
) -> Mistake | None:
    """Find the only known mistake with the student's lapses, if the checks otherwise pass."""
    if not (all(own.passed for own in verdicts) and any(own.lapses for own in verdicts)):
        return None
    # A check with a lapse rules out most mistakes, so those are replayed first.
    for own in sorted(verdicts, key=lambda verdict: not verdict.lapses):
        theirs = {mistake: replay(own.record.check, mistake) for mistake in mistakes}
        mistakes = [
            mistake
            for mistake, other in theirs.items()
            if other.passed and other.record.lapses == own.record.lapses
        ]
    return mistakes[0] if len(mistakes) == 1 else None


def _fit_of(
    pairs: Sequence[tuple[Verdict, Verdict]], ordinary: Verdict, any_passed: bool
) -> tuple[Literal["sure", "possible"] | None, list[str]]:
    """Weigh a mistake's verdicts against the student's failures, and name those that are alike.

    `ordinary` is the student's verdict on the first check, whose inputs have nothing special.
    """
    shared = [(own, other) for own, other in pairs if other.failure]
    alike = [own for own, other in shared if _fail_alike(own, other)]
    names = [own.record.check.name for own in alike]
    unlike = [(own, other) for own, other in shared if own.record.check.name not in names]
    against = [own.record.check for own, other in unlike if _contradict(own, other)]
    # Two faults can agree on one input by chance, as two wrong weights may for n = 2.
    if len(against) >= len(alike) or ordinary.record.check in against:
        return None, []
    if any(map(_is_distinctive, alike)):
        # Code that is wrong on every input agrees with the mistake of a special case by chance.
        is_chance = any(own is ordinary and other.passed for own, other in pairs)
        return "possible" if is_chance else "sure", names
    # Many faults give None, zero, NaN or an exception, so those count only as part of a pattern:
    # the mistake fails all that the student failed, or each of its failures is the student's too.
    if any_passed and len(shared) == len(pairs):
        return "sure", names
    if any_passed and len(shared) == len(alike):
        return "sure" if any(map(_has_known_cause, alike)) else "possible", names
    return None, []


def _shows_behaviour(verdict: Verdict) -> bool:
    """Tell whether a failure left anything to compare.

    `while True: pass` leaves nothing. A loop that kept evaluating `f` until it was stopped does.
    """
    if verdict.failure is None or verdict.failure.status in _UNDIAGNOSED:
        return False
    last = verdict.record.calls[-1].outcome
    return not (last.halted and last.halted.killed and not last.evaluations)


def _pass_alike(own: Verdict, other: Verdict) -> bool:
    return other.passed and other.lapses.keys() <= own.lapses.keys()


def _fail_alike(own: Verdict, other: Verdict) -> bool:
    if not (own.failure and other.failure):
        return False
    if (own.failure.status, own.site) != (other.failure.status, other.site):
        return False
    measured, their_measured = own.result.measurement, other.result.measurement
    if measured and their_measured:
        if measured.quantity != "order":
            # Styles differ in their counts, and in how far up the sizes their budget reaches.
            return math.isclose(measured.observed, their_measured.observed, rel_tol=_SAME_COST)
        if abs(measured.observed - their_measured.observed) > _SAME_ORDER:
            return False
    miss, their_miss = own.failure.miss, other.failure.miss
    # Two results that are both nearly right are close to each other, whatever their faults.
    if miss and their_miss and not math.isclose(miss, their_miss, rel_tol=_SAME_MISS):
        return False
    calls, their_calls = own.record.calls, other.record.calls
    return len(calls) == len(their_calls) and _same_outcome(
        calls[-1].outcome, their_calls[-1].outcome, one_more_allowed=measured is not None
    )


def _same_outcome(own: Outcome, other: Outcome, one_more_allowed: bool) -> bool:
    if own.halted or other.halted:
        return own.halted == other.halted
    if own.raised and other.raised:
        return (own.raised.bases[:1], own.raised.rule) == (
            other.raised.bases[:1],
            other.raised.rule,
        )
    if own.raised or other.raised or not set(other.modified) <= set(own.modified):
        return False
    first, second = _result_of(own), _result_of(other)
    are_lists = isinstance(first, list) and isinstance(second, list)
    if one_more_allowed and are_lists and abs(len(first) - len(second)) == 1:
        # One extra final iterate is a matter of style.
        shared = min(len(first), len(second))
        first, second = first[:shared], second[:shared]
    sizes = [abs(number.real) for number in _numbers(second) if np.isfinite(number)]
    return _same_value(first, second, _SAME_VALUES * max(sizes, default=0.0))


def _result_of(outcome: Outcome) -> Any:
    """Give what it returned, and what it left in the arguments that the check looked at."""
    value = _plain(outcome.value)
    if not outcome.examined:
        return value
    left = [_plain(outcome.changed.get(key)) for key in outcome.in_place if key in outcome.examined]
    # To return the argument too is a matter of style.
    is_echo = any(_same_value(value, argument, 0.0) for argument in (*left, left))
    return [None if is_echo else value, *left]


def _plain(value: Any) -> Any:
    """Turn arrays into lists and unwrap any single item, so that a column is like a vector."""
    if isinstance(value, (np.ndarray, np.generic)):
        return value.squeeze().tolist()
    if isinstance(value, dict):
        return [[show(key), _plain(value[key])] for key in sorted(value, key=show)]
    if kind := kind_of(value):
        if kind == "sparse":
            entries = value.tocoo()
            return _plain([value.shape, entries.row, entries.col, entries.data])
        return _plain(dense(value))
    if not isinstance(value, (list, tuple)):
        return value
    return _plain(value[0]) if len(value) == 1 else [_plain(item) for item in value]


def _numbers(value: Any) -> Iterator[complex]:
    if isinstance(value, list):
        for item in value:
            yield from _numbers(item)
    elif _is_number(value):
        yield complex(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, (float, complex)) or (type(value) is int and abs(value) < 2**53)


def _same_value(own: Any, other: Any, tolerance: float) -> bool:
    if isinstance(own, list) and isinstance(other, list):
        pairs = zip(own, other, strict=False)
        return len(own) == len(other) and all(_same_value(*pair, tolerance) for pair in pairs)
    if _is_number(own) and _is_number(other):
        if type(own) is type(other) is int:
            return bool(own == other)
        both_nan = own != own and other != other
        return bool(own == other or both_nan or np.abs(own - other) <= tolerance)
    return bool(own == other)


def _contradict(own: Verdict, other: Verdict) -> bool:
    """Tell whether two failures have different numerical results, and so different causes."""
    if own.result.measurement or not (_is_distinctive(own) and _is_distinctive(other)):
        return False
    last, their_last = own.record.calls[-1].outcome, other.record.calls[-1].outcome
    return not _same_outcome(last, their_last, one_more_allowed=True)


def _has_known_cause(verdict: Verdict) -> bool:
    raised = verdict.record.calls[-1].outcome.raised
    return bool(raised and raised.rule)


def _is_distinctive(verdict: Verdict) -> bool:
    """Tell whether the last result is unlikely to come from two faults: 0.7312, but not 0.5."""
    outcome = verdict.record.calls[-1].outcome
    if outcome.raised:
        # NumPy raises this for little else than an update in place that would change the dtype.
        return outcome.raised.type_name == "UFuncTypeError"
    value = _result_of(outcome)
    if isinstance(value, Formula):
        value = value.text
    if isinstance(value, str):
        return len(value) >= 6 and len(set(value)) > 1
    reals = {number.real for number in _numbers(value) if math.isfinite(number.real)}
    return len(reals) >= 5 or any(real % 0.25 or abs(real) > 100 for real in reals)
