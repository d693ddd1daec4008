"""Exact distances from the best policy, in the economies that know it."""

import itertools
from collections.abc import Callable

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import derive_seed, episode_keys
from policies.match import make_seat
from policies.mixture import Independent, support
from policies.policy import Policy
from policies.profiles import Profile, find_player


def stationary_decisions(economy: Economy, name: str, policy: Policy, seed: int) -> Callable[[Array], Array]:
    """`policy` as a function from any batch of observations to actions, with new draws in each call."""
    player, calls = find_player(economy, name), itertools.count()

    def decide(observations: Array) -> Array:
        rows = observations.reshape(-1, 1, observations.shape[-1])
        keys = episode_keys(derive_seed(seed, next(calls)), len(rows))
        seat = make_seat(economy, player._replace(agents=player.agents[:1]), keys)
        return policy.start(seat)(rows, np.zeros(seat.shape)).reshape(*observations.shape[:2], -1)

    return decide


def gap_entries(economy: Economy, profile: Profile, seed: int) -> dict[str, dict[str, float]]:
    """Each stationary policy's exact distance from the best policy, where the economy knows it.

    A mixture's is the weighted mean. Policies that learn within the episode have none.
    """
    entries = {}
    for name, policy in profile.items():
        members = support(policy)
        if all(member.stationary for member, _ in members):
            player, draws = find_player(economy, name), derive_seed(seed, "gaps")
            rules = [stationary_decisions(economy, name, member, draws) for member, _ in members]
            weights = [weight for _, weight in members]
            if isinstance(policy, Independent):
                entries[name] = economy.gaps_among(player.role, rules, weights, player.agents)
            else:
                gaps = [economy.gaps(player.role, decide, player.agents) for decide in rules]
                shared = [key for key in gaps[0] if all(key in member for member in gaps)]
                entries[name] = {key: float(np.dot([member[key] for member in gaps], weights)) for key in shared}
    return {name: gaps for name, gaps in entries.items() if gaps}
