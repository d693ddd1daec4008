"""What proposes whole profiles to the solver."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from econ_env.economy import Economy
from policies.policy import Policy
from psro.games.episodes import FULL_EPISODE, episode_length
from psro.games.interval_game import mix_intervals
from psro.games.ranges import why_no_ranges
from psro.jobs import Outcome

ByRole = Mapping[str, Policy]
Propose = Callable[[Economy, int, int, ByRole], Outcome]
"""From an economy, episodes, a seed and any policies to begin from, to an outcome with a "profile" by role."""


class Oracle(NamedTuple):
    name: str
    propose: Propose
    episodes: int  # of its first try
    step_cost: int = 1  # the work in one of its steps, where merely simulating one is 1
    continues: bool = False  # whether a later try may begin from its last result
    overhead: int = 0  # episodes that a try may spend beyond those that it is given


def propose_intervals(economy: Economy, episodes: int, seed: int, start: ByRole) -> Outcome:
    profile, steps = mix_intervals(economy, episodes, seed, start)
    return {"profile": profile, "steps": steps}


def why_no_intervals(economy: Economy) -> str | None:
    """Why strategies that ignore what they observe are not worth mixing, or None if they may be."""
    if reason := next(filter(None, map(why_no_ranges, economy.roles.values())), None):
        return reason
    return "episodes are long" if episode_length(economy) > FULL_EPISODE // 2 else None
