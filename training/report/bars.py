"""Labelled bars with their intervals, on one axis: the picture of who could gain how much."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from training.report.figure import COLORS, Figure


class Bar(NamedTuple):
    group: str  # a heading, which neighbouring bars may share
    label: str
    value: float
    text: str  # the value in words. A second line, after "\n", is shown in smaller type.
    interval: tuple[float, float] | None = None
    color: str = COLORS[0]


@dataclass(frozen=True)
class Bars:
    caption: str
    bars: Sequence[Bar]
    unit: str = ""

    def groups(self) -> dict[str, list[Bar]]:
        return {group: [bar for bar in self.bars if bar.group == group] for group in (b.group for b in self.bars)}

    def stretch(self, first: float, second: float) -> tuple[float, float]:
        """Where the stretch between two values begins, and its length, in per cent of the axis."""
        values = [0.0, *(value for bar in self.bars for value in (bar.value, *(bar.interval or ())))]
        low, reach = min(values), max(values) - min(values) or 1.0
        return round(100 * (min(first, second) - low) / reach, 2), round(100 * abs(second - first) / reach, 2)

    def figure(self) -> Figure:
        def draw(axes: Any) -> None:
            panel, places = axes[0, 0], range(len(self.bars))
            panel.barh(places, [bar.value for bar in self.bars], 0.6, color=[bar.color for bar in self.bars])
            for place, bar in enumerate(self.bars):
                if bar.interval:
                    panel.plot(bar.interval, [place, place], "k|-", linewidth=1)
            panel.set_yticks(places, [": ".join(filter(None, (bar.group, bar.label)))[:60] for bar in self.bars])
            panel.set(xlabel=self.unit, ylim=(len(self.bars) - 0.5, -0.5))

        return Figure(self.caption, draw, panel_height=0.9 + 0.25 * len(self.bars))
