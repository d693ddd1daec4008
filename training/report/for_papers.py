"""Writes a report's figures and tables as files of their own."""

import csv
import io
import re
from pathlib import Path

from econ_env.errors import unknown
from policies.atomic import write_atomically
from policies.trajectories import spreadsheet_text
from training.report.figure import Figure
from training.report.latex import escaped
from training.report.page import Page, Picture, Table
from training.storage.exports import section_stem

FIGURE_KINDS = ("pdf", "svg", "png")
TABLE_SUFFIXES = {"csv": "csv", "latex": "tex"}
_NUMBER = r"[-+]?[\d,]*\.?\d+(e[-+]?\d+)?%?"
# One number, with its share, interval or error, is no formula, though it may start with a minus.
NUMBER = re.compile(rf"({_NUMBER}( \({_NUMBER}\)| \[{_NUMBER}, {_NUMBER}\]| ± {_NUMBER})*)?")


def check_kinds(figures: str | None, tables: str | None) -> None:
    if figures not in (None, *FIGURE_KINDS):
        raise unknown("format of figures", figures, FIGURE_KINDS)
    if tables not in (None, *TABLE_SUFFIXES):
        raise unknown("format of tables", tables, TABLE_SUFFIXES)


def as_csv(table: Table) -> str:
    buffer = io.StringIO()
    for row in (table.columns, *table.rows):
        cells = [cell.replace("\n", " ") for cell in row]
        csv.writer(buffer, lineterminator="\n").writerow(
            own if NUMBER.fullmatch(own) else spreadsheet_text(own) for own in cells
        )
    return buffer.getvalue()


def as_latex(table: Table) -> str:
    """A table that needs the package booktabs."""
    header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in (table.columns, *table.rows))
    lines = [rf"\begin{{tabular}}{{{'l' * len(table.columns)}}}", r"\toprule", header, r"\midrule", *rows]
    lines += [r"\bottomrule", r"\end{tabular}"]
    if table.caption:
        lines = [r"\begin{table}", rf"\caption{{{escaped(table.caption)}}}", *lines, r"\end{table}"]
    return "\n".join(lines) + "\n"


def export(page: Page, folder: Path, figures: str | None, tables: str | None) -> list[Path]:
    """Files go in `figures/` and `tables/`, named by their section and their place in it."""
    check_kinds(figures, tables)
    written = []
    for section in page.all_sections():
        stem = section_stem(section.title)
        for number, block in enumerate(section.blocks, start=1):
            if figures and isinstance(block, Picture):
                written.append(folder / "figures" / f"{stem}-{number}.{figures}")
                write_atomically(written[-1], (block if isinstance(block, Figure) else block.figure()).image(figures))
            if tables and isinstance(block, Table):
                written.append(folder / "tables" / f"{stem}-{number}.{TABLE_SUFFIXES[tables]}")
                write_atomically(written[-1], as_csv(block) if tables == "csv" else as_latex(block))
    return written
