"""The actor: a rule that is linear in the observation, plus kinks that can move.

With x the constant 1 and the standardised observation, the action is

    a(x) = W x + V max(U x, 0).

Each row of U places one kink, and V says how sharp it is. All three are learnt.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from policies.neural import Neural

SPARE_NOISE = 1e-4  # a network must state one, although a greedy one does not use it


class Rule(NamedTuple):
    """Actions are in a space from −1 to 1. Arrays of observations, terms and actions have a column for each row."""

    centre: Array  # [field]
    spread: Array  # [field]
    weights: Array  # W [part, term]
    kinks: Array  # U [kink, term]
    kink_weights: Array  # V [part, kink]

    @property
    def is_straight(self) -> bool:
        """A kink whose row of U is 0 has no place yet."""
        return not self.kinks.any()

    def terms(self, observations: Array) -> Array:
        """x `[term, ...]`, for observations `[..., field]`."""
        terms = np.ones((1 + len(self.centre), *observations.shape[:-1]), np.float32)
        fields = np.moveaxis(terms[1:], 0, -1)  # a view
        fields[:] = observations
        fields -= self.centre.astype(np.float32)
        fields /= self.spread.astype(np.float32)
        return terms

    def beyond_kinks(self, terms: Array) -> Array:
        """max(U x, 0) `[kink, row]`."""
        return np.maximum(self.kinks.astype(np.float32) @ terms, 0)

    def features(self, terms: Array) -> Array:
        """x and max(U x, 0), `[feature, row]`."""
        return np.concatenate([terms, self.beyond_kinks(terms)])

    def kinked_part(self, terms: Array) -> Array:
        """V max(U x, 0) `[part, row]`."""
        return self.kink_weights.astype(np.float32) @ self.beyond_kinks(terms)

    def actions(self, terms: Array) -> Array:
        return self.weights.astype(np.float32) @ terms + self.kinked_part(terms)

    def network(self) -> Neural:
        """The same as a policy. Beside the kinks, a pair of ReLU units passes each part's linear term on."""
        parts, used = len(self.weights), self.kink_weights.any(axis=0)
        log_noise = np.full(parts, math.log(SPARE_NOISE))

        def on_observations(rows: Array) -> tuple[Array, Array]:
            matrix = rows[:, 1:] / self.spread
            return matrix, rows[:, 0] - matrix @ self.centre

        def with_noise(matrix: Array, biases: Array) -> tuple[Array, Array]:
            return np.vstack([matrix, np.zeros_like(matrix)]), np.concatenate([biases, log_noise])

        if not used.any():
            return Neural(layers=(with_noise(*on_observations(self.weights)),), activation="relu", greedy=True)
        hidden = on_observations(np.vstack([self.weights, -self.weights, self.kinks[used]]))
        output = np.hstack([np.eye(parts), -np.eye(parts), self.kink_weights[:, used]])
        return Neural(layers=(hidden, with_noise(output, np.zeros(parts))), activation="relu", greedy=True)


def mean_of_parameters(rules: Sequence[Rule], shares: Array) -> Rule:
    """It is near the mean of their actions only if their kinks lie close together."""
    weights, kinks, kink_weights = (
        np.average([getattr(rule, name) for rule in rules], axis=0, weights=shares)
        for name in ("weights", "kinks", "kink_weights")
    )
    return rules[0]._replace(weights=weights, kinks=kinks, kink_weights=kink_weights)


def mean_of_actions(rules: Sequence[Rule], shares: Array) -> Rule:
    """The rule that takes just the mean of their actions. It has all of their kinks."""
    shares = shares / shares.sum()
    return rules[0]._replace(
        weights=np.average([rule.weights for rule in rules], axis=0, weights=shares),
        kinks=np.vstack([rule.kinks for rule in rules]),
        kink_weights=np.hstack([share * rule.kink_weights for rule, share in zip(rules, shares, strict=True)]),
    )
