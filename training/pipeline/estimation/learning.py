"""The moments of agents who learn again at each trial.

A training is dear and noisy, and an estimate asks for the moments at hundreds of points. So a few dozen trials are
made, ever closer around the best fit. A local quadratic regression (Cleveland and Devlin 1988) gives the moments
between them.

At the end, agents are trained from nothing at the best fit, on other seeds. The mean of their moments sets the
regression's level there, and each of them is one replication.
"""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from scipy.stats import qmc

from econ_env.economy import Array
from econ_env.errors import SimulationError
from econ_env.keyed import derive_seed
from psro.jobs import Runner
from training.pipeline.adaptation.followers import Learners
from training.pipeline.adaptation.trials import Trial, Trials
from training.pipeline.estimation.derivatives import quadratic_terms
from training.pipeline.estimation.loss import Loss
from training.pipeline.estimation.model import Model
from training.pipeline.estimation.search import FIRST_STEP, minimum, valleys

REACHES = (0.25, 0.12, 0.06)  # of the way between the bounds: each later round lies so near the best fit so far
FIRST_ROUND, NEIGHBOURS = 2, 3  # trials for each term of a quadratic: over the whole bounds, and in one regression


def term_count(parameters: int) -> int:
    return math.comb(parameters + 2, 2)


def trial_count(parameters: int) -> int:
    return (FIRST_ROUND + len(REACHES)) * term_count(parameters)


def _counts(trial: Trial) -> bool:
    return trial.figures is not None and bool(np.isfinite(trial.figures).all())


class LearntMoments:
    def __init__(self, model: Model, trials: Sequence[Trial]) -> None:
        self.model, self._trials, counted = model, list(trials), [trial for trial in trials if _counts(trial)]
        self.failures = [trial.failure or "A moment was not a number." for trial in trials if not _counts(trial)]
        if len(counted) <= term_count(len(model.free.keys)):
            raise SimulationError(
                f"Only {len(counted)} of {len(trials)} trials have moments, which is too few. {self.failures[0]}"
            )
        self._all_points = np.array([trial.point for trial in trials])
        self._points, self._moments = (
            np.array([own.point for own in counted]),
            np.array([own.figures for own in counted]),
        )
        self._shifts = np.zeros((1, len(model.moments)))  # by replication

    def _nearest(self, point: Array) -> Trial:
        return self._trials[np.square(self._all_points - point).sum(axis=1).argmin()]

    def warnings_at(self, point: Array) -> list[str]:
        return self._nearest(point).warnings

    def regression(self, point: Array) -> Array:
        offsets = self._points - point
        distances = np.linalg.norm(offsets, axis=1)
        neighbours = NEIGHBOURS * term_count(len(point))
        reach = np.sort(distances)[neighbours] if neighbours < len(distances) else 2 * distances.max()
        roots = ((1 - (distances / reach).clip(max=1) ** 3) ** 1.5)[:, None]  # of the tricube weights
        return np.linalg.lstsq(roots * quadratic_terms(offsets / reach), roots * self._moments)[0][0]

    def __call__(self, point: Array, replication: int = 0) -> Array:
        if not _counts(self._nearest(point)):
            return np.full(len(self.model.moments), np.nan)
        return self.regression(point) + self._shifts[replication]

    def many(self, points: Sequence[Array] | Array, replication: int = 0) -> Array:
        return np.array([self(point, replication) for point in points])

    def best_fit(self, loss: Loss) -> Array:
        losses = np.array([loss(moments) for moments in self.many(self._points)])
        minima = [minimum(self, loss, start, FIRST_STEP) for start in valleys(self._points, losses)]
        return min(minima, key=lambda found: found.loss).point

    def replicate(self, point: Array, replicas: Sequence[Trial]) -> None:
        for trial in replicas:
            if not _counts(trial):
                raise SimulationError(
                    "Agents who were trained from nothing at the best fit gave no moments, so its error is unknown. "
                    f"{trial.failure} Raise imarl.episodes."
                )
        shifts = np.array([trial.figures for trial in replicas]) - self.regression(point)
        self._shifts = np.vstack([shifts.mean(axis=0), shifts])


def _first_trial(model: Model, learners: Learners, runner: Runner) -> Trials:
    """The agents learn from nothing. An action that stays at a bound here is no collapse at any later trial."""
    point, setting = model.free.some_setting()
    trials = Trials(model.free, learners, model.measure, runner, model.seed)
    (first,) = trials.run([point])
    learners = learners.used_to(setting, first.learnt, model.seed)
    for collapse in learners.usual_collapses or ():
        warnings.warn(
            f"At the first trial, {collapse}. That is taken to be how this economy is played. If it is a failure to "
            "learn, the estimate is of no use.",
            stacklevel=2,
        )
    return trials.continued(followers=learners)


def learnt_moments(model: Model, learners: Learners, runner: Runner, loss: Loss) -> LearntMoments:
    trials = _first_trial(model, learners, runner)
    size, replicas = len(model.free.keys), model.settings.other_seeds
    spread = qmc.Halton(size, seed=np.random.default_rng(derive_seed(model.seed, "trials")))
    trials.run(spread.random(FIRST_ROUND * term_count(size) - 1))
    for reach in REACHES:
        centre = LearntMoments(model, trials.done).best_fit(loss).clip(reach, 1 - reach)
        trials.run(centre + reach * (2 * spread.random(term_count(size)) - 1))
    moments = LearntMoments(model, trials.done)
    best = moments.best_fit(loss)
    moments.replicate(best, trials.run([best] * replicas, range(1, replicas + 1), afresh=True))
    return moments
