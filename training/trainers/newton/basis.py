"""The functions of an observation that a rule, and its value, are sums of."""

import math

import numpy as np

from econ_env.economy import Array
from policies.neural import Neural
from training.trainers.rollouts.input_scale import InputScale

HINGES = 32
KNOT_QUANTILES = (0.02, 0.98)  # a hinge further out would be fitted to a handful of observations
ALONG_OWN_STATE = 0.7  # the share of hinges on the fields that the agent's actions move, where its value bends most
WEAKEST = 1e-3  # of the largest variance: a direction that varies less is dropped, as noise would swamp it
FINAL_NOISE = 1e-4  # in a space from −1 to 1: a rule is as good as deterministic


def whitening(features: Array) -> Array:
    """A matrix that makes `features[row, feature]` uncorrelated and of one size, without their redundant parts."""
    sizes = np.sqrt(np.square(features).mean(axis=0))
    sizes[sizes < 1e-4] = np.inf  # they are in standard deviations, so that is rounding
    variances, directions = np.linalg.eigh(features.T @ features / len(features) / np.outer(sizes, sizes))
    kept = variances > WEAKEST * variances.max(initial=0.0)
    return directions[:, kept] / np.sqrt(variances[kept]) / sizes[:, None]


def _hinges(scores: Array, moved: Array, generator: np.random.Generator) -> tuple[Array, Array]:
    """Directions `[field, hinge]` and knots. A third of the hinges bend along one field, and the rest along two."""
    fields = scores.shape[1]
    if not fields:
        return np.zeros((0, 0)), np.zeros(0)
    chances = np.cumsum(ALONG_OWN_STATE * moved / (moved.sum() or 1.0) + (1 - ALONG_OWN_STATE) / fields)
    hinges, directions = np.arange(HINGES), np.zeros((fields, HINGES))
    directions[np.searchsorted(chances, (hinges + 0.5) / HINGES * chances[-1]), hinges] = 1.0
    directions[generator.integers(fields, size=HINGES), hinges] += generator.uniform(-0.9, 0.9, HINGES) * (
        hinges % 3 > 0
    )
    shares = generator.permutation(np.linspace(*KNOT_QUANTILES, HINGES))
    knots = np.sort(scores @ directions, axis=0)[(shares * len(scores)).astype(int), hinges]
    sides = np.where(shares < 0.5, -1.0, 1.0)  # each is active in its nearer tail
    return directions * sides, knots * sides


class Basis:
    """A rule is linear in the observation, plus hinges in random directions. Its value is one degree higher.

    A rule's features are first the `linear` ones, the constant among them, and then the hinges less their linear part.
    They are uncorrelated on `observations[row, field]`. `differences` are those between twins.
    """

    def __init__(self, observations: Array, differences: Array, generator: np.random.Generator) -> None:
        statistics = InputScale.of(observations)
        varies = statistics.varies
        self.centre, to_scores = statistics.mean, np.eye(len(varies))[:, varies] / statistics.spread[varies]
        scores = (observations - self.centre) @ to_scores
        self.to_linear = to_scores @ whitening(scores)
        self.linear = 1 + self.to_linear.shape[1]
        directions, self.knots = _hinges(scores, (differences @ to_scores).var(axis=0), generator)
        self.to_hinges = to_scores @ directions

        straight, bent = (part.T.astype(np.float64) for part in self.terms(observations))
        slopes = np.linalg.lstsq(straight, bent)[0]
        unbend = whitening(bent - straight @ slopes)
        self.to_rule = np.block([[np.eye(self.linear), -slopes @ unbend], [0 * slopes.T, unbend]])

    def terms(self, observations: Array, *, hinges: bool = True) -> tuple[Array, Array]:
        """The linear terms and the hinges, each `[term, ...]`, of `observations[..., field]`."""
        rows = (observations - self.centre.astype(np.float32)).reshape(-1, len(self.centre)).T
        straight = np.ones((self.linear, rows.shape[1]), np.float32)
        straight[1:] = self.to_linear.T.astype(np.float32) @ rows
        wanted = slice(None if hinges else 0)
        bent = self.to_hinges.T[wanted].astype(np.float32) @ rows
        bent -= self.knots[wanted, None].astype(np.float32)
        shape = observations.shape[:-1]
        return straight.reshape(-1, *shape), np.maximum(bent, 0, out=bent).reshape(len(bent), *shape)

    def rule_features(self, straight: Array, bent: Array) -> Array:
        return np.tensordot(self.to_rule.T.astype(np.float32), np.concatenate([straight, bent]), 1)

    def network(self, weights: Array) -> Neural:
        """The rule with `weights[feature, part]` as a network. A pair of ReLU units passes each linear term on."""
        constant, slopes, bends = np.split(self.to_rule @ weights, [1, self.linear])
        used, log_noise = bends.any(axis=1), np.full(weights.shape[1], math.log(FINAL_NOISE))

        def last_layer(matrix: Array, biases: Array) -> tuple[Array, Array]:
            return np.vstack([matrix, 0 * matrix]), np.concatenate([biases, log_noise])

        if not used.any():
            matrix = (self.to_linear @ slopes).T
            return Neural(layers=(last_layer(matrix, constant[0] - matrix @ self.centre),), activation="relu")
        inner = np.hstack([self.to_linear, -self.to_linear, self.to_hinges[:, used]]).T
        biases = np.concatenate([np.zeros(2 * len(slopes)), -self.knots[used]]) - inner @ self.centre
        last = last_layer(np.vstack([slopes, -slopes, bends[used]]).T, constant[0])
        return Neural(layers=((inner, biases), last), activation="relu")


def without_noise(network: Neural) -> Neural:
    weight, bias = (array.copy() for array in network.layers[-1])
    weight[len(bias) // 2 :], bias[len(bias) // 2 :] = 0.0, math.log(FINAL_NOISE)
    return network.model_copy(update={"layers": (*network.layers[:-1], (weight, bias))})


def is_rule(policy: object) -> bool:
    """Whether it is a network that `Basis.network` made: one with no critic, and no noise to speak of."""
    quiet = np.float32(math.log(FINAL_NOISE))
    return isinstance(policy, Neural) and not policy.critic and policy.layers[-1][1][-1] == quiet
