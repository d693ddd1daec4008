"""Where new kinks go: among many candidates, to those that explain most (matching pursuit, Mallat and Zhang 1993)."""

import numpy as np

from econ_env.economy import Array
from training.trainers.actor_critic.moments import second_moments, to_scores

QUANTILES = (0.04, 0.96)  # a kink further out would be fitted to a handful of observations
NEW = 1e-4  # of a candidate's variance: with less that is its own, it is one of the features already


def candidate_kinks(terms: Array, count: int, generator: np.random.Generator) -> Array:
    """At most `count` of them, `[kink, term]`, spread over the observations. Each is active in its nearer tail.

    Half lie along one field each, as a borrowing limit does. The others lie in random directions.
    """
    scoring = to_scores(second_moments(terms))[1:]
    varying = np.flatnonzero(terms.std(axis=1) > NEW)
    if not len(scoring) or not len(varying):
        return np.zeros((0, len(terms)))
    along_fields = np.eye(len(terms))[np.resize(generator.permutation(varying), count // 2)]
    kinks = np.vstack([along_fields, generator.standard_normal((count - count // 2, len(scoring))) @ scoring])
    shares = generator.permutation(np.linspace(*QUANTILES, count))
    values = np.sort(kinks @ terms, axis=1)
    kinks[:, 0] -= values[np.arange(count), (shares * terms.shape[1]).astype(int)]
    return np.where(shares[:, None] > 0.5, kinks, -kinks)


def best_kinks(candidates: Array, terms: Array, features: Array, targets: Array, count: int, least: float) -> Array:
    """Forward selection: each next kink explains most of what the `features` and the earlier ones leave of `targets`.

    It ends at `count` kinks, or where the next would explain a mean square of `least` or less. Each is scaled so that
    U x has a deviation of 1.
    """
    deviations = (candidates @ terms).std(axis=1)
    candidates = candidates[deviations > 0] / deviations[deviations > 0, None]
    fitting = np.linalg.pinv(second_moments(features), rcond=NEW**2, hermitian=True) @ features / terms.shape[1]
    beyond, left = (rows - rows @ fitting.T @ features for rows in (np.maximum(candidates @ terms, 0), targets))
    chosen: list[int] = []
    while len(chosen) < min(count, len(candidates)):
        sizes = np.square(beyond).mean(axis=1)
        explained = np.square(beyond @ left.T / terms.shape[1]).sum(axis=1) / (sizes + NEW)
        best = int(np.where(sizes > NEW, explained, 0.0).argmax())
        if sizes[best] <= NEW or explained[best] <= least:
            break
        chosen.append(best)
        unit = beyond[best] / np.linalg.norm(beyond[best])
        beyond, left = (rows - np.outer(rows @ unit, unit) for rows in (beyond, left))
    return candidates[chosen]
