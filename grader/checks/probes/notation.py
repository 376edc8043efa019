"""The numbers that probes find are compared here, and written as a textbook would."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from grader.results import Grid

Floats = NDArray[np.float64]

START, STEP = math.e / 2, 1 / math.pi
"""No simple fraction is a multiple of either, so a stray or missing a or h can be recognised."""
_SAME = 1e-7
_POWERS = {1: "h", 2: "h²", 3: "h³", 4: "h⁴"}
_SUBSCRIPTS = str.maketrans("0123456789-", "₀₁₂₃₄₅₆₇₈₉₋")


def differs(found: ArrayLike, right: ArrayLike) -> Any:
    """Tell which entries differ by more than rounding, given that they are all of order 1."""
    return ~np.isclose(found, right, rtol=_SAME, atol=_SAME)


def same(found: ArrayLike, right: ArrayLike) -> bool:
    return np.shape(found) == np.shape(right) and not differs(found, right).any()


def common_factor(found: Floats, right: Floats) -> float | None:
    """Give the one factor that turns several right entries into those found, if there is one."""
    if np.count_nonzero(right) < 2:
        return None
    factor = float(found @ right / (right @ right))
    return factor if same(found, factor * right) and not same(factor, 1) else None


def indexed(symbol: str, index: int) -> str:
    return symbol + str(index).translate(_SUBSCRIPTS)


def joined(words: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def decimal(value: ArrayLike) -> str:
    if np.ndim(value):
        return f"({', '.join(map(decimal, np.ravel(value)))})"
    return f"{round(float(np.asarray(value)), 11):z.8g}"


def multiple(value: float, symbol: str = "") -> str:
    """Write a number as a fraction if it is one, times a symbol: 3/2, h/2 or 1.2345h."""
    fraction = _fraction(value, 100, 1e-10) or _fraction(value, 50_000, 1e-13)
    if fraction is None:
        return decimal(value) + symbol
    top = {1: "", -1: "-"}.get(fraction.numerator) if symbol else None
    below = f"/{fraction.denominator}" if fraction.denominator > 1 else ""
    return f"{fraction.numerator if top is None else top}{symbol}{below}"


def coefficient(value: float) -> str:
    """Write a coefficient that was read with the step STEP, with any power of h that it holds."""
    for power, symbol in _POWERS.items():
        if _fraction(value / STEP**power, 100, 1e-10):
            return multiple(value / STEP**power, symbol)
        if fraction := _fraction(value * STEP**power, 100, 1e-10):
            below = f"({fraction.denominator}{symbol})" if fraction.denominator > 1 else symbol
            return f"{fraction.numerator}/{below}"
    return multiple(value)


def place(origin: str, steps: float) -> str:
    """Write the point that lies some steps from an origin, such as x - 2h."""
    if same(steps, 0):
        return origin
    return f"{origin} {'+' if steps > 0 else '-'} {multiple(abs(steps), 'h')}"


def grid(title: str, rows: Sequence[Sequence[str]], marked: ArrayLike = ()) -> Grid:
    """Make a grid. `marked` is true for the entries to mark, headings and labels not counted."""
    places = np.argwhere(np.atleast_2d(marked)) + 1
    return Grid(title, [list(row) for row in rows], [(int(i), int(j)) for i, j in places])


def side_by_side(
    heading: str, rows: Sequence[tuple[str, str, str]], marked: Sequence[bool] | NDArray[Any]
) -> Grid:
    """Make a grid whose rows are a label, the student's entry and the right one."""
    return grid("", [(heading, "Yours", "Right"), *rows], np.reshape(marked, (-1, 1)))


def _fraction(value: float, largest_denominator: int, tolerance: float) -> Fraction | None:
    if not abs(value) < 1000:
        return None
    fraction = Fraction(value).limit_denominator(largest_denominator)
    return fraction if abs(fraction - value) <= tolerance else None
