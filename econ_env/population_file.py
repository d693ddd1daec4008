"""Reads a CSV file with one agent a row into per-agent parameters."""

import csv
import io
import itertools
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from econ_env.errors import InputError, unknown
from econ_env.text_file import read_text

LABEL_COLUMNS = ("name", "id", "label", "note", "notes", "comment", "comments", "remark", "remarks", "description")
_SUMMARIES = ("total", "totals", "sum", "mean", "average")
_HEADER_SEARCH_ROWS = 50
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Cell(NamedTuple):
    where: str
    text: str


def read_population(path: Any, checks: Mapping[str, Callable[[float], float]], wide: Collection[str]) -> dict[str, Any]:
    """The file's `count`, and a list for each parameter that it has a column for.

    `checks` validates each parameter's values. A `wide` parameter may span columns `name_0`, `name_1`, ...
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"file must be the path of a CSV file, not {path!r}.")
    delimiter, header, rows = _split(path, read_text(path), checks)
    places = _place_columns(path, header, checks, wide)
    if _key(rows[-1].cells[0]) in _SUMMARIES:
        raise InputError(f"{path}, row {rows[-1].line}: this looks like a total, not an agent. Delete or rename it.")
    for row in rows:
        if any(row.cells[len(header.cells) :]) or any(
            cell for title, cell in zip(header.cells[1:], row.cells[1:], strict=False) if not title
        ):
            raise InputError(
                f"{path}, row {row.line}: there is a value under no header. If commas separate the "
                "columns, write decimals with a point."
            )
    cells = {
        place: [
            Cell(
                f"{path}, row {row.line}, column {header.cells[index]!r}",
                _tidy(row.cells[index]) if index < len(row.cells) else "",
            )
            for row in rows
        ]
        for place, index in places.items()
    }
    _check_decimal_marks([cell for column in cells.values() for cell in column], delimiter)
    columns = {place: [_number(cell, checks[place[0]]) for cell in cells[place]] for place in places}

    values: dict[str, Any] = {"count": len(rows)}
    for name in dict.fromkeys(name for name, _ in places):
        positions = sorted(position for other, position in places if other == name)
        if positions == [-1]:
            values[name] = columns[name, -1]
        elif positions[0] in (0, 1) and positions[-1] - positions[0] == len(positions) - 1:
            values[name] = list(zip(*(columns[name, position] for position in positions), strict=True))
        else:
            raise InputError(
                f"{path}, row {header.line}: give one column {name!r}, or columns {name}_0, {name}_1, ... "
                "with no number left out."
            )
    return values


def _key(title: str) -> str:
    """`Risk Aversion`, `riskAversion` and `risk-aversion` are all `riskaversion`."""
    return re.sub(r"[\W_]+", "", title.casefold())


def _rows(path: Any, text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                yield Row(reader.line_num, stripped)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}.") from None


def _split(path: Any, text: str, names: Collection[str]) -> tuple[str, Row, list[Row]]:
    """The delimiter, the header and the rows below it: the reading that recognises the most titles."""
    known = {_key(name) for name in names}
    readings = [
        (sum(_key(cell).rstrip("0123456789") in known for cell in row.cells), delimiter, row)
        for delimiter in ",;\t|"
        for row in itertools.islice(_rows(path, text, delimiter), _HEADER_SEARCH_ROWS)
    ]
    if not readings:
        raise InputError(f"{path} is empty.")
    recognised, delimiter, header = max(readings, key=lambda reading: (reading[0], len(reading[2].cells)))
    if not recognised:
        hint = unknown("column", max(header.cells, key=len), names)
        raise InputError(f"{path}, row {header.line}: no header names a parameter. {hint}")
    if len(header.cells) == 1:  # nothing to separate, so a comma can only be a decimal comma
        delimiter = ";"
    rows = [row for row in _rows(path, text, delimiter) if row.line > header.line]
    if not rows:
        raise InputError(f"{path} has a header in row {header.line}, but no agents below it.")
    return delimiter, header, rows


def _place_columns(path: Any, header: Row, names: Collection[str], wide: Collection[str]) -> dict[tuple[str, int], int]:
    """The column of each (parameter, position). A parameter with a single column has position -1."""
    by_key = {_key(name): name for name in names}
    places: dict[tuple[str, int], int] = {}
    for index, title in enumerate(header.cells):
        key = _key(title)
        stem = key.rstrip("0123456789")
        if not key or key in LABEL_COLUMNS:
            continue
        if key in by_key:
            place = (by_key[key], -1)
        elif by_key.get(stem) in wide:
            place = (by_key[stem], int(key[len(stem) :]))
        else:
            hint = unknown("column", title, [*names, *LABEL_COLUMNS])
            raise InputError(f"{path}, row {header.line}: {hint}")
        if place in places:
            raise InputError(f"{path}, row {header.line}: column {title!r} appears twice.")
        places[place] = index
    return places


def _tidy(text: str) -> str:
    return text.replace("\N{MINUS SIGN}", "-").removeprefix("'")


def _check_decimal_marks(cells: list[Cell], delimiter: str) -> None:
    """Refuse a number such as 1,500 unless the rest of the file shows what its mark means."""
    doubtful = [cell for cell in cells if _MAYBE_THOUSANDS.fullmatch(cell.text)]
    clear = [cell.text for cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell.text)]
    marks = {mark for mark in ".," if any(mark in text for text in clear)}
    if not marks and delimiter != ";":
        marks = {"."}
    for cell in doubtful:
        if marks != {cell.text[-4]}:
            raise InputError(
                f"{cell.where}: {cell.text!r} could be a decimal or have a thousands separator. "
                f"Write {cell.text}0 or {cell.text[:-4]}{cell.text[-3:]}."
            )


def _number(cell: Cell, check: Callable[[float], float]) -> float:
    text, percent = cell.text.removesuffix("%").rstrip(), cell.text.endswith("%")
    if not _NUMBER.fullmatch(text):
        found = f"{cell.text!r:.60} is not a plain number" if cell.text else "the value is missing"
        raise InputError(f"{cell.where}: {found}.")
    try:
        return check(float(text.replace(",", ".")) / (100 if percent else 1))
    except ValueError as error:
        raise InputError(f"{cell.where}: {error}.") from None
