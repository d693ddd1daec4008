"""Brings an algorithm's env runners up to date with its learner."""

from functools import partial
from typing import Any

from ray.rllib.core import DEFAULT_MODULE_ID


def modules_of(runner: Any) -> dict[str, Any]:
    return dict(runner.module.items()) if hasattr(runner.module, "items") else {DEFAULT_MODULE_ID: runner.module}


def _load(runner: Any, weights: dict[str, Any]) -> None:
    for name, module in modules_of(runner).items():
        if name in weights:
            module.set_state(weights[name])


def share_weights(algorithm: Any) -> None:
    """Give every env runner the learner's weights, and wait until it has them.

    RLlib's own `sync_weights` silently skips a remote runner that has not yet answered its last message.
    """
    algorithm.env_runner_group.foreach_env_runner(partial(_load, weights=algorithm.learner_group.get_weights()))


def catch_up(algorithm: Any) -> None:
    """Give the local env runner the learner's weights and the filters' state. APPO and IMPALA never do."""
    runners = algorithm.env_runner_group
    if runners.num_healthy_remote_workers():
        runners.sync_env_runner_states(config=algorithm.config)
    _load(algorithm.env_runner, algorithm.learner_group.get_weights())
