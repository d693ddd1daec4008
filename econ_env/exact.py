"""A profile as an economy needs it to work out an exact gain: plain functions, and their chances."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

Decide = Callable[[NDArray[Any]], NDArray[Any]]
"""A stationary policy: from observations `[world, agent, field]` to actions, drawn anew for each row and call."""


class Play(NamedTuple):
    """How some agents of one role play: by one of `rules`, drawn by `weights` for a whole episode."""

    role: str
    agents: tuple[int, ...]
    rules: tuple[Decide, ...]
    weights: tuple[float, ...]
    shared: bool  # whether the agents draw together, or each for itself


def play_of(profile: Sequence[Play], role: str, agent: int) -> Play:
    return next(play for play in profile if play.role == role and agent in play.agents)
