"""A game among crowds in which payoffs are linear in the mixtures, a crowd's own included."""

from collections.abc import Sequence

import numpy as np

from econ_env.economy import Array
from psro.solvers.logit_path import EXACT, PRIOR_SPREADS, Game, equilibrium, finish, trace

PRIOR_WEIGHT = 0.9  # of the present mixtures, so that the path ends on an equilibrium near them


class LinearGame(Game):
    """At mixtures y, the strategies of all crowds are worth `values + slopes @ (y − weights)`."""

    def __init__(self, sizes: Sequence[int], weights: Array, values: Array, slopes: Array) -> None:
        super().__init__(sizes)
        self.weights = weights
        # A mixture sums to 1, so the constant can join a crowd's own columns.
        self.matrix = slopes + (values - slopes @ weights)[:, None] * self.same_owner
        self.in_units = self.matrix.copy()
        for block in self.blocks:
            self.matrix[block] -= self.matrix[block].mean(axis=0)
            self.matrix[block] /= np.ptp(self.matrix[block]) or 1.0

    def values(self, probabilities: Array) -> Array:
        return self.matrix @ probabilities

    def values_and_slopes(self, probabilities: Array) -> tuple[Array, Array]:
        return self.values(probabilities), self.matrix

    def nash(self, most_steps: int | None = None) -> Array:
        """The equilibrium on the present support if there is one, and otherwise that of the logit path.

        With `most_steps`, it is the nearest to one that a single path of that length comes.
        """
        if self.regret(nearby := finish(self, self.weights, 0.0)) < EXACT:
            return nearby
        prior = PRIOR_WEIGHT * self.weights + (1 - PRIOR_WEIGHT) * self.normalised(np.ones(self.size))
        if most_steps:
            return trace(self, np.log(prior), most_steps)[1]
        return equilibrium(self, np.log(prior), 0, PRIOR_SPREADS)

    def table(self, seats: Sequence[int]) -> Array:
        """The same as a game in normal form, whose players are of the crowds in `seats`.

        A crowd whose agents meet each other needs two seats.
        """
        blocks = [self.blocks[crowd] for crowd in seats]
        choices = np.ix_(*(range(block.start, block.stop) for block in blocks))
        payoffs = np.zeros((len(seats), *(block.stop - block.start for block in blocks)))
        for seat, crowd in enumerate(seats):
            met = {other_crowd: other for other, other_crowd in enumerate(seats) if other != seat}
            for other in ({crowd: seat} | met).values():
                payoffs[seat] += self.in_units[choices[seat], choices[other]]
        return payoffs
