"""The slope and the curvature of a player's action value, by least-squares temporal differences between twins.

The action value is V(observation) + slope(observation) × noise + ½ curvature × noise². Taking differences between twins
removes all that the shocks do, and any constant in the rewards (Bradtke and Barto 1996 have the method for levels).
The noise of the others is a regressor too. So what they do to it adds no error, and what it does to itself
through prices still counts, whether it has one rival or fifty.
"""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from training.trainers.newton.basis import Basis
from training.trainers.rollouts.twins import Lives, even, odd

MAX_LOG_STAKES = 3.0
USUAL_LEVERAGE = 2.0  # an observation whose features are larger than this in mean square is given less weight
MEMORY = 0.7  # the weight that the past rounds' equations keep, which steadies the value of rarely met states
REDUNDANT = 1e-5  # the variance, among instruments of size 1, of a direction that is dropped
SINGULAR = 1e-6  # a ridge for values that would hardly decay, under a rule that lets a stock explode
MAX_GROWTH = 0.97  # of discounted values in a period, while play settles
GRAM_MEMORY, GRAM_RIDGE = 0.8, (0.02, 0.25)  # a slope is shrunk where this round saw less than the last few did


class Derivatives(NamedTuple):
    slopes: Array  # [feature, part]
    curvature: Array  # [part, part]
    features: Array  # [feature, row]: of the rule, where these were measured
    spread: float  # of the noise that measured them


def _products(features: Array, noise: Array) -> Array:
    """`[feature × part, ...]`, from `features[feature, ...]` and `noise[..., part]`."""
    return (features[:, None] * np.moveaxis(noise, -1, 0)).reshape(len(features) * noise.shape[-1], *features.shape[1:])


def _whitening(gram: Array) -> Array:
    sizes = np.sqrt(np.diag(gram))
    sizes[sizes == 0] = np.inf
    variances, directions = np.linalg.eigh(gram / np.outer(sizes, sizes))
    return directions[:, variances > REDUNDANT] / np.sqrt(variances[variances > REDUNDANT]) / sizes[:, None]


def _made_finite(gram: Array, system: Array) -> Array:
    """`system`, discounted more if values would otherwise grow for ever, as under a rule that lets a stock explode.

    Such values come out with the wrong sign, and steps on them make the rule worse (Perdomo et al. 2021).
    """
    whiten = _whitening(gram)
    growth = np.abs(np.linalg.eigvals(whiten.T @ (gram - system) @ whiten)).max(initial=0.0)
    return gram - (gram - system) * min(MAX_GROWTH / (growth or 1.0), 1.0)


class Critic:
    """For a linear rule the value is quadratic, which needs little data and is safe while play is far from settled.

    For a rule that `bends` it has splines too, and draws on past rounds. All is then in units of each state's stakes,
    such as marginal utility, or the poor would drown out the rest.
    """

    def __init__(self, basis: Basis, pilot: Lives, *, bends: bool, settling: bool = False) -> None:
        self.basis, self.bends, self.settling = basis, bends, settling
        straight = basis.terms(pilot.observations[0, :-1][pilot.acting])[0].T
        stakes = np.abs(odd(pilot.rewards)[:, pilot.acting]).mean(axis=0)
        self.unit = float(stakes.mean()) or 1.0
        logs = np.log(np.maximum(stakes / self.unit, 0.01))
        self.to_log_stakes = np.linalg.lstsq(straight, logs - logs.mean())[0].astype(np.float32) * bends
        self.equations: list[Array] = []
        self.gram: Array | None = None

    def _value_features(self, straight: Array, bent: Array, stakes: Array) -> Array:
        first, second = np.triu_indices(len(straight))
        if not self.bends:
            return straight[first] * straight[second]
        features = np.empty((len(straight) + len(first) + len(bent), *stakes.shape), np.float32)
        linear, squares, splines = np.split(features, [len(straight), len(straight) + len(first)])
        np.multiply(straight, stakes, out=linear)
        np.multiply(straight[first], straight[second], out=squares)  # unscaled, so that a quadratic value is exact
        np.multiply(bent * stakes, bent, out=splines)
        return features

    def _value_weights(self, *equations: Array) -> Array:
        """The solution of the instrumented equations so far."""
        past = self.equations or [0 * part for part in equations]
        gram, system, target = self.equations = [
            self.bends * MEMORY * old + new for old, new in zip(past, equations, strict=True)
        ]
        whiten = _whitening(gram)
        square = whiten.T @ system @ whiten
        return whiten @ np.linalg.solve(
            square.T @ square + SINGULAR * np.eye(len(square)), square.T @ whiten.T @ target
        )

    def derivatives(self, lives: Lives) -> Derivatives:
        straight, bent = self.basis.terms(lives.observations, hinges=self.bends)
        stakes = np.exp(np.tensordot(self.to_log_stakes, straight, 1).clip(-MAX_LOG_STAKES, MAX_LOG_STAKES))
        values = self._value_features(straight, bent, stakes)

        def between_twins(array: Array) -> Array:
            return (array[..., ::2, :-1, :] + array[..., 1::2, :-1, :]) / 2

        linear, stakes = between_twins(straight), between_twins(stakes)
        features = self.basis.rule_features(linear, between_twins(bent)) if self.bends else linear
        weights = (lives.acting / np.maximum(np.square(features).mean(axis=0) / USUAL_LEVERAGE, 1)).astype(np.float32)
        pairs = (features, lives.noise), (linear, lives.others_noise)
        effects = [_products(terms, odd(noise) * weights[..., None]) for terms, noise in pairs]
        own, first_value, scaling = len(effects[0]), sum(map(len, effects)), weights / stakes
        rewards = (odd(lives.rewards) / self.unit * scaling).astype(np.float32).ravel()
        instruments = np.concatenate([*effects, odd(values[:, :, :-1], 1) * scaling]).reshape(-1, len(rewards))
        later = (odd(values[:, :, 1:] * lives.discounts, 1) * scaling).reshape(-1, len(rewards))
        gram, target = (instruments @ instruments.T).astype(np.float64), (instruments @ rewards).astype(np.float64)
        system = gram.copy()
        system[:, first_value:] -= instruments @ later.T
        if self.settling and not self.bends:
            system = _made_finite(gram, system)
        value_weights = self._value_weights(gram, system, target)[first_value:]

        # The slopes come from this round alone, since the rule has moved.
        effects_gram = gram[:first_value, :first_value]
        self.gram = effects_gram + GRAM_MEMORY * ((effects_gram if self.gram is None else self.gram) - effects_gram)
        steadied = effects_gram + GRAM_RIDGE[self.bends] * (self.gram - effects_gram)
        steadied += np.diag(1e-4 * np.diag(steadied)[0] * np.ones(first_value) + 1e-30)
        slopes = np.linalg.solve(steadied, target[:first_value] - system[:first_value, first_value:] @ value_weights)

        value = np.tensordot(value_weights.astype(np.float32), values, 1).astype(np.float64)
        surprises = even(lives.rewards) / self.unit + even(lives.discounts * value[:, 1:] - value[:, :-1])
        curvature = self._curvature(lives, surprises / stakes.mean(axis=0), weights.min(axis=0))
        return Derivatives(
            slopes[:own].reshape(len(features), -1) / lives.spread,
            curvature,
            features[:, :, lives.acting].reshape(len(features), -1),
            lives.spread,
        )

    def _curvature(self, lives: Lives, surprises: Array, weights: Array) -> Array:
        noise, parts = np.concatenate([lives.noise, lives.others_noise], axis=-1), lives.noise.shape[-1]
        first, second = np.triu_indices(noise.shape[-1])
        squares = (even(noise[..., first] * noise[..., second]) * weights[..., None]).reshape(-1, len(first))
        half = np.zeros((noise.shape[-1],) * 2)
        half[first, second] = np.linalg.lstsq(squares, (surprises * weights).ravel())[0]
        return (half + half.T)[:parts, :parts] / lives.spread**2
