"""Any RLlib module as a policy, played through RLlib's own connectors. It needs RLlib installed."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import torch
from pydantic import Field
from ray.rllib.core.columns import Columns
from ray.rllib.env.multi_agent_episode import MultiAgentEpisode

from econ_env.action_forms import action_form
from econ_env.economy import Array, Economy, Role
from econ_env.errors import InputError, SimulationError
from econ_env.keyed import derive_seed, normals
from policies.neural import LOG_STD_RANGE
from policies.neural_kernels import draw_options
from policies.policy import Actor, Policy, Seat
from policies.profiles import Player
from training.rllib import config as configs
from training.rllib.envs import EconomyMultiAgentEnv, Setup
from training.rllib.export import has_plain_distribution


class Pipeline(NamedTuple):
    """What an RLlib env runner acts with."""

    env: Any
    to_module: Any
    modules: Any
    to_env: Any


def build_pipeline(config: Any, setup: Setup) -> Pipeline:
    env = EconomyMultiAgentEnv({"setup": setup})
    spaces = {"__env_single__": (env.observation_space, env.action_space)}
    to_module = config.build_env_to_module_connector(env=env, device="cpu")
    by_module = {name: (seen, to_module.action_space[name]) for name, seen in to_module.observation_space.items()}
    with torch.random.fork_rng():
        modules = config.get_multi_rl_module_spec(spaces=spaces | by_module, inference_only=True).build()
    return Pipeline(env, to_module, modules, config.build_module_to_env_connector(env=env))


class RLlibModule(Policy):
    """A trained module with memory, custom layers or custom connectors.

    `config` names the `AlgorithmConfig` that rebuilds them. Only weights and connector state are stored.
    It draws its actions as in training, unless it is `greedy`. DQN's and SAC's modules always are.
    """

    config: str
    role: str
    agents: tuple[int, ...]
    pooled: bool  # whether it was shown its player's whole reward
    weights: dict[str, Any]
    connector_state: dict[str, Any]
    output_state: dict[str, Any] = Field(default_factory=dict)  # of the module-to-env connectors
    greedy: bool = False

    def imports(self) -> tuple[str, ...]:
        return (self.config,)

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        return None if role.name == self.role else f"it was trained for {self.role}"

    def pipeline(self, economy: Economy) -> tuple[Setup, Pipeline]:
        config = configs.resolve(self.config)
        learner = Player(self.role, self.role, self.agents)
        setup = Setup(economy, (learner,), form=configs.action_form_of(config), pooled=self.pooled, discount=1.0)
        pipeline = build_pipeline(configs.bind(config, setup, 0), setup)
        pipeline.modules["player_0"].set_state({name: array.copy() for name, array in self.weights.items()})
        pipeline.to_module.set_state(self.connector_state)
        pipeline.to_env.set_state(self.output_state)
        for piece in pipeline.to_module.connectors:
            piece._update_stats = False  # a filter must not go on learning, least of all across worlds
        return setup, pipeline

    def start(self, seat: Seat) -> Actor:
        if not set(seat.agents) <= set(self.agents):
            raise InputError(f"This RLlib module was trained for agents {self.agents} of {self.role} only.")
        return ModuleActor(seat, *self.pipeline(seat.economy), self.greedy)


class ModuleActor:
    """Keeps an RLlib episode for each world, since connectors and memory read the episode so far."""

    def __init__(self, seat: Seat, setup: Setup, pipeline: Pipeline, greedy: bool) -> None:
        self.seat, self.setup, self.pipeline = seat, setup, pipeline
        self.explores = setup.form == "native" and not greedy
        self.draws_by_key = self.explores and has_plain_distribution(pipeline.modules["player_0"])
        self.names = [seat.role.agents[index] for index in seat.agents]
        self.episodes = [
            MultiAgentEpisode(
                observation_space=pipeline.env.observation_spaces,
                action_space=pipeline.env.action_spaces,
                agent_to_module_mapping_fn=lambda *_, **__: "player_0",
            )
            for _ in range(seat.shape[0])
        ]
        self.form, self.periods = action_form(seat.role, setup.form), itertools.count()
        self.outputs: dict[str, list[dict[str, Any]]] = {}  # the last period's, by column, world and agent

    def __call__(self, observations: Array, rewards: Array) -> Array:
        period = next(self.periods)
        self._record(
            observations,
            np.broadcast_to(rewards.sum(1, keepdims=True), rewards.shape) if self.setup.pooled else rewards,
        )
        _, to_module, modules, to_env = self.pipeline
        explore = self.explores and not self.draws_by_key
        context = {"episodes": self.episodes, "rl_module": modules, "explore": explore, "shared_data": {}}
        with torch.no_grad(), torch.random.fork_rng():
            torch.manual_seed(
                derive_seed(int(self.seat.keys[0, 0]), period)
            )  # for a distribution that we cannot draw from
            batch = (modules.forward_exploration if explore else modules.forward_inference)(to_module(**context))
            for piece in to_env.connectors:
                batch = piece(batch=batch, **context)
                # This piece is the last before the user's own, which must see the actions that are played.
                if self.draws_by_key and type(piece).__name__ == "RemoveSingleTsTimeRankFromBatch":
                    self._redraw(batch, period)
        self.outputs = batch
        chosen = self.outputs.pop(Columns.ACTIONS_FOR_ENV, self.outputs[Columns.ACTIONS])
        return self.seat.legalised(self.form.to_native(self._stacked(chosen)).reshape(*self.seat.shape, -1))

    def _redraw(self, batch: dict[str, Any], period: int) -> None:
        """Replace the most likely actions by draws from our keyed randomness, which RLlib's stream could not pair."""
        if Columns.ACTION_DIST_INPUTS not in batch:
            return
        role, places = self.seat.role, [(own.id_, name, "player_0") for own in self.episodes for name in self.names]
        outputs = np.array([batch[Columns.ACTION_DIST_INPUTS][place][0] for place in places])
        if not np.isfinite(outputs).all():
            raise SimulationError(f"An RLlib module's output for {role.name} is not finite.")
        if role.choices:
            actions = np.empty((len(outputs), len(role.choices)), np.int64)
            draw_options(outputs.T.copy(), np.array(role.choices), self.seat.keys.ravel(), period, actions)
        else:
            mean, log_std = np.split(outputs, 2, axis=1)
            noise = normals(self.seat.keys, period, mean.shape[1]).reshape(mean.shape)
            actions = (mean + np.exp(log_std.clip(*LOG_STD_RANGE)) * noise).astype(np.float32)
        for place, action in zip(places, actions, strict=True):
            batch[Columns.ACTIONS][place] = [action.reshape(role.action_space.shape)]

    def _stacked(self, by_world: list[dict[str, Any]]) -> Array:
        return np.array([world[name] for world in by_world for name in self.names])

    def _record(self, observations: Array, rewards: Array) -> None:
        for world, episode in enumerate(self.episodes):
            seen = dict(zip(self.names, observations[world], strict=True))
            if not self.outputs:
                episode.add_env_reset(observations=seen)
                continue
            extra = {
                name: {column: own[world][name] for column, own in self.outputs.items() if column != Columns.ACTIONS}
                for name in self.names
            }
            paid = dict(zip(self.names, rewards[world].tolist(), strict=True))
            episode.add_env_step(seen, self.outputs[Columns.ACTIONS][world], paid, extra_model_outputs=extra)
