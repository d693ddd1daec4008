"""RLlib as a trainer: best responses to fixed mixtures, and independent MARL with a module for each role."""

import contextlib
import dataclasses
import logging
import random
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import torch

from econ_env.errors import InputError, SimulationError
from econ_env.keyed import derive_seed
from econ_env.utils.blas import one_blas_thread
from policies.basic import MaskBlind, Random
from policies.extrapolation import with_training_range
from policies.foreign.probes import played_observations
from policies.policy import Policy
from policies.profiles import Profile, players
from policies.trajectories import play
from psro.responses.oracle import ResponseTask, Trained
from training.rllib import config as configs
from training.rllib.batched.algorithm import BatchedPPOConfig
from training.rllib.check import check_export
from training.rllib.env_runners import catch_up
from training.rllib.envs import PAYOFF_METRIC, Setup
from training.rllib.export import Parts, exported
from training.rllib.module_policy import RLlibModule, build_pipeline
from training.rllib.multi_agent import check_updated, warn_of_replaced_modules, weights_of
from training.rllib.reward_scale import RewardScale
from training.rllib.warm_start import network_within, warm_start
from training.runners.ray_tasks import start_ray
from training.trainers.catalog import TRAINERS
from training.trainers.protocol import JointTask

PILOT_EPISODES = 32
IDLE_SECONDS = 0.2


@contextlib.contextmanager
def _contained() -> Iterator[None]:
    """RLlib seeds the global generators and warns about its own internals. Keep both from the caller."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    logging.disable(logging.WARNING)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # small networks train fastest so, and the result does not depend on the cores
    try:
        with torch.random.fork_rng(), one_blas_thread(), warnings.catch_warnings(action="ignore"):
            yield
    finally:
        torch.set_num_threads(threads)
        logging.disable(logging.NOTSET)
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


class RLlib:
    """A trainer that uses RLlib. It needs the extra `rllib`.

    A training returns a policy that needs no Ray if its module is a plain tanh or ReLU network, also behind a
    `MeanStdFilter`. Any other runs RLlib's own module and connectors, and then the config must be importable by name. A
    policy draws its actions as in training, but DQN's and SAC's are greedy. Its most likely actions are compared with
    RLlib's own on recorded episodes, and the run stops if they differ. RLlib's modules do not see action masks: a
    barred option becomes the next legal one.

    Plain networks learn from rewards that are centred and scaled. On the stock path observations go in as they are, so
    for natural units add a `MeanStdFilter`. A warm start carries over the actor, but not a filter's statistics or the
    critic. A training that leaves some player's module as it was is an error, as when learning would start only after
    the budget has ended.

    Each player gets a module, `player_0`, `player_1` and so on, in place of the config's `policies` and
    `policy_mapping_fn`. Settings for any other module are refused, and so are an `observation_fn` and a
    `policies_to_train` that leaves a player out. A multi-agent replay buffer is set for you, and env runners share
    processors if Ray has too few.

    On the stock path the shocks repeat with the seed, but the training need not. For the best chance, set
    `PYTHONHASHSEED` and use no remote env runners. APPO and IMPALA learn on a thread of their own, and vary even then.
    On small budgets, give APPO `circular_buffer_num_batches=1` and `target_network_update_freq=1`, or it learns from
    stale batches.

    Parameters
    ----------
    config
        Any `AlgorithmConfig` for the current API stack, a function that returns one, or the `module:object` of either.
        Its environment, modules, discount and seed are set here. By default it is a `BatchedPPOConfig`,
        which is RLlib's PPO on batches of worlds. Any other takes RLlib's stock path, which is several times slower.

    Examples
    --------
    >>> import training
    >>> from ray.rllib.algorithms.dqn import DQNConfig
    >>> trainer = training.RLlib(DQNConfig().training(lr=0.001))  # for training.run(..., trainer=trainer)
    """

    def __init__(self, config: configs.ConfigSource | None = None) -> None:
        self.config = config
        self.reference = config if isinstance(config, str) else None
        if hasattr(config, "__qualname__") and "<" not in getattr(config, "__qualname__", ""):
            self.reference = TRAINERS.name_of(config)
        if config is not None:
            warn_of_replaced_modules(configs.resolve(config))

    def session(self) -> contextlib.AbstractContextManager[None]:
        """Keeps one Ray instance running over many trainings."""
        return start_ray()

    def best_response(self, task: ResponseTask) -> Trained:
        setup = Setup(task.economy, (task.player,), task.others, pooled=True)
        starts = {} if task.start is None else {task.player.name: task.start}
        return self._train(setup, task.episodes, task.seed, starts, None)[task.player.name]

    def train_all(self, task: JointTask) -> dict[str, Trained]:
        setup = Setup(task.economy, tuple(players(task.economy)))
        starts = {role: network_within(policy) for role, policy in (task.start or {}).items()}
        trained = self._train(setup, task.episodes, task.seed, starts, task.progress)
        for note in (note for own in trained.values() for note in own.notes):
            warnings.warn(note, stacklevel=2)
        return trained

    @_contained()
    def _train(
        self, setup: Setup, episodes: int, seed: int, starts: Profile, progress: Callable[[int], None] | None
    ) -> dict[str, Trained]:
        roles = setup.economy.roles
        starts = {name: start.base if isinstance(start, MaskBlind) else start for name, start in starts.items()}
        discount = max(float(roles[p.role].discounts[[*p.agents]].max()) for p in setup.learners)
        setup = dataclasses.replace(setup, discount=discount)
        pilot_episodes = min(PILOT_EPISODES, max(episodes // 10, 2))
        scaled, length = _with_unit_rewards(setup, starts, pilot_episodes, seed)
        episodes = max(episodes - pilot_episodes, 1)
        config = configs.default_config(episodes, length) if self.config is None else configs.resolve(self.config)
        form = configs.action_form_of(config)
        setup, scaled = (dataclasses.replace(own, form=form) for own in (setup, scaled))
        # A module that is not plain may read its rewards, so it must see the same ones as it will in play.
        is_plain = self._is_plain(config, setup)
        setup = scaled if is_plain and not isinstance(config, BatchedPPOConfig) else setup

        with start_ray():
            algorithm = configs.build(configs.bind(config, setup, seed))
            try:
                notes = warm_start(algorithm, setup, starts)
                catch_up(algorithm)
                weights = partial(
                    weights_of, algorithm.env_runner, without_encoder=isinstance(config, BatchedPPOConfig)
                )
                before = weights()
                curves, steps = _run(algorithm, setup, episodes, progress)
                catch_up(algorithm)
                names = {configs.module_id(setup, setup.agents_of(own)[0]): own.name for own in setup.learners}
                check_updated(before, weights(), names, episodes)
                trained = self._policies(algorithm.env_runner, setup, is_plain)
                check_export(algorithm.env_runner, setup, trained)
            finally:
                algorithm.stop()
        for player in setup.learners:
            trained[player.name] = with_training_range(trained[player.name], setup.economy, player)
            if roles[player.role].masked:
                trained[player.name] = MaskBlind(base=trained[player.name])
        steps += pilot_episodes * length
        return {
            name: Trained(policy, np.array(curves[name]), steps, notes=notes.get(name, ()))
            for name, policy in trained.items()
        }

    def _is_plain(self, config: Any, setup: Setup) -> bool:
        if self.config is None:
            return True
        pipeline = build_pipeline(configs.bind(config, setup, 0), setup)
        if setup.form == "native" and all(
            _plain_policies(pipeline.modules, pipeline.to_module, pipeline.to_env, setup).values()
        ):
            return True
        if self.reference is None:
            raise InputError(
                "This config's modules or connectors are not a plain network, so a saved policy must be able to "
                'import the config. Give it as "module:object", or as a module-level function that returns it.'
            )
        return False

    def _policies(self, runner: Any, setup: Setup, is_plain: bool) -> dict[str, Policy]:
        if not all(weights.isfinite().all() for module in runner.module.values() for weights in module.parameters()):
            raise SimulationError("RLlib's training diverged: a network is no longer finite.")
        if is_plain:
            found = _plain_policies(runner.module, runner._env_to_module, runner._module_to_env, setup)
            if not all(found.values()):
                raise SimulationError(
                    "A trained module no longer gives the outputs of its own layers, applied in turn."
                )
            return found
        state = runner._env_to_module.get_state()
        return {
            player.name: RLlibModule(
                config=str(self.reference),
                role=player.role,
                agents=player.agents,
                pooled=setup.pooled,
                weights=dict(runner.module[f"player_{number}"].get_state(inference_only=True)),
                connector_state=_own_entries(state, setup, setup.agents_of(player)),
                output_state=_own_entries(runner._module_to_env.get_state(), setup, setup.agents_of(player)),
            )
            for number, player in enumerate(setup.learners)
        }


def _own_entries(state: Any, setup: Setup, agents: list[str]) -> Any:
    """Connector state without what it keeps for other players' agents."""
    if not isinstance(state, dict):
        return state
    foreign = set(setup.economy.agents) - set(agents)
    return {key: _own_entries(value, setup, agents) for key, value in state.items() if key not in foreign}


def _plain_policies(modules: Any, connectors: Any, to_env: Any, setup: Setup) -> dict[str, Any]:
    return {
        player.name: exported(
            Parts(modules[f"player_{number}"], connectors, to_env),
            setup.economy.roles[player.role],
            setup.agents_of(player),
            played_observations(setup.economy, player),
            plain=True,
        )
        for number, player in enumerate(setup.learners)
    }


def _with_unit_rewards(setup: Setup, starts: Profile, episodes: int, seed: int) -> tuple[Setup, int]:
    """`setup` with scaled rewards, and the mean length of an episode, both from a few pilot episodes."""
    economy, profile = setup.economy, setup.others
    for player in setup.learners:
        profile = player.deviating(economy, profile, starts.get(player.name, Random()))
    pilot = play(economy, profile, episodes, derive_seed(seed, "pilot"))
    scales, length = {}, 1
    for player in setup.learners:
        rewards = pilot[player.role, "reward"][..., [*player.agents]]
        length = max(length, round(float((~np.isnan(rewards)).any(axis=2).sum(axis=1).mean())))
        stream = setup.stream(player, np.nan_to_num(rewards), np.arange(rewards.shape[1])[:, None])
        scales[player.name] = RewardScale(stream, centred=player.role not in setup.leavers)
    return dataclasses.replace(setup, scales=scales), length


def _run(
    algorithm: Any, setup: Setup, episodes: int, progress: Callable[[int], None] | None
) -> tuple[dict[str, list[tuple[int, float]]], int]:
    curves: dict[str, list[tuple[int, float]]] = {player.name: [] for player in setup.learners}
    done = steps = 0
    while done < episodes:
        metrics = algorithm.train().get("env_runners", {})
        steps = max(steps, int(metrics.get("num_env_steps_sampled_lifetime", 0)))
        if (so_far := int(metrics.get("num_episodes_lifetime", 0))) > done:
            done = so_far
            for name, payoff in metrics.get(PAYOFF_METRIC, {}).items():
                curves[name].append((done, payoff))
            if progress:
                progress(done)
        elif algorithm.config.num_env_runners:
            time.sleep(IDLE_SECONDS)  # APPO and IMPALA return at once, and asking again would starve their runners
    return curves, steps
