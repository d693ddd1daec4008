"""Notices a profile that plays an economy's built-in solution, and so owes its small gain to no learning."""

from collections.abc import Mapping

import numpy as np

from econ_env.catalog import lineage
from econ_env.economy import Economy
from econ_env.keyed import episode_keys
from econ_env.registry import gather
from policies.catalog import make
from policies.extrapolation import parts_of
from policies.match import Match
from policies.policy import Policy
from policies.profiles import Player, Profile, seating

SOLUTIONS: Mapping[str, tuple[str, ...]] = gather("policies", "SOLUTIONS")  # policies' names, by economy
WORLDS, PERIODS = 16, 3
ROUNDING = 1e-6  # of an action's range. No learner comes so near.


def acts_alike(economy: Economy, profile: Profile, player: Player, rule: Policy) -> bool:
    """Whether the player's actions are the rule's, in a few periods of play."""
    role = economy.roles[player.role]
    if rule.obstacle(economy, role):
        return False
    keys, (low, high) = episode_keys(0, WORLDS), role.action_bounds
    matches = [Match(economy, own, keys) for own in (profile, {**profile, player.name: rule})]
    while not matches[0].over and matches[0].period < PERIODS:
        for match in matches:
            match.step()
        own, exact = (np.asarray(match.actions[role.name]) for match in matches)
        if (np.abs(own - exact) > ROUNDING * (high - low)).any():
            return False
    return True


def solutions_of(economy: Economy) -> tuple[str, ...]:
    return next((SOLUTIONS[own] for own in lineage(economy) if own in SOLUTIONS), ())


def built_in_solution(economy: Economy, profile: Profile, held: Mapping[str, Policy] | None = None) -> str | None:
    """The name of a solution that some player who is not `held` has within its policy, or copies."""
    for name in solutions_of(economy):
        rule = make(name)
        for player, policy in seating(economy, profile):
            if player.name in (held or {}):
                continue
            has_it = any(isinstance(part, type(rule)) for part in parts_of(policy))
            is_continuous = not economy.roles[player.role].choices  # a learner may well find the right discrete actions
            if has_it or (is_continuous and acts_alike(economy, profile, player, rule)):
                return name
    return None
