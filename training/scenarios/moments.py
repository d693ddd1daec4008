"""Target moments: their CSV file, and how each is measured in simulated play.

An optional cell may be empty or `NA`. Other columns of text are taken for notes, and other columns of numbers are
refused. A percent sign divides by 100, unless the aggregate is in per cent already.
"""

import difflib
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from econ_env.economy import Array
from econ_env.errors import InputError, unknown
from econ_env.params import Bounded
from econ_env.utils import csv_file
from econ_env.utils.text_file import read_text


def _autocorrelation(values: Array) -> float:
    centred = values - np.nanmean(values)
    return float(np.nanmean(centred[:, 1:] * centred[:, :-1]) / np.nanmean(centred**2))


def _median(values: Array) -> float:
    """By one partition, which is several times faster than NumPy's own."""
    flat = values.ravel(order="K")
    flat = flat[~np.isnan(flat)] if np.isnan(flat.sum()) else flat
    return float(np.partition(flat, len(flat) // 2)[len(flat) // 2]) if len(flat) else math.nan


STATISTICS: dict[str, Callable[[Array], float]] = {
    "mean": lambda values: float(np.nanmean(values)),
    "median": _median,
    "std": lambda values: float(np.nanstd(values)),
    "autocorrelation": _autocorrelation,
}


def _sample_autocorrelations(samples: Array) -> Array:
    """Σ (xₜ − x̄)(xₜ₋₁ − x̄) / Σ (xₜ − x̄)², as statistical packages give it."""
    centred = samples - np.nanmean(samples, axis=(1, 2), keepdims=True)
    return np.nansum(centred[:, 1:] * centred[:, :-1], axis=(1, 2)) / np.nansum(centred**2, axis=(1, 2))


# The same for each of `[sample, period, agent]`, as it would be worked out from data.
IN_SAMPLES: dict[str, Callable[[Array], Array]] = {
    "mean": lambda samples: np.nanmean(samples, axis=(1, 2)),
    "median": lambda samples: np.nanmedian(samples, axis=(1, 2)),
    "std": lambda samples: np.nanstd(samples, axis=(1, 2), ddof=1),
    "autocorrelation": _sample_autocorrelations,
}
TEXT_COLUMNS = ("variable", "statistic")
NUMBER_COLUMNS = {
    "value": Bounded(),
    "error": Bounded(gt=0),
    "first": Bounded(ge=0),
    "last": Bounded(ge=0),
    "count": Bounded(gt=0),
    "length": Bounded(ge=2),
}
REQUIRED = ("variable", "value", "error")
OTHER_TITLES = dict.fromkeys(("se", "stderr", "stderror", "standarderror"), "error")
OTHER_TITLES |= dict.fromkeys(("n", "nobs", "observations"), "count") | {"target": "value", "stat": "statistic"}
OTHER_TITLES |= dict.fromkeys(("samplelength", "periods"), "length")
NOT_GIVEN = ("", "na", "nan", "none", "null")  # as keys, which covers N/A, #N/A, a dash and a dot
QUANTILE = re.compile(r"q(\d\d?)")


@dataclass(frozen=True)
class Moment:
    """A statistic of an aggregate or of `role.figure`, over episodes, agents and the periods `first` to `last`."""

    variable: str
    statistic: str
    value: float
    error: float
    first: int | None
    last: int | None
    count: float  # of observations, for the absolute loss
    quantiles: dict[float, float]  # of those observations, by share
    label: str
    length: int | None = None  # of the data's sample, in periods

    def measure(self, values: Array, settling_periods: int) -> float:
        """`values` are `[episode, period, ...]`. With no `first`, settling periods are left out, as in reports."""
        end = values.shape[1] if self.last is None else self.last + 1
        first = self.first
        if first is None:
            first = settling_periods if settling_periods < end else 0
        if self.length is None:
            return STATISTICS[self.statistic](values[:, first:end])
        if not (count := (end - first) // self.length):
            raise InputError(
                f"“{self.label}” has a sample of {self.length:,} periods, and an episode has only {end - first:,} that "
                "count. Lengthen the horizon, as with estimate.economy.horizon."
            )
        samples = values[:, first : first + count * self.length].reshape(len(values) * count, self.length, -1)
        return float(np.nanmean(IN_SAMPLES[self.statistic](samples)))

    def share_variance(self, simulated: float) -> float:
        """Of the share F of observations below `simulated`, times their count.

        It is F (1 − F) at a quantile, and less between two, where the share is a mean of both.
        """
        shares, points = np.transpose(sorted((self.quantiles | {0.5: self.value}).items()))
        share = np.interp(simulated, points, shares)
        below, above = shares[shares <= share].max(), shares[shares >= share].min()
        return float(share * (1 - share) - (share - below) * (above - share) / (above - below or 1.0))

    @cached_property
    def _absolute_loss(self) -> tuple[Array, Array, float, float]:
        """The loss on a fine grid between the outer quantiles, and its slopes beyond them."""
        shares, points = np.transpose(sorted((self.quantiles | {0.5: self.value}).items()))
        grid = np.union1d(np.linspace(points[0], points[-1], 2000), points)
        slopes = 2 * self.count * (np.interp(grid, points, shares) - 0.5)
        totals = np.concatenate([[0], np.cumsum(np.diff(grid) * (slopes[1:] + slopes[:-1]) / 2)])
        return grid, totals - np.interp(self.value, grid, totals), slopes[0], slopes[-1]

    def absolute_loss(self, simulated: float) -> float:
        """Σ |observation − simulated|, less its least possible value. The quantiles stand in for the observations."""
        if not self.quantiles:
            return abs(simulated - self.value) / self.error
        grid, totals, below, above = self._absolute_loss
        beyond = below * min(simulated - grid[0], 0) + above * max(simulated - grid[-1], 0)
        return float(np.interp(simulated, grid, totals) + beyond)


def _places(path: Path, header: csv_file.Row, rows: Sequence[csv_file.Row]) -> dict[str, int]:
    """A column of other text is somebody's notes, unless its title is nearly one of ours."""
    places: dict[str, int] = {}
    known = [*TEXT_COLUMNS, *NUMBER_COLUMNS, "name", "label"]
    for index, title in enumerate(header.cells):
        key = OTHER_TITLES.get(csv_file.key_of(title), csv_file.key_of(title))
        if key and key not in known and not QUANTILE.fullmatch(key):
            texts = [row.cells[index] for row in rows if index < len(row.cells) and row.cells[index]]
            is_data = texts and all(csv_file.is_number(text) or csv_file.key_of(text) in STATISTICS for text in texts)
            if key in csv_file.LABEL_COLUMNS or not (is_data or difflib.get_close_matches(key, known, cutoff=0.8)):
                continue
            raise InputError(f"{path}, row {header.line}: {unknown('column', title, [*known, 'q25', 'notes'])}")
        if key in places:
            raise InputError(f"{path}, row {header.line}: column {title!r} appears twice.")
        if key:
            places[key] = index
    if missing := [name for name in REQUIRED if name not in places]:
        raise InputError(f"{path}, row {header.line}: there is no column {missing[0]!r}.")
    return places


def _is_given(cell: csv_file.Cell) -> bool:
    return csv_file.key_of(cell.text) not in NOT_GIVEN


def _moment(cells: dict[str, csv_file.Cell], is_in_per_cent: Callable[[str], bool]) -> Moment:
    has_sign = any(cell.text.endswith("%") for cell in cells.values())
    if has_sign and is_in_per_cent(cells["variable"].text):  # the sign then only repeats its unit
        cells = {name: cell._replace(text=cell.text.removesuffix("%").rstrip()) for name, cell in cells.items()}

    def number(name: str) -> float | None:
        if name not in cells or (name not in REQUIRED and not _is_given(cells[name])):
            return None
        value = csv_file.number(cells[name], NUMBER_COLUMNS.get(name, Bounded()).number)
        if name in ("first", "last", "length") and value % 1:
            raise InputError(f"{cells[name].where}: a period is a whole number.")
        return value

    variable, where = cells["variable"].text, cells["variable"].where.rpartition(", column")[0]
    if not variable:
        raise InputError(f"{where}: the variable is missing. If this row holds totals, remove it.")
    statistic = (
        csv_file.key_of(cells["statistic"].text) if "statistic" in cells and _is_given(cells["statistic"]) else ""
    )
    if (statistic := statistic or "mean") not in STATISTICS:
        raise InputError(f"{where}: {unknown('statistic', statistic, STATISTICS)}")
    value, error = (number(name) or 0.0 for name in ("value", "error"))
    first, last = (None if (period := number(name)) is None else int(period) for name in ("first", "last"))
    if last is not None and last < (first or 0):
        raise InputError(f"{where}: the last period comes before the first.")
    given = {int(found[1]) / 100: number(name) for name in cells if (found := QUANTILE.fullmatch(name))}
    quantiles = {share: point for share, point in given.items() if point is not None}
    points = [point for _, point in sorted((quantiles | {0.5: value}).items())]
    if quantiles and (points != sorted(points) or not min(quantiles) < 0.5 < max(quantiles)):
        raise InputError(f"{where}: quantiles must rise, on both sides of the value, which is the median.")
    start = "periods up" if first is None else f"periods {first}"
    periods = "" if last is None and not first else f", {start} to {'the end' if last is None else last}"
    label = (
        next((cells[name].text for name in ("name", "label") if name in cells), "")
        or f"{statistic} of {variable}{periods}"
    )
    count, length = number("count") or 1.0, number("length")
    return Moment(
        variable, statistic, value, error, first, last, count, quantiles, label, int(length) if length else None
    )


def read_moments(path: Path, is_in_per_cent: Callable[[str], bool] = lambda variable: False) -> list[Moment]:
    """A percent sign divides by 100, unless the variable `is_in_per_cent` already."""
    delimiter, header, rows = csv_file.split(path, read_text(path), [*TEXT_COLUMNS, *NUMBER_COLUMNS], "moments")
    columns = csv_file.columns_of(path, header, rows, _places(path, header, rows))
    if "count" in columns:
        columns["count"] = list(map(csv_file.as_count, columns["count"]))
    numeric = [
        cell for name, own in columns.items() if name in NUMBER_COLUMNS or QUANTILE.fullmatch(name) for cell in own
    ]
    csv_file.check_decimal_marks(list(filter(_is_given, numeric)), delimiter)
    return [_moment({name: own[index] for name, own in columns.items()}, is_in_per_cent) for index in range(len(rows))]
