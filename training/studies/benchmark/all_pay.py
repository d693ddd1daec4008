"""A game with curved rules: the all-pay auction with private values (Krishna and Morgan 1997)."""

import numpy as np

from econ_env.economy import Array
from policies.profiles import Profile
from training.studies.benchmark.game import UNIT, Game, State, chance_above, draw_apart, match_of, stepped


class AllPay(Game):
    """Two bidders with values from U[0, 1] both pay their bids. In equilibrium a bid is half the value's square."""

    player, count, action, space, payoff = "bidder", 2, "bid", UNIT, 1 / 6
    fields = ("value",)

    def opening(self, state: State) -> Array:
        return self.draws(state, "value", self.count)

    def seen(self, state: State) -> list[Array | float]:
        return [state.memory]

    def payoffs(self, state: State, actions: Array) -> Array:
        return state.memory * np.heaviside(actions - actions[:, ::-1], 0.5) - actions


def yardstick(game: AllPay, profile: Profile) -> dict[str, float]:
    """For each value v, the best of v F(b) − b, where F is the distribution of the rival's bid."""
    match = match_of(game, profile, 2**18)
    (bids, realised), grid, gains = stepped(match, game.player), np.linspace(0, 1, 501), []
    for own, rival in ((0, 1), (1, 0)):
        values, rivals = match.state.memory[:, own], np.sort(bids[:, rival])
        tries = np.append(0.0, rivals[127::128])  # a hair above each
        best = (grid[:, None] * rivals.searchsorted(tries, "right") / len(rivals) - tries).max(axis=1)
        expected = values * chance_above(bids[:, own], rivals) - bids[:, own]
        gains.append(
            np.interp(values, grid, best).mean() - (expected if draw_apart(profile) else realised[:, own]).mean()
        )
    return {game.player: float(np.mean(gains))}
