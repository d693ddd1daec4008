"""What sets twins apart, laid out for regressions.

Twins play a(x) + σε and a(x) − σε on the same shocks. Δ is the difference between them, over 2σ. It removes all that
the shocks do, and any constant in the rewards. A row is one pair of twins in one period.
"""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from training.trainers.ppo.advantages import discounted_sums
from training.trainers.rollouts.twins import Lives


class Differences(NamedTuple):
    """Arrays `[..., row]`, period after period. `terms` and `apart` go on for one period more than the rest."""

    terms: Array  # x, midway between the twins
    apart: Array  # Δx, without the constant
    noise: Array  # ε: that of the agent's own action first, and then the others'
    rewards: Array  # Δr
    discounts: Array  # of the next period's value, and 0 where that has none
    acting: Array  # whether the agent acts in both worlds
    pairs: int  # the rows in a period

    def now(self, array: Array) -> Array:
        """Of an array that goes on for one period more, the part for each row's own period."""
        return array[..., : -self.pairs]

    def next(self, array: Array) -> Array:
        return array[..., self.pairs :]

    def by_pair(self, array: Array) -> Array:
        """`[..., period and life, pair]`, from `[..., row]`."""
        return (
            array.reshape(*array.shape[:-1], -1, 2, self.pairs // 2).swapaxes(-1, -2).reshape(*array.shape[:-1], -1, 2)
        )

    def for_both_pairs(self, values: Array) -> Array:
        """`[row]`, from `[period and life]`."""
        return np.tile(values.reshape(-1, self.pairs // 2), 2).ravel()


def between_twins(array: Array) -> Array:
    """The difference between each pair of twins, for an array `[period, sibling, ...]`."""
    return array[:, 0::2] - array[:, 1::2]


def between_pairs(array: Array) -> Array:
    """The first pair's sum less the second's. All that is linear in the noise cancels."""
    return array[:, 0] + array[:, 1] - array[:, 2] - array[:, 3]


def differences(lives: Lives, terms: Array) -> Differences:
    """`terms[term, period, sibling, life]` are those of the lives' observations."""
    both = lives.alive[:, 0::2] & lives.alive[:, 1::2]
    rewards = between_twins(lives.rewards)
    discounts = both[1:] * lives.discounts
    if not lives.endless:
        discounts[-1] = 0
    if not both.all():
        # Once either twin has left, their states cannot be compared. What each went on to earn counts in its place.
        later = lives.discounts * discounted_sums(rewards, lives.discounts)[1:]
        rewards[:-1] += np.where(both[1:-1], 0.0, later)
    noise = np.concatenate([lives.noise[:, 0::2], lives.others_noise[:, 0::2]], axis=-1)
    first = terms[:, :, 0::2]
    second = terms[:, :, 1::2]
    width = np.float32(2 * lives.exploration)
    return Differences(
        terms=((first + second) / 2).reshape(len(terms), -1),
        apart=((first[1:] - second[1:]) / width).reshape(len(terms) - 1, -1),
        noise=np.ascontiguousarray(noise.reshape(rewards.size, -1).T),
        rewards=rewards.ravel() / (2 * lives.exploration),
        discounts=discounts.ravel().astype(np.float32),
        acting=both[:-1].ravel(),
        pairs=rewards[0].size,
    )
