"""A smooth game: the contest of Tullock (1980)."""

import numpy as np

from econ_env.economy import Array
from policies.profiles import Profile
from training.studies.benchmark.game import UNIT, Game, State, match_of, stepped

TINY = 1e-12  # added to each effort, so that the prize is shared if nobody tries


class Contest(Game):
    """Four players spend effort on a prize of 1, which they share in proportion. In equilibrium each spends 3/16."""

    player, count, action, space, payoff = "player", 4, "effort", UNIT, 1 / 16

    def payoffs(self, state: State, actions: Array) -> Array:
        efforts = actions + TINY
        return efforts / efforts.sum(axis=1, keepdims=True) - efforts


def yardstick(game: Contest, profile: Profile) -> dict[str, float]:
    """The best constant effort against each agent's own rivals, on the same draws."""
    efforts, earned = stepped(match_of(game, profile, 2**16), game.player)
    tries, best = np.linspace(1e-4, 1, 1000)[:, None] ** 2, []
    for rivals in (efforts.sum(axis=1, keepdims=True) - efforts).T:
        totals = np.sort(rivals).reshape(1024, -1).mean(axis=1)
        best.append((tries / (tries + totals) - tries).mean(axis=1).max())
    return {game.player: float(np.mean(best) - earned.mean())}
