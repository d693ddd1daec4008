"""What an env runner does for `BatchedPPO`: it plays a batch of worlds with its own modules."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from ray.rllib.core.columns import Columns

from econ_env.economy import Array
from econ_env.errors import InputError
from econ_env.keyed import Keys
from policies.basic import Default
from policies.match import Match, make_seat
from policies.neural import output_size, sampler
from policies.profiles import Player, find_player
from training.rllib.envs import EconomyMultiAgentEnv, Setup
from training.trainers.rollouts.siblings import Experience, played_out


def setup_of(runner: Any) -> Setup:
    envs = getattr(getattr(getattr(runner, "env", None), "unwrapped", None), "envs", None)
    if not envs or not isinstance(envs[0].unwrapped, EconomyMultiAgentEnv):
        raise InputError(
            "BatchedPPOConfig needs an economy that training.register_envs() has registered, a module for its agents "
            "through multi_agent(), and a local env runner."
        )
    return envs[0].unwrapped.setup


def module_ids(setup: Setup, mapping: Callable[..., str]) -> dict[Player, str]:
    """Each learner's module. A role whose agents have different ones is split up."""
    found = {}
    for player in setup.learners:
        ids = {agent: mapping(agent, None) for agent in setup.agents_of(player)}
        if len(set(ids.values())) == 1:
            found[player] = next(iter(ids.values()))
        else:
            found |= {find_player(setup.economy, agent): module_id for agent, module_id in ids.items()}
    return found


def _outputs(module: Any, observations: Array) -> Array:
    rows = torch.tensor(observations.reshape(-1, observations.shape[-1]), device=next(module.parameters()).device)
    with torch.no_grad():
        return module.forward_exploration({Columns.OBS: rows})[Columns.ACTION_DIST_INPUTS].cpu().numpy()


def _no_preference(outputs: int, observations: Array) -> Array:
    return np.zeros((observations.shape[0] * observations.shape[1], outputs), np.float32)


def play(runner: Any, ids: dict[Player, str], keys: Keys, *, at_random: bool = False) -> dict[Player, Experience]:
    """All chance comes from `keys`, so it does not matter which runner plays a world. Modules see no action masks."""
    setup, draws = setup_of(runner), {}
    economy, profile = setup.economy, setup.others
    for player in ids:
        profile = player.deviating(economy, profile, Default())
    for player, module_id in ids.items():
        blind = partial(_no_preference, output_size(economy.roles[player.role]))
        network = blind if at_random else partial(_outputs, runner.module[module_id])
        draws[player] = sampler(network, make_seat(economy, player, keys))
    return played_out(Match(economy, profile, keys), draws)


def joined(parts: list[Experience]) -> Experience:
    """Several runners' worlds as one batch. Those that ended sooner are filled with periods in which nobody acts."""
    periods = max(len(part.rewards) for part in parts)

    def join(field: str) -> Array:
        arrays = [(getattr(part, field), periods - len(part.rewards)) for part in parts]
        return np.concatenate([np.pad(a, [(0, more)] + [(0, 0)] * (a.ndim - 1)) for a, more in arrays], axis=1)

    return Experience(join("observations"), join("alive"), join("samples"), join("rewards"), parts[0].discounts)
