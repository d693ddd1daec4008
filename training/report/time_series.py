"""Figures of what agents did, for any economy."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from econ_env.economy import Array
from policies.trajectories import Trajectories
from training.report.game_figures import in_pages, method_color, panels
from training.report.page import Figure

Played = Mapping[str, Trajectories]  # by method title

MAX_POINTS = 200


def over_time(panel: Any, values: Array, title: str) -> None:
    """The mean of `[episode, period, agent]`, inside the band that holds 80% of the values."""
    stride = max(values.shape[1] // MAX_POINTS, 1)
    blocks = values.shape[1] // stride
    by_period = np.moveaxis(values[:, : blocks * stride], 1, 0).reshape(blocks, -1)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # everyone may have left
        mean, band = np.nanmean(by_period, axis=1), np.nanquantile(by_period, (0.1, 0.9), axis=1)
    periods = stride * np.arange(blocks)
    panel.plot(periods, mean, color=method_color(title), label=title, linewidth=1.3)
    panel.fill_between(periods, *band, color=method_color(title), alpha=0.15, linewidth=0)
    panel.set_xlabel("period")


def time_series(played: Played) -> list[Figure]:
    def of_role(role: str, variables: list[str]) -> Figure:
        def draw(panel: Any, variable: str) -> None:
            for title, trajectories in played.items():
                over_time(panel, trajectories[role, variable], title)

        return panels(f"{role}: the mean over agents and episodes, and the middle 80%.", variables, draw, 2.1)

    return [of_role(role, list(figures)) for role, figures in next(iter(played.values())).figures.items()]


def aggregate_figures(played: Played, benchmarks: Mapping[str, float]) -> list[Figure]:
    first = next(iter(played.values()))

    def draw(panel: Any, name: str) -> None:
        for title, trajectories in played.items():
            over_time(panel, trajectories.totals[name][..., None], title)
        if name in benchmarks:
            panel.axhline(benchmarks[name], color="k", linestyle="--", linewidth=1, label="theory")
        panel.set(title=name.replace("_", " "), ylabel=first.units[name])

    caption = "The mean over episodes, and the middle 80%."
    if benchmarks:
        caption += " A dashed line is the planner's choice or the exact equilibrium."
    return [panels(caption, names, draw, 2.1) for names in in_pages(list(first.totals))]
