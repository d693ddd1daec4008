"""A copy of a torch module that holds only what playing needs, so that it can be saved."""

import copy

import torch
from torch import nn
from torch.nn.utils import parametrize
from torch.nn.utils.prune import BasePruningMethod
from torch.nn.utils.spectral_norm import SpectralNorm
from torch.nn.utils.weight_norm import WeightNorm

from econ_env.errors import InputError


def _fix_weights(layer: nn.Module) -> None:
    """Weights that are computed from others, as under `weight_norm` or `spectral_norm`, become plain ones."""
    for key, hook in list(layer._forward_pre_hooks.items()):
        if isinstance(hook, WeightNorm | SpectralNorm | BasePruningMethod):
            hook.remove(layer)
            del layer._forward_pre_hooks[key]
    if parametrize.is_parametrized(layer):
        # Torch's own `remove_parametrizations` would change a class that the copy shares with the original.
        weights = {name: getattr(layer, name).detach() for name in layer.get_submodule("parametrizations")._modules}
        layer.__class__ = parametrize.type_before_parametrizations(layer)
        del layer.parametrizations
        for name, weight in weights.items():
            layer.register_parameter(name, nn.Parameter(weight))


def _uncompiled(module: nn.Module) -> nn.Module:
    """`module`, with what `torch.compile` was given in place of each part that it returned. It changes `module`."""
    while "_orig_mod" in module._modules:
        module = module.get_submodule("_orig_mod")
    vars(module).pop("_compiled_call_impl", None)  # which `module.compile()` sets
    for name, child in module._modules.items():
        module._modules[name] = None if child is None else _uncompiled(child)
    return module


def plain_copy(module: nn.Module) -> nn.Module:
    """On the CPU, in float32 and in evaluation mode."""
    if any(isinstance(layer, torch.jit.ScriptModule) for layer in module.modules()):
        raise InputError(
            "A TorchScript module holds code, so it cannot be saved as a policy. Give the original module."
        )
    tensors = (value for layer in module.modules() for value in vars(layer).values() if isinstance(value, torch.Tensor))
    try:
        copied = copy.deepcopy(module, {id(tensor): tensor.detach().clone() for tensor in tensors}).eval()
    except (RuntimeError, TypeError) as error:
        raise InputError(f"Cannot copy this {type(module).__name__}: {str(error).splitlines()[0]}") from None
    copied = _uncompiled(copied)
    for layer in list(copied.modules()):
        _fix_weights(layer)
    return copied.cpu().float().requires_grad_(False)
