"""Keeps the rewards that RLlib learns from near 0, and of a size that suits its critic."""

import numpy as np

from econ_env.economy import Array

MEMORY = 30  # episodes


class RewardScale:
    """A running mean for each period and agent, and a running spread around it.

    Both come from earlier episodes, so they change no best response. The exception is a mean where agents
    can leave early, since it would change what leaving is worth; there `centred` is false.
    """

    def __init__(self, pilot: Array, *, centred: bool) -> None:
        """`pilot` is the rewards `[episode, period, agent]` of a few episodes."""
        self.means = pilot.mean(axis=0) if centred else None
        self.floor = 0.01 * float(np.abs(pilot).mean()) or 1.0
        self.variance = float(np.mean((pilot - (0.0 if self.means is None else self.means)) ** 2))

    def __call__(self, rewards: Array, period: int) -> Array:
        surprise = rewards if self.means is None else rewards - self.means[period]
        return surprise / (2 * max(self.variance**0.5, self.floor))

    def learn(self, episode: Array) -> None:
        """Take in the rewards `[period, agent]` of a finished episode."""
        if self.means is not None:
            episode = episode - self.means
            self.means = self.means + episode / MEMORY
        self.variance += (float(np.mean(episode**2)) - self.variance) / MEMORY
