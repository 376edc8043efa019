"""This module lays out a figure's data as an SVG drawing with a legend."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
from markupsafe import Markup
from matplotlib.colors import is_color_like, to_hex, to_rgba_array
from numpy.typing import ArrayLike, NDArray

from grader.reports.svg import HEIGHT, WIDTH, SvgWriter, open_svg
from grader.results import Figure, Plot, RegionMap
from grader.wording import share

_MARGIN = 0.06
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Values closer together than this, relative to their size, are drawn as one.
_FINEST = 1e-7
# A logarithmic axis spans at least this, so that it holds two of the ticks 1, 2, 3, 5 and 10.
_FEWEST_DECADES = 0.62


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    """The ends; their logarithms, where the axis is logarithmic."""
    log: bool
    ticks: dict[float, str]

    def fractions(self, values: ArrayLike) -> NDArray[np.float64]:
        """Say how far along the axis each value lies."""
        numbers = np.asarray(values, dtype=np.float64)
        return ((np.log10(numbers) if self.log else numbers) - self.low) / (self.high - self.low)


def scale_for(values: Sequence[float], log: bool, most: int = 6) -> Scale:
    """Choose a scale that holds the values with a margin, and has at most `most` ticks."""
    low, high = min(values), max(values)
    if not log:
        low, high = _widened(low, high, max(abs(low), abs(high)))
        whole = all(float(value).is_integer() for value in values) and high - low > 2
        return Scale(low, high, False, linear_ticks(low, high, most, whole))
    low, high = math.log10(low), math.log10(high)
    spare = max((high - low) * _MARGIN, (_FEWEST_DECADES - (high - low)) / 2)
    low, high = low - spare, high + spare
    return Scale(low, high, True, _own_ticks(values, low, high) or _log_ticks(low, high, most))


def _widened(low: float, high: float, size: float) -> tuple[float, float]:
    if size < 1e-200:
        return -1.0, 1.0
    spare = (high - low) * _MARGIN if high - low > _FINEST * size else size / 10
    return low - spare, high + spare


def linear_ticks(low: float, high: float, most: int, whole: bool = False) -> dict[float, str]:
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    for step in (power, 2 * power, 5 * power, 10 * power, 20 * power):
        multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
        if len(multiples) <= most and not (whole and step < 1):
            break
    ticks = [multiple * step for multiple in multiples]
    largest = max(map(abs, ticks), default=0)
    return {tick: _label(tick, plain=1e-3 <= largest < 1e6) for tick in ticks}


def _own_ticks(values: Sequence[float], low: float, high: float) -> dict[float, str]:
    """Use the values as ticks where they are sizes such as 8 and 16, or steps such as 1/8."""
    distinct = sorted(set(values))
    gaps = (b - a for a, b in pairwise(map(math.log10, distinct)))
    if len(distinct) < 2 or min(gaps) < 0.14 * (high - low):
        return {}
    sizes = {value: max(value, 1 / value) for value in distinct}
    if not all(size < 2000 and abs(size - round(size)) < 1e-9 for size in sizes.values()):
        return {}
    return {
        value: f"1/{round(size)}" if value < 1 else str(round(size))
        for value, size in sizes.items()
    }


def _log_ticks(low: float, high: float, most: int) -> dict[float, str]:
    decades = range(math.ceil(low), math.floor(high) + 1)
    if len(decades) >= 3 or high - low > 2.2:
        stride = -(-len(decades) // most)
        return {10.0**power: _power(power) for power in decades if power % stride == 0}
    around = range(math.floor(low), math.ceil(high) + 1)
    for digits in ((1, 2, 3, 5), (1, 2, 5), (1, 3)):
        candidates = (digit * 10.0**power for power in around for digit in digits)
        ticks = [tick for tick in candidates if low <= math.log10(tick) <= high]
        if len(ticks) <= min(most, 5):
            break
    return {tick: _label(tick, plain=low > -4 and high < 6) for tick in ticks}


def _power(power: int) -> str:
    return {0: "1", 1: "10"}.get(power) or "10" + str(power).translate(_SUPERSCRIPTS)


def _label(value: float, plain: bool) -> str:
    if plain or not value:
        return f"{value:z,.10f}".rstrip("0").rstrip(".").replace("-", "−")
    digits, power = f"{value:.8e}".split("e")
    digits = digits.rstrip("0").rstrip(".").replace("-", "−")
    return _power(int(power)) if digits == "1" else f"{digits}×{_power(int(power))}"


_BOTTOM, _TOP, _RIGHT = 40, HEIGHT - 6, WIDTH - 10
_CHARACTER = 6.8
_SHAPES = "osD^"
_LAYERS = ("guide", "line", "unused", "points")
_CROWDED = 40
# Pure red and green look alike to many eyes, so these shades differ in lightness too.
_GENTLER = {"red": "#dd5f45", "green": "#a5d6a0", "blue": "#27509b"}


class Key(NamedTuple):
    """An entry of the legend."""

    label: str
    role: str = ""
    shape: str = ""
    colour: str = ""
    letter: str = ""


class Drawing(NamedTuple):
    svg: Markup
    legend: list[Key]
    size: tuple[int, int] = (WIDTH, HEIGHT)


@dataclass(frozen=True)
class _Axes:
    x: Scale
    y: Scale
    left: float
    right: float

    def across(self, values: ArrayLike) -> NDArray[np.float64]:
        return self.left + (self.right - self.left) * self.x.fractions(values)

    def up(self, values: ArrayLike) -> NDArray[np.float64]:
        return _BOTTOM + (_TOP - _BOTTOM) * self.y.fractions(values)


def draw(figure: Figure, name: str) -> Drawing:
    """Draw a figure under a `name` that is unique within its page."""
    with open_svg() as svg:
        legend = _plot(svg, figure) if isinstance(figure, Plot) else _regions(svg, figure)
        return Drawing(svg.finish(name), legend)


def _plot(svg: SvgWriter, plot: Plot) -> list[Key]:
    y = scale_for([value for series in plot.series for value in series.y], plot.log_y)
    across = [value for series in plot.series for value in series.x]
    x = scale_for(across, plot.log_x)
    if (longest := _longest_label(x)) > 6:
        x = scale_for(across, plot.log_x, most=4 if longest < 11 else 3)
    axes = _Axes(x, y, _left_margin(y), _RIGHT - max(0, _longest_label(x) * 3 - 12))
    _grid(svg, axes)
    _label_drawing(svg, axes, plot)
    legend = _keys(plot)
    for series, key in sorted(
        zip(plot.series, legend, strict=True), key=lambda pair: _LAYERS.index(pair[0].style)
    ):
        places = axes.across(series.x), axes.up(series.y)
        if key.shape:
            svg.markers(key.role, *places, key.shape, 3 if len(series.x) > _CROWDED else 7.5)
        else:
            svg.line(key.role, *places)
    return legend


def _keys(plot: Plot) -> list[Key]:
    """Give series of one style different dashes or shapes, as well as different colours."""
    seen: Counter[str] = Counter()
    keys = []
    for series in plot.series:
        variant = seen[series.style] % len(_SHAPES)
        seen[series.style] += 1
        role = f"{series.style} v{variant}"
        if series.style in ("points", "unused") or len(series.x) == 1:
            if any(other.style == "line" for other in plot.series):
                role += " on-curve"
            keys.append(Key(series.label, role, _SHAPES[variant]))
        else:
            keys.append(Key(series.label, role))
    return keys


def _regions(svg: SvgWriter, regions: RegionMap) -> list[Key]:
    cells = np.array([list(row.encode()) for row in regions.rows]) - ord("0")
    if not cells.size:
        return []
    left, right, bottom, top = regions.extent
    if not (1e-100 < abs(right - left) < 1e100 and 1e-100 < abs(top - bottom) < 1e100):
        left, right, bottom, top = 0, cells.shape[1], 0, cells.shape[0]
    x, y = (
        Scale(start, end, False, linear_ticks(min(start, end), max(start, end), 5))
        for start, end in ((left, right), (bottom, top))
    )
    room = _RIGHT - _left_margin(y)
    width = min(room, max(120, (_TOP - _BOTTOM) * abs((right - left) / (top - bottom))))
    start = _left_margin(y) + (room - width) / 2
    axes = _Axes(x, y, start, start + width)
    colours = [
        to_hex(_GENTLER.get(c, c) if is_color_like(c) else "grey") for _, c in regions.legend
    ]
    palette = np.round(255 * to_rgba_array(colours)).astype(np.uint8)
    svg.image(palette[cells], axes.left, _BOTTOM, width, _TOP - _BOTTOM)
    _label_drawing(svg, axes, regions)
    legend = []
    for digit, ((label, _), colour) in enumerate(zip(regions.legend, colours, strict=True)):
        inside, letter = cells == digit, ascii_uppercase[digit]
        text = f"{label} ({share(int(inside.sum()), inside.size)})"
        legend.append(Key(text, colour=colour, letter=letter))
        if inside.any():
            row, column = (_innermost_cell(inside) + 0.5) / inside.shape
            place = axes.left + width * column, _BOTTOM + (_TOP - _BOTTOM) * row - 4
            svg.text("letter", *place, letter, "center")
    return legend


def _innermost_cell(region: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Find the row and column of a cell that is as far from the region's edge as any."""
    inner = np.pad(region, 1)
    while inner.any():
        deepest = inner.copy()
        inner[1:-1, 1:-1] &= deepest[:-2, 1:-1] & deepest[2:, 1:-1]
        inner[1:-1, 1:-1] &= deepest[1:-1, :-2] & deepest[1:-1, 2:]
    cells = np.argwhere(deepest) - 1
    return np.asarray(cells[len(cells) // 2])


def _grid(svg: SvgWriter, axes: _Axes) -> None:
    strokes = [((x, _BOTTOM), (x, _TOP)) for x in axes.across(list(axes.x.ticks))]
    strokes += [((axes.left, y), (axes.right, y)) for y in axes.up(list(axes.y.ticks))]
    path = [point for stroke in strokes for point in (*stroke, (np.nan, np.nan))]
    svg.line("grid", [x for x, _ in path], [y for _, y in path])


def _label_drawing(svg: SvgWriter, axes: _Axes, figure: Figure) -> None:
    svg.line("spine", [axes.left, axes.left, axes.right], [_TOP, _BOTTOM, _BOTTOM])
    for x, label in zip(axes.across(list(axes.x.ticks)), axes.x.ticks.values(), strict=True):
        svg.text("tick", x, _BOTTOM - 16, label, "center")
    for y, label in zip(axes.up(list(axes.y.ticks)), axes.y.ticks.values(), strict=True):
        svg.text("tick", axes.left - 6, y - 3.5, label, "right")
    svg.text("name", (axes.left + axes.right) / 2, 5, figure.x_label, "center")
    margin = axes.left - _left_margin(axes.y)
    svg.text("name", margin + 12, (_BOTTOM + _TOP) / 2, figure.y_label, "center", 90)


def _left_margin(y: Scale) -> float:
    return 27 + _CHARACTER * max(_longest_label(y), 2)


def _longest_label(scale: Scale) -> int:
    return max(map(len, scale.ticks.values()), default=0)
