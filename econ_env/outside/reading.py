"""Reads what an outside environment returns, and names the fault where that is not what PettingZoo promises."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv
from pettingzoo.utils.conversions import turn_based_aec_to_parallel_wrapper

from econ_env.economy import Array
from econ_env.errors import InputError, SimulationError
from econ_env.outside.turns import Turns


def as_parallel(env: Any) -> ParallelEnv:
    if isinstance(env, turn_based_aec_to_parallel_wrapper):
        env = env.aec_env
    if isinstance(env, AECEnv):
        return Turns(env)
    if not isinstance(env, ParallelEnv):
        raise InputError(f"Expected a PettingZoo ParallelEnv or AECEnv, not {type(env).__name__}.")
    return env


def spaces_of(env: ParallelEnv) -> dict[Any, tuple[Any, Any]]:
    """Each agent's observation space and action space."""
    if not getattr(env, "possible_agents", None):
        raise InputError("The environment must list its agents in `possible_agents` before it is reset.")
    try:
        found = {agent: (env.observation_space(agent), env.action_space(agent)) for agent in env.possible_agents}
    except (AttributeError, KeyError, NotImplementedError) as error:
        raise InputError(f"The environment must give each agent's observation and action space: {error!r}.") from error
    for agent, (observed, _) in found.items():
        if not isinstance(observed, spaces.Space) or not observed.is_np_flattenable:
            raise InputError(
                f"The observation space of {agent}, {observed}, has no fixed size, so no network can take it."
            )
    if len(set(map(str, found))) < len(env.possible_agents):
        raise InputError(f"The agents' names must differ, also as text: {env.possible_agents}.")
    return found


def tables(returned: Any, count: int, method: str) -> Any:
    """The dicts by agent that `reset` or `step` returned."""
    if not isinstance(returned, tuple | list) or len(returned) != count or not isinstance(returned[0], Mapping):
        raise InputError(f"The environment's {method}() must return {count} dicts by agent, as in PettingZoo 1.25.")
    return returned


def flat_observation(agent: Any, space: Any, observation: Any, size: int) -> Array:
    try:
        flat = np.asarray(spaces.flatten(space, observation), np.float32).reshape(size)
    except (ValueError, TypeError, LookupError):
        raise InputError(f"The observation of {agent}, {observation!r:.200}, does not fit {space}.") from None
    if np.count_nonzero(np.isfinite(flat)) < size:
        raise SimulationError(f"The environment gave {agent} an observation that is not finite: {observation!r:.200}.")
    return flat


def reward_of(agent: Any, reward: Any) -> float:
    try:
        value = float(reward if isinstance(reward, float | int) else np.asarray(reward, np.float64).item())
    except (ValueError, TypeError):
        raise InputError(f"The reward of {agent} must be one number, not {reward!r:.200}.") from None
    if not math.isfinite(value):
        raise SimulationError(f"The environment gave {agent} a reward that is not finite: {reward!r}.")
    return value


def mask_of(observation: Any, info: Any) -> Array | None:
    """The agent's `action_mask`, from either place where PettingZoo keeps it, with the action's parts end to end."""
    for source in (observation, info):
        if isinstance(source, Mapping) and (mask := source.get("action_mask")) is not None:
            return (np.concatenate(mask, axis=None) if isinstance(mask, tuple | list) else np.ravel(mask)) != 0
    return None
