"""Where the parts of a chart's panel go, in per cent of its width and height. The page's template draws them."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from econ_env.economy import Array
from training.report.charts import Band, Chart, Columns, Line, Mark, Panel, Rule

MARGIN = 0.04  # of the range, on either side
MOST_TICKS = 5
FLAT = 1e-9  # of the values' size: a smaller range is rounding
DASHES = {"--": "5 3", ":": "1.5 2.5", "-.": "6 2 1.5 2"}


class Shape(NamedTuple):
    path: str
    color: str
    opacity: float = 0.0  # of its filling; 0 for a line
    dashes: str = "none"


class Drawing(NamedTuple):
    xticks: list[tuple[float, str]]
    yticks: list[tuple[float, str]]
    shapes: list[Shape]
    dots: list[tuple[float, float, str]]


class Axis(NamedTuple):
    low: float
    high: float

    @classmethod
    def over(cls, parts: Iterable[ArrayLike]) -> Self:
        values = np.concatenate([np.zeros(0), *(np.ravel(np.asarray(part, float)) for part in parts)])
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
        size = max(abs(low), abs(high))
        margin = MARGIN * (high - low) if high - low > FLAT * size else 2 * MARGIN * size or 1.0
        return cls(low - margin, high + margin)

    def place(self, values: ArrayLike) -> Array:
        return (100 * (np.asarray(values, float) - self.low) / (self.high - self.low)).round(2)

    def round_ticks(self) -> dict[float, str]:
        """Multiples of 1, 2 or 5 times a power of ten."""
        least = (self.high - self.low) / MOST_TICKS
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
        values = step * np.arange(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        decimals, size = max(-math.floor(math.log10(step) + FLAT), 0), max(abs(self.low), abs(self.high))
        digits = math.floor(math.log10(size)) - math.floor(math.log10(step) + FLAT) + 1
        form = f"z,.{decimals}f" if 1e-4 < size < 1e7 else f"z.{digits}g"
        return {value: f"{value:{form}}" for value in values.tolist()}

    def ticks(self, given: Mapping[float, str] | None) -> list[tuple[float, str]]:
        return [(float(self.place(value)), label) for value, label in (given or self.round_ticks()).items()]


def _extent(mark: Mark) -> tuple[list[ArrayLike], list[ArrayLike]]:
    """The values that the two axes must cover."""
    if isinstance(mark, Rule):
        return ([mark.value], []) if mark.upright else ([], [mark.value])
    if isinstance(mark, Columns):
        return [np.add(mark.x, side * mark.width / 2) for side in (-1, 1)], [0, mark.heights]
    return [mark.x], [mark.y] if isinstance(mark, Line) else [mark.low, mark.high]


def _stretches(*series: Array) -> list[Array]:
    """The runs of places at which every series is finite."""
    places = np.flatnonzero(np.isfinite(series).all(axis=0))
    return [run for run in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if len(run)]


def _path(x: ArrayLike, y: ArrayLike) -> str:
    return "M" + " ".join(f"{a:g},{b:g}" for a, b in zip(np.ravel(x).tolist(), np.ravel(y).tolist(), strict=True))


def _shape(mark: Mark, across: Axis, down: Axis) -> Shape:
    if isinstance(mark, Rule):
        level, ends = [(across if mark.upright else down).place(mark.value)] * 2, [0, 100]
        path = _path(level, ends) if mark.upright else _path(ends, level)
        return Shape(path, mark.color, dashes=DASHES.get(mark.style, "none"))
    x = across.place(mark.x)
    if isinstance(mark, Columns):
        half, floor = 50 * mark.width / (across.high - across.low), down.place(0)
        tops = zip(x, down.place(mark.heights), strict=True)
        return Shape("".join(f"M{at - half:g},{floor}V{top}h{2 * half:g}V{floor}Z" for at, top in tops), mark.color, 1)
    if isinstance(mark, Band):
        low, high = down.place(mark.low), down.place(mark.high)
        runs = _stretches(x, low, high)
        return Shape("".join(_path([x[r], x[r[::-1]]], [low[r], high[r[::-1]]]) for r in runs), mark.color, 0.17)
    y = down.place(mark.y)
    path = "" if mark.style == "o" else "".join(_path(x[run], y[run]) for run in _stretches(x, y))
    return Shape(path, mark.color, dashes=DASHES.get(mark.style, "none"))


def drawing(panel: Panel) -> Drawing:
    extents = [_extent(mark) for mark in panel.marks]
    across = Axis.over([list(panel.xticks or ()), *(part for parts, _ in extents for part in parts)])
    up = Axis.over([list(panel.yticks or ()), *(part for _, parts in extents for part in parts)])
    down = Axis(up.high, up.low)  # SVG counts from the top
    dots = [
        (float(x), float(y), mark.color)
        for mark in panel.marks
        if isinstance(mark, Line) and ("o" in mark.style or np.size(mark.x) == 1)
        for x, y in zip(across.place(mark.x), down.place(mark.y), strict=True)
        if math.isfinite(x + y)
    ]
    yticks = [(round(100 - place, 2), label) for place, label in up.ticks(panel.yticks)]
    return Drawing(across.ticks(panel.xticks), yticks, [_shape(mark, across, down) for mark in panel.marks], dots)


def legend(shown: Chart | Panel) -> dict[str, Shape]:
    """A sample of each labelled mark. A chart's leaves out the panels that have their own."""
    panels = [shown] * shown.has_legend if isinstance(shown, Panel) else [p for p in shown.panels if not p.has_legend]
    return {
        mark.label: Shape("M0,5H20", mark.color, dashes=DASHES.get(getattr(mark, "style", "-"), "none"))
        for panel in panels
        for mark in panel.marks
        if not isinstance(mark, Band) and mark.label
    }
