"""A function of observations as a policy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from econ_env.economy import Array
from econ_env.errors import InputError
from policies.policy import Actor, Policy, Seat


class FromFunction(Policy):
    """A function of observations; see `policies.from_function`."""

    stationary = True
    function: Callable[[Array], Any]
    batched: bool = True

    @property
    def anonymous(self) -> bool:  # type: ignore[override]
        return not self.batched

    def start(self, seat: Seat) -> Actor:
        shape = (*seat.shape, len(seat.role.default_action))

        def act(observations: Array, rewards: Array) -> Array:
            seen = observations.copy()  # others read them after us
            chosen = self.function(seen) if self.batched else [[self.function(own) for own in row] for row in seen]
            actions = np.asarray(chosen.detach().cpu() if hasattr(chosen, "detach") else chosen)
            if actions.shape == seat.shape:
                actions = actions[..., None]
            if actions.shape != shape:
                hint = " If it is written for one agent's observation, pass batched=False." if self.batched else ""
                raise InputError(
                    f"The function for {seat.role.name} must give actions [world, agent, part] of shape {shape}, with "
                    f"the parts {', '.join(seat.role.action_fields)}, and gave shape {actions.shape}.{hint}"
                )
            return actions.astype(np.int64) if actions.dtype == bool else actions

        return act


def from_function(function: Callable[[Array], Any], *, batched: bool = True) -> Policy:
    """A policy from a function of observations.

    Parameters
    ----------
    function
        Takes observations `[world, agent, field]`, and returns actions `[world, agent, part]`. An action of one
        part may leave out the last axis. It should keep no state and draw no random numbers: for those, subclass
        `Policy`. To be saved, it must be defined at the top of a module, and loading it needs `allow_imports`.
    batched
        If false, the function takes one agent's observation and returns its action. That is slower.

    Returns
    -------
    Policy

    Examples
    --------
    >>> import numpy as np
    >>> import econ_env, policies
    >>> economy = econ_env.make("macro-v0")
    >>> steady = policies.from_function(lambda seen: np.full(seen.shape[:2], 2))
    >>> policies.play(economy, {"central_bank": steady})["interest_rate"].shape
    (1, 40, 1)
    """
    if not callable(function):
        raise InputError(f"from_function needs a function of observations, not {function!r:.80}.")
    return FromFunction(function=function, batched=batched)
