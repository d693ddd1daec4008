"""The game in which all consumers pick one rule, and all firms another (the paper's Figures 12 and 13)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import psro
from econ_env.economy import Array
from psro.intervals import Interval, mean_interval, regret_interval
from psro.solvers.all_equilibria import Equilibria
from psro.solvers.normal_form import Solution
from training.studies.dm_game.cases import RULES, Outcomes, main_cases

PLAYERS = ("consumer", "firm")


@dataclass(frozen=True)
class RuleGame:
    samples: Array  # [player, the consumers' rule, the firms' rule, run]: mean utility and mean profit

    @classmethod
    def of(cls, outcomes: Outcomes, firm_money: float) -> "RuleGame":
        cells = [outcomes[case] for case in main_cases(firm_money)]
        runs = min(len(cell.utility_by_run) for cell in cells)  # those that all cells share
        samples = np.array(
            [[cell.utility_by_run[:runs] for cell in cells], [cell.profit_by_run[:runs] for cell in cells]]
        )
        return cls(samples.reshape(len(PLAYERS), len(RULES), len(RULES), -1))

    def runs(self, player: str, consumer: str, firm: str) -> Array:
        return self.samples[PLAYERS.index(player), list(RULES).index(consumer), list(RULES).index(firm)]

    def intervals(self, player: str) -> list[list[Interval]]:
        return [[mean_interval(self.runs(player, consumer, firm)) for firm in RULES] for consumer in RULES]

    @cached_property
    def equilibria(self) -> Equilibria:
        """Of the mean payoffs."""
        return psro.equilibria(self.samples.mean(axis=-1))

    def regrets(self, solution: Solution) -> dict[str, Interval]:
        """How far sampling error lets each player's regret be from 0, on the runs that built the game."""
        of_consumers, of_firms = solution.strategies
        replies = (
            np.einsum("cfr,f->rc", self.samples[0], of_firms),
            np.einsum("cfr,c->rf", self.samples[1], of_consumers),
        )
        return {
            player: regret_interval(payoffs - (payoffs @ own)[:, None], seed=0)[0]
            for player, payoffs, own in zip(PLAYERS, replies, solution.strategies, strict=True)
        }

    def results(self) -> dict[str, Any]:
        def described(solution: Solution) -> dict[str, Any]:
            return {
                "meta_strategy": {p: own.tolist() for p, own in zip(PLAYERS, solution.strategies, strict=True)},
                "utility": dict(zip(PLAYERS, solution.utility.tolist(), strict=True)),
                "regret": {player: regret._asdict() for player, regret in self.regrets(solution).items()},
            }

        return {
            "rules": list(RULES),
            "payoffs": {p: [[cell._asdict() for cell in row] for row in self.intervals(p)] for p in PLAYERS},
            "equilibria": [described(solution) for solution in self.equilibria],
        }
