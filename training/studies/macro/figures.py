"""The figures of Dwarakanath et al. (2024), for a run in `macro-v0`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from econ_env.economy import Array
from policies.trajectories import Trajectories
from training.report.bars import Bar, Bars
from training.report.charts import Chart, Columns, Line, Mark, Panel
from training.report.figure import COLORS, method_color
from training.report.page import Block
from training.report.time_series import Played

Series = Mapping[str, Array]  # by label

MAX_SERIES = 6
MAX_LEVELS, BINS = 9, 25
PAPER = "of Dwarakanath et al. (2024)"


def distribution(series: Series, title: str, colors: Sequence[str] = COLORS, beside: Sequence[Series] = ()) -> Panel:
    """Shares of quarters, as columns for values on a grid and as outlines for others.

    The axis also covers the series `beside`, so that panels can be compared.
    """
    levels = np.unique(np.concatenate([v.ravel() for group in (series, *beside) for v in group.values()]).round(9))
    marks: list[Mark] = []
    for place, (label, values) in enumerate(series.items()):
        color, values = colors[place], values.ravel().round(9)
        mean = values.mean()
        name = f"{label} (mean {mean:,.4g})" if abs(mean) < 1e4 else f"{label} (mean {mean:,.0f})"
        if len(levels) <= MAX_LEVELS:
            shares, width = [np.mean(values == level) for level in levels], 0.8 / len(series)
            marks.append(Columns(np.arange(len(levels)) - 0.4 + width * (place + 0.5), shares, width, color, name))
        else:
            counts, edges = np.histogram(values, np.linspace(levels[0], levels[-1], BINS + 1))
            marks.append(Line(edges.repeat(2), np.pad(counts.repeat(2), 1) / values.size, color, name))
    ticks = {float(place): f"{level:.4g}" for place, level in enumerate(levels)} if len(levels) <= MAX_LEVELS else None
    return Panel(title, marks, ylabel="share of quarters", xticks=ticks, has_legend=True)


def _by_pair(trajectories: Trajectories, variable: str) -> Series:
    """Each household at each firm, or if those are too many, all households at each firm."""
    households, firms = (len(trajectories.agents[role]) for role in ("household", "firm"))
    at = {f"firm {j}": trajectories["household", f"{variable}_{j}"] for j in range(min(firms, MAX_SERIES))}
    if households * firms > MAX_SERIES:
        return at
    return {f"household {i}, {firm}": values[..., i] for i in range(households) for firm, values in at.items()}


def _by_firm(trajectories: Trajectories, variable: str) -> Series:
    values = trajectories["firm", variable]
    return {f"firm {j}": values[..., j] for j in range(min(values.shape[2], MAX_SERIES))}


def macro_figures(played: Played) -> list[Chart]:
    colors = [method_color(title) for title in played]

    def for_each_method(series_of: Callable[[Trajectories, str], Series], titles: Mapping[str, str]) -> list[Panel]:
        series = {name: {method: series_of(episodes, name) for method, episodes in played.items()} for name in titles}
        return [
            distribution(series[name][method], f"{title}, {method}", beside=list(series[name].values()))
            for method in played
            for name, title in titles.items()
        ]

    def by_method(role: str, variable: str) -> Series:
        return {method: episodes[role, variable] for method, episodes in played.items()}

    rates = by_method("central_bank", "interest_rate")
    policy = {
        "Interest rate": rates,
        "Inflation (gross, yearly)": by_method("central_bank", "inflation"),
        "Tax rate": by_method("government", "tax_rate"),
        "Tax collected": by_method("government", "tax_revenue"),
    }
    if next(iter(rates.values())).shape[1] > 1:
        policy["Change of rate (points)"] = {method: 100 * np.diff(rate, axis=1) for method, rate in rates.items()}
    households = for_each_method(_by_pair, {"hours": "Hours worked", "requested": "Goods ordered"})
    firms = for_each_method(_by_firm, {"price": "Price", "wage": "Wage"})
    authorities = [distribution(series, title, colors) for title, series in policy.items()]
    return [
        Chart(f"Households' hours and consumption, as in Figure 2 {PAPER}.", households, 2),
        Chart(f"Firms' prices and wages, as in Figure 3 {PAPER}.", firms, 2),
        Chart(f"Interest rates, inflation and taxes, as in Figures 4, 5 and 9 {PAPER}.", authorities),
    ]


def shapley_figure(facts: Mapping[str, Any]) -> Block:
    names = {"total_price_0": "prices now", "total_price_1": "prices 1 quarter ago", "output": "last output"}
    names |= {f"total_price_{lag}": f"prices {lag} quarters ago" for lag in (2, 3, 4)}
    bars = []
    for title, measured in facts.items():
        values = measured["bank_response"]["shapley"]
        if not any(value["importance"] for value in values.values()):
            bars.append(Bar(title, "nothing", 0.0, "its rate does not respond"))
            continue
        for name, value in values.items():
            size, color = 100 * value["importance"], COLORS[1 if (value["correlation"] or 0) > 0 else 0]
            bars.append(Bar(title, names.get(name, name), size, f"{size:.2g}", color=color))
    if not any(bar.value for bar in bars):
        return "Nothing that the bank sees moves its rate."
    unit = "mean |Shapley value|, in points of interest"
    return Bars(
        f"What moves the bank's rate: the {unit}. Orange: a higher value raises it. Blue: lowers it.", bars, unit
    )
