"""The critic: the slopes of a player's action value, by least-squares temporal differences between twins.

The slopes are linear in the rule's features f(x), so marginal values may have a kink wherever the rule has:

    G_a f(x) in the agent's own action and in the others',    G_x f(x) in the observation.

With z = (ε, Δx) and G the two stacked, the temporal difference between twins is

    δ = Δr + β Δx′·G_x f(x′) − z·G f(x),

and e = δ + βλ e′ sums it over the future. LSTD(λ) (Boyan 2002) solves E[z f(x)ᵀ e] = 0 for G. The others' noise is
among the regressors, so what they do to the agent adds no error, and what it does to itself through prices still
counts. If the economy is linear and its rewards are quadratic, the true slopes solve this exactly.

G is kept from round to round. Each round solves for a correction D, by GMRES, in coordinates where z and f are white:

    E[z f(x)ᵀ (e at G + D)] = μ E[z f(x)ᵀ z·D f(x)] + (unknowns / rows) D.

The right side holds D back where values would not converge, or rows are few. It vanishes with D, so it adds no bias.
Where the system is still nearly singular, D is cut back until it changes δ by no more than δ's own size.
No matrix of all unknowns is ever formed, so the work grows with the square of the number of fields, and no faster.

A larger λ trusts the features less and the noisy returns more. It is n / (n + a multiple of the unknowns), within
limits, where n = (Σ δ²)² / Σ δ⁴ is the number of rows that tell anything. That is far below their count where a few
disasters decide everything.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from econ_env.economy import Array
from econ_env.utils.jit import kernel
from training.trainers.actor_critic.differences import Differences
from training.trainers.actor_critic.moments import running_mean, second_moments, whitening
from training.trainers.actor_critic.tuning import Tuning

TOLERANCE = 0.02  # of a round's correction, which is noisier than that


@kernel
def _summed_ahead(values: Array, decays: Array, pairs: int) -> Array:
    sums = values.copy()
    for row in range(len(sums) - pairs - 1, -1, -1):
        sums[row] += decays[row] * sums[row + pairs]
    return sums


def _predicted(slopes: Array, features: Array, apart: Array, rows: Differences) -> tuple[Array, Array]:
    """z·G f(x), and β Δx′·G_x f(x′)."""
    each = slopes.astype(np.float32) @ features
    actions = len(rows.noise)
    values = np.einsum("ij,ij->j", each[actions:], apart)
    now = np.einsum("ij,ij->j", rows.now(each[:actions]), rows.noise) + rows.now(values)
    return now, rows.discounts * rows.next(values)


@dataclass
class Critic:
    slopes: Array  # G [part of any action and then field, feature]
    feature_moments: Array | None = None
    apart_moments: Array | None = None
    rounds: int = 0
    telling_rows: float = 0.0  # n for each unknown, as a running mean

    def trace_decay(self, tuning: Tuning) -> np.float32:
        """λ."""
        wanted = self.telling_rows / (self.telling_rows + tuning.rows_per_unknown)
        return np.float32(np.clip(wanted, *tuning.trace_decay_range))

    def _surprises(self, rows: Differences, features: Array) -> Array:
        """δ `[row]`."""
        now, later = _predicted(self.slopes, features, rows.apart, rows)
        return (rows.rewards + later - now).astype(np.float32)

    def surprise(self, rows: Differences, features: Array) -> float:
        """The root mean square of δ."""
        return float(np.sqrt(np.square(self._surprises(rows, features)[rows.acting], dtype=np.float64).mean()))

    def errors(self, rows: Differences, features: Array, tuning: Tuning) -> Array:
        """e `[row]`."""
        return _summed_ahead(self._surprises(rows, features), self.trace_decay(tuning) * rows.discounts, rows.pairs)

    def learn(self, rows: Differences, features: Array, weights: Array, sample: Array, tuning: Tuning) -> None:
        """Correct G. `weights[row]` sum to 1, and the rows in `sample` stand for all in second moments."""
        count, actions = rows.acting.sum(), len(rows.noise)
        roots, memory = np.sqrt(count * weights[sample]), 3 * tuning.memory  # the whitening must keep up with play
        moments = [second_moments(array[:, sample] * roots) for array in (features, rows.apart)]
        self.feature_moments = running_mean(self.feature_moments, moments[0], self.rounds, memory)
        self.apart_moments = running_mean(self.apart_moments, moments[1], self.rounds, memory)
        self.rounds += 1

        white_features, white_apart = whitening(self.feature_moments), whitening(self.apart_moments)
        scores = white_features.astype(np.float32) @ features
        apart = white_apart.astype(np.float32) @ rows.apart
        instruments = np.vstack([rows.noise, rows.now(apart)]) * weights
        shape = (len(instruments), len(scores))
        surprises = self._surprises(rows, features)
        unknowns = shape[0] * shape[1]
        squares = np.square(surprises * weights, dtype=np.float64)
        if squares.any():
            self.telling_rows += memory * (squares.sum() ** 2 / (squares @ squares) / unknowns - self.telling_rows)
        decays = self.trace_decay(tuning) * rows.discounts

        def expected(errors: Array) -> Array:
            """E[z f(x)ᵀ errors]."""
            return ((instruments * errors) @ rows.now(scores).T).ravel()

        def effect(correction: Array) -> Array:
            now, later = _predicted(correction.reshape(shape), scores, apart, rows)
            explained = _summed_ahead(now - later, decays, rows.pairs) + np.float32(tuning.critic_inertia) * now
            return expected(explained) + np.float32(unknowns / count) * correction

        system = LinearOperator((unknowns, unknowns), effect, dtype=np.float32)
        target = expected(_summed_ahead(surprises, decays, rows.pairs))
        correction = gmres(system, target, rtol=TOLERANCE, restart=tuning.iterations, maxiter=1)[0]
        now, later = _predicted(correction.reshape(shape), scores, apart, rows)
        change, surprise = (float(np.sqrt(np.square(own) @ weights)) for own in (now - later, surprises))
        if change > surprise:
            correction *= surprise / change
        correction = correction.reshape(shape) @ white_features
        self.slopes = self.slopes + np.vstack([correction[:actions], white_apart.T @ correction[actions:]])

    def action_slopes(self, rows: Differences, features: Array, parts: int, tuning: Tuning) -> Array:
        """g = G_a f(x) + ε e `[part, row]`: each row's own estimate, which also holds what the features miss."""
        fitted = self.slopes[:parts].astype(np.float32) @ rows.now(features)
        return fitted + rows.noise[:parts] * self.errors(rows, features, tuning)

    def value_changes(self, features: Array, moves: Array) -> Array:
        """What `moves[field, row]` of the observation add to its value, given the `features` halfway along them."""
        return np.einsum("ij,ij->j", self.slopes[-len(moves) :].astype(np.float32) @ features, moves)
