"""Exact distances from the best policy, in the economies that know it."""

import numpy as np

from econ_env.economy import Economy
from econ_env.keyed import derive_seed
from policies.profiles import Profile, find_player
from policies.stationary import as_play


def gap_entries(economy: Economy, profile: Profile, seed: int) -> dict[str, dict[str, float]]:
    """Each stationary policy's exact distance from the best policy, where the economy knows it.

    A mixture's is the weighted mean. Policies that learn within the episode have none.
    """
    if not economy.keeps_answer("gaps"):
        return {}
    entries = {}
    for name, policy in profile.items():
        play = as_play(economy, find_player(economy, name), policy, derive_seed(seed, "gaps"))
        if play and not play.shared:
            entries[name] = economy.gaps_among(play.role, play.rules, play.weights, play.agents)
        elif play:
            gaps = [economy.gaps(play.role, decide, play.agents) for decide in play.rules]
            shared = [key for key in gaps[0] if all(key in member for member in gaps)]
            entries[name] = {key: float(np.dot([member[key] for member in gaps], play.weights)) for key in shared}
    return {name: gaps for name, gaps in entries.items() if gaps}
