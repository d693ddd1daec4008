"""Observations from real play, on which a copy of another library's model is held to the original."""

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import episode_keys
from policies.basic import Random
from policies.match import Match
from policies.policy import Policy
from policies.profiles import Player

WORLDS, PERIODS = 16, 50  # at most


def played_observations(economy: Economy, player: Player, policy: Policy | None = None) -> Array:
    """`[episode, period, field]` of the player's first agent, under `policy` among others who play at random."""
    profile = player.deviating(economy, dict.fromkeys(economy.roles, Random()), policy or Random())
    match, seen = Match(economy, profile, episode_keys(0, min(WORLDS, economy.batch_worlds))), list[Array]()
    while not match.over and len(seen) < PERIODS:
        seen.append(match.observations[player.role][:, player.agents[0]])
        match.step()
    return np.stack(seen, axis=1)
