"""Figures that Matplotlib draws: those for papers, and any that a chart cannot describe."""

import io
import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import matplotlib.figure

COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#8c6d31")
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # or every drawing measures all tick labels again to place the title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "",
    "text.parse_math": False,  # a label with dollar signs stays text
}
_NO_DATES: Any = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_DRAWING = threading.Lock()  # Matplotlib's settings are global
WIDTH = 10.5
LEGEND_HEIGHT = 0.22  # inches


@dataclass(frozen=True)
class Figure:
    """`draw` gets a 2-D array of `rows` × `columns` Matplotlib axes. Panels that it leaves empty are hidden."""

    caption: str
    draw: Callable[[Any], None]
    rows: int = 1
    columns: int = 1
    panel_height: float = 2.4

    def render(self) -> "matplotlib.figure.Figure":
        from matplotlib.figure import Figure as Canvas

        canvas = Canvas((WIDTH, self.panel_height * self.rows))
        axes = canvas.subplots(self.rows, self.columns, squeeze=False)
        self.draw(axes)
        for panel in axes.flat:
            panel.set_visible(panel.has_data())
        return canvas

    def png(self) -> bytes:
        return self.image("png")

    def image(self, kind: str) -> bytes:
        """The figure as "png", "pdf" or "svg"."""
        import matplotlib.rcsetup

        buffer = io.BytesIO()
        with _DRAWING, matplotlib.rc_context(_STYLE | {"axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLORS)}):
            canvas = self.render()
            top = 1 - LEGEND_HEIGHT / canvas.get_figheight() if canvas.legends else 1
            canvas.tight_layout(rect=(0, 0, 1, top))
            canvas.set_layout_engine(None)  # or saving would draw everything twice
            canvas.savefig(buffer, format=kind, dpi=130, metadata=_NO_DATES[kind])
        return buffer.getvalue()


def method_color(title: str) -> str:
    return COLORS[1] if title == "IMARL" else COLORS[0]


def columns_for(panels: int) -> int:
    return 3 if panels in (5, 6, 9) else min(panels, 4)


def panels(caption: str, names: Sequence[str], draw: Callable[[Any, str], None], height: float = 2.4) -> Figure:
    """A panel for each name, under one legend."""

    def draw_all(axes: Any) -> None:
        legend: dict[str, Any] = {}
        for panel, name in zip(axes.flat, names, strict=False):
            panel.set_title(name)
            draw(panel, name)
            if not panel.get_legend():
                handles, labels = panel.get_legend_handles_labels()
                legend.update(zip(labels, handles, strict=True))
        if legend:
            axes.flat[0].figure.legend(legend.values(), legend.keys(), loc="upper center", ncols=len(legend))

    columns = columns_for(len(names))
    return Figure(caption, draw_all, math.ceil(len(names) / columns), columns, height)
