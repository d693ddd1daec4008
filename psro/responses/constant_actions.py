"""A search over constant actions."""

import itertools
import math

import numpy as np

from econ_env.action_forms import levels
from econ_env.economy import Role
from policies.basic import Constant
from policies.policy import Policy
from policies.profiles import Player
from psro.games.payoffs import Trial

# On shared shocks, constants differ by far more than their noise, so few episodes will do.
SCREENING_EPISODES, SCREENING_SHARE = 4, 0.04  # at least so many, and this share of the selection's
SCREENING_SURVIVORS = 5  # that go on to the selection


def constant_actions(role: Role, limit: int, seed: int) -> list[tuple[float, ...]]:
    """All combinations of the parts' levels, or if there are more than `limit`, a sample of them."""
    values = [part.tolist() for part in levels(role)]
    if math.prod(map(len, values)) <= limit:
        return list(itertools.product(*values))
    generator = np.random.default_rng(seed)
    corners = [tuple(part[end] for part in values) for end in (0, -1)]
    drawn = zip(*(generator.choice(part, limit).tolist() for part in values), strict=True)
    return list(dict.fromkeys([*corners, *drawn]))[:limit]


def _label(role: Role, action: tuple[float, ...]) -> str:
    values = role.in_natural_units(np.array(action))
    return "constant " + ", ".join(
        f"{field} {value:g}" for field, value in zip(role.action_fields, values, strict=False)
    )


def best_constants(screening: Trial, player: Player, limit: int, selection_episodes: int) -> dict[str, Policy]:
    """The few best of at most `limit` constant actions, labelled in natural units."""
    role = screening.economy.roles[player.role]
    constants = [Constant(action=action) for action in constant_actions(role, limit, screening.seed)]
    if len(constants) > SCREENING_SURVIVORS:
        episodes = range(max(SCREENING_EPISODES, int(SCREENING_SHARE * selection_episodes)))
        scores = screening.deviating(player, constants, episodes).mean(axis=0)
        constants = [constants[index] for index in np.argsort(-scores, kind="stable")[:SCREENING_SURVIVORS]]
    return {_label(role, policy.action): policy for policy in constants}
