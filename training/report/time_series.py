"""Figures of what agents did, for any economy."""

import warnings
from collections.abc import Mapping

import numpy as np

from econ_env.economy import Array
from policies.trajectories import Trajectories
from training.report.charts import BLACK, Band, Chart, Line, Mark, Panel, Rule, chart_of, in_pages
from training.report.figure import method_color

Played = Mapping[str, Trajectories]  # by method title

MAX_POINTS = 200


def over_time(by_method: Mapping[str, Array]) -> list[Mark]:
    """For each method, the mean of `[episode, period, ...]` inside the band that holds 80% of the values."""
    marks: list[Mark] = []
    for title, values in by_method.items():
        stride = max(values.shape[1] // MAX_POINTS, 1)
        blocks = values.shape[1] // stride
        by_period = np.moveaxis(values[:, : blocks * stride], 1, 0).reshape(blocks, -1)
        quantile = np.nanquantile if np.isnan(by_period).any() else np.quantile  # which is far quicker
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # everyone may have left
            mean, (low, high) = np.nanmean(by_period, axis=1), quantile(by_period, (0.1, 0.9), axis=1)
        periods, color = stride * np.arange(blocks), method_color(title)
        marks += [Band(periods, low, high, color), Line(periods, mean, color, title)]
    return marks


def time_series(played: Played) -> list[Chart]:
    def of_role(role: str, variables: list[str]) -> Chart:
        def panel(variable: str) -> Panel:
            marks = over_time({title: episodes[role, variable] for title, episodes in played.items()})
            return Panel(variable.replace("_", " "), marks, "period")

        return chart_of(f"{role}: the mean over agents and episodes, and the middle 80%.", variables, panel)

    return [of_role(role, list(figures)) for role, figures in next(iter(played.values())).figures.items()]


def aggregate_figures(played: Played, benchmarks: Mapping[str, float]) -> list[Chart]:
    first = next(iter(played.values()))

    def panel(name: str) -> Panel:
        marks = over_time({title: episodes.totals[name] for title, episodes in played.items()})
        theory = [Rule(benchmarks[name], BLACK, "theory", "--")] if name in benchmarks else []
        return Panel(name.replace("_", " "), [*marks, *theory], "period", first.units[name])

    caption = "The mean over episodes, and the middle 80%."
    if benchmarks:
        caption += " A dashed line is the planner's choice or the exact equilibrium."
    return [chart_of(caption, names, panel) for names in in_pages(list(first.totals))]
