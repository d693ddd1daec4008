"""The PettingZoo view of an economy: a batch of one world."""

# ruff: noqa: B905 (these lengths agree by construction, and `strict` is slow on a path this hot)

import copy
import math
import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.errors import InputError, unknown
from econ_env.keyed import episode_keys
from econ_env.utils.jit import kernel

RENDER_MODES = ("ansi", "human", "rgb_array")


@kernel
def _are_options(indices: Array, choices: Array) -> bool:
    fine = len(indices) == len(choices)
    for index, size in zip(indices, choices):
        fine &= 0 <= index < size
    return fine


class EconomyEnv(ParallelEnv):
    """One world of `economy`, behind PettingZoo's parallel API.

    `reset(seed=s)` starts episode 0 of that seed, and each later `reset()` starts the next one. An env
    that was never seeded draws a new seed for each episode, so copies of it do not meet the same shocks.
    """

    def __init__(self, economy: Economy, render_mode: str | None = None) -> None:
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise unknown("render mode", render_mode, RENDER_MODES)
        self.economy = economy
        self.render_mode = render_mode
        self.metadata: dict[str, Any] = {
            "name": economy.name,
            "render_modes": list(RENDER_MODES),
            "is_parallelizable": True,
        }
        self.metadata["render_fps"] = 4
        self.possible_agents = economy.agents
        self.agents: list[str] = []
        self._roles = {agent: role for role in economy.roles.values() for agent in role.agents}
        self.observation_spaces = {agent: role.observation_space for agent, role in self._roles.items()}
        # A space holds the generator that `sample` uses, so each agent has its own.
        self.action_spaces = {agent: copy.deepcopy(role.action_space) for agent, role in self._roles.items()}
        size = economy.global_state(economy.reset(episode_keys(0, 1))).shape[1]
        limit = max(role.observation_limit for role in economy.roles.values())
        self.state_space = spaces.Box(-limit, limit, (size,), np.float32)
        self._index_actions()
        self._seed: int | None = None
        self._episode = -1
        self._period = 0
        self._state: Any = None
        self._shortcut = economy.one_world_step()
        self._history: list[ByRole] = []  # for pictures

    def _index_actions(self) -> None:
        """Where each agent stands in the batch, and each role in all agents' actions laid end to end."""
        roles = self.economy.roles.values()
        self._places = [(a, role.name, (0, n), role.info_fields) for role in roles for n, a in enumerate(role.agents)]
        self._lengths = [len(role.choices) or -1 for role in self._roles.values()]  # -1 fits no action
        self._choices = np.array([size for role in self._roles.values() for size in role.choices], np.int64)
        self._spans, first = [], 0  # of each agent's observation
        for agent, role in self._roles.items():
            self._spans.append((agent, slice(first, first + len(role.observation_fields))))
            first += len(role.observation_fields)
        self._parts, first = [], 0
        for role in roles:
            last = first + role.count * len(role.choices)
            self._parts.append((role.name, slice(first, last), (1, role.count, len(role.choices))))
            first = last

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def observation_fields(self, agent: str) -> tuple[str, ...]:
        """The name of each entry of the agent's observation."""
        return self._roles[agent].observation_fields

    def action_fields(self, agent: str) -> tuple[str, ...]:
        """The name of each entry of the agent's action."""
        return self._roles[agent].action_fields

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        seed, episode = (self._seed, self._episode + 1) if seed is None else (seed, 0)
        self._state = self.economy.reset(episode_keys(secrets.randbits(63) if seed is None else seed, [episode]))
        self._seed, self._episode, self._period = seed, episode, 0
        self.agents, self._history = list(self.possible_agents), []
        return self._observations(), self._infos()

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        if not self.agents:
            raise InputError("No episode is running: call reset() first.")
        economy, acting = self.economy, self.agents
        if (flat := self._flat_actions(actions)) is None:
            batch = economy.checked(self._batch(actions), 1)
        elif self._shortcut and not self.render_mode:
            return self._short_step(*self._shortcut(self._state, flat))
        else:
            batch = {name: flat[part].reshape(shape) for name, part, shape in self._parts}
        economy.check_legal(self._state, batch)
        by_role = economy.advance(self._state, batch)
        economy._count_steps(1)
        self._period += 1

        rewards = dict(zip(self.possible_agents, [r for name in economy.roles for r in by_role[name].tolist()[0]]))
        if not math.isfinite(sum(rewards.values())):
            economy.check_rewards(by_role)
        observations, infos = self._observations(), self._infos()
        if len(acting) < len(self.possible_agents):
            for agent in self._roles.keys() - acting:
                del observations[agent], rewards[agent], infos[agent]

        over = self._period >= economy.horizon
        terminations = dict.fromkeys(acting, over and not economy.endless)
        truncations = dict.fromkeys(acting, over and economy.endless)
        for name, alive in economy.alive(self._state).items():
            cut = economy.truncated(self._state).get(name, np.zeros_like(alive))
            for agent, stays, was_cut in zip(economy.roles[name].agents, alive[0].tolist(), cut[0].tolist()):
                if not stays and agent in terminations:
                    terminations[agent], truncations[agent] = not was_cut, was_cut
        self.agents = [] if over else [agent for agent in acting if not (terminations[agent] or truncations[agent])]
        if self.render_mode == "human":
            self.render()
        elif self.render_mode == "rgb_array":
            figures = economy.infos(self._state)
            self._history.append({name: np.dstack([figures[name], by_role[name]]) for name in economy.roles})
        return observations, rewards, terminations, truncations, infos

    def _short_step(self, paid: Array, seen: Array, figures: Array) -> tuple[dict[str, Any], ...]:
        agents, amounts, values = self.agents, paid.tolist(), iter(figures.tolist())
        self.economy._count_steps(1)
        self._period += 1
        if not math.isfinite(sum(amounts)):
            ends = np.cumsum([role.count for role in self.economy.roles.values()])
            self.economy.check_rewards(dict(zip(self.economy.roles, np.split(paid[None], ends, axis=1))))
        observations = {agent: seen[span] for agent, span in self._spans}
        infos = {agent: dict(zip(fields, values)) for agent, _, _, fields in self._places}
        if over := self._period >= self.economy.horizon:
            self.agents = []
        terminations = dict.fromkeys(agents, over and not self.economy.endless)
        truncations = dict.fromkeys(agents, over and self.economy.endless)
        return observations, dict(zip(agents, amounts)), terminations, truncations, infos

    def state(self) -> Array:
        return self.economy.global_state(self._started())[0]

    def render(self) -> Any:
        """The last period's figures, a line for each agent, which "human" prints. "rgb_array" plots the episode."""
        self._started()
        if self.render_mode == "rgb_array":
            from econ_env.picture import picture

            return picture(self.economy, self._history)
        width = max(map(len, self.possible_agents))
        lines = [f"{self.economy.name}, period {self._period} of {self.economy.horizon}"]
        for agent, figures in self._infos().items():
            lines.append(
                f"{agent:<{width}}  " + "  ".join(f"{k}={v:.6g}" for k, v in figures.items() if k != "action_mask")
            )
        if self.render_mode != "human":
            return "\n".join(lines)
        print("\n".join(lines))
        return None

    def _started(self) -> Any:
        if self._state is None:
            raise InputError("No episode has started: call reset() first.")
        return self._state

    def _observations(self) -> dict[str, Array]:
        by_role = self.economy.observe(self._state)
        return {agent: by_role[name][index] for agent, name, index, _ in self._places}

    def _infos(self) -> dict[str, dict[str, Any]]:
        by_role = self.economy.infos(self._state)
        infos = {agent: dict(zip(fields, by_role[name][index].tolist())) for agent, name, index, fields in self._places}
        for name, legal in self.economy.legal(self._state).items():
            for agent, mask in zip(self.economy.roles[name].agents, legal[0]):
                infos[agent]["action_mask"] = mask.astype(np.int8)
        return infos

    def _flat_actions(self, actions: Mapping[str, Any]) -> Array | None:
        """The usual case, checked in one go: a valid array of indices from every agent. Otherwise None."""
        try:
            listed = [actions[agent] for agent in self.possible_agents]
            if len(actions) != len(listed) or list(map(len, listed)) != self._lengths:
                return None
            flat = np.concatenate(listed)
        except (KeyError, TypeError, ValueError):
            return None
        return flat if flat.dtype == np.int64 and flat.ndim == 1 and _are_options(flat, self._choices) else None

    def _batch(self, actions: Mapping[str, Any]) -> ByRole:
        """The actions by role. Agents that have left get the default action, whatever was sent for them."""
        if not actions.keys() <= self._roles.keys():
            raise unknown("agent", next(a for a in actions if a not in self._roles), self.possible_agents)
        if len(self.agents) < len(self.possible_agents):
            gone = self._roles.keys() - self.agents
            actions = {**actions, **{agent: self._roles[agent].default_action for agent in gone}}
        if len(actions) < len(self._roles):
            raise InputError(f"There is no action for {', '.join(a for a in self.agents if a not in actions)}.")
        return {name: _stack(role, actions) for name, role in self.economy.roles.items()}


def _stack(role: Role, actions: Mapping[str, Any]) -> Array:
    """A role's actions as an array [1, agent, part]."""
    parts = len(role.default_action)
    try:
        stacked = np.array([[actions[agent] for agent in role.agents]])
        if stacked.dtype.kind in "iuf" and stacked.shape[2:] == (parts,):
            return stacked
    except (ValueError, TypeError):
        pass
    return np.array([[role.checked_action(index, actions[agent]) for index, agent in enumerate(role.agents)]])
