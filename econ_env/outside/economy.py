"""Copies of an outside environment, one for each world."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv

from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.errors import InputError, unknown
from econ_env.keyed import Keys
from econ_env.outside import reading
from econ_env.outside.independence import check_independence
from econ_env.outside.turns import Turns
from econ_env.parallel import EconomyEnv
from econ_env.params import Horizon, Params

PROBED_STEPS = 12


class OutsideParams(Params):
    horizon: Horizon = 10_000


class State(NamedTuple):
    keys: Keys
    envs: list[ParallelEnv]
    period: Array  # [1]
    observations: ByRole
    alive: ByRole
    truncated: ByRole
    legal: ByRole  # for the roles with action masks


def from_parallel_env(
    make_env: Callable[..., ParallelEnv | AECEnv],
    /,
    *,
    roles: Mapping[str, Sequence[str]] | None = None,
    **keywords: Any,
) -> Economy:
    """An economy whose worlds are copies of anybody's PettingZoo environment.

    Observations are flattened, and returns are not discounted. Actions must be `Discrete`, `MultiDiscrete` or a bounded
    `Box`, and all agents must be present from the start. Action masks are honoured, and in a turn-based (AEC)
    environment a period is one turn. A few short episodes are played at once, to check that the copies are independent.

    An env that ignores its seed, or uses a global generator, gets a warning. A policy of your own finds the mask in
    `seat.mask()`, and is stopped if it plays a barred option.

    Parameters
    ----------
    make_env
        Returns a new `ParallelEnv` or `AECEnv` each time it is called.
    roles
        Groups of agents with the same spaces, by name. Any other agent is a role of its own.
    **keywords
        For `make_env`.

    Returns
    -------
    Economy

    Examples
    --------
    >>> import econ_env
    >>> def make_env(length):  # it could be anybody's
    ...     return econ_env.parallel_env("macro-v0", horizon=length)
    >>> list(econ_env.from_parallel_env(make_env, roles={"firms": ["firm_0", "firm_1"]}, length=3).roles)
    ['household_0', 'household_1', 'firms', 'central_bank_0', 'government_0']
    """
    return Outside(make_env, roles or {}, keywords)


class Outside(Economy[OutsideParams, State]):
    params_type = OutsideParams
    batch_worlds = 256
    horizon_is_cap = True

    def __init__(
        self,
        make_env: Callable[..., ParallelEnv | AECEnv],
        groups: Mapping[str, Sequence[str]],
        keywords: dict[str, Any],
    ) -> None:
        self._make_env, self._groups, self._keywords = make_env, groups, keywords
        env = self._new_env()
        self._spaces = reading.spaces_of(env)
        self._ids = {str(agent): agent for agent in self._spaces}
        self._inner = env.unwrapped.economy if isinstance(env.unwrapped, EconomyEnv) else None
        self._masked = set(self._ids.values()) if isinstance(env, Turns) else set()  # the probes add others
        super().__init__()
        self.name = getattr(env, "metadata", {}).get("name", type(env).__name__)
        self._places = {
            self._ids[agent]: (name, index)
            for name, role in self.roles.items()
            for index, agent in enumerate(role.agents)
        }
        check_independence(self._new_env, self._probe)
        env.close()
        for name, role in self.roles.items():
            if role.choices and any(self._ids[agent] in self._masked for agent in role.agents):
                self.roles[name] = replace(role, masked=True)
        if self._inner:
            warnings.warn(
                f"A wrapper makes {self._inner.name} an outside environment: its roles, discounting and fixed rules do "
                "not carry over. To keep them, subclass the economy instead.",
                stacklevel=3,
            )

    def _new_env(self) -> ParallelEnv:
        try:
            env = self._make_env(**self._keywords)
        except TypeError as error:
            raise InputError(f"Cannot make the environment with keywords {self._keywords}: {error}.") from error
        return reading.as_parallel(env)

    def _probe(self, env: ParallelEnv, seed: int) -> Iterator[bytes]:
        """What a few steps of legal play show. It also notes who is given action masks."""
        generator = np.random.default_rng(0)
        rewards: Mapping[Any, Any] = {}
        ended: dict[Any, bool] = {}
        observations, infos = reading.tables(env.reset(seed=seed), 2, "reset")
        for _ in range(PROBED_STEPS):
            shown = [self._flat(agent, observations[agent]) for agent in self._places if agent in observations]
            paid = [reading.reward_of(agent, rewards.get(agent, 0.0)) for agent in self._places]
            yield np.concatenate([*shown, paid]).tobytes()
            actions = {}
            for agent in self._places:
                if agent in env.agents and not ended.get(agent):
                    mask = reading.mask_of(observations.get(agent), (infos or {}).get(agent))
                    if mask is not None:
                        self._masked.add(agent)
                    actions[agent] = self._native(agent, self._any_action(agent, mask, generator))
            if not actions:
                return
            observations, rewards, terminated, truncated, infos = reading.tables(env.step(actions), 5, "step")
            ended |= {agent: terminated.get(agent) or truncated.get(agent) for agent in actions}

    def _any_action(self, agent: Any, mask: Array | None, generator: np.random.Generator) -> Array:
        role = self.roles[self._places[agent][0]]
        if not role.choices:
            return generator.uniform(*role.action_bounds)
        if mask is None:
            return generator.integers(role.choices)
        return role.best_legal(generator.random(sum(role.choices)), _usable(role, agent, mask))

    def _flat(self, agent: Any, observation: Any) -> Array:
        size = len(self.roles[self._places[agent][0]].observation_fields)
        return reading.flat_observation(agent, self._spaces[agent][0], observation, size)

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
        for inner in self._inner.roles.values() if self._inner else ():
            if agents[0] in inner.agents and inner.action_space == acted:
                default = np.array(inner.default_action)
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
        worlds, roles = len(keys), self.roles.items()
        state = State(
            keys=keys,
            envs=[self._new_env() for _ in keys],
            period=np.zeros(1, np.int64),
            observations={n: np.zeros((worlds, r.count, len(r.observation_fields)), np.float32) for n, r in roles},
            alive={name: np.ones((worlds, role.count), bool) for name, role in roles},
            truncated={name: np.zeros((worlds, role.count), bool) for name, role in roles},
            legal={n: np.ones((worlds, r.count, sum(r.choices)), bool) for n, r in roles if r.masked},
        )
        if len({id(env.unwrapped) for env in state.envs}) < worlds:
            raise InputError("The factory returned the same environment twice. It must make a new one each time.")
        for world, env in enumerate(state.envs):
            observations, infos = env.reset(seed=int(keys[world]) >> 33)
            if late := self._places.keys() - env.agents:
                raise InputError(f"Agents that join after the start are not supported: {sorted(map(str, late))}.")
            self._store(state, world, observations, infos)
        return state

    def observe(self, state: State) -> ByRole:
        return _copies(state.observations)

    def alive(self, state: State) -> ByRole:
        return _copies(state.alive)

    def truncated(self, state: State) -> ByRole:
        return _copies(state.truncated)

    def legal(self, state: State) -> ByRole:
        return _copies(state.legal)

    def advance(self, state: State, actions: ByRole) -> ByRole:
        rewards = {name: np.zeros(alive.shape) for name, alive in state.alive.items()}
        state.period[0] += 1
        for world, env in enumerate(state.envs):
            acting = {a: place for a, place in self._places.items() if state.alive[place[0]][world, place[1]]}
            if not acting:
                continue
            observations, paid, terminated, truncated, infos = env.step(
                {a: self._native(a, actions[name][world, index]) for a, (name, index) in acting.items()}
            )
            if back := [agent for agent in env.agents if agent not in acting and agent in paid and paid[agent]]:
                raise InputError(f"Agents that join or return during an episode are not supported: {back}.")
            for agent, (name, index) in acting.items():
                rewards[name][world, index] = reading.reward_of(agent, paid.get(agent, 0.0))
                if terminated.get(agent) or truncated.get(agent) or agent not in env.agents:
                    state.alive[name][world, index] = False
                    state.truncated[name][world, index] = bool(truncated.get(agent) and not terminated.get(agent))
            self._store(state, world, observations, infos)
            if not env.agents:
                env.close()
        if state.period[0] == self.horizon and any(alive.any() for alive in state.alive.values()):
            warnings.warn(f"An episode of {self.name} was cut after {self.horizon:,} steps.", stacklevel=2)
            for name, alive in state.alive.items():
                state.truncated[name] |= alive
                alive[:] = False
        return rewards

    def _store(self, state: State, world: int, observations: Mapping[Any, Any], infos: Any) -> None:
        env = state.envs[world]
        for agent, (name, index) in self._places.items():
            role = self.roles[name]
            if agent in observations:
                state.observations[name][world, index] = self._flat(agent, observations[agent])
            if not role.choices:
                continue
            idle = not state.alive[name][world, index] or (isinstance(env, Turns) and agent != env.on_turn)
            if role.masked and idle:
                state.legal[name][world, index] = _usable(role, agent, np.zeros(sum(role.choices), bool))
                continue
            mask = reading.mask_of(observations.get(agent), (infos or {}).get(agent))
            if role.masked:
                state.legal[name][world, index] = True if mask is None else _usable(role, agent, mask)
            elif mask is not None and not mask.all():
                raise InputError(f"{agent} has an action mask only late in an episode. Give it one from the start.")

    def _native(self, agent: Any, action: Array) -> Any:
        space: Any = self._spaces[agent][1]
        if isinstance(space, spaces.Discrete):
            return int(action[0] + space.start)
        return (action.reshape(space.shape) + getattr(space, "start", 0)).astype(space.dtype)


def _copies(arrays: ByRole) -> ByRole:
    return {name: array.copy() for name, array in arrays.items()}


def _usable(role: Role, agent: Any, mask: Array) -> Array:
    """`mask`, with the first option allowed in any part that has none: the agent has no move, and that stands in."""
    if len(mask) != sum(role.choices):
        raise InputError(
            f"The action mask of {agent} has {len(mask)} entries, and its action {sum(role.choices)} options."
        )
    for part in role.option_slices:
        if not np.count_nonzero(mask[part]):
            mask[part.start] = True
    return mask
