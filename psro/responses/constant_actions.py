"""A search over constant actions."""

import itertools
import math

import numpy as np

from econ_env.action_forms import levels
from econ_env.economy import Role
from policies.basic import Constant
from policies.policy import Policy
from policies.profiles import Player
from psro import budgets
from psro.games.payoffs import Trial

SCREENING_SURVIVORS = 5  # that go on to the selection
TRIED_FOR_EACH = 5  # constants, for each that may join a game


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
        episodes = range(budgets.screening_episodes(selection_episodes))
        scores = screening.deviating(player, constants, episodes).mean(axis=0)
        constants = [constants[index] for index in np.argsort(-scores, kind="stable")[:SCREENING_SURVIVORS]]
    return {_label(role, policy.action): policy for policy in constants}


def gaining_constants(trial: Trial, player: Player, limit: int, episodes: int) -> dict[str, Policy]:
    """At most `limit` constant actions that beat the player's present policy, spread over all that do.

    A mixed equilibrium needs many strategies, and best responses alone would creep towards them one undercut at a
    time. Each is picked with a chance in proportion to its gain.
    """
    role = trial.economy.roles[player.role]
    generator = np.random.default_rng(trial.seed)
    if role.choices:
        actions = constant_actions(role, TRIED_FOR_EACH * limit, trial.seed)
    else:
        low, high = role.action_bounds
        count = TRIED_FOR_EACH * limit
        strata = np.column_stack([np.arange(count), *(generator.permutation(count) for _ in low[1:])])
        drawn = low + (strata + generator.random(strata.shape)) / count * (high - low)  # a Latin hypercube
        actions = list(map(tuple, np.vstack([low, drawn, high]).tolist()))
    constants = [Constant(action=action) for action in actions]
    played = range(episodes)
    gains = (trial.deviating(player, constants, played) - trial.staying([player], played)).mean(axis=0)
    totals = np.cumsum(gains.clip(0))
    picked = np.searchsorted(totals, (np.arange(limit) + 0.5) / limit * totals[-1]) if totals[-1] else []
    return {_label(role, constants[index].action): constants[index] for index in picked}
