"""One player's rule, moved each round a part of the way to its best response."""

import numpy as np

from econ_env.economy import Array
from policies.neural import Network, Neural
from training.trainers.newton.basis import Basis
from training.trainers.newton.lstd import Critic, Derivatives
from training.trainers.rollouts.twins import Lives, odd

FITTED_ROWS = 20_000
MAX_MOVE = 0.02  # of the action in a round, in root mean square, since the derivatives hold only nearby
CURVATURE_RATE = 0.2  # of its running mean
FLATTEST = 0.01  # of the largest curvature: the least that any direction is taken to have
BEND_RATE = 0.1  # of the running mean of the hinges' weights
SCEPTICISM = 1.5  # times their sampling variance, which the hinges' weights must exceed to count at all
CLEAR_CALL = 6.0  # the same, for a linear rule to take hinges at all. Its rounds' errors are correlated.


def _shrunk(mean: Array, variance: float) -> Array:
    """James and Stein's estimate. It leaves a rule linear unless the data say otherwise."""
    return max(1 - SCEPTICISM * variance / (np.square(mean).sum() or 1.0), 0.0) * mean


def fitted(start: Neural, pilot: Lives, generator: np.random.Generator) -> tuple[Basis, Array]:
    """A basis for what the `pilot` met, and the weights `[feature, part]` that come nearest to `start` there."""
    seen, apart = (array[:, pilot.acting] for array in (pilot.observations[:, :-1], odd(pilot.observations)[:, 1:]))
    seen, apart = (generator.permutation(rows.reshape(-1, rows.shape[-1]))[:FITTED_ROWS] for rows in (seen, apart))
    basis = Basis(seen, apart, generator)
    features = basis.rule_features(*basis.terms(seen)).T.astype(np.float64)
    actions = Network(start.layers, start.activation)(seen)[:, : pilot.noise.shape[-1]]
    return basis, np.linalg.lstsq(features, actions.clip(-1, 1))[0]


class Rule:
    def __init__(self, critic: Critic, weights: Array) -> None:
        self.critic, self.basis, self.weights = critic, critic.basis, weights
        self.straight, self.bent = np.split(self.weights, [self.basis.linear])  # views
        self.bent *= critic.bends
        self.curvature, self.mean_bend, self.bend_variance = np.zeros(1), self.bent.copy(), 0.0
        self.last_step = 0 * self.straight
        self.history: list[tuple[Array, Array]] = []  # the linear weights, and where the hinges' should have been

    def network(self) -> Neural:
        return self.basis.network(self.weights)

    def _newton_step(self, found: Derivatives, longest: float) -> Array:
        self.curvature = self.curvature + max(CURVATURE_RATE, 1 / (1 + len(self.history))) * (
            found.curvature - self.curvature
        )
        sizes, directions = np.linalg.eigh(self.curvature)
        sizes = np.maximum(np.abs(sizes), FLATTEST * np.abs(sizes).max()) + 1e-12  # uphill, even where it is convex
        step, features = np.zeros_like(self.weights), found.features
        used = step[: len(features)]
        used[:] = found.slopes @ directions / sizes @ directions.T
        # Beyond the edge of the space an action has no slope, so it is drawn back to where exploring reaches inside.
        actions = self.weights[: len(features)].T @ features
        used -= features @ (actions - actions.clip(-1 - found.spread, 1 + found.spread)).T / features.shape[1]
        for block in (slice(self.basis.linear), slice(self.basis.linear, None)):
            length = np.sqrt(np.square(used[block].T @ features[block]).sum(axis=0).mean())
            used[block] /= max(length / longest, 1.0)
        return step

    def improve(self, lives: Lives, damping: float, *, optimistic: bool) -> None:
        """An `optimistic` step also expects the latest change in the steps to go on (Daskalakis et al. 2018).

        Players who answer each other circle their equilibrium, and plain steps can spiral outwards however small they
        are. Optimistic ones turn inwards.
        """
        step = self._newton_step(self.critic.derivatives(lives), MAX_MOVE / damping)
        linear = step[: self.basis.linear]
        trend = linear - self.last_step if optimistic and self.history else 0.0
        self.straight += damping * (linear + trend)
        self.last_step = linear
        target = self.bent + step[self.basis.linear :]
        self.history.append((self.straight.copy(), target))
        surprise = target - self.mean_bend
        self.bend_variance += max(BEND_RATE, 1 / len(self.history)) * (np.square(surprise).sum() - self.bend_variance)
        self.mean_bend += BEND_RATE * surprise
        self.bent[:] = _shrunk(self.mean_bend, self.bend_variance * BEND_RATE / 2)

    def watch(self, lives: Lives) -> None:
        """Note where the hinges should be, given `lives` under a linear rule."""
        step = self._newton_step(self.critic.derivatives(lives), MAX_MOVE / BEND_RATE)
        self.history.append((self.straight, step[self.basis.linear :]))

    def calls_for_hinges(self) -> bool:
        targets = np.array([target for _, target in self.history])
        return bool(np.square(targets.mean(axis=0)).sum() > CLEAR_CALL * targets.var(axis=0).sum() / len(targets))

    def taking_over(self, linear: "Rule") -> "Rule":
        self.straight[:], self.history = linear.straight, []
        return self

    def _means(self, share: float) -> tuple[Array, Array]:
        straight, targets = map(np.array, zip(*self.history[-max(int(share * len(self.history)), 1) :], strict=True))
        return straight.mean(axis=0), _shrunk(targets.mean(axis=0), targets.var(axis=0).sum() / len(targets))

    def averaged(self, share: float) -> Neural:
        """The mean over the last `share` of its rounds (Polyak and Juditsky 1992)."""
        return self.basis.network(np.vstack(self._means(share)))
