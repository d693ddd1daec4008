"""The figures of Dwarakanath et al. (2024), for a run in `macro-v0`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from econ_env.economy import Array
from policies.trajectories import Trajectories
from training.report.game_figures import method_color, panels
from training.report.page import COLORS, Figure
from training.report.time_series import Played, over_time

Series = Mapping[str, Array]  # by label

MAX_SERIES = 6


def distribution(
    panel: Any, series: Series, title: str, colors: Sequence[str] = COLORS, beside: Sequence[Series] = ()
) -> None:
    """Shares of quarters, as bars for values on a grid and as outlines for others.

    The axis also covers the series `beside`, so that panels can be compared.
    """
    pooled = np.concatenate([values.ravel() for own in (series, *beside) for values in own.values()]).round(9)
    levels = np.unique(pooled)
    for place, (label, values) in enumerate(series.items()):
        color, values = colors[place], values.ravel().round(9)
        mean = values.mean()
        name = f"{label} (mean {mean:,.4g})" if abs(mean) < 1e4 else f"{label} (mean {mean:,.0f})"
        if len(levels) <= 9:
            shares, width = [np.mean(values == level) for level in levels], 0.8 / len(series)
            panel.bar(np.arange(len(levels)) - 0.4 + width * (place + 0.5), shares, width, color=color, label=name)
            panel.set(xticks=range(len(levels)), xticklabels=[f"{level:.5g}" for level in levels])
        else:
            counts, edges = np.histogram(values, np.linspace(levels[0], levels[-1], 26))
            panel.stairs(counts / values.size, edges, color=color, label=name, linewidth=1.4)
    panel.set(title=title, ylabel="share of quarters")
    top = panel.get_ylim()[1] * 1.4
    panel.set(yticks=[tick for tick in panel.get_yticks() if tick <= 1], ylim=(0, top))
    panel.legend(fontsize=7.5, loc="upper center", ncols=2, borderaxespad=0, columnspacing=0.8, handlelength=1)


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


def macro_figures(played: Played) -> list[Figure]:
    """Figures 2 to 5, 8 and 9 of Dwarakanath et al. (2024)."""
    colors = [method_color(title) for title in played]

    def row_for_each_method(series_of: Any, titles: Mapping[str, str]) -> Any:
        def draw(axes: Any) -> None:
            for row, (method, trajectories) in zip(axes, played.items(), strict=True):
                for panel, (variable, title) in zip(row, titles.items(), strict=True):
                    beside = [series_of(own, variable) for own in played.values()]
                    distribution(panel, series_of(trajectories, variable), f"{title}, {method}", beside=beside)

        return draw

    def draw_policy(axes: Any) -> None:
        shown = {
            "Interest rate": ("central_bank", "interest_rate"),
            "Inflation (gross, yearly)": ("central_bank", "inflation"),
            "Tax rate": ("government", "tax_rate"),
            "Tax collected": ("government", "tax_revenue"),
        }
        for panel, (title, key) in zip(axes.flat, shown.items(), strict=True):
            distribution(panel, {method: own[key] for method, own in played.items()}, title, colors)

    def draw_bank(axes: Any) -> None:
        rates = {method: own["central_bank", "interest_rate"] for method, own in played.items()}
        for method, own in played.items():
            over_time(axes[0, 0], rates[method], method)
            over_time(axes[0, 1], own["central_bank", "inflation"], method)
        axes[0, 0].set(title="Interest rate", xlabel="quarter")
        axes[0, 1].set(title="Inflation (gross, yearly)", xlabel="quarter")
        axes[0, 1].legend()
        if next(iter(rates.values())).shape[1] > 1:
            changes = {method: 100 * np.diff(own, axis=1) for method, own in rates.items()}
            distribution(axes[0, 2], changes, "Change of rate (points)", colors)
            axes[0, 2].tick_params(axis="x", labelrotation=60)

    households = row_for_each_method(_by_pair, {"hours": "Hours worked", "requested": "Goods ordered"})
    firms = row_for_each_method(_by_firm, {"price": "Price", "wage": "Wage"})
    return [
        Figure("Households' hours and consumption (the paper's Figure 2).", households, len(played), 2),
        Figure("Firms' prices and wages (Figure 3).", firms, len(played), 2, 2.1),
        Figure("Interest rates and inflation (Figure 4), and taxes (Figure 5).", draw_policy, 2, 2, 2.1),
        Figure(
            "The bank over time, with the middle 80% (Figure 8), and its rate changes (Figure 9).",
            draw_bank,
            1,
            3,
            2.8,
        ),
    ]


def shapley_figure(facts: Mapping[str, Any]) -> Figure:
    names = {"total_price_0": "prices now", "total_price_1": "prices 1 quarter ago", "output": "last output"}
    names |= {f"total_price_{lag}": f"prices {lag} quarters ago" for lag in (2, 3, 4)}

    def draw(panel: Any, title: str) -> None:
        values = facts[title]["bank_response"]["shapley"]
        colors = [COLORS[1 if (own["correlation"] or 0) > 0 else 0] for own in values.values()]
        sizes = [100 * own["importance"] for own in values.values()]
        panel.barh([names.get(name, name) for name in values], sizes, color=colors)
        panel.set(xlabel="mean |Shapley value|, in points of interest", xlim=(0, None))
        panel.invert_yaxis()

    caption = "What moves the bank's rate, by exact Shapley values. Orange: a higher value raises it. Blue: lowers it."
    return panels(caption, list(facts), draw)
