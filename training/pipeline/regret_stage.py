"""Measures a run's profiles against its known strategies."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import psro
from econ_env.economy import Economy
from econ_env.keyed import derive_seed
from policies.policy import Policy
from policies.profiles import Player, Profile, players
from psro import budgets
from psro.exploitability.sampling import sample
from psro.games.payoffs import Trial
from psro.games.scales import counted_exact_gain, declared_scale
from psro.jobs import Job, Outcome, Runner, in_process, scoped
from training.pipeline.entries import interval_entry
from training.runners.choice import side_by_side
from training.scenarios.schema import EvaluationTable
from training.storage.results import RegretEntry

Deviations = Mapping[str, Mapping[str, Policy]]


def _scale(trial: Trial, player: Player, best: Policy, episodes: int) -> Outcome:
    if not (scale := declared_scale(trial, player, episodes)):
        scale = sample(trial, player, {"winner": best}, psro.AuditSettings(test_episodes=episodes)).scale
    exact = counted_exact_gain(trial, player, episodes)
    return {"entries": {"scale": scale.value, "scale_name": scale.name, "exact": exact}, "steps": 0}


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

    def scales(
        self, scope: str, profile: Profile, deviations: Deviations, regrets: Mapping[str, psro.Regret]
    ) -> dict[str, dict[str, Any]]:
        """What each regret is a share of. A span's top is the best of `deviations`. Any exact gain comes with it."""
        trial = Trial(self.economy, profile, derive_seed(self.seed, "scales"), in_process)
        jobs = []
        for player in players(self.economy, self.players):
            if regret := regrets.get(player.name):
                best = deviations[player.name][max(regret.gains, key=regret.gains.__getitem__)]
                call = partial(_scale, trial, player, best, self.settings.episodes)
                jobs.append(Job(f"{scope}/scales/{player.name}", call))
        return {name: outcome["entries"] for name, outcome in zip(regrets, self.runner(jobs), strict=True)}

    def by_epoch(self, result: psro.Result, deviations: Deviations) -> dict[str, list[RegretEntry]]:
        """The regret of each epoch's meta-strategy against the final deviation set, on fewer episodes."""

        def of_epoch(epoch: int) -> dict[str, psro.Regret]:
            return psro.measure_regret(
                self.economy,
                result.profile_at(epoch),
                deviations,
                episodes=budgets.epoch_regret_episodes(self.settings.episodes),
                players=self.players,
                seed=self.seed,
                runner=scoped(self.runner, f"epoch/{epoch}"),
            )

        epochs = side_by_side(of_epoch, range(len(result.solutions)), self.overlap)
        return {player: [interval_entry(epoch[player]) for epoch in epochs] for player in deviations}
