"""Runs the comparison with the thesis's timing and with the economy's default, and lays out its report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from psro.intervals import mean_interval
from training.report.claims import Reproduction
from training.report.figure import Figure
from training.report.page import Section, Table
from training.runners.progress import Bars
from training.storage.keeping import Keep, unkept
from training.studies.beliefs.cases import (
    CHANCES,
    INHERITED,
    OMITTED,
    RESTARTED,
    THREE,
    TWO,
    UTILITY_BASIS,
    Utilities,
    measure,
)
from training.studies.beliefs.verdicts import claims, under_both_fits
from training.studies.margins import shown
from training.studies.readings import Readings, stored, verdicts_table

SOURCE = "Sinitskaya (2014), doctoral thesis, chapter 3."


def utility_table(u: Utilities) -> Table:
    rows = [[label, *(shown(world, 2).replace(" ±", "\n±") for world in worlds)] for label, worlds in u.items()]
    caption = (
        f"Mean utility from period {OMITTED} on, with 95% intervals over dynasties. p is the good return's chance."
    )
    return Table(["", *(f"p = {chance}" for chance in CHANCES)], rows, caption)


def lead_figure(u: Utilities) -> Figure:
    def leads(panel: Any, title: str, pairs: Sequence[tuple[str, str, str]]) -> None:
        for label, leader, follower in pairs:
            mean, low, high = np.transpose([mean_interval(world) for world in u[leader] - u[follower]])
            panel.errorbar(CHANCES, mean, (mean - low, high - mean), marker="o", markersize=3, label=label)
        panel.axhline(0, color="black", linewidth=0.6)
        panel.set(title=title, xlabel="chance of the good return", ylabel="difference in mean utility")
        panel.legend()

    def draw(axes: Any) -> None:
        by_beliefs = [(beliefs, f"{beliefs}, search", f"{beliefs}, {RESTARTED}") for beliefs in (TWO, THREE)]
        ours = (f"{TWO}, utility basis", f"{TWO}, search", f"{TWO}, {UTILITY_BASIS}")
        leads(axes[0, 0], "Complete search, less ADP", [*by_beliefs, ours])
        by_method = [(method, f"{THREE}, {method}", f"{TWO}, {method}") for method in ("search", RESTARTED)]
        leads(axes[0, 1], "Three levels of belief, less two", by_method)

    caption = "Differences on the same returns, with 95% intervals. The fit on wealth restarts in each life."
    return Figure(caption, draw, columns=2, panel_height=3.2)


def intervals(u: Utilities) -> dict[str, list[dict[str, float]]]:
    return {label: [mean_interval(world)._asdict() for world in worlds] for label, worlds in u.items()}


def beliefs(seed: int, quick: bool, bars: Bars, keep: Keep = unkept) -> Reproduction:
    """Two structures of belief, each under complete search and ADP (Sinitskaya 2014, chapter 3)."""
    dynasties = 3 if quick else 100
    thesis, default = (measure(seed, dynasties, return_at_birth, bars, keep) for return_at_birth in (True, False))
    readings: Readings = {
        "return at birth, inherited fit": claims(thesis, INHERITED),
        "return at birth, restarted fit": claims(thesis, RESTARTED),
        "no return at birth, restarted fit": claims(default, RESTARTED),
    }
    caption = "The first reading is the thesis's, and the last is our default. A verdict above needs the first two."
    results = {
        "dynasties": dynasties,
        "good_chances": CHANCES.tolist(),
        "utility": intervals(thesis),
        "utility_without_return_at_birth": intervals(default),
        "readings": stored(readings),
    }
    sections = [
        Section("Verdicts by reading", [verdicts_table(readings, caption)]),
        Section("With the thesis's return at birth", [lead_figure(thesis), utility_table(thesis)]),
        Section("Without it, as is the economy's default", [utility_table(default)]),
    ]
    return Reproduction("Beliefs and ways to optimise", SOURCE, under_both_fits(thesis), sections, results)
