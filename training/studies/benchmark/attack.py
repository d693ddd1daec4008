"""A game of thresholds: the global game of Morris and Shin (1998)."""

import numpy as np

from econ_env.economy import Array
from policies.profiles import Profile
from training.studies.benchmark.game import YES_OR_NO, Game, State, match_of, stepped

COST, NOISE = 0.4, 0.2
WEAKEST, STRONGEST = -0.5, 1.5
SIGNAL_BINS = 256


class Attack(Game):
    """Eight traders see a regime's strength θ, with uniform noise. An attack pays 1 if a share above θ attacks.

    In equilibrium a trader attacks if its signal is under a threshold.
    """

    player, count, action, space, payoff = "trader", 8, "attack", YES_OR_NO, 0.32
    fields = ("signal",)

    def opening(self, state: State) -> Array:
        """The strength, and then the signals."""
        strength = WEAKEST + (STRONGEST - WEAKEST) * self.draws(state, "strength")
        return np.hstack([strength, strength + NOISE * (2 * self.draws(state, "noise", self.count) - 1)])

    def seen(self, state: State) -> list[Array | float]:
        return [state.memory[:, 1:]]

    def return_to_attacking(self, state: State, attacks: Array) -> Array:
        attackers = 1 + attacks.sum(axis=1, keepdims=True) - attacks
        return (attackers / self.count > state.memory[:, :1]) - COST

    def payoffs(self, state: State, actions: Array) -> Array:
        return actions * self.return_to_attacking(state, actions)


def yardstick(game: Attack, profile: Profile) -> dict[str, float]:
    """To attack in just those narrow ranges of the signal where it pays on average."""
    match = match_of(game, profile, 2**16)
    attacks, earned = stepped(match, game.player)
    by_signal = game.return_to_attacking(match.state, attacks).ravel()[match.state.memory[:, 1:].argsort(axis=None)]
    best = by_signal.reshape(SIGNAL_BINS, -1).mean(axis=1).clip(0).mean()
    return {game.player: float(best - earned.mean())}
