"""A TorchRL actor as a policy that no longer needs TorchRL."""

import copy
from typing import Any, cast

import numpy as np
import torch
from tensordict import TensorDict
from tensordict.nn import (
    AddStateIndependentNormalScale,
    NormalParamExtractor,
    ProbabilisticTensorDictModule,
    TensorDictModule,
    TensorDictSequential,
    biased_softplus,
)
from torch import distributions, nn
from torchrl.envs import ObservationNorm
from torchrl.modules import MLP, MaskedCategorical, MultiAgentMLP, TanhDelta, TanhNormal

from econ_env.errors import InputError
from policies.by_agent import ByAgent
from policies.foreign.gaussian import Gaussian
from policies.foreign.module import FromModule
from policies.foreign.torch_copies import plain_copy
from policies.foreign.torch_layers import affine, with_log_stds
from policies.foreign.torch_play import Episode
from policies.neural import Neural
from policies.policy import Policy

PROBES = 32


def _refusal(reason: str) -> InputError:
    return InputError(f"This TorchRL actor cannot become a policy: {reason}. Wrap it with policies.from_function.")


def from_actor(actor: Any, greedy: bool) -> Policy:
    """The actor is a chain from one group's observations to a distribution, as a `ProbabilisticActor` is."""
    *chain, last = _links(actor)
    if not chain or not isinstance(last, ProbabilisticTensorDictModule):
        raise _refusal("it must be a network followed by a distribution, as a ProbabilisticActor is")
    read = [key for key in actor.in_keys if _last_name(key) != "action_mask"]
    if len(read) != 1 or _last_name(read[0]) != "observation":
        raise _refusal(f"a policy sees one group's observation alone, and this reads {actor.in_keys}")
    networks = [own for own in actor.modules() if isinstance(own, MultiAgentMLP)]
    if any(own.centralized and own.n_agents > 1 for own in networks):
        raise _refusal("its network is centralized, so one agent would see what the others observe")

    agents = max((own.n_agents for own in networks), default=1)
    distinct = agents if any(not own.share_params for own in networks) else 1
    layers = [[layer for link in chain for layer in _layers(link, agent)] for agent in range(distinct)]
    seen, theirs = _probed(actor, read[0], layers[0], agents)
    members = [_member(own, theirs, seen, agent, greedy) for agent, own in enumerate(layers)]
    return members[0] if distinct == 1 else ByAgent(members=tuple(members))


def _last_name(key: Any) -> str:
    return key if isinstance(key, str) else key[-1]


def _links(module: Any) -> list[Any]:
    module = getattr(module, "_orig_mod", module)
    if isinstance(module, TensorDictSequential):
        return [link for own in module.module for link in _links(own)]
    return [module]


def _layers(module: Any, agent: int) -> list[nn.Module]:
    """What `module` applies to one agent's observation, in turn."""
    module = getattr(module, "_orig_mod", module)
    if isinstance(module, TensorDictModule):
        if not isinstance(module.module, nn.Module) or len(module.in_keys) != 1:
            raise _refusal("each of its parts must be a torch module with one input")
        return _layers(module.module, agent)
    if isinstance(module, ObservationNorm):
        loc, scale = np.broadcast_arrays(module.loc.cpu().numpy(), module.scale.cpu().numpy())
        if loc.ndim != 1:
            raise _refusal("its ObservationNorm must have a loc and a scale for each field")
        return [affine(np.diag(1 / scale), -loc / scale) if module.standard_normal else affine(np.diag(scale), loc)]
    if isinstance(module, MultiAgentMLP):
        network = copy.deepcopy(module._empty_net)
        own = module.params.data if module.share_params else module.params.data[agent]
        for key, weights in own.flatten_keys(".").items():
            path, _, name = key.rpartition(".")
            vars(network.get_submodule(path)).pop(name, None)  # a placeholder
            network.get_submodule(path).register_parameter(name, nn.Parameter(weights.clone(), requires_grad=False))
        return _layers(network, agent)
    if type(module) in (nn.Sequential, MLP):
        return [layer for own in module._modules.values() for layer in _layers(own, agent)]
    return [] if isinstance(module, nn.Unflatten | nn.Identity) else [module]


def _probed(actor: Any, key: Any, layers: list[nn.Module], agents: int) -> tuple[torch.Tensor, Any]:
    """Observations `[row, agent, field]` of many sizes, and the actor's own distribution at them."""
    first = next((own for layer in layers for own in layer.modules() if isinstance(own, nn.Linear)), None)
    if first is None:
        raise _refusal("it has no Linear layer")
    sizes = np.geomspace(0.1, 30, PROBES)[:, None, None]
    seen = torch.tensor(sizes * np.random.default_rng(0).normal(size=(PROBES, agents, first.in_features))).float()
    device, was_training = next(actor.parameters()).device, actor.training
    given = TensorDict({key: seen.to(device)}, [PROBES])
    try:
        with torch.no_grad():
            actor.eval()
            for mask in set(actor.in_keys) - {key}:
                options = Episode(plain_copy(nn.Sequential(*layers)), None)(seen.numpy()).shape[1]
                given[mask] = torch.ones(PROBES, agents, options, dtype=torch.bool, device=device)
            return seen, actor.get_dist(given)
    except (RuntimeError, KeyError, ValueError, TypeError) as error:
        raise _refusal(f"it fails on observations of shape {tuple(seen.shape)} ({error})") from None
    finally:
        actor.train(was_training)


def _member(layers: list[nn.Module], theirs: Any, seen: torch.Tensor, agent: int, greedy: bool) -> Policy:
    """One agent's policy, held to the parameters of the actor's own distribution."""
    own = theirs
    while isinstance(own, distributions.Independent):
        own = own.base_dist
    if isinstance(own, distributions.Categorical | MaskedCategorical):
        network = plain_copy(nn.Sequential(*layers))
        logits = torch.tensor(Episode(network, None)(seen[:, agent].numpy())).reshape(own.logits[:, agent].shape)
        _check_agreement(logits.softmax(-1), own.logits[:, agent].softmax(-1))
        try:
            return Neural.from_torch(network, greedy=greedy)
        except InputError:
            return FromModule(module=network, greedy=greedy)

    spread: dict[str, Any]
    if isinstance(own, TanhDelta):
        loc = own.base_dist.param[:, agent]
        layers = [*layers, affine(np.eye(loc.shape[-1]), _ends(own, loc.shape[-1]).mean(axis=0))]  # as TanhDelta shifts
        layers, scale, spread = [*layers, with_log_stds(np.zeros(loc.shape[-1]))], None, {"greedy": True}
    elif isinstance(own, TanhNormal | distributions.Normal):
        loc, scale = own.loc[:, agent], own.scale[:, agent]
        layers, spread = _scale_head(layers, loc.shape[-1])
    else:
        raise _refusal(
            f"its distribution is {type(own).__name__}, and not Categorical, Normal, TanhNormal or TanhDelta"
        )
    if isinstance(own, TanhNormal | TanhDelta):
        spread["squash"] = _ends(own, loc.shape[-1])
    policy = Gaussian.parse(
        {"network": FromModule(module=plain_copy(nn.Sequential(*layers))), "greedy": greedy} | spread
    )
    our_loc, our_scale = policy.loc_and_scale(Episode(policy.network.module, None)(seen[:, agent].numpy()))
    _check_agreement(our_loc, loc)
    if scale is not None:
        _check_agreement(our_scale, scale)
    return policy


def _ends(squashed: Any, parts: int) -> np.ndarray:
    """Its lowest and highest action, `[2, part]`. Bounds that come from a spec are repeated for worlds and agents."""
    ends = [np.atleast_1d(torch.as_tensor(end).cpu().numpy()) for end in (squashed.low, squashed.high)]
    return np.array([np.broadcast_to(end.reshape(-1, end.shape[-1])[0], parts) for end in ends])


def _scale_head(layers: list[nn.Module], parts: int) -> tuple[list[nn.Module], dict[str, Any]]:
    """Layers that give loc and then s, and the fields of `Gaussian` that make a scale of s."""
    *body, head = layers
    if isinstance(head, AddStateIndependentNormalScale):
        with torch.no_grad():
            scale = head(head.state_independent_scale.new_zeros(parts))[1]
        return [*body, with_log_stds(scale.log().cpu().numpy())], {}
    if not isinstance(head, NormalParamExtractor):
        raise _refusal("its network must end in NormalParamExtractor or AddStateIndependentNormalScale")
    function, floor = head.scale_mapping, {"scale_floor": float(cast(float, head.scale_lb))}
    if isinstance(function, biased_softplus):
        shifts = {"scale_shift": float(function.bias), "scale_offset": float(function.min_val)}
        return body, floor | shifts | {"scale_function": "softplus"}
    if function not in (torch.exp, nn.functional.softplus):
        raise _refusal('its scale_mapping must be "exp", "softplus" or a biased softplus')
    return body, floor | {"scale_function": "exp" if function is torch.exp else "softplus"}


def _check_agreement(ours: Any, theirs: torch.Tensor) -> None:
    if not np.allclose(np.asarray(ours), theirs.cpu().numpy(), rtol=1e-3, atol=1e-3):
        raise _refusal("it does more than apply its layers in turn, so its copy would act otherwise")
