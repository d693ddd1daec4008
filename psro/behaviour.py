"""What a deviation does, beside what the player did before, in natural units."""

import math
from dataclasses import dataclass

import numpy as np

from econ_env.blas import one_blas_thread
from econ_env.economy import Array, Economy
from econ_env.keyed import Keys
from policies.lone import deviators
from policies.match import Match, columns
from policies.policy import Policy
from policies.profiles import Player, Profile, Representative, deviate

MAX_POINTS = 100  # of a path
MAX_SEPARATE_AGENTS = 3


@dataclass(frozen=True)
class Behaviour:
    """Means over episodes. Each entry has a `before` and an `after`."""

    periods: list[int]  # where each point of a path starts
    actions: dict[str, dict[str, list[float | None]]]  # paths, by action and for a small player by agent
    means: dict[str, dict[str, float]]  # of each action, figure and the reward, for one agent and period


def _totals(economy: Economy, profile: Profile, player: Player, keys: Keys) -> tuple[Array, Array]:
    """Sums over worlds `[period, agent, variable]`, and the number `[period, agent, 1]` of worlds in each."""
    role, where, sums, counts = economy.roles[player.role], columns(economy, player), [], []
    with one_blas_thread():
        match = Match(economy, profile, keys)
        counted = np.ones((len(keys), role.count), bool)
        if isinstance(player, Representative):
            counted = np.arange(role.count) == deviators(role, keys)
        while not match.over:
            acting = (match.living(role.name) & counted)[:, where, None]
            match.step()
            figures = (role.in_natural_units(match.actions[role.name]), economy.infos(match.state)[role.name])
            values = np.concatenate([*figures, match.rewards[role.name][..., None]], axis=2)[:, where]
            sums.append(np.where(acting & np.isfinite(values), values, 0.0).sum(axis=0))
            counts.append(acting.sum(axis=0))
    return np.array(sums), np.array(counts)


def _path(sums: Array, counts: Array, periods: range) -> list[float | None]:
    """Means over agents and stretches of periods. None where nobody acts."""
    stretches = [slice(first, first + periods.step) for first in periods]
    return [float(sums[own].sum() / counts[own].sum()) if counts[own].any() else None for own in stretches]


def describe(economy: Economy, profile: Profile, player: Player, deviation: Policy, keys: Keys) -> Behaviour:
    """Play `profile` on `keys` with and without the deviation."""
    role, keys = economy.roles[player.role], keys[: economy.batch_worlds]
    profiles = {"before": profile, "after": deviate(economy, profile, player, deviation)}
    totals = {when: _totals(economy, own, player, keys) for when, own in profiles.items()}
    length = max(len(sums) for sums, _ in totals.values())
    periods = range(0, length, math.ceil(length / MAX_POINTS))

    groups = {"": slice(None)}
    if 1 < len(player.agents) <= MAX_SEPARATE_AGENTS and not isinstance(player, Representative):
        groups = {f" of {role.agents[agent]}": slice(place, place + 1) for place, agent in enumerate(player.agents)}
    actions = {
        field + suffix: {
            when: _path(sums[:, agents, part], counts[:, agents], periods) for when, (sums, counts) in totals.items()
        }
        for part, field in enumerate(role.action_fields[: len(role.default_action)])
        for suffix, agents in groups.items()
    }
    figures = {f"{field} (chosen)": part for part, field in enumerate(role.action_fields)}
    figures |= {field: place for place, field in enumerate((*role.info_fields, "reward"), len(role.default_action))}
    means = {
        name: {when: float(sums[..., place].sum() / counts.sum()) for when, (sums, counts) in totals.items()}
        for name, place in figures.items()
    }
    return Behaviour(list(periods), actions, means)
