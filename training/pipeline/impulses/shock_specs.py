"""Turns what a user calls a shock into one: innovations, changed parameters, and policies that take over."""

import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from econ_env.economy import Economy
from econ_env.errors import InputError, unknown
from econ_env.outside.economy import Outside
from econ_env.shocks import ShockProcess
from policies.policy import Policy
from policies.shocks import Shock, moved_grids, named_shocks
from training.scenarios.loading import leaves, overridden
from training.scenarios.policy_specs import build_for, label_of
from training.scenarios.schema import Scenario

MAX_SIZE = 10.0  # of an innovation: ten of the largest deviation that a process can have
UNUSUAL_DEVIATIONS = 10  # a larger innovation is more likely in the wrong unit


def settled_period(economy: Economy) -> int:
    """When a shock comes by default. Where the economy names no time to settle, the first quarter is left for it."""
    return economy.settling_periods or (0 if economy.horizon_is_cap else economy.horizon // 4)


def _is_player(economy: Economy, key: str) -> bool:
    return key in economy.roles or key in economy.agents


def _size(name: str, process: ShockProcess, given: Any) -> float:
    if given is None and not process.std:
        raise InputError(
            f"shocks.{name}.std is 0 in this run, so agents never met this shock. Run again with a std above 0, or "
            f"give a size, as in {name}=0.01."
        )
    size = process.std if given is None else given
    if isinstance(size, bool) or not isinstance(size, Real) or not abs(float(size)) <= MAX_SIZE:
        raise InputError(f"The size of {name} must be a number from {-MAX_SIZE:g} to {MAX_SIZE:g}, not {size!r:.80}.")
    if abs(float(size)) > UNUSUAL_DEVIATIONS * process.std > 0:
        warnings.warn(
            f"{name} = {size:g} is {abs(float(size)) / process.std:.0f} standard deviations. Sizes are in the units of "
            f"shocks.{name}.std: write 1% as 0.01.",
            stacklevel=4,
        )
    return float(size)


def build_shock(scenario: Scenario, economy: Economy, shock: Mapping[str, Any], periods: range) -> Shock:
    stand_ins, keys, innovations, processes = {}, {}, {}, named_shocks(economy)
    for key, value in shock.items():
        if key in processes:
            innovations[key] = _size(key, processes[key], value)
        elif value is None and (_is_player(economy, key) or key in leaves(scenario.economy) or not processes):
            raise InputError(f"{key!r:.80} is no named shock of {economy.name}, so it needs a value, as in KEY=VALUE.")
        elif value is None:
            raise unknown("named shock", key, processes)
        elif _is_player(economy, key):
            stand_ins[key] = value if isinstance(value, Policy) else build_for(economy, key, value)
        else:
            keys[key.removeprefix("economy.")] = value
    if not keys:
        return Shock(periods, economy, stand_ins, innovations)
    if isinstance(economy, Outside):
        raise InputError(
            "An outside environment's parameters cannot change within an episode. Replace a policy instead."
        )
    changed = scenario.model_copy(update={"economy": overridden(scenario.economy, keys)}).make_economy()
    if _form(changed) != _form(economy):
        raise InputError(f"{', '.join(keys)} would change the horizon, the agents or their spaces within an episode.")
    if moved := moved_grids(economy, changed):
        warnings.warn(
            f"This shock moves the grid of actions of {', '.join(moved)}. A policy picks a place on that grid, so its "
            "action changes although it does not react. That is part of the response shown.",
            stacklevel=3,
        )
    return Shock(periods, changed, stand_ins, innovations)


def _form(economy: Economy) -> list[Any]:
    """All that must stay as it is for one economy to take over another's state. Kernels do not check."""

    def shapes(value: Any) -> Any:
        return [shapes(part) for part in value] if isinstance(value, tuple) else getattr(value, "shape", None)

    roles = [(role.name, role.count, role.observation_fields, role.action_space) for role in economy.roles.values()]
    return [economy.horizon, roles, shapes(economy.reset(np.zeros(1, np.uint64)))]


def labels_of(economy: Economy, given: Mapping[str, Any], shock: Shock) -> dict[str, str]:
    """Each part of the shock, as results and reports show it."""
    return {
        key: label_of(value) if _is_player(economy, key) and not isinstance(value, Policy) else f"{value!r:.200}"
        for key, value in {**given, **shock.innovations}.items()
    }
