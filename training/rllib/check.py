"""Holds an exported policy to what RLlib itself does."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from econ_env.errors import SimulationError
from econ_env.keyed import episode_keys
from policies.foreign.action_form import InForm
from policies.match import make_seat
from policies.policy import Policy
from policies.profiles import Player
from policies.standardized import Standardized
from training.rllib.envs import Moment, Setup

TOLERANCE = 1e-3  # of a continuous action's range
MAX_MISMATCH = 0.02  # of the actions: rounding can tip a choice between two options that are all but equal


def record_play(runner: Any) -> list[list[Moment]]:
    """Episodes in which the env runner takes its most likely actions, with its filters held still."""
    for piece in runner._env_to_module.connectors:
        piece._update_stats = False
    runner._env_runner_state_server = None  # or it would fetch the weights that the remote runners last had
    envs = [env.unwrapped for env in runner.env.unwrapped.envs]
    for env in envs:
        env.tapes = []
    runner.sample(num_episodes=runner.num_envs, explore=False)
    tapes = [env.tapes[0] for env in envs]
    for env in envs:
        env.tapes = None
    return tapes[:4]


def _greedy(policy: Policy) -> Policy:
    if isinstance(policy, Standardized):
        return policy.model_copy(update={"network": _greedy(policy.network)})
    if isinstance(policy, InForm):
        return policy.model_copy(update={"base": _greedy(policy.base)})
    return policy.model_copy(update={"greedy": True})


def _agreements(setup: Setup, player: Player, policy: Policy, tape: list[Moment]) -> list[bool]:
    role, agents = setup.economy.roles[player.role], list(player.agents)
    actor, (low, high) = _greedy(policy).start(make_seat(setup.economy, player, episode_keys(0, 1))), role.action_bounds
    agreements = []
    for moment in tape:
        ours = actor(moment.observations[role.name][:, agents], moment.rewards[role.name][:, agents])
        same = (np.abs(ours - moment.actions[player.name]) <= TOLERANCE * (high - low)).all(axis=2)[0]
        agreements += same[moment.alive[role.name][0, agents] if role.name in moment.alive else slice(None)].tolist()
    return agreements


def check_export(runner: Any, setup: Setup, exported: Mapping[str, Policy]) -> None:
    """Stop unless each policy, on the observations that the runner met, would have acted as the runner did."""
    tapes = record_play(runner)
    for player in setup.learners:
        agreements = [same for tape in tapes for same in _agreements(setup, player, exported[player.name], tape)]
        if (mismatch := 1 - np.mean(agreements)) > MAX_MISMATCH:
            raise SimulationError(
                f"The policy exported for {player.name} differs from RLlib's own in {mismatch:.0%} of its actions, so "
                "its results would not be those of what was trained. Look for a module or connector that is "
                "random, or that keeps state which get_state() leaves out."
            )
