"""Runs trials as jobs, side by side, each from the nearest one that was solved before."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError, SimulationError
from econ_env.keyed import derive_seed
from econ_env.utils.notes import noting_warnings
from policies.policy import Policy
from policies.profiles import Profile
from psro.jobs import Job, Outcome, Runner
from training.pipeline.adaptation.followers import Followers
from training.pipeline.adaptation.free import FreeParameters, Setting

Measure = Callable[[Economy, Profile, int], Array]  # given the number of the replica


class Trial(NamedTuple):
    point: Array
    figures: Array | None  # None if the trial does not count
    failure: str  # why not
    learnt: dict[str, Policy]
    warnings: list[str]


def _failed(error: Exception) -> Outcome:
    return {"figures": None, "failure": str(error), "learnt": {}, "warnings": [], "steps": 0}


def outcome_at(
    setting: Setting, followers: Followers, measure: Measure, start: Profile | None, seed: int, replica: int = 0
) -> Outcome:
    """Warnings are kept and not shown, since only those at the answer matter."""
    try:
        with noting_warnings(quietly=True) as notes:
            answer = followers.answer(setting, start, derive_seed(seed, "training", replica))
            figures = measure(setting.economy, answer.profile, replica)
    except (InputError, SimulationError) as error:
        return _failed(error)
    return {"figures": figures, "failure": "", "learnt": answer.learnt, "warnings": notes, "steps": 0}


class Trials:
    """All trials of one replica meet the same draws, in training and in measuring. `done` has them in their order."""

    def __init__(self, free: FreeParameters, followers: Followers, measure: Measure, runner: Runner, seed: int) -> None:
        self.free, self.followers, self.measure, self.runner, self.seed = free, followers, measure, runner, seed
        self.done: list[Trial] = []
        self._solved: list[tuple[Array, Profile]] = []

    def begin_from(self, point: Array, learnt: Profile) -> None:
        if learnt:
            self._solved.append((point, learnt))

    def continued(
        self, *, followers: Followers | None = None, measure: Measure | None = None, runner: Runner | None = None
    ) -> "Trials":
        """Trials that go on from those so far, with any of these in place of the present ones."""
        later = copy.copy(self)
        later.done, later._solved = list(self.done), list(self._solved)
        later.followers = followers or self.followers
        later.measure = measure or self.measure
        later.runner = runner or self.runner
        return later

    def _nearest(self, point: Array) -> Profile | None:
        """Of several that are as near, the latest has had longest to adapt."""
        latest_first = self._solved[::-1]
        return min(latest_first, key=lambda own: np.square(own[0] - point).sum())[1] if self._solved else None

    def _job(self, point: Array, replica: int, afresh: bool) -> Job:
        key = f"{len(self.done)}/{point.tobytes().hex()}/{replica}"
        try:
            with noting_warnings(quietly=True):
                setting = self.free.setting_at(point)
        except InputError as error:
            return Job(key, partial(_failed, InputError(str(error))))
        start = None if afresh else self._nearest(point)
        return Job(key, partial(outcome_at, setting, self.followers, self.measure, start, self.seed, replica))

    def run(self, points: Sequence[Array] | Array, replicas: Sequence[int] = (), afresh: bool = False) -> list[Trial]:
        """None of these starts from another of them, so neither the runner nor its cores change a result."""
        pairs = zip(points, replicas or [0] * len(points), strict=True)
        outcomes = self.runner([self._job(point, replica, afresh) for point, replica in pairs])
        trials = [
            Trial(point, own["figures"], own["failure"], own["learnt"], list(own["warnings"]))
            for point, own in zip(points, outcomes, strict=True)
        ]
        self.done += trials
        for trial in trials:
            self.begin_from(trial.point, trial.learnt)
        return trials
