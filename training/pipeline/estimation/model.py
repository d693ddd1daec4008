"""A scenario as a function from its free parameters to simulated moments."""

import warnings
from collections.abc import Sequence
from functools import partial

import numpy as np

from econ_env.economy import Array
from econ_env.errors import InputError, SimulationError, unknown
from econ_env.keyed import derive_seed, episode_keys
from policies.trajectories import play
from psro.jobs import Job, Outcome, Runner
from training.scenarios.loading import full_key, leaves, overridden
from training.scenarios.moments import Moment
from training.scenarios.policy_specs import build_for
from training.scenarios.schema import EstimateTable, Scenario


class Model:
    """The scenario's economy and policies as a function from the free parameters to the moments."""

    def __init__(self, scenario: Scenario, settings: EstimateTable, moments: Sequence[Moment]) -> None:
        self.settings, self.moments, self.seed = settings, moments, derive_seed(scenario.seed, "estimate")
        used = {key: value for key, value in scenario.table().items() if key in ("env", "economy", "policies", "held")}
        self._table = overridden(used, leaves(settings.economy, "economy."))
        self.low, self.high = np.transpose(list(settings.free.values()))
        for key, (low, high) in settings.free.items():
            if not low < high or full_key(key).split(".")[0] not in ("economy", "policies", "held"):
                raise InputError(
                    f"estimate.free.{key} must be a parameter of the economy or of a policy, with bounds [low, high]."
                )
        if len(moments) < len(settings.free):
            raise InputError(
                f"{len(settings.free)} free parameters need as many moments, and there are {len(moments)}."
            )

    def values(self, point: Array) -> Array:
        return self.low + point * (self.high - self.low)

    def simulate(self, point: Array, replication: int = 0) -> Array:
        """Every point meets the same draws, unless `replication` asks for others."""
        keys = map(full_key, self.settings.free)
        scenario = Scenario.parse(overridden(self._table, dict(zip(keys, self.values(point).tolist(), strict=True))))
        economy, seed = scenario.make_economy(), derive_seed(self.seed, replication)
        periods = max(economy.horizon if own.last is None else own.last + 1 for own in self.moments)
        if max(periods - 1, *(own.first or 0 for own in self.moments)) >= economy.horizon:
            raise InputError(f"A moment lies beyond the economy's last period, {economy.horizon - 1}.")
        series, given = {}, scenario.policies | scenario.held
        if not given and economy.keeps_answer("panel"):
            series = economy.panel(episode_keys(seed, self.settings.episodes), periods)
        if any(own.variable not in series for own in self.moments):
            profile = {name: build_for(economy, name, spec) for name, spec in given.items()}
            played = play(economy, profile, self.settings.episodes, seed)
            series = played.totals | {
                f"{role}.{name}": own for role, figures in played.figures.items() for name, own in figures.items()
            }
        for own in self.moments:
            if own.variable not in series:
                raise unknown("variable of a moment", own.variable, series)
        return np.array([own.measure(series[own.variable], economy.settling_periods) for own in self.moments])

    def outcome(self, point: Array, replication: int = 0) -> Outcome:
        """A point that the economy refuses, or cannot simulate, has no moments."""
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                return {"moments": self.simulate(point, replication), "steps": 0}
        except (InputError, SimulationError) as error:
            return {"moments": np.full(len(self.moments), np.nan), "failure": str(error), "steps": 0}


class Evaluations:
    """Runs the model's simulations as jobs, so that they resume and can be spread over workers."""

    def __init__(self, model: Model, runner: Runner) -> None:
        self.model, self.runner, self.failures = model, runner, list[str]()

    def many(self, points: Sequence[Array] | Array, replication: int = 0) -> Array:
        jobs = [
            Job(f"{own.tobytes().hex()}/{replication}", partial(self.model.outcome, own, replication)) for own in points
        ]
        outcomes = list(self.runner(jobs))
        self.failures += [outcome["failure"] for outcome in outcomes if "failure" in outcome]
        for outcome in outcomes:
            if "failure" not in outcome and (undefined := np.flatnonzero(~np.isfinite(outcome["moments"]))).size:
                self.failures.append(f"“{self.model.moments[undefined[0]].label}” was not a number.")
        return np.array([outcome["moments"] for outcome in outcomes])

    def __call__(self, point: Array, replication: int = 0) -> Array:
        return self.many([point], replication)[0]
