"""The parts that a report is made of, and their HTML. All text is escaped.

A page has a one-sentence answer, cautions, sections, and evidence that is folded away. For a picture, prefer a `Chart`
to a `Figure`: it is far quicker to draw, and fits any screen.
"""

import base64
import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass

import jinja2

from training.report import svg
from training.report.bars import Bars
from training.report.charts import Chart
from training.report.figure import Figure


@dataclass(frozen=True)
class Table:
    """A cell may have a second line, after "\\n", which is shown in smaller type."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


Picture = Figure | Chart | Bars
Block = str | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def figures_wanted() -> bool:
    return os.environ.get("ECON_ENV_FIGURES") != "0"


def _png(figure: Figure) -> str:
    return base64.b64encode(figure.png()).decode() if figures_wanted() else ""


@dataclass(frozen=True)
class Page:
    """It opens on the answer and one picture: the first of `sections` that has any. The `evidence` is folded away."""

    title: str
    answer: str  # the finding, in one sentence
    sections: Sequence[Section]
    evidence: Sequence[Section] = ()
    footer: str = ""
    cautions: Sequence[str] = ()  # what a reader must know before trusting the answer
    printed: Sequence[Block] = ()  # what a terminal shows in place of the picture
    alerts: Sequence[str] = ()  # what may overturn the answer, and so comes right after it

    def main_tables(self) -> list[Table]:
        """Those of the first section that has any."""
        tables = ([block for block in section.blocks if isinstance(block, Table)] for section in self.all_sections())
        return next(filter(None, tables), [])

    def all_sections(self) -> list[Section]:
        return [*self.sections, *self.evidence]

    def html(self) -> str:
        """The page as one file, which needs no network."""
        pictured = ((s, i) for s in self.sections for i, block in enumerate(s.blocks) if isinstance(block, Picture))
        opening, place = next(pictured, (None, 0))
        return _template().render(page=self, opening=opening, place=place)


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("training.report", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"png": _png, "drawing": svg.drawing, "legend": svg.legend}
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["bars"] = lambda block: isinstance(block, Bars)
    return environment.get_template("page.html.jinja")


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
