"""One player's side of an economy as a Gymnasium environment, with policies playing everyone else."""

import copy
import secrets
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from econ_env.action_forms import action_form
from econ_env.catalog import EconomyLike, as_economy
from econ_env.economy import Array
from econ_env.errors import InputError
from econ_env.keyed import episode_keys
from policies.basic import Default
from policies.catalog import default_profile
from policies.match import Match, columns, relative_discounts
from policies.profiles import Profile, find_player, seating


class Table:
    """A run of matches in which one player's actions come from outside. Both views are built on it."""

    def __init__(self, economy: EconomyLike, player: str, others: Profile | None, worlds: int) -> None:
        if worlds < 1:
            raise InputError(f"worlds must be at least 1, not {worlds}.")
        self.economy = economy = as_economy(economy)
        self.worlds = worlds
        self.player = find_player(economy, player)
        self.role = economy.roles[self.player.role]
        self.profile = self.player.deviating(economy, default_profile(economy, others), Default())
        seating(economy, self.profile)
        self._columns = columns(economy, self.player)
        self._discounts = self.role.discounts[self._columns]
        self.discount = float(self._discounts.max())
        self._seed: int | None = None  # until it is seeded, copies must not meet the same shocks
        self._episodes = 0
        self._match: Match | None = None

    @property
    def match(self) -> Match:
        if self._match is None:
            raise InputError("No episode has started: call reset() first.")
        return self._match

    def reset(self, seed: int | None) -> None:
        seed, first = (self._seed, self._episodes) if seed is None else (seed, 0)
        keys = episode_keys(secrets.randbits(63) if seed is None else seed, range(first, first + self.worlds))
        self._match = Match(self.economy, self.profile, keys)
        self._seed, self._episodes = seed, first + self.worlds

    def step(self, actions: Array) -> Array:
        """Take actions `[world, agent, part]`, and return the player's reward in each world."""
        if self.match.over:
            raise InputError("The episode is over: call reset() first.")
        weights = relative_discounts(self._discounts, self.match.period)
        self.match.step({self.player.name: actions})
        return self.match.rewards[self.role.name][:, self._columns] @ weights

    def observations(self) -> Array:
        return self.match.observations[self.role.name][:, self._columns]

    def alive(self) -> Array:
        return self.match.living(self.role.name)[:, self._columns]

    def infos(self) -> dict[str, Array]:
        figures = self.economy.infos(self.match.state)[self.role.name][:, self._columns]
        infos = dict(zip(self.role.info_fields, np.moveaxis(figures, -1, 0), strict=True))
        if self.role.masked:
            infos["action_mask"] = self.match.legal[self.role.name][:, self._columns].astype(np.int8)
        return infos

    def endings(self) -> tuple[Any, Any]:
        """Whether the player's episode has terminated, and whether it was truncated, in each world."""
        ended = ~self.alive().any(axis=1) | self.match.over
        truncated = ended & self.match.was_cut(self.role.name)[:, self._columns].any(axis=1)
        return ended & ~truncated, truncated


class RoleEnv(gymnasium.Env[Array, Any]):
    """A role or a single agent, as a `gymnasium.Env`.

    A role's agents take turns within each period, so the learner trains one policy that they all share, on one agent's
    observation and action. The period's reward, summed over the agents, comes after the last turn. `discount` is the
    factor per turn that gives the role's discount per period.

    An action mask is in `info["action_mask"]`. An option that it bars is replaced by the next that it allows.

    Parameters
    ----------
    economy
        An `Economy`, its id, or a PettingZoo env.
    player
        The role or agent that learns.
    others
        Policies by role or agent. Anyone left out follows the economy's fixed rule.
    actions
        "native", "discrete" (one flat `Discrete`, for DQN) or "continuous" (a `Box`, for SAC). As "discrete", a
        continuous part gets 21 levels. As "continuous", a discrete part is cut into equal bins.

    Examples
    --------
    >>> import policies
    >>> env = policies.RoleEnv("macro-v0", "firm", actions="discrete")
    >>> observation, info = env.reset(seed=0)
    >>> observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
    """

    def __init__(
        self, economy: EconomyLike, player: str, others: Profile | None = None, *, actions: str = "native"
    ) -> None:
        self._table = Table(economy, player, others, 1)
        self._form = action_form(self._table.role, actions)
        self._turns: list[Array] = []
        self.observation_space = self._table.role.observation_space
        self.action_space = copy.deepcopy(self._form.space)
        self.discount = self._table.discount ** (1 / len(self._table.player.agents))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        self._table.reset(seed)
        super().reset(seed=seed)
        self._turns = []
        return self._view()

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        table = self._table
        native = self._form.to_native(np.asarray(action)[None])[0]
        turns = [*self._turns, table.role.checked_action(table.player.agents[len(self._turns)], native)]
        if len(turns) < len(table.player.agents):
            self._turns, reward = turns, 0.0
        else:
            self._turns, reward = [], float(table.step(np.array([turns]))[0])
        terminated, truncated = table.endings()
        observation, info = self._view()
        return observation, reward, bool(terminated[0]), bool(truncated[0]), info

    def _view(self) -> tuple[Array, dict[str, Any]]:
        turn = len(self._turns)
        info = {
            name: values[0, turn] if values.ndim > 2 else float(values[0, turn])
            for name, values in self._table.infos().items()
        }
        return self._table.observations()[0, turn].copy(), info


class RoleVectorEnv(VectorEnv[Array, Array, Array]):
    """A role or a single agent in many worlds at once, as a natively batched `VectorEnv`.

    There is one sub-environment for each of the player's agents in each world, world by world, and each gets the
    player's whole reward. The worlds move in step, so they all end together and restart on the step after. An agent
    that leaves early idles until then, with `infos["alive"]` false.

    Parameters
    ----------
    economy, player, others, actions
        As for `RoleEnv`.
    worlds
        How many are played side by side.

    Examples
    --------
    >>> import policies
    >>> policies.RoleVectorEnv("macro-v0", "firm", worlds=64).reset(seed=0)[0].shape
    (128, 14)
    """

    def __init__(
        self,
        economy: EconomyLike,
        player: str,
        others: Profile | None = None,
        *,
        worlds: int = 16,
        actions: str = "native",
    ) -> None:
        self._table = Table(economy, player, others, worlds)
        self._form = action_form(self._table.role, actions)
        self._agents = len(self._table.player.agents)
        self.metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}
        self.num_envs = worlds * self._agents
        self.discount = self._table.discount
        self.single_observation_space = self._table.role.observation_space
        self.single_action_space = copy.deepcopy(self._form.space)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError(
                "The worlds of a RoleVectorEnv move in step, so reset_mask cannot restart only some of them."
            )
        self._table.reset(seed)
        super().reset(seed=seed)
        return self._view()

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        table = self._table
        if table.match.over:
            table.reset(None)
            rewards = np.zeros(table.worlds)
        elif np.shape(actions)[:1] != (self.num_envs,):
            raise InputError(f"Expected {self.num_envs} actions, not an array of shape {np.shape(actions)}.")
        else:
            rewards = table.step(self._form.to_native(np.asarray(actions)).reshape(table.worlds, self._agents, -1))
        terminated, truncated = (np.repeat(flags & table.match.over, self._agents) for flags in table.endings())
        observations, infos = self._view()
        return observations, np.repeat(rewards, self._agents), terminated, truncated, infos

    def _view(self) -> tuple[Array, dict[str, Any]]:
        infos = {
            n: v.reshape(self.num_envs, *v.shape[2:])
            for n, v in (self._table.infos() | {"alive": self._table.alive()}).items()
        }
        masks = {f"_{name}": np.ones(self.num_envs, bool) for name in infos}
        return self._table.observations().reshape(self.num_envs, -1), infos | masks
