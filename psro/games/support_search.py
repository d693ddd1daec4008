"""Confirms an equilibrium of an empirical game without its full table.

Solve a small complete subgame. Simulate every single deviation from that solution's support. If none gains,
the solution is an equilibrium of the whole game; otherwise add the best deviation and solve again. This is
the inner loop of empirical game-theoretic analysis (Wellman, Kim and Duong 2013).
"""

import itertools
from collections.abc import Sequence

import numpy as np

from econ_env.economy import Array
from psro.games.empirical_game import EmpiricalGame, Subsets
from psro.solvers.meta_solvers import solve
from psro.solvers.normal_form import TOLERANCE, Solution, contract, gains

FORGETFUL_ROUNDS = 40


def supports(strategies: Sequence[Array]) -> list[list[int]]:
    return [np.flatnonzero(strategy).tolist() for strategy in strategies]


def deviation_tables(game: EmpiricalGame, support: Subsets) -> list[Array]:
    """Each player's payoffs from all of its strategies, against the others' supports."""
    wanted = [[*support[:i], range(size), *support[i + 1 :]] for i, size in enumerate(game.shape)]
    game.statistics(profile for subsets in wanted for profile in itertools.product(*subsets))  # in one go
    return [game.payoffs(subsets)[player] for player, subsets in enumerate(wanted)]


def search(game: EmpiricalGame, start: Subsets) -> Solution:
    """An equilibrium of `game`, searching outwards from the subgame `start`.

    Strategies that drop out of the support leave the subgame, which keeps it small. That can cycle, so
    after a repeat the subgame only grows, which must end.
    """
    subsets, growing = [sorted(subset) for subset in start], False
    seen: list[Subsets] = []
    while True:
        strategies = [np.zeros(size) for size in game.shape]
        for full, subset, weights in zip(strategies, subsets, solve(game.payoffs(subsets)).strategies, strict=True):
            full[subset] = weights
        support = supports(strategies)
        mixed = [strategy[used] for strategy, used in zip(strategies, support, strict=True)]
        tables = deviation_tables(game, support)
        values = [contract(table, mixed, (player,)) for player, table in enumerate(tables)]

        regret = gains(values, strategies)
        spread = game.spreads
        unstable = regret > TOLERANCE * spread + 1e-14 * np.array([abs(value).max() for value in values])
        tempted = [i for i in np.flatnonzero(unstable) if values[i].argmax() not in subsets[i]]
        if not tempted:
            utility = np.array([value @ strategy for value, strategy in zip(values, strategies, strict=True)])
            return Solution(strategies, regret, utility, not unstable.any())

        growing = growing or support in seen or len(seen) >= FORGETFUL_ROUNDS
        seen.append(support)
        player = max(tempted, key=lambda i: regret[i] / spread[i])
        subsets = list(subsets if growing else support)
        subsets[player] = sorted([*subsets[player], int(values[player].argmax())])
