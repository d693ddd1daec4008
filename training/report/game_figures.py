"""Figures about learning and equilibrium, for any economy."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from training.report.page import COLORS, Figure, number
from training.report.tables import methods_of
from training.storage.results import MethodResults, Results

MAX_PANELS = 12


def method_color(title: str) -> str:
    return COLORS[1] if title == "IMARL" else COLORS[0]


def panels(caption: str, names: Sequence[str], draw: Callable[[Any, str], None], height: float = 2.4) -> Figure:
    """A panel for each name, under one legend."""
    shown = list(names)[:MAX_PANELS]
    columns = 3 if len(shown) in (5, 6, 9) else min(len(shown), 4)

    def draw_all(axes: Any) -> None:
        for panel, name in zip(axes.flat, shown, strict=False):
            panel.set_title(name)
            draw(panel, name)
        legend: dict[str, Any] = {}
        for panel in axes.flat:
            handles, labels = panel.get_legend_handles_labels()
            legend.update(zip(labels, handles, strict=True))
        if legend:
            axes.flat[0].figure.legend(legend.values(), legend.keys(), loc="upper center", ncols=len(legend))

    note = f" The first {MAX_PANELS} of {len(names)} are shown." if len(names) > MAX_PANELS else ""
    return Figure(caption + note, draw_all, math.ceil(len(shown) / columns), columns, height)


def in_pages(names: Sequence[str]) -> list[Sequence[str]]:
    """`names` in as few even groups as `panels` can show whole, up to four of them."""
    shown = names[: 4 * MAX_PANELS]
    size = math.ceil(len(shown) / math.ceil(len(shown) / MAX_PANELS)) if shown else 1
    return [shown[first : first + size] for first in range(0, len(shown), size)]


def regret_by_epoch(results: Results) -> Figure:
    def draw(panel: Any, player: str) -> None:
        epochs = results["psro"]["regret_by_epoch"][player]
        regret, low, high = np.transpose([(epoch["regret"], epoch["low"], epoch["high"]) for epoch in epochs])
        panel.plot(regret, "o-", markersize=3, color=method_color("PSRO"), label="PSRO")
        panel.fill_between(range(len(epochs)), low, high, alpha=0.2, color=method_color("PSRO"), linewidth=0)
        if "imarl" in results:
            panel.axhline(results["imarl"]["regret"][player], ls="--", color=method_color("IMARL"), label="IMARL")
        if high.max() > 0:
            panel.set_yscale("symlog", linthresh=10 ** math.floor(math.log10(high.max()) - 2))
            panel.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
        panel.set(xlabel="epoch", ylim=(0, 1.6 * panel.get_ylim()[1]))
        panel.locator_params(axis="x", integer=True)

    caption = "Regret of each epoch's meta-strategy against the final deviation set, with 95% intervals."
    return panels(f"{caption} The scale is logarithmic away from 0.", results["players"], draw)


def learning_curves(results: Results) -> list[Figure]:
    curves: dict[str, dict[str, Any]] = {}
    for title, method in methods_of(results).items():
        for player, trainings in method.get("curves", {}).items():
            if any(trainings):
                curves.setdefault(player, {})[title] = trainings

    def draw(panel: Any, player: str) -> None:
        for title, trainings in curves[player].items():
            before = 0.0
            for points in map(np.array, filter(None, trainings)):
                label = None if before else title
                panel.plot(before + points[:, 0], points[:, 1], color=method_color(title), label=label, lw=1.2)
                before += points[-1, 0]
        panel.set_xlabel("training episodes")

    caption = "Payoff during training."
    if "psro" in results:
        caption += " PSRO has a piece for each epoch's best response."
    return [panels(caption, list(curves), draw)] if curves else []


def meta_strategies(method: MethodResults) -> Figure:
    def draw(panel: Any, player: str) -> None:
        labels = [label[:24] for label in method["strategies"][player]]
        panel.barh(range(len(labels)), method["meta_strategy"][player], color=COLORS[0])
        panel.set(yticks=range(len(labels)), yticklabels=labels, xlim=(0, 1), xticks=(0, 0.5, 1))
        panel.invert_yaxis()

    height = 0.9 + 0.17 * min(max(map(len, method["strategies"].values())), 40)
    return panels("The weight of each strategy in the meta-strategy.", list(method["strategies"]), draw, height)


def deviation_heat_map(results: Results) -> Figure:
    methods = methods_of(results)

    def draw(panel: Any, player: str) -> None:
        labels = list(next(iter(methods.values()))["deviation_gains"][player])
        gains = np.array([[m["deviation_gains"][player][label] for m in methods.values()] for label in labels])
        # Losses can dwarf the gains that matter, so the colours follow the gains and the typical loss.
        reach = max(gains.max(), float(np.median(np.abs(gains))), 1e-9)
        panel.imshow(gains, cmap="RdBu_r", vmin=-1.7 * reach, vmax=1.7 * reach, aspect="auto")
        for (row, column), gain in np.ndenumerate(gains):
            color = "white" if abs(gain) > 1.05 * reach else "black"
            panel.text(column, row, number(gain), ha="center", va="center", color=color, size=8, in_layout=False)
        panel.set(xticks=range(len(methods)), xticklabels=list(methods))
        panel.set(yticks=range(len(labels)), yticklabels=[label[:24] for label in labels])

    rows = max(len(gains) for method in methods.values() for gains in method["deviation_gains"].values())
    caption = "The gain from switching to a row's strategy while the others keep to the column's method. Red is a gain."
    return panels(caption, results["players"], draw, 0.9 + 0.22 * min(rows, 60))


def across_seeds(results: Results) -> Figure:
    methods = methods_of(results)
    audited = all(method["audit"] for method in methods.values())
    title = "Audited gain" if audited else "Regret"

    def draw(panel: Any, player: str) -> None:
        for place, (name, method) in enumerate(methods.items()):
            own = method["audit"][player] if audited else method["regret_interval"][player]
            spots = place + np.linspace(-0.15, 0.15, len(own["by_seed"]))
            panel.plot(spots, own["by_seed"], "o", markersize=4, color=method_color(name))
            panel.fill_between([place - 0.25, place + 0.25], own["low"], own["high"], color="0.9", zorder=0)
        panel.set(xticks=range(len(methods)), xticklabels=list(methods), xlim=(-0.6, len(methods) - 0.4))
        panel.set_ylabel(title.lower())

    return panels(f"{title} in each seed, over the 95% interval of the mean.", results["players"], draw)
