"""Runs a torch module one period at a time, and finds out how it wants to be called."""

import copy
import inspect
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from econ_env.economy import Array
from econ_env.errors import InputError

STATE_NAMES = ("state", "states", "hidden", "hidden_state", "h", "hx", "memory", "carry")
RECURRENT = (nn.RNNBase, nn.RNNCellBase)


def _is_chain(module: nn.Module) -> bool:
    return type(module).forward is nn.Sequential.forward


def _takes_state(module: nn.Module) -> bool:
    names = list(inspect.signature(module.forward).parameters)
    return len(names) > 1 and (names[1] in STATE_NAMES or any(isinstance(own, RECURRENT) for own in module.modules()))


def has_memory(module: nn.Module) -> bool:
    if _is_chain(module) and any(map(has_memory, module.children())):
        return True
    return _takes_state(module) or any(isinstance(own, RECURRENT) for own in module.modules())


class Episode:
    """The module's outputs for each period's observations, with the memory that it has of the earlier ones.

    `time_axis` is where a module that is written for sequences wants an axis of length 1.
    """

    def __init__(self, module: nn.Module, time_axis: int | None) -> None:
        self.remembers, self.time_axis = has_memory(module), time_axis
        self.module = copy.deepcopy(module) if self.remembers else module  # it may keep its memory in an attribute
        self.states: dict[tuple[int, ...], Any] = {}  # by a layer's place

    def __call__(self, observations: Array) -> Array:
        rows, threads = torch.tensor(observations, dtype=torch.float32).flatten(0, -2), torch.get_num_threads()
        torch.set_num_threads(1)  # or rounding could depend on the number of cores
        try:
            with torch.no_grad():
                outputs = self._run(self.module, rows if self.time_axis is None else rows.unsqueeze(self.time_axis), ())
        finally:
            torch.set_num_threads(threads)
        return outputs.reshape(len(rows), -1).float().numpy()

    def _run(self, module: Any, values: Tensor, place: tuple[int, ...]) -> Tensor:
        if not (self.remembers and has_memory(module)):
            result = module(values)
        elif _is_chain(module):
            for index, layer in enumerate(module):
                values = self._run(layer, values, (*place, index))
            return values
        elif isinstance(module, nn.RNNBase):
            axis = int(module.batch_first)
            sequence, self.states[place] = module(values.unsqueeze(axis), self.states.get(place))
            return sequence.squeeze(axis)
        elif _takes_state(module):
            result = module(values, self.states.get(place))
            if isinstance(module, nn.RNNCellBase):
                self.states[place] = result
            elif isinstance(result, tuple):
                self.states[place] = result[-1]
            else:
                raise InputError("its forward takes a state, so it must return (outputs, next state)")
        else:
            result = module(values)
        return result[0] if isinstance(result, tuple | list) else result


def _flaw(module: nn.Module, time_axis: int | None, inputs: int, outputs: int) -> str | None:
    """What goes wrong over two periods of made-up observations, if anything does."""
    probe = np.random.default_rng(0).normal(size=(2, 7, inputs)).astype(np.float32)
    try:
        whole, part = (list(map(Episode(module, time_axis), own)) for own in (probe, probe[:, 4:]))
    except (RuntimeError, TypeError, ValueError, IndexError, AttributeError, AssertionError) as error:
        return f"its module fails on observations [row, {inputs}]: {error}".rstrip(".")
    if whole[0].shape[1] != outputs:
        return f"its module has {whole[0].shape[1]} outputs, and the role needs {outputs}"
    if not np.allclose(np.array(whole)[:, 4:], part, rtol=1e-3, atol=1e-4, equal_nan=True):
        return (
            "its module's outputs for a row change with the other rows, or from one call to the next. Rows are "
            "separate agents and worlds; memory belongs in a `state` argument, and chance in the logits"
        )
    return None


def find_time_axis(module: nn.Module, inputs: int, outputs: int) -> int | None:
    """None if the module takes plain rows. A recurrent layer inside it would read those as one long sequence."""
    flaws = []
    for axis in (None, 1, 0):
        flaws.append(_flaw(module, axis, inputs, outputs))
        if flaws[-1] is None:
            return axis
    raise InputError(flaws[0])
