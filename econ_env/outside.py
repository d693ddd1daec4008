"""The opposite adapter: anybody's PettingZoo `ParallelEnv` as a batched economy."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.errors import InputError, unknown
from econ_env.keyed import Keys
from econ_env.params import Horizon, Params


class OutsideParams(Params):
    horizon: Horizon = 10_000


class State(NamedTuple):
    keys: Keys
    envs: list[ParallelEnv]
    observations: ByRole
    alive: ByRole


def from_parallel_env(
    make_env: Callable[..., ParallelEnv],
    /,
    *,
    roles: Mapping[str, Sequence[str]] | None = None,
    **keywords: Any,
) -> Economy:
    """An economy whose worlds are copies of `make_env(**keywords)`, so that PSRO can run on it.

    Every agent is a role of its own, unless `roles` groups it with others that have the same spaces.
    Observations are flattened, and returns are not discounted. Actions must be `Discrete`,
    `MultiDiscrete` or a bounded `Box`, and all agents must be present from the start.
    """
    return Outside(make_env, roles or {}, keywords)


class Outside(Economy[OutsideParams, State]):
    params_type = OutsideParams
    batch_worlds = 256

    def __init__(
        self,
        make_env: Callable[..., ParallelEnv],
        groups: Mapping[str, Sequence[str]],
        keywords: dict[str, Any],
    ) -> None:
        self._make_env, self._groups, self._keywords = make_env, groups, keywords
        try:
            env = make_env(**keywords)
        except TypeError as error:
            raise InputError(f"Cannot make the environment with keywords {keywords}: {error}.") from error
        if not isinstance(env, ParallelEnv):
            raise InputError(
                f"Expected a PettingZoo ParallelEnv, not {type(env).__name__}. "
                "pettingzoo.utils.aec_to_parallel converts an AEC environment."
            )
        self._spaces = {a: (env.observation_space(a), env.action_space(a)) for a in env.possible_agents}
        self._ids = {str(agent): agent for agent in env.possible_agents}
        env.close()
        super().__init__()
        self.name = getattr(env, "metadata", {}).get("name", type(env).__name__)
        self._places = {
            self._ids[agent]: (name, index)
            for name, role in self.roles.items()
            for index, agent in enumerate(role.agents)
        }

    def make_roles(self) -> list[Role]:
        role_of = {agent: agent for agent in self._ids}
        for name, agents in self._groups.items():
            for agent in agents:
                if agent not in role_of:
                    raise unknown("agent", agent, role_of)
                role_of[agent] = name
        names = dict.fromkeys(role_of.values())
        return [self._make_role(name, tuple(a for a in role_of if role_of[a] == name)) for name in names]

    def _make_role(self, name: str, agents: tuple[str, ...]) -> Role:
        observed, acted = self._spaces[self._ids[agents[0]]]
        if any(self._spaces[self._ids[agent]] != (observed, acted) for agent in agents):
            raise InputError(f"The agents of role {name!r} do not all have the same spaces.")
        space: Any
        if isinstance(acted, spaces.Discrete):
            space, default = spaces.Discrete(int(acted.n)), np.zeros(1, int)
        elif isinstance(acted, spaces.MultiDiscrete):
            space, default = spaces.MultiDiscrete(acted.nvec.ravel()), np.zeros(acted.nvec.size, int)
        elif isinstance(acted, spaces.Box) and acted.is_bounded() and np.dtype(acted.dtype).kind == "f":
            space = spaces.flatten_space(acted)
            default = (space.low + space.high) / 2
        else:
            raise InputError(
                f"The action space of {agents[0]}, {acted}, is not Discrete, MultiDiscrete or a bounded Box."
            )
        return Role(
            name=name,
            count=len(agents),
            agent_names=agents,
            observation_fields=tuple(f"observation_{i}" for i in range(spaces.flatdim(observed))),
            observation_limit=float(np.finfo(np.float32).max),
            action_fields=tuple(f"action_{i}" for i in range(len(default))),
            action_space=space,
            default_action=tuple(default.tolist()),
        )

    def parameters(self) -> dict[str, Any]:
        return self._keywords | ({"roles": self._groups} if self._groups else {})

    def reset(self, keys: Keys) -> State:
        worlds = len(keys)
        state = State(
            keys,
            [self._make_env(**self._keywords) for _ in keys],
            {
                name: np.zeros((worlds, role.count, len(role.observation_fields)), np.float32)
                for name, role in self.roles.items()
            },
            {name: np.ones((worlds, role.count), bool) for name, role in self.roles.items()},
        )
        for world, env in enumerate(state.envs):
            observations, _ = env.reset(seed=int(keys[world]) >> 33)
            if late := self._places.keys() - env.agents:
                raise InputError(f"Agents that join after the start are not supported: {sorted(map(str, late))}.")
            self._store(state, world, observations)
        return state

    def observe(self, state: State) -> ByRole:
        return {name: observations.copy() for name, observations in state.observations.items()}

    def alive(self, state: State) -> ByRole:
        return {name: alive.copy() for name, alive in state.alive.items()}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        rewards = {name: np.zeros(alive.shape) for name, alive in state.alive.items()}
        for world, env in enumerate(state.envs):
            acting = {a: place for a, place in self._places.items() if state.alive[place[0]][world, place[1]]}
            if not acting:
                continue
            observations, paid, terminated, truncated, _ = env.step(
                {a: self._native(a, actions[name][world, index]) for a, (name, index) in acting.items()}
            )
            self._store(state, world, observations)
            for agent, (name, index) in acting.items():
                rewards[name][world, index] = paid.get(agent, 0.0)
                if terminated.get(agent) or truncated.get(agent) or agent not in env.agents:
                    state.alive[name][world, index] = False
            if not env.agents:
                env.close()
        return rewards

    def _store(self, state: State, world: int, observations: Mapping[Any, Any]) -> None:
        for agent, (name, index) in self._places.items():
            if agent in observations:
                state.observations[name][world, index] = spaces.flatten(self._spaces[agent][0], observations[agent])

    def _native(self, agent: Any, action: Array) -> Any:
        space: Any = self._spaces[agent][1]
        if isinstance(space, spaces.Discrete):
            return int(action[0] + space.start)
        return (action.reshape(space.shape) + getattr(space, "start", 0)).astype(space.dtype)
