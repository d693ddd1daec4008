"""Moves weights between an RLlib module and an ordinary policy that needs no Ray."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
import tree
from ray.rllib.connectors.env_to_module import MeanStdFilter
from ray.rllib.core.columns import Columns

from econ_env.economy import Array, Role
from econ_env.errors import InputError
from policies.foreign.torch_copies import plain_copy
from policies.foreign.torch_layers import clipping_log_stds, from_action_units, policy_of, with_log_stds
from policies.foreign.torch_play import Episode
from policies.neural import LOG_STD_RANGE, Neural, layers_of, output_size
from policies.policy import Policy
from policies.standardized import Standardized

# These only batch the latest observations, if the module has no memory.
NEUTRAL_CONNECTORS = (
    "AddObservationsFromEpisodesToBatch",
    "FlattenObservations",  # ours are flat already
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


class Parts(NamedTuple):
    module: Any
    to_module: Any
    to_env: Any


def has_plain_distribution(module: Any) -> bool:
    """Whether the module's outputs are logits, or the means and log stds of a normal distribution."""
    distribution = module.get_exploration_action_dist_cls()
    ours = [own.__name__ for own in distribution.__mro__ if not own.__name__.endswith("Partial")]
    return ours[0] in PLAIN_DISTRIBUTIONS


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
    """The module as a `Neural`, if its layers are those of a plain network. Callers check it on real play."""
    if module.is_stateful() or module.observation_space.shape != role.observation_space.shape:
        return None
    try:
        network = Neural.from_torch(*actor_modules(module))
    except (AttributeError, InputError):
        return None
    return network if has_plain_distribution(module) and network.form[1][-1][0] == output_size(role) else None


def _log_std_limit(module: Any) -> float | None:
    """RLlib's clip, if it is tighter than the range within which our policies keep a log std anyway."""
    limit = float(module.pi.log_std_clip_param) if getattr(module.pi, "clip_log_std", False) else np.inf
    return limit if limit < -LOG_STD_RANGE[0] else None


def layered_network(module: Any, role: Role) -> list[Any] | None:
    """The layers that RLlib's default networks apply in turn, whatever their activation, norms or memory."""
    try:
        chain = actor_modules(module)
    except AttributeError:
        return None
    if hasattr(module.pi, "log_std"):
        chain.append(with_log_stds(module.pi.log_std.detach().cpu().numpy()))
    if limit := _log_std_limit(module):
        chain += clipping_log_stds(len(role.default_action), limit)
    return layers_of(chain) if has_plain_distribution(module) else None


def gives_same_outputs(module: Any, layers: list[Any], inputs: Array, role: Role) -> bool:
    """On `inputs[episode, period, field]`, with log stds as they are played."""
    batch = {Columns.OBS: torch.tensor(inputs if module.is_stateful() else np.concatenate(inputs))}
    if module.is_stateful():
        first = module.get_initial_state()
        batch[Columns.STATE_IN] = tree.map_structure(
            lambda part: torch.stack([torch.as_tensor(part)] * len(inputs)), first
        )
    try:
        episode = Episode(plain_copy(torch.nn.Sequential(*layers)), None)
        ours = np.stack([episode(period) for period in inputs.swapaxes(0, 1)], axis=1)
        with torch.no_grad():
            batch = tree.map_structure(lambda part: part.to(next(module.parameters()).device), batch)
            theirs = module.forward_exploration(batch)[Columns.ACTION_DIST_INPUTS].cpu().numpy().reshape(ours.shape)
    except (KeyError, RuntimeError, TypeError, ValueError):
        return False
    for outputs in () if role.choices else (ours, theirs):
        outputs[..., len(role.default_action) :] = outputs[..., len(role.default_action) :].clip(*LOG_STD_RANGE)
    return np.allclose(ours, theirs, 1e-3, 1e-3)


def exported(parts: Parts, role: Role, agents: Sequence[str], seen: Array, *, plain: bool) -> Policy | None:
    """The module between its connectors as a policy, if a copy gives the same outputs on what was `seen` in play.

    With `plain`, only a plain network will do.
    """
    module, normalised = parts.module, normalises_actions(parts.to_env)
    network, layers = plain_network(module, role), layered_network(module, role)
    if normalised is None or layers is None or (plain and not network):
        return None
    copy: Policy
    if network and not _log_std_limit(module):
        copy = network if role.choices or normalised else _on_our_scale(network, role)
    else:
        copy = policy_of(layers if role.choices or normalised else [*layers, from_action_units(role)])
    policy = behind(parts.to_module, copy, role, agents)
    if isinstance(policy, Standardized):
        seen = policy.inputs(seen[:, :, None], (role.agents.index(agents[0]),))[:, :, 0]
    return policy if policy and gives_same_outputs(module, layers, seen, role) else None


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
    filters = active[0]._filters  # by agent; or under None, for a single agent's module
    if None not in filters and not set(agents) <= filters.keys():
        raise InputError(f"The module's filter has statistics for {', '.join(map(str, filters))}, not for {agents[0]}.")
    for row, agent in enumerate(role.agents):
        if not (own := filters.get(agent if agent in agents else None) or filters.get(None)):
            continue
        means[row] = own.running_stats.mean if own.demean else 0.0
        spreads[row] = own.running_stats.std + 1e-6 if own.destd else 1.0
    return Standardized(network=network, means=means, spreads=spreads, clip=active[0].clip_by_value or None)


def load_actor(module: Any, role: Role, network: Neural) -> bool:
    """Give the module the weights of `network`, if the two have the same form. Say whether they have."""
    if (own := plain_network(module, role)) and own.form == network.form:
        network.to_torch(*actor_modules(module))
        return True
    return False
