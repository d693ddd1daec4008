"""A scenario as a function from its free parameters to simulated moments."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Protocol

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError, SimulationError, unknown
from econ_env.keyed import derive_seed, episode_keys
from econ_env.utils.notes import noting_warnings
from policies.basic import Default
from policies.profiles import Profile
from policies.trajectories import play
from psro.jobs import Job, Outcome, Runner
from training.pipeline.adaptation.followers import NotCountedError, fixed_rules_beside
from training.pipeline.adaptation.free import FreeParameters
from training.scenarios.loading import leaves, overridden
from training.scenarios.moments import read_moments
from training.scenarios.schema import EstimateTable, Scenario


class Model:
    """The scenario's economy and policies as a function from the free parameters to the moments."""

    def __init__(self, scenario: Scenario, settings: EstimateTable) -> None:
        self.settings, self.seed = settings, derive_seed(scenario.seed, "estimate")
        used = {key: value for key, value in scenario.table().items() if key in ("env", "economy", "policies", "held")}
        played = Scenario.parse(overridden(used, leaves(settings.economy, "economy.")))
        tables = ("economy", "held") if settings.learn else ("economy", "policies", "held")
        self.free = FreeParameters(played, "estimate", settings.free, tables)
        moments = self.moments = read_moments(Path(settings.file), self._is_in_per_cent)
        if len(moments) < len(settings.free):
            raise InputError(
                f"{len(settings.free)} free parameters need as many moments, and there are {len(moments)}."
            )

    def some_economy(self) -> Economy:
        return self.free.some_setting()[1].economy

    @cached_property
    def _units(self) -> dict[str, str]:
        economy = self.some_economy()
        return play(economy, dict.fromkeys(economy.roles, Default()), episodes=1).units

    def _is_in_per_cent(self, variable: str) -> bool:
        return self._units.get(variable, "").lower().startswith(("%", "per cent", "percent"))

    def _periods(self, economy: Economy) -> int:
        """How many the moments need."""
        periods = max(economy.horizon if own.last is None else own.last + 1 for own in self.moments)
        if max(periods - 1, *(own.first or 0 for own in self.moments)) >= economy.horizon:
            raise InputError(f"A moment lies beyond the economy's last period, {economy.horizon - 1}.")
        return periods

    def _moments_in(self, series: Mapping[str, Array], economy: Economy) -> Array:
        for own in self.moments:
            if own.variable not in series:
                raise unknown("variable of a moment", own.variable, series)
        return np.array([own.measure(series[own.variable], economy.settling_periods) for own in self.moments])

    def measure(self, economy: Economy, profile: Profile, replication: int = 0) -> Array:
        """The moments of a profile's play. All meet the same draws, unless `replication` asks for others."""
        self._periods(economy)
        played = play(economy, profile, self.settings.episodes, derive_seed(self.seed, replication))
        by_role = {f"{role}.{name}": own for role, figures in played.figures.items() for name, own in figures.items()}
        return self._moments_in(played.totals | by_role, economy)

    def simulate(self, point: Array, replication: int = 0) -> Array:
        """Those of agents who follow their rules."""
        setting = self.free.setting_at(point)
        economy, given = setting.economy, setting.named | setting.held
        if not given and economy.keeps_answer("panel"):
            keys = episode_keys(derive_seed(self.seed, replication), self.settings.episodes)
            series = economy.panel(keys, self._periods(economy))
            if all(own.variable in series for own in self.moments):
                return self._moments_in(series, economy)
        try:
            rules = fixed_rules_beside(setting, given)
        except NotCountedError as error:
            raise InputError(f"{error} Narrow the bounds, or name a policy under [policies] or [held].") from None
        return self.measure(economy, rules | given, replication)

    def outcome(self, point: Array, replication: int = 0) -> Outcome:
        """A point has no moments if the economy refuses it, cannot simulate it, or has no equilibrium there.

        Its warnings are kept, since only those at the estimate matter.
        """
        try:
            with noting_warnings(quietly=True) as notes:
                moments = self.simulate(point, replication)
        except (InputError, SimulationError) as error:
            return {"moments": np.full(len(self.moments), np.nan), "failure": str(error), "steps": 0}
        return {"moments": moments, "warnings": notes, "steps": 0}


class Simulations(Protocol):
    """The moments at any point, which are NaN where there are none."""

    model: Model
    failures: list[str]

    def warnings_at(self, point: Array) -> list[str]: ...

    def many(self, points: Sequence[Array] | Array, replication: int = 0) -> Array: ...

    def __call__(self, point: Array, replication: int = 0) -> Array: ...


class Evaluations:
    """Runs the model's simulations as jobs, so that they resume and can be spread over workers."""

    def __init__(self, model: Model, runner: Runner) -> None:
        self.model, self.runner, self.failures = model, runner, list[str]()

    def _job(self, point: Array, replication: int) -> Job:
        return Job(f"{point.tobytes().hex()}/{replication}", partial(self.model.outcome, point, replication))

    def warnings_at(self, point: Array) -> list[str]:
        return list(next(self.runner([self._job(point, 0)])).get("warnings", []))

    def many(self, points: Sequence[Array] | Array, replication: int = 0) -> Array:
        outcomes = list(self.runner([self._job(point, replication) for point in points]))
        self.failures += [outcome["failure"] for outcome in outcomes if "failure" in outcome]
        for outcome in outcomes:
            if "failure" not in outcome and (undefined := np.flatnonzero(~np.isfinite(outcome["moments"]))).size:
                self.failures.append(f"“{self.model.moments[undefined[0]].label}” was not a number.")
        return np.array([outcome["moments"] for outcome in outcomes])

    def __call__(self, point: Array, replication: int = 0) -> Array:
        return self.many([point], replication)[0]
