"""Torch modules and their parts as trees of plain values, for `encoding.py`.

A module is its class's name and its attributes. It is rebuilt without calling its constructor, whose arguments
nobody recorded. Only torch's own layers and activations are looked up without the user's leave.
"""

import contextlib
from typing import Any

import torch
from torch import nn

from econ_env.errors import InputError
from econ_env.registry import is_imported
from policies.trees import TreeReader, TreeWriter, UnsavedError

ACTIVATIONS = {
    f"{prefix}{name}": getattr(home, name)
    for prefix, home in (("", torch), ("functional.", nn.functional))
    for name in ("relu", "relu6", "leaky_relu", "elu", "selu", "gelu", "silu", "mish", "softplus", "tanh", "sigmoid")
    if hasattr(home, name)
}
BLANK = vars(nn.Module())
# What only training uses.
IGNORED = {name for name in BLANK if "backward" in name or "state_dict" in name} | {"_non_persistent_buffers_set"}


def encode(value: Any, inner: TreeWriter) -> Any:
    """The tree for `value`, or None if it is nothing of torch's."""
    if isinstance(value, nn.Module):
        return _module_tree(value, inner)
    if isinstance(value, torch.Tensor):
        return {"tensor": inner(value.detach().cpu().numpy()), "parameter": isinstance(value, nn.Parameter)}
    if isinstance(value, torch.device):
        return {"device": "cpu"}
    if isinstance(value, torch.dtype):
        return {"dtype": str(value).removeprefix("torch.")}
    return next(({"activation": name} for name, own in ACTIVATIONS.items() if own is value), None)


def _module_tree(module: nn.Module, inner: TreeWriter) -> Any:
    kind, state, strict = type(module), {}, inner.strict
    for name, own in module.__getstate__().items():
        if name not in IGNORED and (name not in BLANK or own or name == "training"):
            inner.strict = strict and name.startswith("_")  # a user's attribute, such as a space, is seldom needed
            state[name] = inner(own)
    inner.strict = strict
    is_standard = getattr(nn, kind.__name__, None) is kind
    return {"module": kind.__name__ if is_standard else inner.class_name(kind), "state": state}


def decode(tree: Any, inner: TreeReader) -> Any:
    if "tensor" in tree:
        tensor = torch.tensor(inner(tree["tensor"]))
        return nn.Parameter(tensor, requires_grad=False) if tree["parameter"] else tensor
    if "device" in tree:
        return torch.device("cpu")
    if "dtype" in tree:
        return {name: own for name, own in vars(torch).items() if isinstance(own, torch.dtype)}[tree["dtype"]]
    if "activation" in tree:
        return ACTIVATIONS[tree["activation"]]

    name = tree["module"]
    kind = getattr(nn, name, None) if name.isidentifier() else inner.find(name, trusted=is_imported(name))
    if not (isinstance(kind, type) and issubclass(kind, nn.Module)):
        raise InputError(f"{name!r} is not a torch module's class.")
    state = {}
    for key, own in tree["state"].items():
        # If forward does need an attribute that is left out, it fails and names it.
        optional = not key.startswith("_") and not hasattr(kind, key)
        with contextlib.suppress(UnsavedError) if optional else contextlib.nullcontext():
            state[key] = inner(own)
    module = kind.__new__(kind)
    nn.Module.__init__(module)
    module.__setstate__(state)
    return module
