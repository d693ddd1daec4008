"""What a run's report says about `monetary-v0`: it opens on the responses to two shocks, learnt beside exact."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from econ_env.economy import Economy
from econ_env.monetary.economy import Monetary
from econ_env.monetary.params import YEARLY
from econ_env.monetary.reporting import PER_CENT
from econ_env.monetary.state import STATES
from policies.profiles import Profile
from policies.trajectories import Trajectories
from training.report.charts import BLACK, Chart, Line, Mark, Panel, Rule, Style, chart_of
from training.report.economy_report import EconomyReport
from training.report.figure import method_color
from training.report.page import Block, Section, Table
from training.studies.monetary.cells import Facts, missing_answers, note_on_seeds, over_seeds
from training.studies.monetary.facts import SHOWN_SHOCKS, measure
from training.studies.monetary.floor_facts import measure_with_floor
from training.studies.monetary.floor_report import floor_section

SHOCK_WORDS = {"stance": "a rate shock", "cost": "a cost shock"}
PANELS = {  # the words, the unit, and the factor from the aggregate to it
    "inflation": ("Inflation", "points a year", 1.0),
    "output": ("Output", "% of steady output", PER_CENT),
    "interest_rate": ("The rate", "points a year", 1.0),
}
CHOICES = {
    "household": ("log consumption",),
    "firm": ("price change",),
    "central_bank": ("added to the stance",),
    "government": ("added to purchases", "added to the deficit"),
}
ERRORS = {
    "inflation": "inflation",
    "gap": "gap",
    "stance": "added to the stance",
    "purchases": "to purchases",
    "deficit": "to the deficit",
}
EXACT_STYLES: tuple[Style, ...] = ("--", ":", "-.", "-")  # one for each set of held authorities


def _exact_answers(facts: Facts) -> dict[str, Any]:
    """By label. Methods in which different authorities act have different equilibria."""
    return {_exact_label(seed): seed["exact"] for seeds in facts.values() for seed in seeds if "exact" in seed}


def _exact_label(seed: Mapping[str, Any]) -> str:
    return f"exact, {' and '.join(seed['held']).replace('_', ' ')} held" if seed["held"] else "exact"


def responses_figure(facts: Facts) -> Chart:
    shown = {
        f"{PANELS[name][0]} after {SHOCK_WORDS[shock]}": (shock, name) for shock in SHOWN_SHOCKS for name in PANELS
    }

    def panel(heading: str) -> Panel:
        shock, name = shown[heading]
        _, unit, factor = PANELS[name]

        def line(measured: Mapping[str, Any], color: str, label: str, style: Style = "-") -> Line:
            path = factor * np.array(measured["responses"][shock][name])
            return Line(np.arange(len(path)), path, color, label, style)

        marks: list[Mark] = [Rule(0)]
        marks += [line(seed, method_color(title), title) for title, seeds in facts.items() for seed in seeds]
        exact = zip(_exact_answers(facts).items(), EXACT_STYLES, strict=False)
        marks += [line(measured, BLACK, label, style) for (label, measured), style in exact]
        return Panel(heading, marks, "quarters", unit)

    seeds = next(iter(facts.values()))
    sizes = {shock: YEARLY * size for shock, size in seeds[0]["shock_sizes"].items()}
    caption = (
        f"The rate shock adds {sizes['stance']:.2g} to the Taylor rule, and the cost shock {sizes['cost']:.2g} to the "
        "Phillips curve, in points a year. A line is the mean difference that the shock makes"
    )
    caption += ", in one seed." if len(seeds) > 1 else "."
    if "central_bank" not in seeds[0]["held"]:
        caption += " A bank that acts at its best takes a rate shock back as soon as it can, after one quarter."
    return chart_of(caption, list(shown), panel)


def errors_table(facts: Facts) -> Table:
    rows = []
    for title, seeds in facts.items():
        errors = [over_seeds([seed.get("errors", {}).get(name) for seed in seeds], ".1%") for name in ERRORS]
        means = [over_seeds([seed["means"][name] for seed in seeds], "z.2f") for name in ("inflation", "output_gap")]
        rows.append([title, "; ".join(_exact_answers({title: seeds})) or "nothing", *errors, *means])
    caption = (
        "An error is the standard deviation of played less exact, over that of the exact. It leaves out the means, "
        "which are 0 to first order. An authority that always plays 0, or a given linear rule, counts as held."
    )
    return Table(["", "against", *ERRORS.values(), "mean inflation, % a year", "mean gap, %"], rows, caption)


def _rule_cells(rules: Sequence[Mapping[str, Any]]) -> list[str]:
    slopes = [over_seeds(seeds, "z.3f") for seeds in zip(*(rule["coefficients"] for rule in rules), strict=True)]
    constant = over_seeds([PER_CENT * rule["constant"] for rule in rules], "z.3f")
    return [*_padded(slopes), constant, over_seeds([rule["r_squared"] for rule in rules], ".3f")]


def _padded(slopes: list[str]) -> list[str]:
    """An authority has no position of its own."""
    return slopes + [""] * (len(STATES) + 1 - len(slopes))


def rules_table(facts: Facts) -> Table:
    rows = []
    for role, choices in CHOICES.items():
        if all(role in seed["held"] for seeds in facts.values() for seed in seeds):
            continue
        for part, choice in enumerate(choices):
            group = [
                [label, *_padded([f"{slope:z.3f}" for slope in exact["rules"][role][part]]), "0", ""]
                for label, exact in _exact_answers(facts).items()
            ]
            for title, seeds in facts.items():
                group.append([title, *_rule_cells([seed["rules"][role][part] for seed in seeds])])
            heading = f"{role.replace('_', ' ')}: {choice}"
            rows += [["" if place else heading, *row] for place, row in enumerate(group)]
    caption = (
        "Each choice's change for a unit change in what the agent sees, by least squares on the play. An agent's "
        "position is its bonds less the debt, or its log relative price. n/a marks a state that never moved on its own."
    )
    return Table(["choice", "", *STATES, "position", "constant, %", "R²"], rows, caption)


def learnt_and_exact(facts: Facts) -> list[Block]:
    tables = [errors_table(facts), rules_table(facts)]
    return [*missing_answers(facts), responses_figure(facts), *note_on_seeds(facts), *tables]


class MonetaryReport(EconomyReport):
    def facts(self, economy: Economy, profile: Profile, played: Trajectories, seed: int) -> dict[str, Any]:
        economy = cast(Monetary, economy)
        return measure_with_floor(economy, profile, seed) if economy.has_floor else measure(economy, profile, seed)

    def headline(self, facts: Facts) -> list[Section]:
        if "rate_floor" in next(iter(facts.values()))[0]:
            return [floor_section(facts)]
        return [Section("What a rate rise and a cost shock do", learnt_and_exact(facts))]
