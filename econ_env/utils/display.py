"""Short forms of large objects, for a terminal or a notebook."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

MAX_WIDTH = 80
MAX_ROWS = 60
PLAIN = '"tex2jax_ignore mathjax_ignore"'


def _numbers_in(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.size
    return sum(map(_numbers_in, value)) if isinstance(value, tuple | list) else 0


class Brief:
    """Shows as `value` does if that is short, and otherwise as its kind and size."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __repr__(self) -> str:
        value = self.value
        if (numbers := _numbers_in(value)) > 10:
            return f"<{numbers:,} numbers>"
        if len(text := repr(value)) <= MAX_WIDTH:
            return text
        return f"<{len(value)} items>" if isinstance(value, tuple | list | dict) else f"<{type(value).__name__}>"


def html_table(caption: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """All text is escaped, and kept from a notebook's typesetting of what stands between dollar signs."""

    def line(tag: str, cells: Sequence[str]) -> str:
        texts = (html.escape(cell).replace("\n", "<br>") for cell in cells)
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{text}</{tag}>' for text in texts) + "</tr>"

    lines = [line("td", row) for row in rows]
    if len(lines) > MAX_ROWS:
        lines[MAX_ROWS:] = [line("td", [f"and {len(lines) - MAX_ROWS} more"])]
    return f"{html_text(caption)}<table class={PLAIN}>{line('th', columns)}{''.join(lines)}</table>"


def html_text(text: str) -> str:
    return f"<p class={PLAIN}>{html.escape(text)}</p>"
