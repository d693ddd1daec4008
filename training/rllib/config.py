"""RLlib's `AlgorithmConfig`: our default, the user's own, and what we set on either."""

from collections.abc import Callable
from typing import Any, TypeAlias

import ray
from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.algorithms.sac import SACConfig
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
from ray.rllib.policy.policy import PolicySpec

from econ_env.errors import InputError
from econ_env.registry import import_object
from training.rllib.batched.algorithm import BatchedPPOConfig
from training.rllib.envs import PAYOFF_METRIC, EconomyMultiAgentEnv, Setup
from training.rllib.multi_agent import check_named_modules, refuse_observation_fn
from training.trainers.plan import batch_sizes
from training.trainers.ppo.settings import PPOSettings

ConfigSource: TypeAlias = AlgorithmConfig | Callable[[], AlgorithmConfig] | str

CHECKED_WORLDS = 2  # in which a batched training's export is held to RLlib's own env runner
MULTI_AGENT_BUFFERS = {  # DQN's and SAC's defaults hold single agents' episodes only
    "EpisodeReplayBuffer": "MultiAgentEpisodeReplayBuffer",
    "PrioritizedEpisodeReplayBuffer": "MultiAgentPrioritizedEpisodeReplayBuffer",
}


def default_config(episodes: int, length: int, *, batched: bool = True) -> AlgorithmConfig:
    """RLlib's PPO with the built-in trainer's batches, for episodes of `length` periods."""
    ours = PPOSettings(hidden=(64, 64), learning_rate=0.003)  # what suits RLlib's noisier estimates
    worlds, total = batch_sizes(ours, episodes)[0], episodes * length
    model = DefaultModelConfig(fcnet_hiddens=list(ours.hidden), fcnet_activation=ours.activation, vf_share_layers=False)
    config = BatchedPPOConfig() if batched else PPOConfig()
    if batched:
        config.episodes_per_batch = worlds
    return (
        config.env_runners(num_env_runners=0, num_envs_per_env_runner=CHECKED_WORLDS if batched else worlds)
        .rl_module(model_config=model)
        .training(
            train_batch_size_per_learner=worlds * length,
            minibatch_size=worlds * length,
            num_epochs=4,
            lr=[[0, ours.learning_rate], [total, ours.learning_rate / 10]],
            entropy_coeff=[[0, 0.01], [total, 0.0]],
            clip_param=ours.clip,
            grad_clip=0.5,  # gradients grow as the noise of continuous actions shrinks, faster than Adam adapts
            lambda_=0.7,
            use_kl_loss=False,
            vf_clip_param=1000.0,
        )
    )


def resolve(source: ConfigSource) -> AlgorithmConfig:
    """A copy of the config that `source` is, names or returns."""
    found = import_object(source) if isinstance(source, str) else source
    config = found() if callable(found) and not isinstance(found, AlgorithmConfig) else found
    if not isinstance(config, AlgorithmConfig):
        raise InputError(f"{source!r:.80} is not an RLlib AlgorithmConfig, or a function that returns one.")
    if not (config.enable_env_runner_and_connector_v2 and config.framework_str == "torch"):
        raise InputError("An RLlib config must use the current API stack, with torch.")
    refuse_observation_fn(config)
    return config.copy(copy_frozen=False)


def build(config: AlgorithmConfig) -> Any:
    try:
        config.validate()
    except ValueError as error:
        raise InputError(f"RLlib refuses this config: {str(error).splitlines()[0]}") from None
    return _fitted_to_ray(config).build_algo()


def _fitted_to_ray(config: AlgorithmConfig) -> AlgorithmConfig:
    """Ray would wait for ever, and in silence, for processors that it does not have. So runners share them."""
    free = ray.available_resources()
    gpus = config.num_env_runners * config.num_gpus_per_env_runner + config.num_learners * config.num_gpus_per_learner
    if gpus > ray.cluster_resources().get("GPU", 0):
        raise InputError(
            f"This RLlib config needs {gpus:g} GPUs, and Ray has {ray.cluster_resources().get('GPU', 0):g}."
        )
    runners = config.num_env_runners + config.evaluation_num_env_runners
    if runners * config.num_cpus_per_env_runner + config.num_learners > free.get("CPU", 0):
        return config.env_runners(num_cpus_per_env_runner=0).learners(num_cpus_per_learner=0)
    return config


def action_form_of(config: AlgorithmConfig) -> str:
    if isinstance(config, SACConfig):
        return "continuous"
    return "discrete" if isinstance(config, DQNConfig) else "native"


def module_id(setup: Setup, agent: str) -> str:
    """Modules are numbered, because RLlib restricts their names and outside environments' agents have any."""
    return next(f"player_{n}" for n, player in enumerate(setup.learners) if agent in setup.agents_of(player))


def _log_payoffs(*, env: Any, env_index: int, metrics_logger: Any, **_: Any) -> None:
    for name, payoff in env.envs[env_index].unwrapped.last_payoffs.items():
        metrics_logger.log_value((PAYOFF_METRIC, name), payoff, reduce="mean", window=env.num_envs)


def bind(config: AlgorithmConfig, setup: Setup, seed: int) -> AlgorithmConfig:
    """`config`, with the economy, the discount, the seed, and a module for each learner: in order, and not as a set."""
    modules = {agent: module_id(setup, agent) for player in setup.learners for agent in setup.agents_of(player)}
    check_named_modules(config, dict.fromkeys(modules.values()))
    own = config.callbacks_on_episode_end or []
    bound = config.copy(copy_frozen=False)
    bound.env_config = {"setup": setup}
    if kind := (getattr(bound, "replay_buffer_config", None) or {}).get("type"):
        bound.replay_buffer_config["type"] = MULTI_AGENT_BUFFERS.get(getattr(kind, "__name__", kind), kind)
    clip = config.clip_actions or not config.normalize_actions  # an economy refuses actions outside its space
    return (
        bound.environment(EconomyMultiAgentEnv, clip_actions=clip, disable_env_checking=True)
        .env_runners(create_local_env_runner=True, create_env_on_local_worker=True)
        .multi_agent(
            policies={name: PolicySpec() for name in modules.values()},
            policy_mapping_fn=lambda agent, *_, **__: modules[agent],
        )
        .training(gamma=setup.discount)
        .callbacks(on_episode_end=[*(own if isinstance(own, list) else [own]), _log_payoffs])
        .reporting(min_time_s_per_iteration=0)
        .debugging(seed=seed, log_sys_usage=False)
    )
