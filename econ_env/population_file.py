"""Reads a CSV file with one agent a row into per-agent parameters."""

import os
from collections.abc import Callable, Collection, Mapping
from typing import Any

from econ_env.errors import InputError, unknown
from econ_env.utils.csv_file import LABEL_COLUMNS, Row, check_decimal_marks, columns_of, key_of, number, split
from econ_env.utils.text_file import read_text

_SUMMARIES = ("total", "totals", "sum", "mean", "average")


def is_frame(thing: Any) -> bool:
    return hasattr(thing, "to_csv") and hasattr(thing, "columns")


def read_population(path: Any, checks: Mapping[str, Callable[[float], float]], wide: Collection[str]) -> dict[str, Any]:
    """The file's `count`, and a list for each parameter that it has a column for.

    `checks` validates each parameter's values. A `wide` parameter may span columns `name_0`, `name_1`, ...
    """
    if is_frame(path):
        path, text = "The DataFrame", path.to_csv(index=False, na_rep="NaN", float_format="%.17e")
    elif isinstance(path, str | os.PathLike):
        text = read_text(path)
    else:
        raise InputError(f"file must be the path of a CSV file, or a DataFrame, not {path!r}.")
    delimiter, header, rows = split(path, text, checks, "agents")
    places = _place_columns(path, header, checks, wide)
    if key_of(rows[-1].cells[0]) in _SUMMARIES:
        raise InputError(f"{path}, row {rows[-1].line}: this looks like a total, not an agent. Delete or rename it.")
    cells = columns_of(path, header, rows, places)
    check_decimal_marks([cell for column in cells.values() for cell in column], delimiter)
    columns = {place: [number(cell, checks[place[0]]) for cell in cells[place]] for place in places}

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


def _place_columns(path: Any, header: Row, names: Collection[str], wide: Collection[str]) -> dict[tuple[str, int], int]:
    """The column of each (parameter, position). A parameter with a single column has position -1."""
    by_key = {key_of(name): name for name in names}
    places: dict[tuple[str, int], int] = {}
    for index, title in enumerate(header.cells):
        key = key_of(title)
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
