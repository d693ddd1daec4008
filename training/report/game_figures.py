"""Charts of learning and equilibrium, for any economy."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from training.report.bars import Bar, Bars
from training.report.charts import MAX_PANELS, Band, Chart, Line, Mark, Panel, Rule, chart_of
from training.report.figure import method_color
from training.report.page import Table, number
from training.report.tables import methods_of
from training.storage.results import MethodResults, Results

MAX_STRATEGIES = 12  # of one player, in a picture or a table
DECADES = 2  # below the largest regret's, where its scale turns linear


def regret_by_epoch(results: Results) -> Chart:
    def panel(player: str) -> Panel:
        epochs, color = results["psro"]["regret_by_epoch"][player], method_color("PSRO")
        values = np.transpose([(epoch["regret"], epoch["low"], epoch["high"]) for epoch in epochs])
        top = math.floor(math.log10(values.max())) if values.max() > 0 else 0

        def compressed(regret: Any) -> Any:
            return np.arcsinh(regret / 10.0 ** (top - DECADES))

        (regret, low, high), places = compressed(values), np.arange(len(epochs))
        marks: list[Mark] = [Band(places, low, high, color), Line(places, regret, color, "PSRO", "o-")]
        if "imarl" in results:
            marks.append(Rule(compressed(results["imarl"]["regret"][player]), method_color("IMARL"), "IMARL", "--"))
        levels = [0.0, *(10.0**power for power in range(top - DECADES, top + 1))]
        xticks = {float(epoch): str(epoch) for epoch in places[:: math.ceil(len(places) / 5)]}
        return Panel(player, marks, "epoch", "", xticks, {compressed(level): f"{level:g}" for level in levels})

    caption = (
        "Regret of each epoch's meta-strategy against the run's own strategies, with 95% intervals. This is not the "
        "distance from equilibrium: it ends near 0 by design, however much a new strategy would gain."
    )
    return chart_of(f"{caption} The scale is logarithmic away from 0.", results["players"], panel)


def learning_curves(results: Results) -> list[Chart]:
    curves: dict[str, dict[str, Any]] = {}
    for title, method in methods_of(results).items():
        for player, trainings in method.get("curves", {}).items():
            if any(trainings):
                curves.setdefault(player, {})[title] = trainings

    def panel(player: str) -> Panel:
        lines = []
        for title, trainings in curves[player].items():
            before = 0.0
            for points in map(np.array, filter(None, trainings)):
                lines.append(Line((before + points[:, 0]) / 1000, points[:, 1], method_color(title), title))
                before += points[-1, 0]
        return Panel(player, lines, "thousand episodes")

    caption = "Payoff during training."
    if "psro" in results:
        caption += " PSRO has a piece for each epoch's best response."
    return [chart_of(caption, list(curves), panel)] if curves else []


def _largest(values: Mapping[str, float]) -> list[str]:
    """The labels of the largest values, in their own order."""
    kept = set(sorted(values, key=lambda label: -values[label])[:MAX_STRATEGIES])
    return [label for label in values if label in kept]


def meta_strategies(method: MethodResults) -> Bars:
    bars = []
    for player, labels in list(method["strategies"].items())[:MAX_PANELS]:
        weights = zip(labels, method["meta_strategy"][player], strict=True)
        used = {label: weight for label, weight in weights if weight >= 0.0005}
        shown = {label: used[label] for label in _largest(used)}
        if len(used) > len(shown):
            shown[f"{len(used) - len(shown)} others"] = sum(used.values()) - sum(shown.values())
        bars += [Bar(player, label, weight, f"{weight:.1%}") for label, weight in shown.items()]
    return Bars("The weight of each strategy that the meta-strategy plays.", bars, "weight")


def deviation_table(results: Results) -> Table:
    methods, rows = methods_of(results), []
    for player in results["players"][:MAX_PANELS]:
        gains = [method["deviation_gains"][player] for method in methods.values()]
        for place, label in enumerate(_largest({label: max(side[label] for side in gains) for label in gains[0]})):
            rows.append(["" if place else player, label, *(number(side[label]) for side in gains)])
    caption = (
        f"The gain from switching to a strategy while the others stay. Each player's best {MAX_STRATEGIES} are shown."
    )
    return Table(["player", "strategy", *(f"against {title}" for title in methods)], rows, caption)


def across_seeds(results: Results) -> Chart:
    methods = methods_of(results)
    audited = all(method["audit"] for method in methods.values())
    title = "Audited gain" if audited else "Regret"

    def panel(player: str) -> Panel:
        marks: list[Mark] = []
        for place, (name, method) in enumerate(methods.items()):
            entry = method["audit"][player] if audited else method["regret_interval"][player]
            spots, color = place + np.linspace(-0.15, 0.15, len(entry["by_seed"])), method_color(name)
            marks.append(Band([place - 0.3, place + 0.3], [entry["low"]] * 2, [entry["high"]] * 2, color))
            marks.append(Line(spots, entry["by_seed"], color, style="o"))
        return Panel(player, marks, ylabel=title.lower(), xticks=dict(enumerate(methods)))

    return chart_of(f"{title} in each seed, over the 95% interval of the mean.", results["players"], panel)
