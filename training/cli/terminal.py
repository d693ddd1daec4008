"""Prints a report's blocks in the terminal."""

from collections.abc import Iterable

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from training.report.page import Block, Table


def show(blocks: Iterable[Block]) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:  # a log or a pipe has no width to fit
        console.width = 160
    for block in blocks:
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
