"""The paper's Figures 4 to 13, from our runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from psro.intervals import mean_interval
from training.report.figure import COLORS, Figure
from training.report.page import number, span
from training.studies.dm_game.cases import RULES, Case, Design, Outcomes, pure_cases
from training.studies.dm_game.game import PLAYERS, RuleGame

PLANNER: dict[str, Any] = {"color": "#555555", "linestyle": ":", "linewidth": 1, "label": "planner"}


def rankings(outcomes: Outcomes, optimum: float) -> Figure:
    def draw(axes: Any) -> None:
        for panel, (rule, title) in zip(axes.flat, RULES.items(), strict=True):
            cases = sorted(pure_cases(rule), key=lambda case: outcomes[case].utility)
            for place, case in enumerate(cases):
                found, color = outcomes[case], COLORS[case.memory != "all"]
                mean, _, high = mean_interval(found.utility_by_run)
                panel.errorbar(mean, place, xerr=2 * found.utility_std, color=color, linewidth=0.8, capsize=2)
                panel.errorbar(mean, place, xerr=high - mean, color=color, linewidth=3.5, marker="o", markersize=6)
            panel.axvline(optimum, **PLANNER)
            labels = [f"{case.name}: {case.treatment()}, memory {case.memory}" for case in cases]
            panel.set(yticks=range(len(cases)), yticklabels=labels, title=title, xlabel="mean utility")
            panel.set_xlim(-2.7, optimum + 0.9)

    caption = (
        "The cases in which both sides follow one rule, ranked. Thin bars are the paper's two standard deviations "
        "across periods, and thick ones 95% intervals across runs. Blue is long memory. The planner is dotted."
    )
    return Figure(caption, draw, 2, 2, 2.9)


def time_series(outcomes: Outcomes, cases: Sequence[Case], design: Design, optimum: float) -> Figure:
    periods = np.arange(design.omit, design.periods)

    def draw(axes: Any) -> None:
        for (utility, wage), case in zip(axes, cases, strict=True):
            found, title = outcomes[case], f"{case.name}: {RULES[case.firm]}, {case.treatment()}, memory {case.memory}"
            utility.plot(periods, found.utility_by_period, linewidth=0.5, alpha=0.7, label="in the period")
            utility.plot(periods, found.cumulative_utility, linewidth=1.6, label="mean so far")
            utility.axhline(optimum, **PLANNER)
            utility.set(title=title, ylabel="utility", ylim=(-2.1, 3))
            wage.plot(periods, found.real_wage_by_period, ".", color=COLORS[2], markersize=2)
            wage.set(title=case.name, ylabel="real wage", xlim=utility.get_xlim())
            wage.set_ylim(0, max(wage.get_ylim()[1], 1.2))
        axes[0, 0].legend(ncols=3, fontsize=7.5, loc="lower right")
        for panel in axes[-1]:
            panel.set_xlabel("period")

    caption = "Means over the runs. The real wage counts the runs in which both markets traded."
    return Figure(caption, draw, len(cases), 2, 1.8)


def payoff_matrices(game: RuleGame) -> Figure:
    def draw(axes: Any) -> None:
        for panel, player, title in zip(axes.flat, PLAYERS, ("Consumers' utility", "Firms' profit"), strict=True):
            cells = np.array(game.intervals(player))
            image = panel.imshow(cells[..., 0], cmap="Blues", aspect="auto")
            for row, column in np.ndindex(cells.shape[:2]):
                mean, low, high = cells[row, column]
                style = {"ha": "center", "color": "white" if image.norm(mean) > 0.6 else "black"}
                panel.text(column, row - 0.04, number(mean), **style)
                panel.text(column, row + 0.22, span(low, high), fontsize=7, **style)
            panel.set(title=title, xlabel="the firms' rule", ylabel="the consumers' rule")
            panel.set_xticks(range(len(RULES)), RULES.values())
            panel.set_yticks(range(len(RULES)), RULES.values())

    return Figure("Means for one agent and period, with 95% intervals across runs.", draw, 1, 2, 3.4)
