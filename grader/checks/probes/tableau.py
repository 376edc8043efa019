"""These probes read the tableau of an explicit Runge–Kutta method off its first step.

Column j is what later stages and the result gain where f is 1 at stage j and 0 at all others.
A tableau is believed only if it gives the code's own step on a nonlinear equation.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from grader.checks import arguments
from grader.checks.probes.declare import report
from grader.checks.probes.notation import (
    START,
    STEP,
    Floats,
    coefficient,
    common_factor,
    differs,
    grid,
    indexed,
    joined,
    multiple,
    place,
    same,
    side_by_side,
)
from grader.checks.record import CheckFailure, StudentError
from grader.checks.values import as_array, unpack
from grader.results import Grid

Stepper = Callable[..., Any]

_SINGLE, _SYSTEM = np.array(0.75), np.array([0.75, -0.5])
_SHORTEST_STEP = 1e-6
_CAPTION = "The tableau of one step."
# Each condition has its order, its text, its value, and a function of b, A and the times c and d.
_CONDITIONS: list[tuple[int, str, float, Callable[..., Any]]] = [
    (1, "Σ bⱼ", 1, lambda b, a, c, d: b.sum()),
    (2, "Σ bⱼcⱼ", 1 / 2, lambda b, a, c, d: b @ c),
    (3, "Σ bⱼcⱼ²", 1 / 3, lambda b, a, c, d: b @ (c * d)),
    (3, "Σ bⱼaⱼₗcₗ", 1 / 6, lambda b, a, c, d: b @ a @ c),
]


def _slope(t: float, x: Floats) -> Any:
    """A bounded equation that depends on t, and couples the components of a system."""
    return 2 * np.sin(3 * t + x) + np.cos(2 * np.flip(x))


@dataclass(frozen=True)
class _Tableau:
    c: Floats
    rows: Floats
    """The rows of A, and then b."""
    offsets: Floats
    """How far from x0 each stage and the result lie, in steps, where every slope is 0."""

    def mean_slope(self, x0: Floats, h: float) -> Any:
        """Take one step on the test equation, and give its change divided by h."""
        k = np.zeros((len(self.c), *x0.shape))
        for j, time in enumerate(START + self.c * h):
            k[j] = _slope(time, x0 + h * (self.offsets[j] + self.rows[j] @ k))
        return self.offsets[-1] + self.rows[-1] @ k

    def without(self, stage: int) -> "_Tableau":
        rows = np.delete(np.delete(self.rows, stage, 0), stage, 1)
        return _Tableau(np.delete(self.c, stage), rows, np.delete(self.offsets, stage, 0))

    def cells(self) -> Floats:
        """Put c beside the rows, as a tableau is written."""
        return np.column_stack([np.r_[self.c, 0], self.rows])


class _Run:
    """One call of a stepper. The i-th evaluation of f gives `answer(i, t, x)`."""

    def __init__(
        self,
        stepper: Stepper,
        x0: Floats,
        answer: Callable[[int, float, Floats], Any] = lambda _, t, x: _slope(t, x),
        n: int | None = 1,
    ) -> None:
        """Take `n` steps, or as many as an adaptive stepper likes where `n` is None."""
        self.times: list[float] = []
        self.states: list[Floats] = []

        def f(t: float, x: Any) -> Any:
            self.times.append(np.asarray(t, dtype=float).item())
            self.states.append(np.array(x, dtype=float).reshape(x0.shape))
            slope = answer(len(self.times) - 1, self.times[-1], self.states[-1])
            return (slope + np.zeros(np.shape(x)))[()]

        start = x0.copy() if x0.ndim else float(x0)
        if n:
            result = stepper(f, START, START + n * STEP, start, n)
        else:
            result = stepper(f, START, START + STEP, start)
        t, x = unpack(result, "t", "x")
        self.x = as_array(x, (n and n + 1, *x0.shape))
        self.h = STEP if n else float(np.diff(as_array(t, (None,)))[:1].sum())
        if len(self.x) < 2 or self.h < _SHORTEST_STEP or not same(self.x[0], x0):
            raise CheckFailure("The first step cannot be found in the result.")
        self.mean_slope = (self.x[1] - x0) / self.h

    def stage_of_each_call(self, stages: int) -> list[int]:
        """Number the evaluations by stage. Beyond `stages`, those at one point count as one."""
        if len(self.times) == stages:
            return list(range(stages))
        points = np.column_stack([self.times, self.states])[: 4 * stages + 4]
        firsts = [int(np.argmax(abs(points - point).max(axis=1) < 1e-13)) for point in points]
        return [sorted(set(firsts)).index(first) for first in firsts]


def compare_tableau(
    stepper: Stepper,
    *,
    a: Sequence[arguments.Numbers],
    b: arguments.Numbers,
    adaptive: bool = False,
    systems: bool = True,
    given: str = "",
) -> None:
    """Compare `stepper(f, t0, t1, x0, n)`, which returns (t, x), with a Runge–Kutta method.

    `a` holds the rows of the tableau from stage 2 on, and their sums are the times c. An `adaptive`
    stepper takes no n, and must accept its first step. Without `systems`, x0 is always a number.
    """
    listed = [[], *(arguments.sequence(row, "each row of a") for row in (*a, b))]
    if [len(row) for row in listed] != list(range(len(listed))):
        raise ValueError("the rows of a must hold 1, 2, … numbers, and b one more than the last")
    stages = len(listed) - 1
    rows = np.array([row + [0] * (stages - len(row)) for row in listed], dtype=float)
    right = _Tableau(rows[:-1].sum(axis=1), rows, np.zeros(stages + 1))
    n = None if adaptive else 1
    for x0 in (_SINGLE, _SYSTEM)[: 1 + systems]:
        # Code that takes only numbers, or only arrays, can still be read from the other.
        with suppress(StudentError, CheckFailure):
            run = _Run(stepper, x0, n=n)
            # An adaptive first step may be too short for its value to show a slip.
            if not adaptive and same(run.mean_slope, right.mean_slope(x0, run.h)):
                _compare_later_times(_Run(stepper, x0, n=3), right)
                continue
            found = _read(stepper, run, x0, stages, n)
            if found is None or len(found.c) != stages:
                if not adaptive:
                    _report_count(run, found, x0, stages)
            elif sentences := [*_offset_sentences(found), *_tableau_sentences(found, right)]:
                marked = differs(found.cells(), right.cells())
                # Rounding in the reading would spoil the fractions of entries that are right.
                tidy = np.where(marked, found.cells(), right.cells())
                grids = _as_grid("Yours", tidy, marked), _as_grid("Right", right.cells())
                report(sentences, _CAPTION, *grids, given=given)


def compare_order_conditions(stepper: Stepper, *, order: int, stages: int) -> None:
    """Find the conditions of this order, up to 3, that a stepper's own tableau breaks."""
    if order not in (1, 2, 3):
        raise ValueError(f"order must be 1, 2 or 3, not {order!r}")
    conditions = [condition[1:] for condition in _CONDITIONS if condition[0] <= order]
    for x0 in (_SINGLE, _SYSTEM):
        with suppress(StudentError, CheckFailure):
            run = _Run(stepper, x0)
            found = _read(stepper, run, x0, stages, 1)
            if found is None:
                _report_count(run, found, x0, stages)
                continue
            a, b, c = found.rows[:-1], found.rows[-1], found.c
            # A few methods have their order although the rows of A do not add up to c.
            if same(found.offsets, 0 * found.offsets) and all(
                same(formula(b, a, *times), value)
                for _, value, formula in conditions
                for times in product((c, a.sum(axis=1)), repeat=2)
            ):
                _compare_later_times(_Run(stepper, x0, n=3), found)
                continue
            if len(c) != stages:
                _report_count(run, found, x0, stages)
            facts = [(indexed("c", j + 1), c[j], a[j].sum()) for j in range(stages)]
            facts += [(text, formula(b, a, c, c), value) for text, value, formula in conditions]
            rows = [(text, coefficient(own), coefficient(value)) for text, own, value in facts]
            broken = [bool(differs(own, value)) for _, own, value in facts]
            sentences = list(_offset_sentences(found)) + [
                f"The row of stage {j + 1} adds up to {value}, but its time {text} is {own}."
                if j < stages
                else f"Your coefficients give {text} = {own}, but order {order} needs {value}."
                for j, (text, own, value) in enumerate(rows)
                if broken[j]
            ]
            caption = "Your tableau, and the order conditions. Each cⱼ must be the sum of its row."
            report(sentences, caption, _as_grid("", found.cells()), side_by_side("", rows, broken))


def _read(stepper: Stepper, run: _Run, x0: Floats, stages: int, n: int | None) -> _Tableau | None:
    """Read the tableau behind `run`, if it has one. Spare evaluations are left out."""
    if not run.times:
        return None
    stage_of = run.stage_of_each_call(stages)
    count = min(max(stage_of) + 1, 2 * stages + 1)
    calls = [stage_of.index(stage) for stage in range(count)]

    def gains(stage: int | None) -> Any:
        pulse = _Run(stepper, x0, lambda i, t, x: float(stage_of[i : i + 1] == [stage]), n)
        if len(pulse.states) <= calls[-1]:
            raise CheckFailure("The stages depend on the values of f.")
        return (np.array([*(pulse.states[call] for call in calls), pulse.x[1]]) - x0) / pulse.h

    offsets = gains(None)
    columns = [(gains(stage) - offsets).reshape(count + 1, -1)[:, 0] for stage in range(count)]
    c = (np.array(run.times)[calls] - START) / run.h
    found = _Tableau(c, np.column_stack(columns), offsets)
    for stage in reversed(range(count)):
        if len(found.c) > stages and not differs(found.rows[:, stage], 0).any():
            found = found.without(stage)
    return found if same(found.mean_slope(x0, run.h), run.mean_slope) else None


def _report_count(run: _Run, found: _Tableau | None, x0: Floats, stages: int) -> None:
    """Say how many stages a step has, or without a tableau, how often it evaluates f."""
    has = f"the method has {stages} {'stages' if stages > 1 else 'stage'}"
    if x0.ndim and len(run.times) == stages * len(x0):
        sentences = [
            f"For {len(x0)} equations, one step evaluates f {len(run.times)} times, but {has}.",
            "Finish each stage for all components before starting the next.",
        ]
        report(sentences, "")
    if found is not None:
        points = f"{len(found.c)} {'points' if len(found.c) > 1 else 'point'}"
        grids = [_as_grid("Yours", found.cells())] if len(found.c) <= stages + 2 else []
        report([f"One step takes its slopes from {points}, but {has}."], _CAPTION, *grids)


def _compare_later_times(run: _Run, right: _Tableau) -> None:
    """Look for a time that does not advance as it should, which one step cannot show."""
    wanted = np.add.outer(np.arange(len(run.x) - 1), right.c).ravel()
    found = (np.array(run.times) - START) / STEP
    if found.shape != wanted.shape or same(np.sort(found), np.sort(wanted)):
        return
    marked = differs(found, wanted)
    steps, stages = np.divmod(np.arange(len(found)), len(right.c))
    rows = [
        (f"{indexed('k', stage + 1)} of step {step + 1}", place("t₀", own), place("t₀", time))
        for step, stage, own, time in zip(steps, stages, found, wanted, strict=True)
    ]
    label, own, time = rows[np.argmax(marked)]
    sentence = f"A single step is right, but in a run of 3, {label} is taken at {own}, not {time}."
    report([sentence], "The times given to f.", side_by_side("Slope", rows, marked))


def _as_grid(title: str, cells: Floats, marked: Any = ()) -> Grid:
    stages = len(cells) - 1
    rows = [["", "c", *(indexed("k", j + 1) for j in range(stages))]]
    for i, row in enumerate(cells):
        texts = [coefficient(cell) if j <= i else "" for j, cell in enumerate(row)]
        rows.append([indexed("k", i + 1), *texts] if i < stages else ["b", "", *texts[1:]])
    return grid(title, rows, marked)


def _row_name(row: int, tableau: _Tableau) -> str:
    return f"stage {row + 1}" if row < len(tableau.c) else "the new value"


def _offset_sentences(found: _Tableau) -> Iterator[str]:
    moved = differs(found.offsets, 0).reshape(len(found.rows), -1).any(axis=1)
    if names := [_row_name(row, found) for row in np.flatnonzero(moved).tolist()]:
        yield f"Where f is 0 nothing should move, but x is not xᵢ in {joined(names)}."


def _tableau_sentences(found: _Tableau, right: _Tableau) -> Iterator[str]:
    wrong = np.flatnonzero(differs(found.rows, right.rows).any(axis=1)).tolist()
    for factor, fault in ((STEP, "applied twice"), (1 / STEP, "missing")):
        if rows := [row for row in wrong if same(found.rows[row], factor * right.rows[row])]:
            yield f"The step h is {fault} in {joined([_row_name(row, right) for row in rows])}."
            wrong = [row for row in wrong if row not in rows]
    for row in wrong:
        yield _row_sentence(found.rows[row], right.rows[row], _row_name(row, right))
    if same(found.c, right.c - START / STEP):
        yield "The times are measured from 0, not from t₀."
    elif same(found.c, right.c + 1):
        yield "Every time is one step late."
    else:
        for j in np.flatnonzero(differs(found.c, right.c)):
            own, time = place("tᵢ", found.c[j]), place("tᵢ", right.c[j])
            yield f"Stage {j + 1} is taken at the time {own}, not {time}."


def _row_sentence(found: Floats, right: Floats, name: str) -> str:
    own, wanted = (
        [indexed("k", j + 1) for j in np.flatnonzero(differs(row, 0)).tolist()]
        for row in (found, right)
    )
    if own != wanted:
        built_on = joined(own) if own else "no slope"
        return f"{name.capitalize()} is built on {built_on}, not on {joined(wanted or ['xᵢ'])}."
    if factor := common_factor(found, right):
        return f"In {name}, every weight is {coefficient(factor)} times the right one."
    j = int(np.argmax(differs(found, right)))
    weights = f"{coefficient(found[j])}, not {multiple(right[j])}"
    return f"In {name}, the weight of {indexed('k', j + 1)} is {weights}."
