"""A profile as an economy needs it to work out an exact gain: plain functions, and their chances."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

from numpy.typing import NDArray

Decide = Callable[[NDArray[Any]], NDArray[Any]]
"""A stationary policy: from observations `[world, agent, field]` to actions, drawn anew for each row and call."""


@runtime_checkable
class Rule(Protocol):
    """A `Decide` that can also say how likely its options are, as those of the audit can."""

    def chances(self, observations: NDArray[Any], legal: NDArray[Any] | None = None) -> NDArray[Any]:
        """From observations `[row, field]` and masks `[row, option]` to chances `[row, option]`."""


class Play(NamedTuple):
    """How some agents of one role play: by one of `rules`, drawn by `weights` for a whole episode."""

    role: str
    agents: tuple[int, ...]
    rules: tuple[Decide, ...]
    weights: tuple[float, ...]
    shared: bool  # whether the agents draw together, or each for itself


def gain_apart(
    profile: Sequence[Play], agents: Sequence[int], together: bool, losses: Callable[[Decide, list[int]], float | None]
) -> float | None:
    """The exact gain in an economy of one role whose agents do not affect each other.

    `losses(rule, agents)` is the sum of what those agents lose by a rule, or None if that is not known.
    """
    gain = 0.0
    for play in profile:
        if followers := sorted(set(play.agents) & set(agents)):
            for rule, weight in zip(play.rules, play.weights, strict=True):
                if (loss := losses(rule, followers)) is None:
                    return None
                gain += weight * max(loss, 0.0)
    return gain if together else gain / len(agents)


class Commitment(NamedTuple):
    """A linear rule that a role keeps to: action = constant + observation @ weights."""

    weights: NDArray[Any]  # [observation field, part]
    constant: NDArray[Any]  # [part]
