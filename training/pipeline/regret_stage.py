"""Measures a run's profiles against its known strategies."""

from collections.abc import Mapping
from dataclasses import dataclass

import psro
from econ_env.economy import Economy
from policies.policy import Policy
from policies.profiles import Profile
from psro.jobs import Runner, scoped
from training.pipeline.entries import interval_entry
from training.runners.choice import side_by_side
from training.scenarios.schema import EvaluationTable
from training.storage.results import RegretEntry

Deviations = Mapping[str, Mapping[str, Policy]]


@dataclass(frozen=True)
class Scorer:
    """Every profile meets the same episodes, none of which was used to train or choose a strategy."""

    economy: Economy
    settings: EvaluationTable
    players: str
    seed: int
    runner: Runner
    overlap: bool = False  # whether several measurements may go at once

    def regret(self, scope: str, profile: Profile, deviations: Deviations) -> dict[str, psro.Regret]:
        return psro.measure_regret(
            self.economy,
            profile,
            deviations,
            episodes=self.settings.episodes,
            width=self.settings.width,
            max_episodes=self.settings.max_episodes,
            players=self.players,
            seed=self.seed,
            runner=scoped(self.runner, scope),
        )

    def by_epoch(self, result: psro.Result, deviations: Deviations) -> dict[str, list[RegretEntry]]:
        """The regret of each epoch's meta-strategy against the final deviation set, on fewer episodes."""

        def of_epoch(epoch: int) -> dict[str, psro.Regret]:
            return psro.measure_regret(
                self.economy,
                result.profile_at(epoch),
                deviations,
                episodes=max(self.settings.episodes // 5, 2),
                players=self.players,
                seed=self.seed,
                runner=scoped(self.runner, f"epoch/{epoch}"),
            )

        epochs = side_by_side(of_epoch, range(len(result.solutions)), self.overlap)
        return {player: [interval_entry(epoch[player]) for epoch in epochs] for player in deviations}
