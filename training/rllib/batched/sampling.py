"""What an env runner does for `BatchedPPO`: it plays a batch of worlds with its own modules."""

from functools import partial
from typing import Any

import numpy as np
import torch
from ray.rllib.algorithms.ppo.torch.default_ppo_torch_rl_module import DefaultPPOTorchRLModule
from ray.rllib.core.columns import Columns
from ray.rllib.env.multi_agent_episode import MultiAgentEpisode

from econ_env.economy import Array
from econ_env.errors import InputError, unknown
from econ_env.keyed import Keys
from policies.basic import Default
from policies.match import Match, make_seat
from policies.neural import output_size, sampler
from policies.profiles import Player, find_player
from training.rllib.envs import EconomyMultiAgentEnv, Setup
from training.trainers.rollouts.siblings import Experience, played_out

NEEDS = (
    "BatchedPPOConfig takes RLlib's default feed-forward modules and normalised actions, and no connectors. For "
    "anything else, use RLlib's own PPOConfig."
)


def setup_of(runner: Any) -> Setup:
    envs = getattr(getattr(getattr(runner, "env", None), "unwrapped", None), "envs", None)
    if not envs or not isinstance(envs[0].unwrapped, EconomyMultiAgentEnv):
        raise InputError(
            "BatchedPPOConfig needs an economy that training.register_envs() has registered, a module for its agents "
            "through multi_agent(), and a local env runner."
        )
    return envs[0].unwrapped.setup


def module_ids(runner: Any, keys: Keys) -> dict[Player, Array]:
    """Each learner's module in each world. A role whose agents have different ones is split up.

    As in RLlib, the runner's mapping is asked once for each agent and episode.
    """
    setup, mapping = setup_of(runner), runner.config.policy_mapping_fn
    episodes = [MultiAgentEpisode(f"{key:016x}", agent_to_module_mapping_fn=mapping) for key in keys.tolist()]
    found = {}
    for player in setup.learners:
        agents = setup.agents_of(player)
        ids = np.array([[episode.module_for(agent) for agent in agents] for episode in episodes], object)
        for module_id in dict.fromkeys(ids.ravel()):
            _check_module(runner, module_id, player)
        if (ids == ids[:, :1]).all():
            found[player] = ids[:, 0]
        else:
            found |= {find_player(setup.economy, agent): own for agent, own in zip(agents, ids.T, strict=True)}
    return found


def _check_module(runner: Any, module_id: str, player: Player) -> None:
    if module_id not in runner.module:
        raise unknown(f"module in the mapping of {player.name}", module_id, runner.module.keys())
    module = runner.module[module_id]
    if type(module) is not DefaultPPOTorchRLModule or module.is_stateful():
        raise InputError(f"{NEEDS} The module {module_id!r} is none.")


def _by_module(runner: Any, ids: Array, observations: Array) -> Array:
    """Outputs `[row, output]`, with each world's from its own module."""
    worlds = {module_id: np.flatnonzero(ids == module_id) for module_id in dict.fromkeys(ids)}
    parts = [_outputs(runner.module[module_id], observations[own]) for module_id, own in worlds.items()]
    outputs = np.concatenate(parts).reshape(*observations.shape[:2], -1)
    return outputs[np.argsort(np.concatenate(list(worlds.values())))].reshape(-1, outputs.shape[2])


def _outputs(module: Any, observations: Array) -> Array:
    rows = torch.tensor(observations.reshape(-1, observations.shape[-1]), device=next(module.parameters()).device)
    with torch.no_grad():
        return module.forward_exploration({Columns.OBS: rows})[Columns.ACTION_DIST_INPUTS].cpu().numpy()


def _no_preference(outputs: int, observations: Array) -> Array:
    return np.zeros((observations.shape[0] * observations.shape[1], outputs), np.float32)


def play(runner: Any, ids: dict[Player, Array], keys: Keys, *, at_random: bool = False) -> dict[Player, Experience]:
    """All chance comes from `keys`, so it does not matter which runner plays a world. Modules see no action masks."""
    setup, draws = setup_of(runner), {}
    economy, profile = setup.economy, setup.others
    for player in ids:
        profile = player.deviating(economy, profile, Default())
    for player, own in ids.items():
        blind = partial(_no_preference, output_size(economy.roles[player.role]))
        network = blind if at_random else partial(_by_module, runner, own)
        draws[player] = sampler(network, make_seat(economy, player, keys))
    return played_out(Match(economy, profile, keys), draws)


def joined(parts: list[Experience]) -> Experience:
    """Several runners' worlds as one batch. Those that ended sooner are filled with periods in which nobody acts."""
    periods = max(len(part.rewards) for part in parts)

    def join(field: str) -> Array:
        arrays = [(getattr(part, field), periods - len(part.rewards)) for part in parts]
        return np.concatenate([np.pad(a, [(0, more)] + [(0, 0)] * (a.ndim - 1)) for a, more in arrays], axis=1)

    return Experience(join("observations"), join("alive"), join("samples"), join("rewards"), parts[0].discounts)
