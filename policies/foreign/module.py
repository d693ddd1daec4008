"""Any torch module as a policy."""

from typing import Any

from pydantic import PrivateAttr

from econ_env.economy import Economy, Role
from econ_env.errors import InputError
from policies.neural import Forward, network_actor, output_size
from policies.policy import Actor, Policy, Seat


def is_module(thing: Any) -> bool:
    """Whether it is a torch module, found out without loading torch."""
    return any(kind.__name__ == "Module" and kind.__module__.startswith("torch.") for kind in type(thing).__mro__)


class FromModule(Policy):
    """A torch module whose outputs are laid out as a network's; see `policies.from_module`."""

    anonymous = True
    module: Any
    greedy: bool = False
    _layouts: dict[tuple[int, int], int | None] = PrivateAttr(default_factory=dict)  # by (inputs, outputs)

    @property
    def stationary(self) -> bool:  # type: ignore[override]
        from policies.foreign.torch_play import has_memory

        return not has_memory(self.module)

    def _time_axis(self, role: Role) -> int | None:
        from policies.foreign.torch_play import find_time_axis

        sizes = (len(role.observation_fields), output_size(role))
        if sizes not in self._layouts:
            self._layouts[sizes] = find_time_axis(self.module, *sizes)
        return self._layouts[sizes]

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        try:
            self._time_axis(role)
        except InputError as error:
            return str(error)
        return None

    def network_for(self, role: Role) -> Forward:
        """The module's outputs through one episode."""
        from policies.foreign.torch_play import Episode

        return Episode(self.module, self._time_axis(role))

    def start(self, seat: Seat) -> Actor:
        return network_actor(self.network_for(seat.role), seat, self.greedy)


def from_module(module: Any, *, greedy: bool = False) -> Policy:
    """A policy from any torch module. All of a player's agents share it, each with its own observation and memory.

    Before it plays, it is tried on made-up observations, and refused if its outputs have the wrong size or one row
    affects another. Parametrisations such as `weight_norm` or pruning are copied as plain weights, and `torch.compile`
    is undone. TorchScript is refused, since it holds code.

    A TorchRL actor may share its parameters, or have a network for each agent. Its distribution may be categorical,
    masked or not, or `Normal`, `TanhNormal` or `TanhDelta`. One that reads the state or other agents' observations is
    refused. A transform on the env cannot be seen from it.

    Parameters
    ----------
    module
        Takes float32 observations `[row, field]`. Its outputs `[row, output]` are laid out as a `Neural`'s: a logit
        for each option of each part, or the means and then the log standard deviations of continuous actions, on a
        scale where −1 to 1 spans the space. If it returns a tuple, those come first. It has memory if it is a
        `Sequential` with RNN, GRU or LSTM layers or cells, or if its `forward(observations, state)` returns the
        next state last. The first state is None. The policy holds a copy, on the CPU and in evaluation mode.
        It may also be a TorchRL `ProbabilisticActor` for one role, which then plays and saves without TorchRL.
    greedy
        Take the most likely action, and do not draw one.

    Returns
    -------
    Policy
        If the module is made of torch's own layers, this saves and loads with no code of yours. Otherwise the
        file holds the weights and names your class, which must be imported, or else needs `allow_imports`.

    Examples
    --------
    >>> import econ_env, policies
    >>> from torch import nn
    >>> economy = econ_env.make("macro-v0")
    >>> fields = len(economy.roles["firm"].observation_fields)
    >>> network = nn.Sequential(nn.LayerNorm(fields), nn.GRU(fields, 16), nn.GELU(), nn.Linear(16, 5 + 5))
    >>> policies.play(economy, {"firm": policies.from_module(network)})["price"].shape
    (1, 40, 2)
    """
    if not is_module(module):
        raise InputError(f"from_module needs a torch.nn.Module, not {module!r:.80}.")
    if hasattr(module, "in_keys") and hasattr(module, "out_keys"):
        from policies.foreign.torchrl_actor import from_actor

        return from_actor(module, greedy)
    from policies.foreign.torch_copies import plain_copy

    return FromModule(module=plain_copy(module), greedy=greedy)
