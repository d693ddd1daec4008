"""Puts what `psro` returns in the form of results.json."""

import math
from collections.abc import Collection, Mapping
from typing import Any, cast

import numpy as np

import psro
from econ_env.economy import Array
from psro.exploitability.accuracy import Mistakes
from psro.exploitability.wording import in_words
from psro.games.scales import share_of
from psro.games.symmetric_game import SymmetricGame
from psro.solvers.all_equilibria import Equilibria
from training.storage.results import AuditEntry, MethodResults, MistakesEntry, RegretEntry, SignalEntry

MAX_CURVE_POINTS = 200
MAX_LISTED_EQUILIBRIA = 20
MAX_LISTED_PROFILES = 50_000


def interval_entry(regret: psro.Regret) -> RegretEntry:
    entry: RegretEntry = {"regret": regret.regret, "low": regret.low, "high": regret.high, "episodes": regret.episodes}
    entry["held_out"] = regret.held_out
    return entry


def regret_entries(regrets: Mapping[str, psro.Regret], scales: Mapping[str, Any]) -> MethodResults:
    intervals = {name: interval_entry(regret) for name, regret in regrets.items()}
    for name, entry in intervals.items():
        entry.update(scales[name])
        entry["share"] = share_of(entry["regret"], entry["scale"])
    return {
        "utility": {name: regret.utility for name, regret in regrets.items()},
        "regret": {name: regret.regret for name, regret in regrets.items()},
        "regret_percent": {name: regret.percent for name, regret in regrets.items()},
        "regret_interval": intervals,
        "deviation_gains": {name: regret.gains for name, regret in regrets.items()},
    }


def _mistakes_entry(mistakes: Mistakes) -> MistakesEntry:
    return cast(MistakesEntry, mistakes._asdict() | {"where": mistakes.where._asdict() if mistakes.where else None})


def audit_entry(finding: psro.Finding) -> AuditEntry:
    """Each key of `AuditEntry` is the finding's attribute of that name, in plain values."""
    plain = {
        "limit": finding.limit if math.isfinite(finding.limit) else None,
        "mistakes": {field: _mistakes_entry(own) for field, own in finding.mistakes.items()},
        "aggregate_moves": {name: own._asdict() for name, own in finding.aggregate_moves.items()},
        "description": in_words(finding.deviation),
        "doubts": list(finding.doubts),
        "searches": {search: [list(point) for point in curve] for search, curve in finding.searches.items()},
    }
    keys = [
        key for key in AuditEntry.__annotations__ if hasattr(finding, key) and key not in ("behaviour", "most_tempted")
    ]
    entry = cast(AuditEntry, {key: getattr(finding, key) for key in keys} | plain)
    if behaviour := finding.behaviour:
        entry["behaviour"] = {"periods": behaviour.periods, "actions": behaviour.actions, "means": behaviour.means}
    if most := finding.most_tempted:
        entry["most_tempted"] = {"agent": most.agent, "gain": most.gain, "low": most.low, "high": most.high}
        entry["most_tempted"]["scale"], entry["most_tempted"]["share"] = most.scale, most.share
    return entry


def loop_entries(result: psro.Result, settings: psro.Settings) -> MethodResults:
    """Where PSRO's strategies came from, and under a tolerance, why it stopped."""
    entries: MethodResults = {"found_by": result.found_by} if settings.epochs else {}
    if settings.tolerance:
        entries["stopping"] = {
            "tolerance": settings.tolerance,
            "tolerance_of": settings.tolerance_of,
            "within_tolerance": bool(result.within_tolerance),
            "epochs": len(result.solutions) - 1,
            "set_aside": result.set_aside,
            "audits": [
                {"epoch": epoch, "gain": {player: finding.gain for player, finding in findings.items()}}
                for epoch, findings in result.audits.items()
            ],
        }
    return entries


def _signals(strategies: Mapping[str, Collection[str]], joint: Array) -> list[SignalEntry]:
    labels = {name: list(population) for name, population in strategies.items()}
    return [
        {
            "chance": float(joint[tuple(profile)]),
            "strategies": {name: labels[name][index] for name, index in zip(labels, profile, strict=True)},
        }
        for profile in np.argwhere(joint > 0)
    ]


def game_entries(result: psro.Result, held: Collection[str]) -> MethodResults:
    game, solution = result.game, result.solution

    def by_player(values: Any) -> dict[str, Any]:
        return {name: value.tolist() for name, value in zip(game.strategies, values, strict=True) if name not in held}

    if isinstance(game, SymmetricGame):
        profiles = {"simulated": game.evaluations}
    else:
        profiles = {"simulated": len(game.simulated), "total": math.prod(game.shape)}
    if isinstance(game, psro.EmpiricalGame) and game.complete and math.prod(game.shape) <= MAX_LISTED_PROFILES:
        found = psro.equilibria(game.payoffs(), paths=4, limit=MAX_LISTED_EQUILIBRIA)
    else:
        found = Equilibria([solution] if solution.converged and solution.joint is None else [])
    correlated: MethodResults = {} if solution.joint is None else {"signals": _signals(game.strategies, solution.joint)}
    return correlated | {
        "strategies": {name: list(population) for name, population in game.strategies.items() if name not in held},
        "meta_strategy": by_player(solution.strategies),
        "converged": solution.converged,
        "solver_regret": by_player(solution.regret),
        "profiles": profiles,
        "equilibria_complete": found.complete,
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
