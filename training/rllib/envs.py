"""An economy as an RLlib `MultiAgentEnv`.

RLlib's own `ParallelPettingZooEnv` will not do. It orders agents through a set, writes `__all__` into the
env's dicts, and sets neither end flag when a last step mixes terminations with truncations.
"""

import copy
import functools
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import ray._private.worker
from gymnasium import spaces
from ray.rllib.env.multi_agent_env import MultiAgentEnv
from ray.tune.registry import register_env

import econ_env
from econ_env.action_forms import action_form
from econ_env.economy import Array, ByRole, Economy
from econ_env.errors import InputError
from econ_env.keyed import derive_seed, episode_keys
from policies.basic import Default
from policies.match import Match
from policies.profiles import Player, Profile, players
from training.rllib.reward_scale import RewardScale

PAYOFF_METRIC = "payoff"


@dataclass(frozen=True)
class Setup:
    """Who learns in an economy, against whom, and from what rewards."""

    economy: Economy
    learners: tuple[Player, ...]
    others: Profile = field(default_factory=dict)
    form: str = "native"  # of the actions
    pooled: bool = False  # whether each agent gets its whole player's reward
    discount: float | None = None  # the learner's; rewards are weighted to give each agent its own
    scales: Mapping[str, RewardScale] = field(default_factory=dict)  # by player; a runner's envs share them
    with_infos: bool = False

    @functools.cached_property
    def leavers(self) -> list[str]:
        """The roles whose agents may leave early."""
        return list(self.economy.alive(self.economy.reset(episode_keys(0, 1))))

    def agents_of(self, player: Player) -> list[str]:
        return [self.economy.roles[player.role].agents[index] for index in player.agents]

    def stream(self, player: Player, rewards: Array, period: Any) -> Array:
        """What the player's agents learn from, given their own rewards `[..., agent]`, before scaling."""
        if self.discount:
            rewards = rewards * (self.economy.roles[player.role].discounts[[*player.agents]] / self.discount) ** period
        return np.broadcast_to(rewards.sum(-1, keepdims=True), rewards.shape) if self.pooled else rewards


class Moment(NamedTuple):
    """What RLlib had to go on in one period, by role, and what it did, by player."""

    observations: ByRole
    rewards: ByRole
    alive: ByRole
    actions: dict[str, Array]


class EconomyMultiAgentEnv(MultiAgentEnv):
    """One world, in which RLlib controls the learners of `config["setup"]` and policies play the rest."""

    def __init__(self, config: Mapping[str, Any]) -> None:
        super().__init__()
        self.setup: Setup = config["setup"]
        economy = self.setup.economy
        self._profile = self.setup.others
        self._places: dict[str, tuple[Player, int]] = {}
        self._forms = {p: action_form(economy.roles[p.role], self.setup.form) for p in self.setup.learners}
        for player in self.setup.learners:
            self._profile = player.deviating(economy, self._profile, Default())
            self._places |= {agent: (player, seat) for seat, agent in enumerate(self.setup.agents_of(player))}
        self.possible_agents = list(self._places)
        self.agents = list(self._places)
        self.observation_spaces = {a: economy.roles[p.role].observation_space for a, (p, _) in self._places.items()}
        self.action_spaces = {a: copy.deepcopy(self._forms[p].space) for a, (p, _) in self._places.items()}
        self.observation_space = spaces.Dict(self.observation_spaces)
        self.action_space = spaces.Dict(self.action_spaces)
        self.last_payoffs: dict[str, float] = {}  # each learner's discounted return in the last whole episode
        # RLlib adds the runner's and the copy's numbers to its seed, so that seeds collide between runners.
        self._runner = getattr(config, "worker_index", 0)
        self._seed: int | None = None  # until it is seeded, copies must not meet the same shocks
        self._episode = -1
        self.tapes: list[list[Moment]] | None = None  # set it to a list, and each episode is added to it

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[dict[str, Array], dict[str, Any]]:
        if seed is not None:
            self._seed, self._episode = derive_seed(seed, "runner", self._runner), -1
        self._episode += 1
        keys = episode_keys(secrets.randbits(63) if self._seed is None else self._seed, [self._episode])
        self._match = Match(self.setup.economy, self._profile, keys)
        if self.tapes is not None:
            self.tapes.append([])
        self._payoffs = dict.fromkeys((player.name for player in self.setup.learners), 0.0)
        self._history: dict[str, list[Array]] = {name: [] for name in self._payoffs}
        self._acting = list(self._places)
        self.agents = list(self._places)
        return self._observations(), self._infos()

    def step(self, action_dict: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        setup, match, period = self.setup, self._match, self._match.period
        actions = {player.name: self._actions(player, action_dict) for player in setup.learners}
        if self.tapes:
            self.tapes[-1].append(Moment(match.observations, match.rewards, match.alive, actions))
        match.step(actions)
        streams = {}
        for player in setup.learners:
            own = match.rewards[player.role][0, [*player.agents]]
            discounts = setup.economy.roles[player.role].discounts[[*player.agents]]
            self._payoffs[player.name] += float(own @ discounts**period)
            stream, scale = setup.stream(player, own, period), setup.scales.get(player.name)
            self._history[player.name].append(stream)
            streams[player] = scale(stream, period) if scale else stream

        rewards, terminated, truncated = {}, {}, {}
        for agent in self._acting:
            player, seat = self._places[agent]
            place = (0, player.agents[seat])
            ended, was_cut = match.over or not match.living(player.role)[place], match.was_cut(player.role)[place]
            rewards[agent] = float(streams[player][seat])
            # Undiscounted, what follows a cut has no finite value, and the payoff that we measure ends there.
            truncated[agent] = bool(was_cut) and (setup.economy.endless or setup.discount != 1)
            terminated[agent] = ended and not truncated[agent]
        observations, infos = self._observations(), self._infos()
        # RLlib wants `agents` to cover all that a step returns, so those who leave drop out a step later.
        self.agents, self._acting = self._acting, [a for a in self._acting if not (terminated[a] or truncated[a])]
        if not self._acting:
            self.last_payoffs = self._payoffs
            for name, scale in setup.scales.items():
                scale.learn(np.array(self._history[name]))
        cut = not self._acting and any(truncated.values())
        if cut and sum(truncated.values()) < len(self.possible_agents):
            # Once every agent has a flag, RLlib takes one that has left for the end of the world, and values the
            # survivors' future at 0. Told only through `__all__`, it truncates them.
            truncated = dict.fromkeys(truncated, False)
        ends = terminated | {"__all__": not self._acting and not cut}, truncated | {"__all__": cut}
        return observations, rewards, *ends, infos

    def _actions(self, player: Player, given: Mapping[str, Any]) -> Array:
        role = self.setup.economy.roles[player.role]
        rows: list[Any] = []
        for index, agent in zip(player.agents, self.setup.agents_of(player), strict=True):
            if agent not in self._acting:
                rows.append(role.default_action)
            elif agent not in given:
                raise InputError(f"There is no action for {agent}.")
            else:
                row = self._forms[player].to_native(np.asarray(given[agent])[None])[0]
                rows.append(row if row.shape == (len(role.default_action),) else role.checked_action(index, row))
        return np.array([rows])

    def _rows(self, by_role: Mapping[str, Array]) -> dict[str, Array]:
        places = ((agent, *self._places[agent]) for agent in self._acting)
        return {agent: by_role[player.role][0, player.agents[seat]] for agent, player, seat in places}

    def _observations(self) -> dict[str, Array]:
        return self._rows(self._match.observations)

    def _infos(self) -> dict[str, Any]:
        if not self.setup.with_infos:
            return {}
        economy = self.setup.economy
        return {
            agent: dict(zip(economy.roles[self._places[agent][0].role].info_fields, row.tolist(), strict=True))
            for agent, row in self._rows(economy.infos(self._match.state)).items()
        }


def _create(name: str, context: Mapping[str, Any]) -> EconomyMultiAgentEnv:
    economy = econ_env.make(name, **context)
    config: Any = copy.copy(context)  # RLlib's context is a dict that also knows its runner
    config["setup"] = Setup(economy, tuple(players(economy)), with_infos=True)
    return EconomyMultiAgentEnv(config)


def register_envs() -> None:
    """Register every economy with RLlib under its id, for every Ray that this process starts.

    `env_config` holds the economy's parameters.

    With a seed, env runners draw different shocks from each other, and the same ones on a rerun. When the horizon cuts
    an episode that some agent has left, the survivors are truncated through `__all__` alone, since RLlib would
    otherwise treat them as terminated.

    Examples
    --------
    >>> import training
    >>> from ray.rllib.algorithms.ppo import PPOConfig
    >>> training.register_envs()
    >>> config = PPOConfig().environment("macro-v0", env_config={"horizon": 20})
    """
    for name in econ_env.names():
        register_env(name, functools.partial(_create, name))
    # Ray forgets what was registered when it shuts down, and runs these hooks whenever it starts.
    if register_envs not in ray._private.worker._post_init_hooks:
        ray._private.worker._post_init_hooks.append(register_envs)
