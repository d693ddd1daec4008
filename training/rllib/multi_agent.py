"""RLlib's multi-agent options: those that could not take effect are refused, and so is a training that did nothing."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.core import DEFAULT_MODULE_ID

from econ_env.economy import Array
from econ_env.errors import InputError, SimulationError
from training.rllib.env_runners import modules_of

OWN_SCRIPT = "For a league, or to share modules, run RLlib from your own script, with training.register_envs()."

Weights = dict[str, list[Array]]  # by module


def refuse_observation_fn(config: AlgorithmConfig) -> None:
    if config.observation_fn is not None:
        raise InputError("RLlib's current API stack never calls an observation_fn. Use a connector, on a PPOConfig.")


def warn_of_replaced_modules(config: AlgorithmConfig) -> None:
    has_mapping = config.policy_mapping_fn is not AlgorithmConfig.DEFAULT_POLICY_MAPPING_FN
    if has_mapping or set(config.policies) != {DEFAULT_MODULE_ID}:
        warnings.warn(
            "A trainer has one module for each player that learns, so this config's policies and policy_mapping_fn are "
            f"not used. {OWN_SCRIPT}",
            stacklevel=3,
        )


def check_named_modules(config: AlgorithmConfig, modules: Collection[str]) -> None:
    """The options that name modules must fit those that a trainer makes."""
    ours, to_train = f"A trainer names its modules itself: {', '.join(modules)}.", config.policies_to_train
    if to_train is not None and not callable(to_train) and not set(modules) <= set(to_train):
        raise InputError(f"{ours} This config's policies_to_train would leave some untrained. {OWN_SCRIPT}")
    specs = getattr(config._rl_module_spec, "rl_module_specs", None)
    named = {*config.algorithm_config_overrides_per_module, *(specs if isinstance(specs, dict) else ())}
    if strays := sorted(own for own in named - set(modules) if not own.startswith("player_")):
        raise InputError(f"{ours} This config has settings for {', '.join(strays)}, which would be lost. {OWN_SCRIPT}")


def weights_of(runner: Any, *, without_encoder: bool) -> Weights:
    """The batched path rescales the encoder in every iteration, so there only the rest shows whether it has learnt."""
    return {
        module_id: [
            own.detach().cpu().numpy().copy()
            for name, own in module.named_parameters()
            if not (without_encoder and name.startswith("encoder"))
        ]
        for module_id, module in modules_of(runner).items()
    }


def check_updated(before: Weights, after: Weights, players: Mapping[str, str], episodes: int) -> None:
    """`players` names the player of each module."""
    idle = [name for own, name in players.items() if all(map(np.array_equal, before[own], after[own]))]
    if idle:
        raise SimulationError(
            f"RLlib's training updated nothing for {', '.join(idle)} in {episodes:,} episodes. Look at "
            "policies_to_train and the learning rate, and at whether learning starts only after more steps than these."
        )
