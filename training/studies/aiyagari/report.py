"""What a run's report says about `aiyagari-v0`: learnt beside exact."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from econ_env.aiyagari.economy import Aiyagari
from econ_env.economy import Array, Economy
from policies.profiles import Profile
from policies.trajectories import Trajectories
from psro.intervals import mean_interval
from training.report.economy_report import EconomyReport
from training.report.game_figures import method_color, panels
from training.report.page import Block, Figure, Section, Table
from training.report.time_series import Played
from training.studies.aiyagari.facts import QUANTILES, measure
from training.studies.aiyagari.responses import INNOVATION, YEARS

COLUMNS = {"interest_rate": ("interest rate, %", 100), "capital": ("capital", 1), "wealth_gini": ("Gini of assets", 1)}
RULE, WEALTH, MARKET = "Consumption rule", "Wealth distribution", "Capital supply and demand"


def figures_table(facts: Mapping[str, Any], exact: Mapping[str, Any] | None) -> Table:
    rows = [["exact", *(f"{unit * exact[key]:.3f}" for key, (_, unit) in COLUMNS.items())]] if exact else []
    for title, own in facts.items():
        intervals = [
            unit * np.array([own[key][end] for end in ("value", "low", "high")]) for key, (_, unit) in COLUMNS.items()
        ]
        rows.append([title, *("{:.3f}\n[{:.3f}, {:.3f}]".format(*interval) for interval in intervals)])
    caption = (
        "Means over the second half of an episode, with 95% intervals over worlds. The exact row is a continuum's, "
        "without aggregate risk."
    )
    return Table(["", *(words for words, _ in COLUMNS.values())], rows, caption)


def _draw_rule(panel: Any, facts: Mapping[str, Any], exact: Mapping[str, Any]) -> None:
    for title, own in facts.items():
        if "rule" in own:
            panel.plot(exact["assets"], np.transpose(own["rule"]), color=method_color(title), label=title)
    panel.plot(exact["assets"], np.transpose(exact["rule"]), "k--", linewidth=1, label="exact")
    panel.set(xlabel="assets", ylabel="consumption")


def _draw_wealth(panel: Any, facts: Mapping[str, Any], exact: Mapping[str, Any]) -> None:
    for title, own in facts.items():
        panel.plot(own["wealth_quantiles"], QUANTILES, color=method_color(title), label=title)
    panel.plot(exact["wealth_quantiles"], QUANTILES, "k--", linewidth=1, label="exact")
    panel.set(xlabel="assets", ylabel="share of households with less")


def _draw_market(panel: Any, facts: Mapping[str, Any], exact: Mapping[str, Any]) -> None:
    rates, reach = 100 * np.array(exact["rates"]), [*exact["supply"], *exact["demand"]]
    for title, own in facts.items():
        if "supply" in own:
            panel.plot(own["supply"], rates, color=method_color(title))
        panel.plot(own["capital"]["value"], 100 * own["interest_rate"]["value"], "o", color=method_color(title))
        reach.append(own["capital"]["value"])
    panel.plot(exact["supply"], rates, "k--", linewidth=1)
    panel.plot(exact["demand"], rates, color="0.6", linewidth=1, label="the firm's demand")
    panel.set(xlabel="capital", ylabel="interest rate, %", xlim=(0.9 * min(reach), 1.1 * max(reach)))


def beside_exact(facts: Mapping[str, Any], exact: Mapping[str, Any]) -> Figure:
    drawers = {RULE: _draw_rule, WEALTH: _draw_wealth, MARKET: _draw_market}
    caption = (
        "The rule is at the lowest, the middle and the highest efficiency, for the first kind of household. A dot is "
        "where play ends up. A learnt supply curve holds the rule as it is, so away from its dot it is extrapolation."
    )
    return panels(caption, list(drawers), lambda panel, name: drawers[name](panel, facts, exact), 3.1)


def _band(seeds: Sequence[Mapping[str, Any]]) -> Array:
    """`[(response, low, high), year]`: over worlds for one seed, and across seeds for several."""
    if len(seeds) == 1:
        return np.array([seeds[0][key] for key in ("response", "low", "high")])
    return np.transpose([mean_interval(year) for year in np.transpose([found["response"] for found in seeds])])


def responses_section(responses: Mapping[str, Sequence[Any]]) -> Section:
    """`responses` holds each seed's, by the method's title."""
    exact, *later_seeds = next(iter(responses.values()))

    def draw(panel: Any, name: str) -> None:
        per_cent = 100 / exact[name]["level"]
        for title, seeds in responses.items():
            response, low, high = per_cent * _band([found[name] for found in seeds])
            panel.plot(response, color=method_color(title), label=title)
            panel.fill_between(range(len(response)), low, high, color=method_color(title), alpha=0.2, linewidth=0)
        panel.plot(per_cent * np.array(exact[name]["exact"]), "k--", linewidth=1, label="exact")
        panel.set(xlabel="years after the innovation", ylabel="% of the equilibrium's level")

    bands = "across seeds" if later_seeds else "over worlds, and do not cover the luck of training"
    caption = (
        f"After an innovation of {INNOVATION:.0%} to technology, once play has settled. The exact response is of first "
        f"order. Bands are 95% intervals {bands}."
    )
    rows = [
        [title, *(", ".join(f"{found[name]['error']:.1%}" for found in seeds) for name in exact)]
        for title, seeds in responses.items()
    ]
    errors = Table(["", *exact], rows, f"Each seed's largest error over {YEARS} years, as a share of the exact peak.")
    return Section("The response to technology", [panels(caption, list(exact), draw, 3.1), errors])


class AiyagariReport(EconomyReport):
    def facts(self, economy: Economy, profile: Profile, played: Trajectories, seed: int) -> dict[str, Any]:
        return measure(cast(Aiyagari, economy), profile, seed)

    def headline(self, facts: Mapping[str, Sequence[Any]]) -> list[Section]:
        responses = {title: [seed.get("responses") for seed in seeds] for title, seeds in facts.items()}
        responses = {title: seeds for title, seeds in responses.items() if seeds and all(seeds)}
        return [responses_section(responses)] if responses else []

    def sections(self, played: Played, facts: Mapping[str, Any]) -> list[Section]:
        first = next(iter(facts.values()))
        exact = first.get("exact")
        blocks: list[Block] = [figures_table(facts, exact)]
        blocks.append(beside_exact(facts, exact) if exact else first["no_exact_answer"])
        return [Section("Learnt and exact", blocks), *super().sections(played, facts)]
