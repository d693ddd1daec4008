"""Moves weights between an RLlib module and an ordinary policy that needs no Ray."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from ray.rllib.connectors.env_to_module import MeanStdFilter
from ray.rllib.core.columns import Columns

from econ_env.economy import Economy, Role
from econ_env.errors import InputError
from policies.neural import Network, Neural, output_size
from policies.policy import Policy
from policies.profiles import find_player
from policies.standardized import Standardized

# These only batch the latest observations, if the module has no memory.
NEUTRAL_CONNECTORS = (
    "AddObservationsFromEpisodesToBatch",
    "AddTimeDimToBatchAndZeroPad",
    "AddStatesFromEpisodesToBatch",
    "AgentToModuleMapping",
    "BatchIndividualItems",
    "NumpyToTensor",
)


def _actor(module: Any) -> list[Any]:
    """The torch modules from observation to logits, in RLlib's default networks."""
    return [getattr(module.encoder, "encoder", None) or module.encoder.actor_encoder, module.pi]


def plain_network(module: Any, role: Role) -> Neural | None:
    """The module as a `Neural`, if it is a plain network and gives the very same outputs."""
    if module.is_stateful() or module.observation_space.shape != role.observation_space.shape:
        return None
    try:
        network = Neural.from_torch(*_actor(module))
    except (AttributeError, InputError):
        return None
    probe = np.random.default_rng(0).normal(size=(16, len(role.observation_fields))).astype(np.float32)
    with torch.no_grad():
        batch = {Columns.OBS: torch.as_tensor(probe, device=next(module.parameters()).device)}
        theirs = module.forward_exploration(batch)[Columns.ACTION_DIST_INPUTS].cpu().numpy()
    ours = Network(network.layers, network.activation)(probe)
    same = theirs.shape == ours.shape == (len(probe), output_size(role)) and np.allclose(ours, theirs, 1e-3, 1e-3)
    return network if same else None


def plain_policy(module: Any, connectors: Any, role: Role, agents: Sequence[str]) -> Policy | None:
    """The module behind its env-to-module `connectors` as a policy that needs no Ray, if it can be one."""
    active = [piece for piece in connectors.connectors if type(piece).__name__ not in NEUTRAL_CONNECTORS]
    network = plain_network(module, role)
    if network is None or not active:
        return network
    if len(active) > 1 or type(active[0]) is not MeanStdFilter:
        return None
    active[0].get_state()  # makes its filters, if no observation has yet
    shape = (role.count, len(role.observation_fields))
    means, spreads = np.zeros(shape), np.ones(shape)
    for agent in agents:
        own, row = active[0]._filters[agent], role.agents.index(agent)
        means[row] = own.running_stats.mean if own.demean else 0.0
        spreads[row] = own.running_stats.std + 1e-6 if own.destd else 1.0
    return Standardized(network=network, means=means, spreads=spreads, clip=active[0].clip_by_value or None)


def policy_from_rllib(algorithm: Any, economy: Economy, player: str, module_id: str | None = None) -> Policy:
    """A module of a trained RLlib `Algorithm` as an ordinary policy for `player`, a role or an agent.

    `module_id` is the player's name unless given. The module must be a plain network, behind no connector
    or a `MeanStdFilter`; `training.RLlib` handles all others.
    """
    module_id, found = module_id or player, find_player(economy, player)
    runner, role = algorithm.env_runner, economy.roles[found.role]
    if module_id not in runner.module:
        raise InputError(f"The algorithm has no module {module_id!r}. It has {sorted(runner.module.keys())}.")
    agents = [role.agents[index] for index in found.agents]
    policy = plain_policy(runner.module[module_id], runner._env_to_module, role, agents)
    if policy is None:
        raise InputError(
            f"Module {module_id!r} is not a plain network behind at most a MeanStdFilter, so it cannot play "
            'without RLlib. Train it with training.RLlib("module:config"), whose policies can.'
        )
    return policy


def load_actor(module: Any, role: Role, network: Neural) -> None:
    """Give the module the weights of `network`, if the two have the same form."""
    if (own := plain_network(module, role)) and own.form == network.form:
        network.to_torch(*_actor(module))
