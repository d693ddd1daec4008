"""Plays episodes with and without a shock on the same draws, and sums up the differences period by period."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from econ_env.aggregates import ratio
from econ_env.economy import Array, Economy
from econ_env.keyed import derive_seed
from policies.match import Match
from policies.profiles import Profile
from policies.shocks import Shock, ShockedMatch
from policies.trajectories import record, values_per_episode
from psro.jobs import Job, Outcome

VALUES_PER_JOB = 5_000_000
UNMOVED_SHARE = 0.1  # of decisions may move an aggregate that is in a corner: each of a pair leaves it in up to 5%


class Moments(NamedTuple):
    """Of independent samples, as arrays `[period]`. The mean is 0 where there are none."""

    samples: Array
    mean: Array
    squares: Array  # the sum of squared distances from the mean

    @classmethod
    def of(cls, values: Array) -> "Moments":
        """Of the finite ones among `values[sample, period]`."""
        known = np.isfinite(values)
        return cls.pooled(known, np.where(known, values, 0.0), np.zeros(values.shape))

    @classmethod
    def pooled(cls, samples: Array, means: Array, squares: Array) -> "Moments":
        """Of groups together, given each one's moments `[group, period]`."""
        mean = (samples * means).sum(axis=0) / np.maximum(samples.sum(axis=0), 1)
        return cls(samples.sum(axis=0), mean, (squares + samples * (means - mean) ** 2).sum(axis=0))

    @property
    def error(self) -> Array:
        """The mean's standard error. NaN under two samples."""
        return np.sqrt(ratio(self.squares, self.samples * (self.samples - 1)))

    def margin(self, among: int = 1) -> Array:
        """Half of Student's 95% interval, widened to hold for `among` means at once."""
        return special.stdtrit(np.maximum(self.samples - 1, 1), 1 - 0.025 / among) * self.error


class Response(NamedTuple):
    """One aggregate, over the episodes in which it is defined both with and without the shock; or over seeds."""

    change: Moments
    level: Moments  # without the shock
    moved: Array  # [period]: how many samples the shock changed at all

    def is_unmoved(self, first: int) -> bool:
        return bool(self.moved[first:].sum() < UNMOVED_SHARE * self.change.samples[first:].sum())


def jobs(
    method: str, economy: Economy, profile: Profile, shock: Shock, episodes: int, seed: int, training: tuple[int, ...]
) -> list[Job]:
    """`training` holds the seed of the profile's training if there are several, so that each meets other draws."""
    size = max(VALUES_PER_JOB // values_per_episode(economy), 1)
    play = partial(_play, economy, profile, shock)
    return [
        Job(
            "/".join(map(str, (method, *training, first))),
            partial(play, min(size, episodes - first), derive_seed(seed, "impulse", *training, first)),
        )
        for first in range(0, episodes, size)
    ]


def _play(economy: Economy, profile: Profile, shock: Shock, episodes: int, seed: int) -> Outcome:
    usual = record(economy, partial(Match, economy, profile), episodes, seed)
    shocked = record(economy, partial(ShockedMatch, economy, profile, shock), episodes, seed)
    length = min(next(iter(played.totals.values())).shape[1] for played in (usual, shocked))
    sums = {}
    for name, values in usual.totals.items():
        changes = shocked.totals[name][:, :length] - values[:, :length]
        levels = np.where(np.isfinite(changes), values[:, :length], np.nan)
        rows = [*Moments.of(changes), *Moments.of(levels), (np.abs(changes) > 0).sum(axis=0)]
        sums[name] = np.pad(np.array(rows, np.float64), ((0, 0), (0, economy.horizon - length)))
    return {"sums": sums, "units": usual.units, "steps": 2 * episodes * length}


def pooled(outcomes: Sequence[Outcome]) -> dict[str, Response]:
    """Each aggregate's response over the episodes of all of one profile's `jobs`."""
    stacked = {name: np.stack([each["sums"][name] for each in outcomes], axis=1) for name in outcomes[0]["sums"]}
    return {
        name: Response(Moments.pooled(*sums[:3]), Moments.pooled(*sums[3:6]), sums[6].sum(axis=0))
        for name, sums in stacked.items()
    }


def across_seeds(trainings: Sequence[Mapping[str, Response]]) -> dict[str, Response]:
    """With each training's mean as one sample, so that intervals cover the luck of training as well as of play."""

    def of_means(moments: Sequence[Moments]) -> Moments:
        return Moments.of(np.array([np.where(each.samples > 0, each.mean, np.nan) for each in moments]))

    found = {}
    for name in trainings[0]:
        changes, levels, moved = zip(*(training[name] for training in trainings), strict=True)
        found[name] = Response(of_means(changes), of_means(levels), np.count_nonzero(moved, axis=0))
    return found
