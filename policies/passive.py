"""Tells which roles keep to their default action. Fixed rules and exact answers both go by this."""

from collections.abc import Collection

import numpy as np

from econ_env.economy import Economy
from econ_env.keyed import episode_keys
from policies.basic import Default
from policies.match import Match
from policies.profiles import Profile

WORLDS, PERIODS = 16, 40


def passive_roles(economy: Economy, profile: Profile, among: Collection[str]) -> tuple[str, ...]:
    """Judged by what they do, whatever their kind of policy. Anyone without a policy takes the default action."""
    idle = [name for name in economy.roles if name in among]
    if not idle:
        return ()
    match = Match(economy, {**dict.fromkeys(economy.roles, Default()), **profile}, episode_keys(0, WORLDS))
    while idle and not match.over and match.period < PERIODS:
        match.step()
        idle = [name for name in idle if np.all(np.equal(match.actions[name], economy.roles[name].default_action))]
    return tuple(idle) if len(idle) < len(economy.roles) else ()  # with nobody left to act, there is no game
