"""The parts that a report is made of, and their HTML. All text is escaped."""

import base64
import io
import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import jinja2

from psro.jobs import Job, Outcome, Runner, in_process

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
class Table:
    """A cell may have a second line, after "\\n", which is shown in smaller type."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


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


def figures_wanted() -> bool:
    return os.environ.get("ECON_ENV_FIGURES") != "0"


def _drawn(figure: Figure) -> Outcome:
    return {"png": figure.png()}


Block = str | Table | Figure


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    verdict: str  # the finding in a sentence, which opens the page
    sections: Sequence[Section]
    footer: str = ""

    def html(self, runner: Runner = in_process) -> str:
        """The page as one file. `runner` draws the figures."""
        figures = [block for section in self.sections for block in section.blocks if isinstance(block, Figure)]
        if not figures_wanted():
            figures = []
        drawn = runner([Job(f"figure/{index}", partial(_drawn, own)) for index, own in enumerate(figures)])
        images = {
            id(own): base64.b64encode(outcome["png"]).decode() for own, outcome in zip(figures, drawn, strict=True)
        }
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("training.report", "."), autoescape=True, trim_blocks=True
        )
        environment.filters["image"] = lambda figure: images.get(id(figure))
        environment.tests["table"] = lambda block: isinstance(block, Table)
        return environment.get_template("page.html.jinja").render(page=self)


def number(value: float | None) -> str:
    """About three significant digits, without an exponent for anything of usual size."""
    if value is None:
        return "n/a"
    if abs(value) < 5e-5:
        return "0"
    digits = next((d for limit, d in ((1000, 0), (100, 1), (1, 2), (0.01, 3)) if abs(value) >= limit), 4)
    return f"{value:,.{digits}f}" if abs(value) < 1e12 else f"{value:.3g}"


def short(value: float | None) -> str:
    """Four significant digits."""
    return "n/a" if value is None else f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def span(low: float, high: float) -> str:
    return f"[{number(low)}, {number(high)}]"
