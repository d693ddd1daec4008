"""Charts as plain data. A page draws them as SVG, which is quick and fits any screen. Matplotlib does for papers."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from numpy.typing import ArrayLike

from training.report.figure import Figure, columns_for, panels

MAX_PANELS = 12
LABEL_LENGTH = 26  # characters that fit beside a panel
BLACK, GREY = "#000000", "#999999"

Style = Literal["-", "--", ":", "-.", "o", "o-"]  # as Matplotlib writes them


class Line(NamedTuple):
    x: ArrayLike
    y: ArrayLike
    color: str
    label: str = ""
    style: Style = "-"


class Band(NamedTuple):
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    color: str


class Rule(NamedTuple):
    """A line across the whole panel, at one value."""

    value: float
    color: str = GREY
    label: str = ""
    style: Style = "-"
    upright: bool = False


class Columns(NamedTuple):
    x: ArrayLike
    heights: ArrayLike
    width: float
    color: str
    label: str = ""


Mark = Line | Band | Rule | Columns


@dataclass(frozen=True)
class Panel:
    """Both axes are linear. For any other, transform the values and give `xticks` or `yticks`: a label by place."""

    title: str
    marks: Sequence[Mark]
    xlabel: str = ""
    ylabel: str = ""
    xticks: Mapping[float, str] | None = None
    yticks: Mapping[float, str] | None = None
    has_legend: bool = False  # its own, in place of the chart's

    def draw(self, axes: Any) -> None:
        for mark in self.marks:
            if isinstance(mark, Line):
                axes.plot(mark.x, mark.y, mark.style, color=mark.color, label=mark.label, linewidth=1.3, markersize=3)
            elif isinstance(mark, Band):
                axes.fill_between(mark.x, mark.low, mark.high, color=mark.color, alpha=0.17, linewidth=0)
            elif isinstance(mark, Columns):
                axes.bar(mark.x, mark.heights, mark.width, color=mark.color, label=mark.label)
            else:
                rule = axes.axvline if mark.upright else axes.axhline
                rule(mark.value, color=mark.color, label=mark.label, linestyle=mark.style, linewidth=1)
        axes.set(title=self.title, xlabel=self.xlabel, ylabel=textwrap.fill(self.ylabel, LABEL_LENGTH))
        for axis, ticks in ((axes.xaxis, self.xticks), (axes.yaxis, self.yticks)):
            if ticks:
                axis.set_ticks(list(ticks), list(ticks.values()))
        if self.has_legend:
            axes.margins(y=0.4)
            axes.legend(fontsize=7.5, loc="upper center", ncols=2, borderaxespad=0, columnspacing=0.8, handlelength=1)


@dataclass(frozen=True)
class Chart:
    caption: str
    panels: Sequence[Panel]
    across: int | None = None  # panels in a row, on a wide screen or on paper

    @property
    def columns(self) -> int:
        return self.across or columns_for(len(self.panels))

    def figure(self) -> Figure:
        def draw(axes: Any, place: str) -> None:
            self.panels[int(place)].draw(axes)

        figure = panels(self.caption, [str(place) for place in range(len(self.panels))], draw)
        rows = math.ceil(len(self.panels) / self.columns)
        return Figure(self.caption, figure.draw, rows, self.columns, 2.3 if rows > 1 else 2.9)


def chart_of(caption: str, names: Sequence[str], panel: Callable[[str], Panel]) -> Chart:
    """A panel for each name, or for the first of very many."""
    note = f" The first {MAX_PANELS} of {len(names)} are shown." if len(names) > MAX_PANELS else ""
    return Chart(caption + note, [panel(name) for name in names[:MAX_PANELS]])


def in_pages(names: Sequence[str]) -> list[Sequence[str]]:
    """`names` in as few even groups as `chart_of` can show whole, up to four of them."""
    shown = names[: 4 * MAX_PANELS]
    size = math.ceil(len(shown) / math.ceil(len(shown) / MAX_PANELS)) if shown else 1
    return [shown[first : first + size] for first in range(0, len(shown), size)]
