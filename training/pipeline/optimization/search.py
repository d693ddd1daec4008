"""The search for the highest payoff: Bayesian optimisation in a trust region (after Eriksson et al. 2019).

Optuna fits a Gaussian process, with noise, to the trials in a box around the best one, and proposes the next batch by
expected improvement. The box keeps a few disasters far away from deciding the fit, and new trials near solved ones.

It just holds the leading trials, and lies along their principal axes. A rule's weights can often stand in for each
other, and a box along the parameters' own axes would close on one spot of such a ridge.
"""

import contextlib
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from econ_env.economy import Array
from econ_env.errors import SimulationError
from econ_env.keyed import derive_seed
from psro.jobs import Job, Outcome, Runner
from training.pipeline.adaptation.trials import Trial, Trials

BATCH = 4  # trials that run side by side, whatever the cores
OPENING_PULLS = (1, 1 / 3, 1 / 9)  # of the way from the start: the bounds may be far wider than what is sensible
LEADERS_PER_VERTEX = 4  # the best trials, which shape the box: so many times those of a simplex
SPARE_WINNERS = 3  # the optimum is the centre of so many more of them than there are parameters
SMALLEST_BOX = 1e-4
REPEATS = 3  # of each finalist, where the agents learn


class Optimum(NamedTuple):
    trial: Trial
    payoff: float  # the mean over its repeats
    noise: float  # the standard deviation of one trial's payoff, by the luck of training
    reach: Array  # how far the best few trials lie from the best, along each parameter


def payoffs_of(trials: Sequence[Trial]) -> Array:
    """Minus infinity for those that do not count."""
    return np.array([-np.inf if trial.figures is None else trial.figures.mean() for trial in trials])


def _best(points: Array, payoffs: Array, count: int) -> Array:
    return points[np.argsort(-payoffs, kind="stable")[:count]]


def _shortfalls(payoffs: Array) -> Array:
    """How far each is below the best, on a scale that spreads the good trials out, and counts all bad ones alike.

    No change of the payoffs to a × payoff + b changes it.
    """
    counted = np.isfinite(payoffs)
    gaps = payoffs.max() - np.where(counted, payoffs, payoffs[counted].min())
    if not gaps.any():
        return np.where(counted, 0.0, 1.0)
    small, large = np.quantile(gaps[gaps > 0], [0.25, 0.7])
    return np.log1p(np.minimum(gaps, large) / small)


@contextlib.contextmanager
def _quiet_optuna() -> Iterator[None]:
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _proposals(points: Array, payoffs: Array, count: int, seed: int) -> Outcome:
    """The box may reach beyond the bounds. A point there stands for the nearest within them."""
    import optuna  # here, since its sampler loads torch

    leaders = _best(points, payoffs, min(LEADERS_PER_VERTEX * (points.shape[1] + 1), len(points) // 2)).clip(0, 1)
    centre, axes = leaders[0], np.linalg.svd(leaders - leaders.mean(axis=0))[2]
    reach = np.abs((leaders - centre) @ axes.T).max(axis=0) + SMALLEST_BOX
    places = (points - centre) @ axes.T
    places[payoffs.argmax()] = 0.0  # it may have been proposed beyond the bounds
    inside, names = (np.abs(places) <= reach).all(axis=1), [str(axis) for axis in range(len(centre))]
    box: dict[str, optuna.distributions.BaseDistribution] = {
        name: optuna.distributions.FloatDistribution(-own, own) for name, own in zip(names, reach.tolist(), strict=True)
    }
    with _quiet_optuna():
        study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed % 2**32, n_startup_trials=1))
        for place, shortfall in zip(places[inside].tolist(), _shortfalls(payoffs[inside]).tolist(), strict=True):
            values = dict(zip(names, place, strict=True))
            study.add_trial(optuna.trial.create_trial(params=values, distributions=box, value=shortfall))
        asked = [study.ask(box) for _ in range(count)]
    return {"points": centre + np.array([[trial.params[name] for name in names] for trial in asked]) @ axes, "steps": 0}


def _opening(start: Array, count: int, seed: int) -> Array:
    spread = qmc.Halton(len(start), seed=np.random.default_rng(seed)).random(count - 1)
    return np.vstack([start, start + np.resize(OPENING_PULLS, count - 1)[:, None] * (spread - start)])


def _runoff(trials: Trials, finalists: Sequence[Array], repeats: int) -> tuple[Trial, float, float] | None:
    """The first finalist wins, unless the second beats it by a standard error, in new trainings."""
    replicas = [replica + 1 for _ in finalists for replica in range(repeats)]
    again = trials.run([point for point in finalists for _ in range(repeats)], replicas)
    counted = [[own for own in again[first : first + repeats] if not own.failure] for first in (0, repeats)]
    if not (counted := [own for own in counted if 2 * len(own) > repeats]):
        return None
    payoffs = [payoffs_of(own) for own in counted]
    noise = float(np.sqrt(np.mean([own.var(ddof=1) for own in payoffs]))) if repeats > 1 else 0.0
    is_beaten = payoffs[-1].mean() - payoffs[0].mean() > noise * np.sqrt(2 / repeats)
    winner = -1 if is_beaten else 0
    return counted[winner][-1], float(payoffs[winner].mean()), noise


def search(trials: Trials, start: Array, budget: int, journal: Runner, *, is_noisy: bool) -> Optimum:
    """`journal` keeps the proposals, so that a resumed search goes the same way on any machine."""
    opening = min(BATCH * max(len(start), 2), budget)
    points = _opening(start, opening, derive_seed(trials.seed, "opening"))
    tried = trials.run(points)
    if all(trial.failure for trial in tried):
        raise SimulationError(f"None of the first {opening} trials counts. At the start: {tried[0].failure}")
    while len(tried) < budget:
        count = min(BATCH, budget - len(tried))
        propose = partial(_proposals, points, payoffs_of(tried), count, derive_seed(trials.seed, len(tried)))
        (proposed,) = journal([Job(f"proposals/{len(tried)}", propose)])
        points = np.vstack([points, proposed["points"]])
        tried += trials.run(proposed["points"].clip(0, 1))

    counted = [trial for trial in tried if not trial.failure]
    winners = _best(np.array([trial.point for trial in counted]), payoffs_of(counted), len(start) + SPARE_WINNERS)
    # The best trial is in part the luckiest. The centre of the best few is seldom so, but it may lie between two peaks.
    if not (won := _runoff(trials, [winners.mean(axis=0), winners[0]], REPEATS if is_noisy else 1)):
        raise SimulationError(
            f"The best trial did not count when it was repeated. {trials.done[-1].failure} Raise "
            "optimize.training_episodes, or narrow the bounds."
        )
    return Optimum(*won, np.abs(winners - winners[0]).max(axis=0))
