"""Prints a report's blocks in the terminal."""

from collections.abc import Iterable
from pathlib import Path

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from training.report.bars import Bars
from training.report.page import Block, Page, Table


def _as_table(picture: Bars) -> Table:
    """A row for each group and a column for each label, or without groups, a row for each bar."""
    groups = picture.groups()
    if "" in groups:
        return Table(["", picture.unit], [[bar.label, bar.text] for bar in picture.bars], picture.caption)
    labels = list(dict.fromkeys(bar.label for bar in picture.bars))
    texts = {(bar.group, bar.label): bar.text for bar in picture.bars}
    rows = [[group, *(texts.get((group, label), "") for label in labels)] for group in groups]
    return Table(["", *labels], rows, picture.caption)


def show_page(page: Page, folder: Path, details: bool = False) -> None:
    """The page's first screen, and on request all its text and tables before that."""
    rest = [block for section in page.all_sections() for block in section.blocks if isinstance(block, str | Table)]
    rest = [block for block in rest if details and block not in page.printed]
    first_screen = [page.answer, *page.alerts, *page.printed, *page.cautions]
    show([*rest, *[""] * bool(rest), *first_screen, f"Report: {folder / 'report.html'}"])


def show(blocks: Iterable[Block]) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:  # a log or a pipe has no width to fit
        console.width = 160
    for block in blocks:
        block = _as_table(block) if isinstance(block, Bars) else block
        if isinstance(block, str):
            console.print(block, soft_wrap=True)
        elif isinstance(block, Table):
            table = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
            for column in block.columns:
                table.add_column(Text(column), overflow="fold")
            for row in block.rows:
                table.add_row(*map(Text, row))
            console.print()
            console.print(Text(block.caption, style="bold"), soft_wrap=True)
            console.print(table)
