"""All agents of many worlds, in PettingZoo's dicts, under Gymnasium's rules for resetting."""

import copy
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from econ_env.catalog import EconomyLike, as_economy
from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.errors import InputError, unknown
from econ_env.keyed import Keys, episode_keys
from econ_env.utils.jit import kernel
from econ_env.vector.worlds import Worlds

Arrays = dict[str, Array]
Infos = dict[str, dict[str, Any]]


def vector_env(
    economy: EconomyLike,
    worlds: int = 16,
    *,
    by_role: bool = False,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
) -> "EconomyVectorEnv":
    """All agents of many worlds: PettingZoo's dicts, with a leading axis of worlds.

    An agent's termination or truncation stays true until its world begins again. Till then it earns 0, its actions are
    ignored, and `infos[agent]["alive"]` is false. A world ends when all its agents have. Masks are in
    `infos[agent]["action_mask"]`, and `state()` gives a row for each world, for centralised critics.

    A barred action is an error. `action_space(agent)` is for the whole batch, and `single_action_space(agent)` for one
    world. One seed gives every world episodes of its own. With a list of seeds, each world equals a `parallel_env` with
    its seed.

    Parameters
    ----------
    economy
        An `Economy`, its id, or a PettingZoo env.
    worlds
        How many are played side by side.
    by_role
        Key every dict by role, with arrays `[world, agent, ...]`. These are the economy's own, so nothing is done for
        each agent.
    autoreset_mode
        Gymnasium's. By default, a world that has ended begins again in the next step, which ignores its actions and
        pays 0. With "SameStep" it does so at once, and what it last showed is in the infos, as `final_obs` and
        `final_info`. With "Disabled" it waits for `reset(options={"reset_mask": ...})`.

    Returns
    -------
    EconomyVectorEnv

    Examples
    --------
    >>> import econ_env
    >>> env = econ_env.vector_env("macro-v0", worlds=64)
    >>> observations, infos = env.reset(seed=0)
    >>> actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    >>> observations, rewards, terminations, truncations, infos = env.step(actions)
    >>> observations["firm_0"].shape, rewards["firm_0"].shape
    ((64, 14), (64,))
    """
    if isinstance(worlds, bool) or not isinstance(worlds, int | np.integer) or worlds < 1:
        raise InputError(f"worlds must be a whole number, at least 1, not {worlds!r}.")
    modes = {mode.value: mode for mode in AutoresetMode}
    mode = modes.get(getattr(autoreset_mode, "value", str(autoreset_mode)))
    if mode is None:
        raise unknown("autoreset mode", autoreset_mode, modes)
    return EconomyVectorEnv(as_economy(economy), int(worlds), by_role, mode)


class EconomyVectorEnv:
    """See `vector_env`. Its `agents` are the keys of its dicts, which are roles if it is `by_role`."""

    def __init__(self, economy: Economy, worlds: int, by_role: bool, autoreset_mode: AutoresetMode) -> None:
        self.economy, self.num_envs, self.by_role = economy, worlds, by_role
        self.metadata: dict[str, Any] = {"name": economy.name, "autoreset_mode": autoreset_mode}
        self._places: dict[str, tuple[Role, int | slice]] = {}
        for role in economy.roles.values():
            if by_role:
                self._places[role.name] = (role, slice(None))
            else:
                self._places |= {agent: (role, index) for index, agent in enumerate(role.agents)}
        self.possible_agents, self.agents = list(self._places), list(self._places)
        size = economy.global_state(economy.reset(episode_keys(0, 1))).shape[1]
        limit = max(role.observation_limit for role in economy.roles.values())
        self.single_state_space = spaces.Box(-limit, limit, (size,), np.float32)
        self._action_spaces: dict[str, spaces.Space[Any]] = {}  # each holds the generator that `sample` uses
        self._seed: int | list[int] | None = None
        self._episodes = np.zeros(worlds, np.int64)  # that each world has begun
        self._started: Worlds | None = None

    def single_observation_space(self, agent: str) -> spaces.Space[Any]:
        """That of one agent in one world."""
        return self._role(agent).observation_space

    def single_action_space(self, agent: str) -> spaces.Space[Any]:
        """That of one agent in one world."""
        return self._role(agent).action_space

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self._batched(self.single_observation_space(agent), agent)

    def action_space(self, agent: str) -> spaces.Space[Any]:
        if agent not in self._action_spaces:
            self._action_spaces[agent] = self._batched(copy.deepcopy(self.single_action_space(agent)), agent)
            self._action_spaces[agent].seed()
        return self._action_spaces[agent]

    @property
    def state_space(self) -> spaces.Space[Any]:
        return batch_space(self.single_state_space, self.num_envs)

    @property
    def keys(self) -> Keys:
        """The key of the episode that each world is playing."""
        return self._worlds.keys.copy()

    def reset(
        self, seed: int | Sequence[int] | None = None, options: Mapping[str, Any] | None = None
    ) -> tuple[Arrays, Infos]:
        """Begin new episodes in all worlds, or in those of `options["reset_mask"]`.

        With one seed, world w plays that seed's episodes w, w + worlds, and so on, so two seeds share none. With a
        list, each world plays the episodes of a PettingZoo env that was given its seed.
        """
        chosen = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if chosen.dtype != bool or chosen.shape != (self.num_envs,) or not chosen.any():
            raise InputError(f"reset_mask must be {self.num_envs} booleans, of which at least one is true.")
        if not chosen.all() and (self._started is None or seed is not None):
            raise InputError("The first reset, and any with a seed, must be of all the worlds.")
        if seed is not None:
            self._set_seed(seed)
        self._begin(chosen)
        return self._observations(), self._infos()

    def step(self, actions: Mapping[str, Any]) -> tuple[Arrays, Arrays, Arrays, Arrays, Infos]:
        worlds, mode = self._worlds, self.metadata["autoreset_mode"]
        had_ended = worlds.ended
        if not had_ended.all():
            rewards = worlds.step(self._actions_by_role(actions))
        elif mode == AutoresetMode.DISABLED:
            raise InputError("Every world's episode is over: call reset() first.")
        else:
            rewards = worlds.filled(0.0)
        if mode == AutoresetMode.NEXT_STEP and had_ended.any():
            self._begin(had_ended)
        flags = self._keyed(self._worlds.terminated), self._keyed(self._worlds.truncated)
        observations, infos = self._observations(), self._infos()
        if mode == AutoresetMode.SAME_STEP and (ended := worlds.ended).any():
            self._begin(ended)
            marks = {"_final_obs": ended, "_final_info": ended}
            last = {key: {"final_obs": observations[key], "final_info": infos[key]} | marks for key in infos}
            observations, infos = self._observations(), {key: own | last[key] for key, own in self._infos().items()}
        return observations, self._keyed(rewards), *flags, infos

    def state(self) -> Array:
        """Everybody's observations, or the economy's own `global_state`, as `[world, field]`."""
        return self._worlds.read(lambda state: {"state": self.economy.global_state(state)})["state"]

    def close(self) -> None:
        self._started = None

    @property
    def _worlds(self) -> Worlds:
        if self._started is None:
            raise InputError("No episode has started: call reset() first.")
        return self._started

    def _role(self, agent: str) -> Role:
        if agent not in self._places:
            raise unknown("role" if self.by_role else "agent", agent, self._places)
        return self._places[agent][0]

    def _batched(self, space: spaces.Space[Any], agent: str) -> spaces.Space[Any]:
        return batch_space(batch_space(space, self._role(agent).count) if self.by_role else space, self.num_envs)

    def _set_seed(self, seed: Any) -> None:
        is_listed = isinstance(seed, Sequence | np.ndarray) and not isinstance(seed, str)
        if is_listed and len(seed) != self.num_envs:
            raise InputError(f"Give one seed, or one for each of the {self.num_envs} worlds, not {len(seed)}.")
        for own in seed if is_listed else [seed]:
            episode_keys(own, 0)  # which refuses what is no seed
        self._seed = list(seed) if is_listed else seed
        self._episodes[:] = 0

    def _next_keys(self) -> Keys:
        if isinstance(self._seed, list):
            pairs = zip(self._seed, self._episodes, strict=True)
            return np.concatenate([episode_keys(seed, [episode]) for seed, episode in pairs])
        seed = (
            secrets.randbits(63) if self._seed is None else self._seed
        )  # unseeded copies must not meet the same shocks
        return episode_keys(seed, self._episodes * self.num_envs + np.arange(self.num_envs))

    def _begin(self, chosen: Array) -> None:
        if chosen.all():
            self._started = Worlds(self.economy, self._next_keys())
        else:
            self._worlds.restart(chosen, self._next_keys())
        self._episodes += chosen

    def _keyed(self, by_role: ByRole) -> Arrays:
        """Views of the roles' arrays."""
        return {key: by_role[role.name][:, where] for key, (role, where) in self._places.items()}

    def _observations(self) -> Arrays:
        return self._keyed(self._worlds.read(self.economy.observe))

    def _infos(self) -> Infos:
        worlds, infos = self._worlds, {}
        figures, legal = worlds.read(self.economy.infos), worlds.read(self.economy.legal)
        masks = {name: own.view(np.int8) for name, own in legal.items()}
        acting = {name: worlds.acting(name) for name in self.economy.roles}
        for key, (role, where) in self._places.items():
            own = figures[role.name][:, where]
            infos[key] = {field: own[..., column] for column, field in enumerate(role.info_fields)}
            infos[key]["alive"] = acting[role.name][:, where]
            if role.name in masks:
                infos[key]["action_mask"] = masks[role.name][:, where]
        return infos

    def _actions_by_role(self, actions: Mapping[str, Any]) -> ByRole:
        if not isinstance(actions, Mapping):
            raise InputError(f"Actions come in a dict, with the keys {', '.join(self.agents):.200}.")
        if actions.keys() != self._places.keys():
            for key in actions:
                self._role(key)
            raise InputError(f"There are no actions for {', '.join(key for key in self.agents if key not in actions)}.")
        shaped = {key: self._shaped(key, own) for key, own in actions.items()}
        if self.by_role:
            return shaped
        roles = self.economy.roles.values()
        return {role.name: _stacked([shaped[agent] for agent in role.agents]) for role in roles}

    def _shaped(self, key: str, given: Any) -> Array:
        """Actions with a last axis of parts, which those of one part may leave out."""
        role, actions = self._places[key][0], np.asarray(given)
        rows, parts = (self.num_envs, role.count) if self.by_role else (self.num_envs,), len(role.default_action)
        if actions.dtype.kind in "iuf" and (actions.shape == (*rows, parts) or (actions.shape, parts) == (rows, 1)):
            return actions.reshape(*rows, parts).astype(
                np.float64 if actions.dtype.kind == "f" else np.int64, copy=False
            )
        raise InputError(
            f"The actions of {key} must be numbers in an array of shape {(*rows, parts)}, "
            f"not {actions.dtype} of shape {actions.shape}."
        )


def _stacked(by_agent: list[Array]) -> Array:
    """From each agent's `[world, part]` to `[world, agent, part]`."""
    return by_agent[0][:, None] if len(by_agent) == 1 else _worlds_first(np.array(by_agent))


@kernel
def _worlds_first(actions: Array) -> Array:
    """NumPy is slow to move so few numbers at a time."""
    agents, worlds, parts = actions.shape
    moved = np.empty((worlds, agents, parts), actions.dtype)
    for agent in range(agents):
        for part in range(parts):
            for world in range(worlds):
                moved[world, agent, part] = actions[agent, world, part]
    return moved
