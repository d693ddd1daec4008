"""Standard layers that stand for other libraries' scalings, so that their networks save without their code."""

from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import nn

from econ_env.economy import Role
from econ_env.errors import InputError
from policies.foreign.module import from_module
from policies.foreign.torch_copies import plain_copy
from policies.neural import Neural, layers_of
from policies.policy import Policy


def affine(matrix: ArrayLike, shift: ArrayLike) -> nn.Linear:
    weight, bias = (nn.Parameter(torch.tensor(np.asarray(own), dtype=torch.float32)) for own in (matrix, shift))
    layer = nn.Linear(weight.shape[1], weight.shape[0], device="meta")  # which draws no random numbers
    layer.weight, layer.bias = weight, bias
    return layer


def with_log_stds(log_stds: ArrayLike) -> nn.Linear:
    """From means to means and then `log_stds`."""
    parts = np.size(log_stds)
    return affine(np.eye(2 * parts, parts), np.concatenate([np.zeros(parts), np.ravel(log_stds)]))


def clipping_log_stds(parts: int, limit: float) -> list[nn.Module]:
    """Layers that clip the log stds to ±`limit`. The means pass, scaled down by a power of 2 and up again."""
    scale = np.repeat([2.0**-20, 1.0], parts)
    return [affine(np.diag(scale), 0 * scale), nn.Hardtanh(-limit, limit), affine(np.diag(1 / scale), 0 * scale)]


def from_action_units(role: Role) -> nn.Linear:
    """From means and log stds in the action's own units to those where −1 to 1 spans the space."""
    low, high = role.action_bounds
    half = (high - low) / 2
    scale, shift = [1 / half, np.ones(len(half))], [-(low + high) / 2 / half, -np.log(half)]
    return affine(np.diag(np.concatenate(scale)), np.concatenate(shift))


def policy_of(modules: list[Any], greedy: bool = False) -> Policy:
    """The layers inside `modules`, applied in turn. A plain network becomes a `Neural`, which plays faster."""
    layers = layers_of(map(plain_copy, modules))
    layers = [own for own in layers if not isinstance(own, nn.Flatten | nn.Sequential | nn.Identity)]
    try:
        return Neural.from_torch(*layers, greedy=greedy)
    except InputError:
        return from_module(nn.Sequential(*layers), greedy=greedy)
