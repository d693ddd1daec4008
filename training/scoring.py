"""Measures profiles on fresh episodes, and puts what it finds in the form of results.json."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

import psro
from econ_env.economy import Array, Economy
from econ_env.keyed import derive_seed, episode_keys
from policies.match import make_seat
from policies.mixture import support
from policies.policy import Policy
from policies.profiles import Profile, find_player
from psro.jobs import Runner, scoped
from training.scenario import EvaluationTable

Deviations = Mapping[str, Mapping[str, Policy]]
MAX_CURVE_POINTS = 200
MAX_LISTED_PROFILES = 50_000


@dataclass(frozen=True)
class Scorer:
    """Every profile meets the same episodes, none of which was used to train or choose a strategy."""

    economy: Economy
    settings: EvaluationTable
    seed: int
    runner: Runner

    def regret(self, scope: str, profile: Profile, deviations: Deviations) -> dict[str, psro.Regret]:
        return psro.measure_regret(
            self.economy,
            profile,
            deviations,
            episodes=self.settings.episodes,
            width=self.settings.width,
            max_episodes=self.settings.max_episodes,
            seed=self.seed,
            runner=scoped(self.runner, scope),
        )

    def by_epoch(self, result: psro.Result, deviations: Deviations) -> dict[str, list[dict[str, float]]]:
        """The regret of each epoch's meta-strategy against the final deviation set, on fewer episodes."""
        epochs = [
            psro.measure_regret(
                self.economy,
                result.profile_at(epoch),
                deviations,
                episodes=max(self.settings.episodes // 5, 2),
                seed=self.seed,
                runner=scoped(self.runner, f"epoch/{epoch}"),
            )
            for epoch in range(len(result.solutions))
        ]
        return {player: [interval_entry(epoch[player]) for epoch in epochs] for player in deviations}


def interval_entry(regret: psro.Regret) -> dict[str, float]:
    return {"regret": regret.regret, "low": regret.low, "high": regret.high, "episodes": regret.episodes}


def regret_entries(regrets: Mapping[str, psro.Regret]) -> dict[str, Any]:
    return {
        "utility": {name: own.utility for name, own in regrets.items()},
        "regret": {name: own.regret for name, own in regrets.items()},
        "regret_percent": {name: own.percent for name, own in regrets.items()},
        "regret_interval": {name: interval_entry(own) for name, own in regrets.items()},
        "deviation_gains": {name: own.gains for name, own in regrets.items()},
    }


def audit_entries(findings: Mapping[str, psro.Finding]) -> dict[str, Any]:
    keys = ("gain", "low", "high", "percent", "utility", "deviation", "candidates", "inconclusive")
    return {
        name: {key: getattr(finding, key) for key in keys}
        | {
            "doubts": list(finding.doubts),
            "searches": {search: [list(point) for point in curve] for search, curve in finding.searches.items()},
            "behaviour": finding.behaviour and asdict(finding.behaviour),
        }
        for name, finding in findings.items()
    }


def loop_entries(result: psro.Result, settings: psro.Settings) -> dict[str, Any]:
    """Where PSRO's strategies came from, and under a tolerance, why it stopped."""
    entries: dict[str, Any] = {"found_by": result.found_by} if settings.epochs else {}
    if settings.tolerance:
        entries["stopping"] = {
            "tolerance": settings.tolerance,
            "within_tolerance": bool(result.within_tolerance),
            "epochs": len(result.solutions) - 1,
            "set_aside": result.set_aside,
            "audits": [
                {"epoch": epoch, "gain": {player: own.gain for player, own in findings.items()}}
                for epoch, findings in result.audits.items()
            ],
        }
    return entries


def game_entries(result: psro.Result) -> dict[str, Any]:
    game, solution = result.game, result.solution

    def by_player(values: Any) -> dict[str, Any]:
        return {name: own.tolist() for name, own in zip(game.strategies, values, strict=True)}

    searchable = game.complete and math.prod(game.shape) <= MAX_LISTED_PROFILES
    found = psro.equilibria(game.payoffs(), paths=4) if searchable else [solution] * solution.converged
    return {
        "strategies": {name: list(own) for name, own in game.strategies.items()},
        "meta_strategy": by_player(solution.strategies),
        "converged": solution.converged,
        "solver_regret": by_player(solution.regret),
        "profiles": {"simulated": len(game.simulated), "total": math.prod(game.shape)},
        "equilibria": [
            {
                "meta_strategy": by_player(equilibrium.strategies),
                "utility": by_player(equilibrium.utility),
                "welfare": float(equilibrium.utility.sum()),
            }
            for equilibrium in found
        ],
    }


def curve_entry(curves: list[Array]) -> list[list[list[float]]]:
    """Learning curves as `[training][point][episodes, payoff]`, with long ones averaged down."""
    points = MAX_CURVE_POINTS // max(min(len(curves), 8), 1)
    return [
        [[float(part[-1, 0]), float(part[:, 1].mean())] for part in np.array_split(finite, points) if len(part)]
        for finite in (curve[np.isfinite(curve).all(axis=1)] for curve in curves)
    ]


def stationary_decisions(economy: Economy, name: str, policy: Policy, seed: int) -> Any:
    """`policy` as a function from any batch of observations to actions, with new draws in each call."""
    player, calls = find_player(economy, name), itertools.count()

    def decide(observations: Array) -> Array:
        rows = observations.reshape(-1, 1, observations.shape[-1])
        keys = episode_keys(derive_seed(seed, next(calls)), len(rows))
        seat = make_seat(economy, player._replace(agents=player.agents[:1]), keys)
        return policy.start(seat)(rows, np.zeros(seat.shape)).reshape(*observations.shape[:2], -1)

    return decide


def gap_entries(economy: Economy, profile: Profile, seed: int) -> dict[str, dict[str, float]]:
    """Each stationary policy's exact distance from the best policy, where the economy knows it.

    A mixture's is the weighted mean. Policies that learn within the episode have none.
    """
    entries = {}
    for name, policy in profile.items():
        members = support(policy)
        if all(member.stationary for member, _ in members):
            player, draws = find_player(economy, name), derive_seed(seed, "gaps")
            decisions = (stationary_decisions(economy, name, member, draws) for member, _ in members)
            gaps = [economy.gaps(player.role, decide, player.agents) for decide in decisions]
            weights = [weight for _, weight in members]
            entries[name] = {key: float(np.dot([own[key] for own in gaps], weights)) for key in gaps[0]}
    return {name: gaps for name, gaps in entries.items() if gaps}
