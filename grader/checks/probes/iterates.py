"""These probes find the first iterate of a root finder that leaves its method.

Where the code raises or never stops, the points at which it evaluated f stand for its iterates.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from grader.checks.functions import ScalarFunction, VectorFunction
from grader.checks.probes.declare import report
from grader.checks.probes.notation import Floats, decimal, differs, indexed, same, side_by_side
from grader.checks.record import CheckFailure, StudentError
from grader.checks.values import as_array
from grader.results import Status

# From the iterates so far, this gives the next. Each other entry is a slip, under its description.
_Step = Callable[[list[Any]], tuple[Any, dict[str, Any]]]

_STEPS_COMPARED = 5
_STEPS_KNOWN = 60
_CUBIC = "f(x) = x³ - 2x - 5"
_BACKWARDS = "The step goes the opposite way."


def _cubic(x: Any) -> Any:
    return x**3 - 2 * x - 5


def _cubic_slope(x: Any) -> Any:
    return 3 * x**2 - 2


def compare_bisection(bisection: Callable[..., Any]) -> None:
    """Compare `bisection(f, a, b)`, which returns its midpoints, with bisection."""
    a, b = 1.25, 3.5

    def step(x: list[Any]) -> tuple[Any, dict[str, Any]]:
        low = max([a, *(m for m in x if _cubic(m) < 0)])
        high = min([b, *(m for m in x if _cubic(m) >= 0)])
        slips = {"That is half the bracket's width, not its midpoint.": (high - low) / 2}
        if x:
            before = step(x[:-1])[0], (low + high) / 2
            slips["It keeps the half that holds no root."] = 2 * before[0] - before[1]
        return (low + high) / 2, slips

    for sign, name in ((1, _CUBIC), (-1, "f(x) = 5 + 2x - x³")):
        f = ScalarFunction(lambda x, sign=sign: sign * _cubic(x), name)
        found = _iterates(lambda f=f: bisection(f, a, b), lambda f=f: f.points, ())
        _compare(found, [], [a, b], step, f"For {name} on [{a}, {b}]")


def compare_newton(newton: Callable[..., Any]) -> None:
    """Compare `newton(f, df, x0)`, which returns x0 and its iterates, with Newton's method."""

    def step(x: list[Any]) -> tuple[Any, dict[str, Any]]:
        value, slope = _cubic(x[-1]), _cubic_slope(x[-1])
        return x[-1] - value / slope, {
            _BACKWARDS: x[-1] + value / slope,
            "f and its derivative have changed places.": x[-1] - slope / value,
            "It multiplies by the derivative, and should divide.": x[-1] - value * slope,
            "It still uses the derivative at x₀.": x[-1] - value / _cubic_slope(x[0]),
            "It still uses the value of f at x₀.": x[-1] - _cubic(x[0]) / slope,
            "The step starts from x₀ again.": x[0] - value / slope,
        }

    f, df = ScalarFunction(_cubic, _CUBIC), ScalarFunction(_cubic_slope, "3x² - 2")
    found = _iterates(lambda: newton(f, df, 3.5), lambda: f.points, ())
    _compare(found, [3.5], [], step, f"For {_CUBIC}")


def compare_secant(secant: Callable[..., Any]) -> None:
    """Compare `secant(f, x0, x1)`, which returns its guesses and iterates, with that method."""

    def step(x: list[Any]) -> tuple[Any, dict[str, Any]]:
        def through(old: Any, new: Any) -> Any:
            return new - _cubic(new) * (new - old) / (_cubic(new) - _cubic(old))

        right = through(x[-2], x[-1])
        slips = {
            _BACKWARDS: 2 * x[-1] - right,
            "The step starts from the older of the two points.": right + x[-2] - x[-1],
        }
        for i, old in enumerate(x[:-2]):
            text = f"Its secant goes through {indexed('x', i)}, which is not one of the latest two."
            slips[text] = through(old, x[-1])
        return right, slips

    f = ScalarFunction(_cubic, _CUBIC)
    found = _iterates(lambda: secant(f, 1.25, 3.5), lambda: f.points, ())
    _compare(found, [1.25, 3.5], [], step, f"For {_CUBIC}")


def compare_newton_system(newton: Callable[..., Any]) -> None:
    """Compare `newton(F, J, x0)`, which returns x0 and its iterates as rows, with that method."""
    points: list[Floats] = []

    def values(v: Floats) -> Floats:
        return np.array([v[0] ** 2 + v[1] ** 2 - 5, v[0] * v[1] - 2])

    def jacobian(v: Floats) -> Floats:
        return np.array([2 * v, v[::-1]])

    def watched(v: Floats) -> Floats:
        points.append(v.copy())
        return values(v)

    def step(x: list[Any]) -> tuple[Any, dict[str, Any]]:
        J, F = jacobian(x[-1]), values(x[-1])
        return x[-1] - np.linalg.solve(J, F), {
            _BACKWARDS: x[-1] + np.linalg.solve(J, F),
            "It uses the Jacobian transposed.": x[-1] - np.linalg.solve(J.T, F),
            "It multiplies by the Jacobian, and should solve with it.": x[-1] - J @ F,
            "It still uses the Jacobian at x₀.": x[-1] - np.linalg.solve(jacobian(x[0]), F),
            "That is the step itself, not added to the iterate.": -np.linalg.solve(J, F),
        }

    x0 = np.array([3.5, 0.25])
    F, J = VectorFunction(watched, "F", 2), VectorFunction(jacobian, "J", 2)
    found = _iterates(lambda: newton(F, J, x0.copy()), lambda: points, (2,))
    _compare(found, [x0], [], step, "For F(x, y) = (x² + y² - 5, xy - 2)")


def _iterates(
    call: Callable[..., Any], points: Callable[..., Any], shape: tuple[int, ...]
) -> list[Any]:
    try:
        result = call()
    except (StudentError, CheckFailure) as error:
        if isinstance(error, CheckFailure) and error.status is not Status.OVER_LIMIT:
            raise
        visited = np.reshape(points(), (-1, *shape))[:_STEPS_KNOWN]
        return list(visited[np.sort(np.unique(visited, axis=0, return_index=True)[1])])
    return list(as_array(result, (None, *shape)))


def _compare(
    found: list[Any], guesses: list[Any], endpoints: Sequence[float], step: _Step, problem: str
) -> None:
    path = list(guesses)
    while len(path) < _STEPS_KNOWN and not (len(path) > 2 and same(path[-1], path[-2])):
        path.append(step(path)[0])

    def is_among(x: Any, known: Sequence[Any]) -> bool:
        return any(same(x, other) for other in known)

    # The right iterates in another form, such as reversed or padded with zeros, are no departure.
    if all(is_among(x, [*path, *endpoints]) or not np.any(x) for x in found[:_STEPS_KNOWN]):
        return
    while is_among(found[0], [*guesses, *endpoints]):
        found = found[1:]
    found = [*guesses, *found][: min(len(guesses) + _STEPS_COMPARED, len(path))]
    marked = [bool(differs(x, right).any()) for x, right in zip(found, path, strict=False)]
    # An iterate that is only listed out of turn says nothing about the formula.
    if not any(marked) or is_among(found[first := marked.index(True)], path):
        return
    rows = [
        (indexed("x", i) if guesses else f"midpoint {i + 1}", decimal(found[i]), decimal(path[i]))
        for i in range(first + 1)
    ]
    label, own, right = rows[-1]
    sentence = f"{problem}, {label} is the first to leave the method: it is {own}, not {right}."
    slips = [text for text, x in step(path[:first])[1].items() if same(found[first], x)]
    table = side_by_side("", rows, marked[: first + 1])
    sentences = [sentence]
    if len(slips) == 1:
        sentences += slips
    report(sentences, "The iterates up to there.", table)
