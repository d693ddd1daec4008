"""Moves weights between an RLlib module and an ordinary policy that needs no Ray."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from ray.rllib.connectors.env_to_module import MeanStdFilter
from ray.rllib.core.columns import Columns

from econ_env.economy import Role
from econ_env.errors import InputError
from policies.neural import Network, Neural, output_size
from policies.policy import Policy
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
# These only draw an action from the module's outputs, and hand it on.
NEUTRAL_OUTPUT_CONNECTORS = (
    "GetActions",
    "TensorToNumpy",
    "UnBatchToIndividualItems",
    "ModuleToAgentUnmapping",
    "RemoveSingleTsTimeRankFromBatch",
    "NormalizeAndClipActions",
    "ListifyDataForVectorEnv",
)
PLAIN_DISTRIBUTIONS = ("TorchCategorical", "TorchMultiCategorical", "TorchDiagGaussian")


def has_plain_distribution(module: Any) -> bool:
    """Whether the module's outputs are logits, or the means and log stds of a normal distribution."""
    distribution = module.get_exploration_action_dist_cls()
    ours = [own.__name__ for own in distribution.__mro__ if not own.__name__.endswith("Partial")]
    return ours[0] in PLAIN_DISTRIBUTIONS


def catch_up(algorithm: Any) -> None:
    """Give the local env runner the learner's weights and the filters' state. APPO and IMPALA never do."""
    runners = algorithm.env_runner_group
    if runners.num_healthy_remote_workers():
        runners.sync_env_runner_states(config=algorithm.config)
    for name, weights in algorithm.learner_group.get_weights().items():
        if name in algorithm.env_runner.module:
            algorithm.env_runner.module[name].set_state(weights)


def _on_our_scale(network: Neural, role: Role) -> Neural:
    """A network whose outputs are in the action's own units, with them rescaled so that −1 to 1 spans the space."""
    (low, high), (weight, bias) = role.action_bounds, network.layers[-1]
    half, ones = (high - low) / 2, np.ones(len(low))
    scale = np.concatenate([1 / half, ones])
    shift = np.concatenate([-(low + high) / 2 / half, -np.log(half)])
    return Neural(
        layers=(*network.layers[:-1], (weight * scale[:, None], bias * scale + shift)), activation=network.activation
    )


def normalises_actions(to_env: Any) -> bool | None:
    """Whether the module-to-env connectors stretch −1 to 1 over the space. None if they do more than that."""
    pieces = {type(piece).__name__: piece for piece in to_env.connectors}
    if pieces.keys() - set(NEUTRAL_OUTPUT_CONNECTORS):
        return None
    return bool(getattr(pieces.get("NormalizeAndClipActions"), "normalize_actions", False))


def actor_modules(module: Any) -> list[Any]:
    """The torch modules from observation to logits, in RLlib's default networks."""
    return [getattr(module.encoder, "encoder", None) or module.encoder.actor_encoder, module.pi]


def plain_network(module: Any, role: Role) -> Neural | None:
    """The module as a `Neural`, if it is a plain network and gives the very same outputs."""
    if module.is_stateful() or module.observation_space.shape != role.observation_space.shape:
        return None
    try:
        network = Neural.from_torch(*actor_modules(module))
    except (AttributeError, InputError):
        return None
    if not has_plain_distribution(module):
        return None
    probe = np.random.default_rng(0).normal(size=(16, len(role.observation_fields))).astype(np.float32)
    with torch.no_grad():
        batch = {Columns.OBS: torch.as_tensor(probe, device=next(module.parameters()).device)}
        theirs = module.forward_exploration(batch)[Columns.ACTION_DIST_INPUTS].cpu().numpy()
    ours = Network(network.layers, network.activation)(probe)
    same = theirs.shape == ours.shape == (len(probe), output_size(role)) and np.allclose(ours, theirs, 1e-3, 1e-3)
    return network if same else None


def plain_policy(module: Any, connectors: Any, to_env: Any, role: Role, agents: Sequence[str]) -> Policy | None:
    """The module between its two pipelines of connectors as a `Neural`, or one behind a filter, if it can be."""
    normalised, network = normalises_actions(to_env), plain_network(module, role)
    if network is None or normalised is None:
        return None
    return behind(connectors, network if role.choices or normalised else _on_our_scale(network, role), role, agents)


def behind(connectors: Any, network: Policy, role: Role, agents: Sequence[str]) -> Policy | None:
    """`network` behind the env-to-module `connectors`, if those do nothing, or only standardise."""
    active = [piece for piece in connectors.connectors if type(piece).__name__ not in NEUTRAL_CONNECTORS]
    if not active:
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


def load_actor(module: Any, role: Role, network: Neural) -> None:
    """Give the module the weights of `network`, if the two have the same form."""
    if (own := plain_network(module, role)) and own.form == network.form:
        network.to_torch(*actor_modules(module))
