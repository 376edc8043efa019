"""These assertions measure a rate and compare it with the expected power law.

An order is the rate at which an error falls, and a faster fall passes. Scaling is the rate at which
a cost grows, and slower growth passes. Costs are counted, never timed.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise, takewhile
from statistics import linear_regression
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from grader.checks import arguments, values
from grader.checks.arguments import Numbers
from grader.checks.figures import draw_plot, series
from grader.checks.record import CheckFailure, current_record
from grader.messages import Message
from grader.results import Measurement, Series, Table
from grader.sandbox.outcome import Outcome

_ROUNDING = 1e-13
_ITERATE_ROUNDING = 1e-14
_FEWEST_POINTS = 3
_SHOWN_ITERATES = 6
_TOO_FEW = (
    "The order cannot be measured: that takes 3 errors above rounding level, and there are {}. "
    "The method asked for does not finish so soon."
)
# assert_work tries the next size only if its counts are expected to stay under both budgets.
_STEP_BUDGET = 400_000
_WORK_BUDGET = 400_000_000
_SETTLED_SLOPE_CHANGE = 0.03
# An exponent this far below the expected one is flagged: n^2.1, say, where n^3 is expected.
_SUSPICIOUS_SHORTFALL = 0.75


# Order: how fast an error falls


def assert_order(
    error_at: Callable[[Any], Any],
    *,
    order: float,
    sizes: Numbers | None = None,
    steps: Numbers | None = None,
    scale: float = 1.0,
    slack: float = 0.3,
) -> None:
    """Assert that the error falls at least as fast as h to the `order`.

    Give rising `sizes` n, where h is 1/n, or falling `steps` h. `error_at` takes one of them and
    returns the error; of an array, the largest entry counts. Refining stops at rounding level,
    1e-13 times `scale`, and the last three errors above that are fitted.
    """
    if sizes is not None and steps is None:
        levels = arguments.levels(sizes, "sizes", fewest=_FEWEST_POINTS, must="rise")
    elif steps is not None and sizes is None:
        levels = arguments.levels(steps, "steps", fewest=_FEWEST_POINTS, must="fall")
    else:
        raise TypeError("give either sizes or steps")
    by_size = steps is None
    order, slack = arguments.number(order, "order"), arguments.number(slack, "slack")
    rounding = _ROUNDING * arguments.number(scale, "scale")
    errors: list[float] = []
    for level in levels:
        errors.append(_largest_error(error_at(level)))
        if errors[-1] <= rounding:
            break
    levels = levels[: len(errors)]
    h = [1 / level for level in levels] if by_size else levels
    usable = sum(error > rounding for error in errors)
    fitted = range(usable - _FEWEST_POINTS, usable) if usable >= _FEWEST_POINTS else range(0)
    observed = _slope([h[i] for i in fitted], [errors[i] for i in fitted]) if fitted else None
    summary = _order_summary(observed, order, usable)
    draw_plot(
        "Error against step",
        *_fitted_curves("your error", h, errors, fitted, order, f"slope {order:g}"),
        description=f"The error against the step on log-log axes. {summary}",
        x_label="step 1/n" if by_size else "step h",
        y_label="error",
        log_x=True,
        log_y=True,
    )
    table = Table(
        [("n" if by_size else "h", [f"{level:.4g}" for level in levels]), _error_row(errors)]
    )
    _judge_order(observed, order, slack, summary, table)


def assert_iterate_order(
    errors: ArrayLike, *, order: float, scale: float = 1.0, slack: float = 0.25
) -> None:
    """Assert that the errors of successive iterates obey e(n+1) = k·e(n)^p, with p ≥ `order`.

    Early iterates can show any order, so only the last four above rounding level, 1e-14 times
    `scale`, are used.
    """
    order, slack = arguments.number(order, "order"), arguments.number(slack, "slack")
    rounding = _ITERATE_ROUNDING * arguments.number(scale, "scale")
    distances = np.abs(values.as_array(errors, (None,), "The sequence of iterates")).tolist()
    usable = len(list(takewhile(lambda error: error > rounding, distances)))
    fitted = range(max(usable - 4, 0), usable) if usable >= _FEWEST_POINTS else range(0)
    logs = [math.log(distances[i]) for i in fitted]
    observed = None
    if logs:
        # Each step down in log e is p times the step before: 1e-1, 1e-2, 1e-4, 1e-8 give p = 2.
        falling = all(later < earlier for earlier, later in pairwise(logs))
        observed = (logs[-1] - logs[1]) / (logs[-2] - logs[0]) if falling else 0.0
    summary = _order_summary(observed, order, usable)
    rest = [index for index in range(len(distances)) if index not in fitted]
    draw_plot(
        "Error by iteration",
        series("your error, fitted", list(fitted), [distances[i] for i in fitted], "points"),
        series("your error, not fitted", rest, [distances[i] for i in rest], "unused"),
        description=f"The error of each iterate on a logarithmic axis. {summary}",
        x_label="iteration",
        y_label="error",
        log_y=True,
    )
    shown = range(len(distances))[: max(usable, _FEWEST_POINTS)][-_SHOWN_ITERATES:]
    table = Table([("iterate", list(map(str, shown))), _error_row([distances[i] for i in shown])])
    _judge_order(observed, order, slack, summary, table)


def _largest_error(error: Any) -> float:
    numbers = values.as_numbers(error, values.RESULT, "a number")
    if not numbers.size:
        raise CheckFailure("The result is empty.")
    calls = current_record().calls
    result, n = calls[-1].outcome.value if calls else None, math.isqrt(numbers.size)
    if n > 1 and numbers.shape == (n, n) and getattr(result, "shape", None) == (n, 1):
        # A column less the exact vector is a square, which has the true errors on its diagonal.
        values.in_shape(np.asarray(result), (n,), values.RESULT)
        numbers = numbers.diagonal()
    if not np.isfinite(numbers).all():
        raise CheckFailure(f"The result {values.describe_non_finite(numbers)}.")
    # The cap keeps the arithmetic of the fit and its figure finite.
    return min(float(np.abs(numbers).max()), 1e99)


def _error_row(errors: Sequence[float]) -> tuple[str, list[str]]:
    return "error", [f"{error:.1e}" for error in errors]


def _order_summary(observed: float | None, order: float, usable: int) -> str:
    if observed is None:
        return _TOO_FEW.format(usable)
    # Adding 0.0 turns -0.0 into 0.0.
    return f"Observed order {round(observed, 2) + 0.0:.2f}, expected {order:g}."


def _judge_order(
    observed: float | None, order: float, slack: float, summary: str, table: Table
) -> None:
    if observed is None:
        _conclude(False, summary, None, table)
    else:
        measurement = Measurement("order", round(observed, 3), float(order))
        _conclude(observed >= order - slack, summary, measurement, table)


# Scaling: how fast a cost grows


def assert_work(
    run: Callable[[int], object], *, exponent: float, sizes: Numbers, slack: float = 0.4
) -> None:
    """Assert that the work of the calls in `run(n)` grows no faster than n to the `exponent`.

    Lower-order terms hide the true growth at small sizes, so this goes up through `sizes` until
    the slope settles or the budget of work ends, and judges the last two.
    """
    sizes = arguments.levels(sizes, "sizes", fewest=2, must="rise")
    exponent, slack = arguments.number(exponent, "exponent"), arguments.number(slack, "slack")
    record = current_record()
    works: list[int] = []
    steps: list[int] = []
    handled: list[dict[str, int]] = []
    record.metered = True
    try:
        for size in sizes:
            earlier = len(record.calls)
            run(size)
            outcomes = [call.outcome for call in record.calls[earlier:]]
            if not outcomes:
                raise RuntimeError("run(n) must call the student's function")
            works.append(max(1, sum(outcome.work for outcome in outcomes)))
            steps.append(max(1, sum(outcome.steps for outcome in outcomes)))
            handled.append(_uncounted_in(outcomes))
            if _has_enough_sizes(sizes, works, steps):
                break
    finally:
        record.metered = False
    fitted = range(len(works) - 2, len(works))
    observed = _slope(sizes[fitted.start : fitted.stop], works[-2:])
    # A call on data that does not grow costs the same each time, whatever it does.
    unknown = [name for name, size in handled[-1].items() if size > handled[-2].get(name, 1)]
    if unknown and observed <= exponent + slack:
        _fail_uncounted(", ".join(sorted(unknown)[:3]))
    if observed < exponent - _SUSPICIOUS_SHORTFALL:
        cause = (
            f"{record.check.exercise}: its counted work grows as n^{observed:.2f}, too slowly to "
            f"be possible where n^{exponent:g} is expected. It may be evading the meter."
        )
        record.flags.append(Message(cause, code="too_little_work", about=record.check.exercise))
    _judge_growth(sizes[: len(works)], works, fitted, observed, exponent, slack, "work", "n")


def assert_growth(
    count_at: Callable[[Any], float],
    *,
    exponent: float,
    sizes: Numbers,
    slack: float = 0.2,
    counted: str = "evaluations",
    size_label: str = "n",
) -> None:
    """Assert that a count of the suite's own grows no faster than the size to the `exponent`."""
    sizes = arguments.levels(sizes, "sizes", fewest=2)
    exponent, slack = arguments.number(exponent, "exponent"), arguments.number(slack, "slack")
    counts = [max(1, round(arguments.number(count_at(size), "the count"))) for size in sizes]
    observed = _slope(sizes, counts)
    _judge_growth(sizes, counts, range(len(sizes)), observed, exponent, slack, counted, size_label)


def assert_evaluations(count: int, *, steps: int, per_step: int, spare: int = 4) -> None:
    """Assert that `count` is at most `per_step` for each step, and `spare` more in all."""
    count, steps = arguments.number(count, "count"), arguments.number(steps, "steps")
    per_step, spare = arguments.number(per_step, "per_step"), arguments.number(spare, "spare")
    observed = count / max(steps, 1)
    summary = (
        f"It made {count} evaluations in {steps} steps: {observed:.1f} a step, expected {per_step}."
    )
    measurement = Measurement("evaluations a step", round(observed, 3), float(per_step))
    _conclude(count <= per_step * steps + spare, summary, measurement, None)


def _uncounted_in(outcomes: Sequence[Outcome]) -> dict[str, int]:
    """Give the most entries that each function of unknown cost handled in these calls."""
    pairs = [pair for outcome in outcomes for pair in outcome.uncounted.items()]
    return dict(sorted(pairs))


def _fail_uncounted(names: str) -> NoReturn:
    record = current_record()
    cause = (
        f"{record.check.exercise}: {record.check.name} failed because the work inside {names} "
        "cannot be counted. If that is a fair way to solve it, set the score by hand."
    )
    record.flags.append(Message(cause, code="uncounted_work", about=record.check.name))
    raise CheckFailure(
        f"Its work cannot be counted: it calls {names} on data that grows with n, and the cost "
        "of that call is not known.",
        hint="Do that step with your own loops or with NumPy, where every operation is counted.",
        about_all_calls=True,
    )


def _has_enough_sizes(sizes: Sequence[int], works: list[int], steps: list[int]) -> bool:
    """Tell whether the next size would pass a budget, or the slope has settled."""
    done = len(works)
    if done < 2 or done == len(sizes):
        return False
    for counts, budget in ((steps, _STEP_BUDGET), (works, _WORK_BUDGET)):
        growth = (sizes[done] / sizes[done - 1]) ** _slope(sizes[done - 2 : done], counts[-2:])
        if counts[-1] * growth > budget:
            return True
    slopes = [_slope(sizes[i : i + 2], works[i : i + 2]) for i in range(done - 1)]
    changes = [abs(later - earlier) for earlier, later in pairwise(slopes)]
    # Slopes of 1.95, 1.98, 1.99 have settled. In 2.01, 2.02, 2.04 the change is small but growing,
    # which is a higher power coming into view.
    return len(changes) >= 2 and changes[-1] <= min(_SETTLED_SLOPE_CHANGE, changes[-2])


def _judge_growth(
    sizes: Sequence[float],
    counts: Sequence[int],
    fitted: range,
    observed: float,
    exponent: float,
    slack: float,
    counted: str,
    size_label: str,
) -> None:
    base = size_label if size_label.isalpha() else f"({size_label})"
    law = f"{base}^{exponent:g}"
    summary = f"Growth of the {counted}: {base}^{observed:.2f}, expected at most {law}."
    draw_plot(
        f"Counted {counted} against {size_label}",
        *_fitted_curves(f"your {counted}", sizes, counts, fitted, exponent, law),
        description=f"The counted {counted} against {size_label} on log-log axes. {summary}",
        x_label=size_label,
        y_label=counted,
        log_x=True,
        log_y=True,
    )
    rows = [(size_label, [f"{size:g}" for size in sizes]), (counted, [f"{c:,}" for c in counts])]
    measurement = Measurement("exponent", round(observed, 3), float(exponent))
    _conclude(observed <= exponent + slack, summary, measurement, Table(rows))


# Shared by order and scaling


def _slope(x: Sequence[float], y: Sequence[float]) -> float:
    """Fit a line on log-log axes by least squares, and return its slope."""
    return linear_regression([math.log(v) for v in x], [math.log(v) for v in y]).slope


def _fitted_curves(
    label: str, x: Sequence[float], y: Sequence[float], fitted: range, power: float, law: str
) -> list[Series]:
    """Make curves of the fitted points, the other points and the expected power law."""
    rest = [index for index in range(len(x)) if index not in fitted]
    curves = [
        series(f"{label}, fitted", [x[i] for i in fitted], [y[i] for i in fitted], "points"),
        series(f"{label}, not fitted", [x[i] for i in rest], [y[i] for i in rest], "unused"),
    ]
    if fitted:
        ends = [x[0], x[fitted[-1]]]
        guide = [y[fitted[0]] * (end / x[fitted[0]]) ** power for end in ends]
        curves.append(series(f"expected: {law}", ends, guide, "guide"))
    return curves


def _conclude(
    passed: bool, summary: str, measurement: Measurement | None, table: Table | None
) -> None:
    """Record the measurement, and fail the check unless it passed."""
    record = current_record()
    record.summary, record.measurement, record.table = summary, measurement, table
    if not passed:
        raise CheckFailure(summary, about_all_calls=True)
