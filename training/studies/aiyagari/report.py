"""What a run's report says about `aiyagari-v0`: learnt beside exact."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from econ_env.aiyagari.economy import Aiyagari
from econ_env.economy import Array, Economy
from policies.profiles import Profile
from policies.trajectories import Trajectories
from psro.intervals import mean_interval
from training.report.charts import BLACK, GREY, Band, Chart, Line, Mark, Panel, chart_of
from training.report.economy_report import EconomyReport
from training.report.figure import method_color
from training.report.page import Block, Section, Table
from training.report.time_series import Played
from training.studies.aiyagari.facts import QUANTILES, measure
from training.studies.aiyagari.responses import INNOVATION, YEARS

COLUMNS = {"interest_rate": ("interest rate, %", 100), "capital": ("capital", 1), "wealth_gini": ("Gini of assets", 1)}
EFFICIENCIES = ("lowest", "middle", "highest")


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


def _rule_panels(facts: Mapping[str, Any], exact: Mapping[str, Any]) -> list[Panel]:
    def panel(level: int, name: str) -> Panel:
        rules = {title: measured["rule"][level] for title, measured in facts.items() if "rule" in measured}
        lines = [Line(exact["assets"], rule, method_color(title), title) for title, rule in rules.items()]
        lines.append(Line(exact["assets"], exact["rule"][level], BLACK, "exact", "--"))
        return Panel(f"Consumption, {name} efficiency", lines, "assets", "consumption")

    return [panel(level, name) for level, name in enumerate(EFFICIENCIES)]


def _wealth_panel(facts: Mapping[str, Any], exact: Mapping[str, Any]) -> Panel:
    lines = [Line(found["wealth_quantiles"], QUANTILES, method_color(title), title) for title, found in facts.items()]
    lines.append(Line(exact["wealth_quantiles"], QUANTILES, BLACK, "exact", "--"))
    return Panel("Wealth distribution", lines, "assets", "share of households with less")


def _market_panel(facts: Mapping[str, Any], exact: Mapping[str, Any]) -> Panel:
    rates, lines = 100 * np.array(exact["rates"]), []
    most = 1.1 * max(*exact["supply"], *exact["demand"], *(found["capital"]["value"] for found in facts.values()))
    for title, measured in facts.items():
        if "supply" in measured:
            supply = np.array(measured["supply"], float)
            lines.append(Line(np.where(supply <= most, supply, np.nan), rates, method_color(title), title))
        outcome = [measured["capital"]["value"]], [100 * measured["interest_rate"]["value"]]
        lines.append(Line(*outcome, method_color(title), style="o"))
    lines += [
        Line(exact["supply"], rates, BLACK, "exact", "--"),
        Line(exact["demand"], rates, GREY, "the firm's demand"),
    ]
    return Panel("Capital supply and demand", lines, "capital", "interest rate, %")


def beside_exact(facts: Mapping[str, Any], exact: Mapping[str, Any]) -> Chart:
    caption = (
        "The rule is that of the first kind of household. A dot is where play ends up. A learnt supply curve holds the "
        "rule as it is, so away from its dot it is extrapolation."
    )
    return Chart(caption, [*_rule_panels(facts, exact), _wealth_panel(facts, exact), _market_panel(facts, exact)])


def _band(seeds: Sequence[Mapping[str, Any]]) -> Array:
    """`[(response, low, high), year]`: over worlds for one seed, and across seeds for several."""
    if len(seeds) == 1:
        return np.array([seeds[0][key] for key in ("response", "low", "high")])
    return np.transpose([mean_interval(year) for year in np.transpose([found["response"] for found in seeds])])


def responses_section(responses: Mapping[str, Sequence[Any]]) -> Section:
    """`responses` holds each seed's, by the method's title."""
    exact, *later_seeds = next(iter(responses.values()))

    def panel(name: str) -> Panel:
        per_cent, years = 100 / exact[name]["level"], np.arange(len(exact[name]["exact"]))
        marks: list[Mark] = []
        for title, seeds in responses.items():
            response, low, high = per_cent * _band([found[name] for found in seeds])
            marks += [Band(years, low, high, method_color(title)), Line(years, response, method_color(title), title)]
        marks.append(Line(years, per_cent * np.array(exact[name]["exact"]), BLACK, "exact", "--"))
        return Panel(name, marks, "years after the innovation", "% of the equilibrium's level")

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
    return Section("The response to technology", [chart_of(caption, list(exact), panel), errors])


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
