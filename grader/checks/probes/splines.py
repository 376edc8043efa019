"""This probe finds the conditions of a cubic spline that its coefficients break, and where."""

from collections.abc import Callable
from typing import Any

import numpy as np

from grader.checks.probes.declare import report
from grader.checks.probes.notation import Floats, differs, grid, indexed, joined, same
from grader.checks.values import as_array

_UNEVEN, _EVEN = np.array([-1.0, -0.5, 0.75, 1.5, 3.5, 4.5]), 0.5 * np.arange(6) - 1
_Y = np.array([1.0, -2, 3, 2, -1, 4])
_SLOPES = (1.5, -2.0)
_HEADINGS = ("value", "slope", "2nd derivative", "end condition")


def compare_spline(coefficients: Callable[..., Any], *, clamped: bool = False) -> None:
    """Find what is broken in `coefficients(x, y)`, a not-a-knot spline with rows (a, b, c, d).

    A `clamped` one is asked for as `coefficients(x, y, (alpha, beta))`.
    """

    def rows_at(x: Floats) -> Floats:
        if clamped:
            result = coefficients(x.copy(), _Y.copy(), _SLOPES)
        else:
            result = coefficients(x.copy(), _Y.copy())
        return as_array(result, (len(x) - 1, 4))

    rows = rows_at(_UNEVEN)
    misses = _misses(rows, _UNEVEN, clamped)
    broken = differs(np.nan_to_num(misses), 0)
    # Without the data in the last column, the rows are in some other layout.
    if not (same(rows[:, 3], _Y[:-1]) and broken.any()):
        return
    faults = (
        "The piece to the left misses the data at {}.",
        "The first derivative jumps at {}.",
        "The second derivative jumps at {}.",
        "The slope is not the given one at {}."
        if clamped
        else "The third derivative jumps at {}, which not-a-knot forbids.",
    )
    sentences = [
        fault.format(joined([indexed("x", node) for node in np.flatnonzero(nodes).tolist()]))
        for fault, nodes in zip(faults, broken.T, strict=True)
        if nodes.any()
    ]
    if not differs(np.nan_to_num(_misses(rows_at(_EVEN), _EVEN, clamped)), 0).any():
        sentences.insert(1, "All is well on evenly spaced nodes, so see which width goes where.")
    elif len(sentences) == 1:
        sentences.append("Every other condition holds.")
    kind = f"clamped to the slopes {_SLOPES}" if clamped else "not-a-knot"
    caption = (
        f"By how much each condition is missed, for x = {_UNEVEN.tolist()} and "
        f"y = {_Y.astype(int).tolist()}, {kind}. Every entry should be 0."
    )
    cells = [
        [indexed("x", node), *("" if np.isnan(miss) else f"{miss:z.3g}" for miss in row)]
        for node, row in enumerate(misses * broken)
    ]
    table = grid("", [["", *_HEADINGS], *cells], broken)
    report(sentences, caption, table, given=f"On the nodes x₀ to {indexed('x', len(_Y) - 1)}")


def _misses(rows: Floats, x: Floats, clamped: bool) -> Floats:
    """Give a row for each node and a column for each heading, with NaN where nothing is asked."""
    (a, b, c, d), h = rows.T, np.diff(x)
    slopes = (3 * a * h + 2 * b) * h + c
    misses = np.full((len(x), len(_HEADINGS)), np.nan)
    misses[1:, 0] = ((a * h + b) * h + c) * h + d - _Y[1:]
    misses[1:-1, 1] = c[1:] - slopes[:-1]
    misses[1:-1, 2] = 2 * b[1:] - (6 * a * h + 2 * b)[:-1]
    if clamped:
        misses[[0, -1], 3] = c[0] - _SLOPES[0], slopes[-1] - _SLOPES[1]
    else:
        misses[[1, -2], 3] = 6 * np.diff(a)[[0, -1]]
    return misses
