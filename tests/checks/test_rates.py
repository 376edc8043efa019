import mpmath
import numpy as np
import pytest

from grader.checks import (
    assert_evaluations,
    assert_growth,
    assert_iterate_order,
    assert_order,
    assert_work,
)
from grader.checks.record import Call, CheckFailure
from grader.sandbox.outcome import Outcome

SIZES = [4, 8, 16, 32, 64, 128, 256, 512]


def test_the_fit_ignores_coarse_steps_and_rounding(record):
    assert_order(lambda n: max(n**-6 + 50 * n**-9, 1e-14), sizes=SIZES, order=6)
    assert record.measurement.observed == pytest.approx(6, abs=0.01)
    assert record.figures[0].series[0].x == [1 / 32, 1 / 64, 1 / 128]


@pytest.mark.parametrize(
    ("error_at", "words"),
    [
        (lambda n: n**-2, "Observed order 2.00, expected 4"),
        (lambda n: n**-4 + 1e-6, "Observed order 0.00"),
        (lambda n: [0, 1e308], "Observed order 0.00"),
        (lambda n: 0.0, "cannot be measured"),
        (lambda n: [n**-4, np.nan], "NaN"),
        (lambda n: [], "empty"),
    ],
)
def test_a_low_or_unmeasurable_order_fails(error_at, words):
    with pytest.raises(CheckFailure, match=words):
        assert_order(error_at, sizes=SIZES, order=4)


def test_an_order_is_a_lower_bound(record):
    assert_order(lambda h: h**3, steps=[0.4, 0.2, 0.1], order=2)
    assert record.summary == "Observed order 3.00, expected 2."


@pytest.mark.parametrize(
    ("solver", "order"), [("newton", 2), ("secant", (1 + 5**0.5) / 2), ("halley", 3)]
)
def test_iterates_of_known_methods_show_their_order(record, solver, order):
    iterates = getattr(mpmath.calculus.optimization, solver.title())(
        mpmath.mp, lambda x: x**3 - 2, [3.0]
    )
    errors = [float(x) - 2 ** (1 / 3) for (x, _), _ in zip(iterates, range(12), strict=False)]
    assert_iterate_order(errors, order=1.618)
    assert record.measurement.observed == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(
    ("errors", "words"),
    [
        (0.1 ** np.arange(17), "Observed order 1.00"),
        (2.0**2 ** np.arange(5), "Observed order 0.00"),
        ([0.5, 0, 0, 0], "cannot be measured"),
    ],
)
def test_slow_diverging_or_too_few_iterates_fail(errors, words):
    with pytest.raises(CheckFailure, match=words):
        assert_iterate_order(errors, order=1.618)


def counting(record, work, steps=lambda n: n):
    def run(n):
        assert record.metered
        record.calls.append(Call("mean", (), {}, Outcome(work=int(work(n)), steps=steps(n))))

    return run


def test_lower_order_terms_do_not_hide_a_higher_power(record):
    with pytest.raises(CheckFailure, match=r"n\^2\.8\d, expected at most n\^2"):
        assert_work(counting(record, lambda n: 2 * n**3 / 3 + 30 * n**2), exponent=2, sizes=SIZES)


def test_sizes_stop_when_the_slope_settles_or_the_budget_ends(record):
    assert_work(counting(record, lambda n: n**2), exponent=2, sizes=SIZES)
    assert record.table.rows[0] == ("n", ["4", "8", "16", "32"])
    assert_work(counting(record, lambda n: n**3, lambda n: n**5), exponent=3, sizes=SIZES)
    assert record.table.rows[0] == ("n", ["4", "8"])
    assert record.flags == []


def test_an_impossibly_low_count_is_flagged(record):
    assert_work(counting(record, lambda n: 0), exponent=3, sizes=SIZES)
    assert "evading the meter" in record.flags[0].cause
    assert record.flags[0].key == f"too_little_work: {record.check.exercise}"


def test_counted_evaluations():
    assert_evaluations(24, steps=20, per_step=1)
    with pytest.raises(CheckFailure, match=r"2\.0 a step, expected 1"):
        assert_evaluations(40, steps=20, per_step=1)
    with pytest.raises(CheckFailure, match=r"\(1/tol\)\^0\.50"):
        assert_growth(np.sqrt, exponent=0.25, sizes=[1e4, 1e6, 1e8], size_label="1/tol")
