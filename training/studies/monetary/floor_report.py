"""What a run's report opens on where the rate has a floor: large shocks of both signs, learnt beside time iteration."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from econ_env.monetary.first_order import AUTHORITIES
from econ_env.monetary.reporting import PER_CENT
from training.report.charts import BLACK, Chart, Line, Mark, Panel, Rule, Style
from training.report.figure import method_color
from training.report.page import Block, Section, Table
from training.studies.monetary.cells import Facts, missing_answers, note_on_seeds, over_seeds

EXACT = "time iteration"
PANELS = {  # the words and the unit
    "inflation": ("Inflation", "points a year"),
    "output_gap": ("The gap", "points"),
    "interest_rate": ("The rate", "points a year"),
}


def _exact_answers(facts: Facts) -> list[Any]:
    """Each seed's, from the first method that has any. The methods of one seed meet the same shocks."""
    by_method = ([seed["exact"] for seed in seeds if "exact" in seed] for seeds in facts.values())
    return next((answers for answers in by_method if answers), [])


def responses_figure(facts: Facts, shock: str) -> Chart:
    """A row of panels for each sign."""
    seeds, exact = next(iter(facts.values())), _exact_answers(facts)

    def panel(deviations: str, name: str) -> Panel:
        def line(measured: Mapping[str, Any], color: str, label: str, style: Style = "-") -> Line:
            path = measured["responses"][shock][deviations][name]
            return Line(np.arange(len(path)), path, color, label, style)

        marks: list[Mark] = [Rule(0)]
        marks += [line(seed, method_color(title), title) for title, own in facts.items() for seed in own]
        if exact and exact[0]["responses"][shock]:
            marks.append(line(exact[0], BLACK, EXACT, "--"))
        words, unit = PANELS[name]
        return Panel(f"{words} after {shock} {deviations.replace('-', '−')}", marks, "quarters", unit)

    caption = (
        f"A {shock} shock of three deviations up, and of three down. One deviation is "
        f"{PER_CENT * seeds[0]['shock_sizes'][shock]:.2g}%. A line is the mean difference that the shock makes"
    )
    caption += ", in one seed." if len(seeds) > 1 else "."
    caption += " In a linear economy, the two rows would mirror each other."
    panels = [panel(deviations, name) for deviations in seeds[0]["responses"][shock] for name in PANELS]
    return Chart(caption, panels, across=len(PANELS))


def _outcome_cells(seeds: Sequence[Any]) -> list[str]:
    means = [over_seeds([seed["means"][name] for seed in seeds], "z.2f") for name in ("inflation", "output_gap")]
    return [over_seeds([seed["at_floor"] for seed in seeds], ".1%"), *means]


def _accuracy_cells(seeds: Sequence[Any]) -> list[str]:
    return [
        over_seeds([seed.get(measure, {}).get(name) for seed in seeds], form)
        for measure, form in (("errors", ".1%"), ("nonlinear_shares", "z.0%"))
        for name in ("inflation", "gap")
    ]


def outcomes_table(facts: Facts) -> Table:
    columns = ["", "at the floor", "mean inflation, % a year", "mean gap, %"]
    if not (exact := _exact_answers(facts)):
        rows = [[title, *_outcome_cells(seeds)] for title, seeds in facts.items()]
        return Table(columns, rows, "The share of quarters in which the floor binds, and the means.")
    accuracy = ["error of inflation", "error of the gap", "non-linear part of inflation", "of the gap"]
    rows = [[title, *_outcome_cells(seeds), *_accuracy_cells(seeds)] for title, seeds in facts.items()]
    rows.append([EXACT, *_outcome_cells(exact), *[""] * len(accuracy)])
    caption = (
        "All rows are for the same quarters. An error is the standard deviation of played less exact, over that of the "
        "exact. The non-linear part is what no straight line in the three shocks explains: linear play has 0% of it, "
        "and exact play 100%."
    )
    return Table([*columns, *accuracy], rows, caption)


def floor_section(facts: Facts) -> Section:
    first = next(iter(facts.values()))[0]
    blocks: list[Block] = [*missing_answers(facts)]
    if any(len(seed["held"]) < len(AUTHORITIES) for seeds in facts.values() for seed in seeds):
        blocks.append("Any line of theory under Aggregates is for authorities that are both held.")
    leading, *others = (responses_figure(facts, shock) for shock in first["responses"])
    blocks += [leading, *note_on_seeds(facts), outcomes_table(facts), *others]
    return Section(f"What large shocks do, with a floor of {first['rate_floor']:g}% on the rate", blocks)
