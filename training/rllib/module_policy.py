"""Any RLlib module as a policy, played through RLlib's own connectors. It needs RLlib installed."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import torch
from ray.rllib.core.columns import Columns
from ray.rllib.env.multi_agent_episode import MultiAgentEpisode

from econ_env.action_forms import action_form
from econ_env.economy import Array, Economy, Role
from econ_env.errors import InputError, SimulationError
from policies.neural import output_size
from policies.neural_kernels import draw_options
from policies.policy import Actor, Policy, Seat
from policies.profiles import Player
from training.rllib import config as configs
from training.rllib.envs import EconomyMultiAgentEnv, Setup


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
    """

    config: str
    role: str
    agents: tuple[int, ...]
    pooled: bool  # whether it was shown its player's whole reward
    weights: dict[str, Any]
    connector_state: dict[str, Any]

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
        for piece in pipeline.to_module.connectors:
            piece._update_stats = False  # a filter must not go on learning, least of all across worlds
        return setup, pipeline

    def start(self, seat: Seat) -> Actor:
        if not set(seat.agents) <= set(self.agents):
            raise InputError(f"This RLlib module was trained for agents {self.agents} of {self.role} only.")
        return ModuleActor(seat, *self.pipeline(seat.economy))


class ModuleActor:
    """Keeps an RLlib episode for each world, since connectors and memory read the episode so far."""

    def __init__(self, seat: Seat, setup: Setup, pipeline: Pipeline) -> None:
        self.seat, self.setup, self.pipeline = seat, setup, pipeline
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
        period, role = next(self.periods), self.seat.role
        self._record(
            observations,
            np.broadcast_to(rewards.sum(1, keepdims=True), rewards.shape) if self.setup.pooled else rewards,
        )
        _, to_module, modules, to_env = self.pipeline
        context = {"episodes": self.episodes, "rl_module": modules, "explore": False, "shared_data": {}}
        with torch.no_grad():
            self.outputs = to_env(batch=modules.forward_inference(to_module(**context)), **context)

        chosen = self.outputs.pop(Columns.ACTIONS_FOR_ENV, self.outputs[Columns.ACTIONS])
        actions = self.form.to_native(self._stacked(chosen))
        if self.setup.form == "native" and role.choices and Columns.ACTION_DIST_INPUTS in self.outputs:
            logits = self._stacked(self.outputs[Columns.ACTION_DIST_INPUTS])
            if logits.shape[1] == output_size(role):  # draw with our keyed randomness, not RLlib's stream
                actions = np.empty((len(logits), len(role.choices)), np.int64)
                if not draw_options(logits.T.copy(), np.array(role.choices), self.seat.keys.ravel(), period, actions):
                    raise SimulationError(f"An RLlib module's output for {role.name} is not finite.")
                rows = actions.reshape(*self.seat.shape, *(role.action_space.shape or ()))
                self.outputs[Columns.ACTIONS] = [dict(zip(self.names, own, strict=True)) for own in rows]
        return actions.reshape(*self.seat.shape, -1)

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
