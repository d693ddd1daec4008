"""The rows of impulse.csv, and the largest response of each aggregate."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Array
from training.pipeline.impulses.paired_play import Moments, Response
from training.storage.analyses import Peak

PER_CENT = "% of its usual level"
CLEAR_OF_ZERO = 3  # standard errors; a percentage of a level nearer to 0 means nothing


class ResponseTable(NamedTuple):
    rows: list[dict[str, Any]]
    peaks: list[Peak]
    units: dict[str, str]


def _has_positive_level(response: Response, first: int) -> bool:
    level = response.level
    return bool((level.mean > CLEAR_OF_ZERO * level.error)[first:][level.samples[first:] > 1].all())


def _in_per_cent(response: Response) -> Moments:
    (samples, mean, squares), level = response.change, response.level.mean
    factor = 100 / np.where(level > 0, level, np.inf)  # such a level comes before the shock, when nothing responds
    return Moments(samples, factor * mean, factor**2 * squares)


def largest_response(change: Moments) -> tuple[int, float]:
    """Its period, and a margin that holds for all periods that could have been picked at once (Bonferroni)."""
    measured = change.samples > 1
    period = int(np.where(measured, np.abs(change.mean), -1).argmax())
    return period, float(change.margin(among=max(int((measured & (change.squares > 0)).sum()), 1))[period])


def tabulate(
    responses: Mapping[str, Mapping[str, Response]],
    units: Mapping[str, str],
    exact: Mapping[str, Array],
    exact_levels: Mapping[str, float],
    first: int,
    percent: bool,
) -> ResponseTable:
    """`responses` are by method and aggregate. One that is a percentage already, or may be 0, keeps its unit."""
    relative = {
        name
        for name, unit in units.items()
        if percent
        and not unit.startswith("%")
        and exact_levels.get(name, 1) > 0
        and all(_has_positive_level(method[name], first) for method in responses.values())
    }
    table = ResponseTable([], [], {name: PER_CENT if name in relative else unit for name, unit in units.items()})
    for method, by_name in responses.items():
        for name, response in by_name.items():
            change = _in_per_cent(response) if name in relative else response.change
            theory = exact.get(name, np.full(len(change.mean), np.nan))
            if name in relative:
                level = exact_levels.get(name, response.level.mean)
                theory = 100 * theory / np.where(level > 0, level, np.inf)
            margins, periods = change.margin(), np.flatnonzero(change.samples > 1).tolist()
            for period in periods:
                row = {"method": method, "period": period, "variable": name, **_band(change, period, margins[period])}
                known = {"exact": float(theory[period]) if np.isfinite(theory[period]) else None} if exact else {}
                table.rows.append(row | known)
            if periods:
                period, margin = largest_response(change)
                peak: Any = {"method": method, "variable": name, "period": period, **_band(change, period, margin)}
                table.peaks.append(peak)
    return table


def _band(change: Moments, period: int, margin: float) -> dict[str, float]:
    mean = float(change.mean[period])
    return {"response": mean, "low": mean - float(margin), "high": mean + float(margin)}
