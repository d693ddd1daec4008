"""Solves the empirical game as it grows, on as many episodes as it takes to tell its strategies apart."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from econ_env.economy import Array
from psro import budgets
from psro.games import support_search, symmetric_nash
from psro.games.empirical_game import EmpiricalGame
from psro.games.symmetric_game import SymmetricGame
from psro.settings import GameSettings
from psro.solvers.meta_solvers import solve
from psro.solvers.normal_form import Solution

Game = EmpiricalGame | SymmetricGame


def _solved(game: Game, settings: GameSettings, before: Sequence[Array]) -> Solution:
    threshold = settings.regret_threshold if settings.solver == "regularized_replicator" else None
    solver = partial(solve, method=settings.solver, threshold=threshold)
    if isinstance(game, EmpiricalGame):
        if settings.wants_full_table(game.shape):
            return solver(game.payoffs())
        return support_search.search(game, support_search.supports(before))
    if settings.solver != "nash":
        return symmetric_nash.by_table_solver(game, solver)
    kept = [np.pad(weights, (0, size - len(weights))) for weights, size in zip(before, game.shape, strict=True)]
    # Where sampling cannot tell them apart, the newest strategies go first: they have learnt from the rest.
    newest = [
        np.eye(len(weights))[-1] if len(weights) > len(old) else weights
        for weights, old in zip(kept, before, strict=True)
    ]
    return symmetric_nash.search(game, [newest, kept])


def meta_strategy(game: Game, settings: GameSettings, before: Sequence[Array]) -> Solution:
    """The solution of `game`, which has grown since it had the meta-strategy `before`."""
    game.use_episodes(settings.payoff_episodes)
    solution = _solved(game, settings, before)
    while (most := settings.max_payoff_episodes or 0) > game.episodes:
        more = budgets.more_payoff_episodes(
            game.economy, game.episodes, most, game.profiles_needed(solution.strategies)
        )
        if more is None:
            break
        margins = game.gain_margins(solution.strategies)
        if (margins <= settings.payoff_precision * game.spreads)[np.greater(game.shape, 1)].all():
            break
        game.use_episodes(more)
        solution = _solved(game, settings, before)
    return solution
