"""A game whose only equilibrium is mixed: prices under limited capacity (Levitan and Shubik 1972)."""

import numpy as np

from econ_env.economy import Array
from policies.profiles import Profile
from training.studies.benchmark.game import UNIT, Game, State, chance_above, draw_apart, match_of, stepped

CAPACITY = 0.6


def profit(price: Array, undercut: Array) -> Array:
    """Of a firm that is `undercut` with this chance. The cheaper one serves the keenest buyers first."""
    return price * ((1 - undercut) * np.minimum(CAPACITY, 1 - price) + undercut * np.maximum(1 - CAPACITY - price, 0))


class Edgeworth(Game):
    """Two firms set prices, and demand is 1 less the price. In equilibrium each earns what it would if undercut."""

    player, count, action, space, payoff = "firm", 2, "price", UNIT, (1 - CAPACITY) ** 2 / 4

    def payoffs(self, state: State, actions: Array) -> Array:
        return profit(actions, np.heaviside(actions - actions[:, ::-1], 0.5))


def yardstick(game: Edgeworth, profile: Profile) -> dict[str, float]:
    """The best price on a grid, or a hair below one of the rival's."""
    (prices, realised), gains = stepped(match_of(game, profile, 2**19), game.player), []
    for own, rival in ((0, 1), (1, 0)):
        rivals, asked = np.sort(prices[:, rival]), np.sort(prices[:, own])
        tries = np.append(np.linspace(0, 1, 2001), rivals[::16])
        best = profit(tries, rivals.searchsorted(tries, "left") / len(rivals)).max()
        expected = profit(asked, chance_above(asked, rivals))
        gains.append(best - (expected if draw_apart(profile) else realised[:, own]).mean())
    return {game.player: float(np.mean(gains))}
