"""How much of Newton's step a player takes, how widely it explores, and whether it needs larger batches.

All follow from two measurements of its steps. Their length is the root mean square of the change that they ask of the
action. Their agreement is the length of the running mean of their directions. It is near 1 while they point the same
way, about 0.25 where they are noise, and less where they overshoot and undo each other.

    the move      is `damping` of a step, but usually no more than `longest_move` × the agreement,
                  which counts as at least `least_agreement`
    exploration   is `exploration_per_step` × the length × the relative noise of the measured curvature
    the ridge     is `ridge_per_step` × the square of the length, as in Levenberg and Marquardt's method
    a step        is taken back if the next round surprises the critic `freak_surprise` times as much as usual
    the batch     grows while steps are cut short for want of agreement (Byrd et al. 2012)

Where a payoff jumps, only twins on opposite sides of the jump tell anything, so both of those factors are large and
exploration is wide. Where it is smooth, exploration narrows, and does not blur the kinks.
"""

import math
from dataclasses import dataclass

import numpy as np

from econ_env.economy import Array
from training.trainers.actor_critic.moments import running_mean
from training.trainers.actor_critic.tuning import Tuning

FREAK_MOVE = 3.0  # times the usual limit. A round that met a rare disaster must count for more, but not for all.


def _usual(length: float, latest: float, tuning: Tuning) -> float:
    """A running geometric mean, which one freak round hardly moves."""
    if not (length and latest):
        return length or latest
    return length * (latest / length) ** (2 * tuning.memory)


@dataclass
class Pace:
    damping: float
    least_ridge: float
    exploration: float
    path: Array | None = None  # the running mean of the linear steps' directions
    agreement: float = 1.0
    linear_length: float = 0.0  # the usual one of the linear step
    kinks_length: float = 0.0  # and of the kinks' step
    surprise: float = 0.0  # the critic's usual one
    rounds: int = 0

    def is_freak(self, surprise: float, tuning: Tuning) -> bool:
        """Whether a round surprises the critic too much to learn from. If that goes on, it soon counts as usual."""
        is_freak = 0 < tuning.freak_surprise * self.surprise < surprise
        self.surprise = _usual(self.surprise, surprise, tuning)
        return is_freak

    def linear_share(self, step: Array, moments: Array, tuning: Tuning) -> float:
        """Take note of a linear `step[part, term]`, given the terms' second `moments`, and say what to take of it."""

        def length_of(change: Array) -> float:
            return math.sqrt(max((change @ moments * change).sum() / len(change), 0.0))

        length = length_of(step)
        self.path = running_mean(self.path, step / (length or 1.0), self.rounds, tuning.memory)
        self.agreement, self.rounds = min(length_of(self.path), 1.0), self.rounds + 1
        self.linear_length = _usual(self.linear_length, length, tuning)
        return self._share(max(self.linear_length, length / FREAK_MOVE), tuning)

    def explore_for(self, doubt: float, tuning: Tuning) -> None:
        """Move the exploration towards what suits the steps, and the `doubt` about their curvature."""
        wanted = np.clip(tuning.exploration_per_step * self.linear_length * doubt, *tuning.exploration_range)
        self.exploration = _usual(self.exploration, float(wanted), tuning)

    def kinks_share(self, length: float, tuning: Tuning) -> float:
        """The same for the kinks' step in that round."""
        self.kinks_length = _usual(self.kinks_length, length, tuning)
        return self._share(max(self.kinks_length, length / FREAK_MOVE), tuning)

    def _share(self, length: float, tuning: Tuning) -> float:
        limit = tuning.longest_move * max(self.agreement, tuning.least_agreement)
        return limit / length if self.damping * length > limit else self.damping

    def ridge(self, tuning: Tuning) -> float:
        return min(max(tuning.ridge_per_step * self.linear_length**2, self.least_ridge), tuning.most_ridge)

    def needs_larger_batch(self, tuning: Tuning) -> bool:
        return self._share(self.linear_length, tuning) < self.damping and self.agreement < 1 / 2
