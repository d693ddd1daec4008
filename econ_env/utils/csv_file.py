"""Reads the CSV files that people and spreadsheets write, whatever their delimiter, titles and decimal marks.

A file may be UTF-8 with or without a byte-order mark, UTF-16 or Windows-1252, with any line ends. It may use commas,
semicolons, tabs or bars. Headers may have any case and spacing. Blank rows and a title above the header are skipped.
"""

import csv
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from econ_env.errors import InputError, unknown

Place = TypeVar("Place")

LABEL_COLUMNS = ("name", "id", "label", "note", "notes", "comment", "comments", "remark", "remarks", "description")
_HEADER_SEARCH_ROWS = 50
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_COUNT = re.compile(r"[1-9]\d{0,2}([.,'’\s]\d{3})+")
# Thousands that cannot be decimals: set off by a space or an apostrophe, or by one mark twice, or before the other.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,'’\s])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Cell(NamedTuple):
    where: str
    text: str


def key_of(title: str) -> str:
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


def split(path: Any, text: str, names: Collection[str], what: str) -> tuple[str, Row, list[Row]]:
    """The delimiter, the header and the rows below it: the reading that recognises the most titles."""
    known = {key_of(name) for name in names}
    readings = [
        (sum(key_of(cell).rstrip("0123456789") in known for cell in row.cells), delimiter, row)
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
        raise InputError(f"{path} has a header in row {header.line}, but no {what} below it.")
    return delimiter, header, rows


def _tidy(text: str) -> str:
    text = text.replace("\N{MINUS SIGN}", "-").removeprefix("'")
    grouped = None if _MAYBE_THOUSANDS.fullmatch(text) else _GROUPED.fullmatch(text)
    return text.replace(grouped["mark"], "") if grouped else text


def as_count(cell: Cell) -> Cell:
    """In a count, 1,093 can only be a thousand and more."""
    return cell._replace(text=re.sub(r"\D", "", cell.text)) if _COUNT.fullmatch(cell.text) else cell


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(_tidy(text).removesuffix("%").rstrip()))


def check_decimal_marks(cells: list[Cell], delimiter: str) -> None:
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


def number(cell: Cell, check: Callable[[float], float]) -> float:
    text, percent = cell.text.removesuffix("%").rstrip(), cell.text.endswith("%")
    if not _NUMBER.fullmatch(text):
        found = f"{cell.text!r:.60} is not a plain number" if cell.text else "the value is missing"
        raise InputError(f"{cell.where}: {found}.")
    try:
        return check(float(text.replace(",", ".")) / (100 if percent else 1))
    except ValueError as error:
        raise InputError(f"{cell.where}: {error}.") from None


def columns_of(path: Any, header: Row, rows: list[Row], places: Mapping[Place, int]) -> dict[Place, list[Cell]]:
    """The cells under each of the columns in `places`."""
    for row in rows:
        if any(row.cells[len(header.cells) :]) or any(
            cell for title, cell in zip(header.cells[1:], row.cells[1:], strict=False) if not title
        ):
            raise InputError(
                f"{path}, row {row.line}: there is a value under no header. If commas separate the "
                "columns, write decimals with a point."
            )
    return {
        place: [
            Cell(
                f"{path}, row {row.line}, column {header.cells[index]!r}",
                _tidy(row.cells[index]) if index < len(row.cells) else "",
            )
            for row in rows
        ]
        for place, index in places.items()
    }
