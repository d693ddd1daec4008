"""A scenario as a function of its free parameters. A point runs from 0 at the lower bounds to 1 at the upper."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError
from econ_env.utils.notes import noting_warnings
from policies.linear import Linear
from policies.policy import Policy
from training.scenarios.loading import full_key, overridden
from training.scenarios.policy_specs import build_for
from training.scenarios.schema import Scenario

PROBES = (0.5, 0.1, 0.9)  # places between the bounds, at which mistakes are looked for
OWNERS = {"economy": "the economy", "held": "a held policy", "policies": "a named policy"}


class Setting(NamedTuple):
    """What the agents of one trial face."""

    economy: Economy
    held: dict[str, Policy]
    named: dict[str, Policy]  # by `[policies]`


def setting_of(scenario: Scenario, allow_imports: bool = False) -> Setting:
    economy = scenario.make_economy()
    held, named = (
        {name: build_for(economy, name, spec, allow_imports) for name, spec in table.items()}
        for table in (scenario.held, scenario.policies)
    )
    return Setting(economy, held, named)


class FreeParameters:
    """Those that `bounds` names in the table called `command`. Each must lie under one of the `tables`."""

    def __init__(
        self,
        scenario: Scenario,
        command: str,
        bounds: Mapping[str, tuple[float, float]],
        tables: Sequence[str],
        allow_imports: bool = False,
    ) -> None:
        self.keys, self._table, self._allow_imports = list(bounds), scenario.given(), allow_imports
        self.low, self.high = np.transpose(list(bounds.values()))
        for key, (low, high) in bounds.items():
            table, name, *_ = *full_key(key).split("."), ""
            if not low < high or table not in tables:
                owners = " or of ".join(OWNERS[own] for own in tables)
                raise InputError(f"{command}.free.{key} must be a parameter of {owners}, with bounds [low, high].")
            if table != "economy" and name not in getattr(scenario, table):
                raise InputError(
                    f'{command}.free.{key} needs a policy to belong to. Name one, as in {table}.{name} = "linear".'
                )

    def values(self, point: Array) -> Array:
        return self.low + point * (self.high - self.low)

    def by_key(self, point: Array) -> dict[str, float]:
        return dict(zip(self.keys, self.values(point).clip(self.low, self.high).tolist(), strict=True))

    def scenario_at(self, point: Array) -> Scenario:
        changes = {full_key(key): value for key, value in self.by_key(point).items()}
        return Scenario.parse(overridden(self._table, changes))

    def setting_at(self, point: Array) -> Setting:
        return setting_of(self.scenario_at(point), self._allow_imports)

    def some_setting(self) -> tuple[Array, Setting]:
        """One within the bounds, with its point. If every probe fails, the scenario has a mistake."""
        errors = []
        for share in PROBES:
            try:
                with noting_warnings(quietly=True):
                    return (point := np.full(len(self.keys), share)), self.setting_at(point)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def values_in(self, setting: Setting) -> list[float | None]:
        """Each parameter's, where that is one number."""
        found = []
        for key in self.keys:
            table, *path = full_key(key).split(".")
            owner = setting.economy.parameters() if table == "economy" else setting.held[path.pop(0)]
            value: Any = dict(owner)
            for part in path:
                value = value.get(part) if isinstance(value, Mapping) else value
            if value is None and isinstance(owner, Linear):
                value = 0.0
            found.append(float(value) if isinstance(value, int | float) else None)
        return found

    def point_of(self, values: Sequence[float | None]) -> Array:
        """The nearest within the bounds. A value that is unknown lies midway."""
        return np.nan_to_num((np.array(values, float) - self.low) / (self.high - self.low), nan=0.5).clip(0, 1)
