"""Finds the aggregates that a shock leaves alone because the actions behind them sit in a corner."""

from collections.abc import Sequence

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import SimulationError
from policies.profiles import Profile
from training.pipeline.impulses.replay import Replay
from training.pipeline.impulses.shock_specs import settled_period
from training.pipeline.summaries import CORNER_EPISODES, corners

MAX_CORNERS = 40  # each costs a replay
INWARDS = 0.1  # of a continuous action's range; a discrete one moves by one option
STEADY_SHARE = 0.9  # of the time, an aggregate that a corner holds has one value
NAMED_SHARE = 0.5  # a corner is named if leaving it has this much of the effect of the one that has most


def _is_steady(values: Array) -> bool:
    values = values[np.isfinite(values)]
    return bool(len(values)) and np.isclose(values, np.median(values)).mean() >= STEADY_SHARE


def pinned_aggregates(economy: Economy, profile: Profile, unmoved: Sequence[str]) -> dict[str, list[str]]:
    """Those of `unmoved` that stay at one value until an action leaves its corner, each with such corners in words."""
    found = corners(economy, profile, CORNER_EPISODES, 0)[:MAX_CORNERS] if unmoved else []
    if not found:
        return {}
    replay, later = Replay(economy, profile), slice(settled_period(economy), None)
    effects: dict[str, dict[str, float]] = {name: {} for name in unmoved if _is_steady(replay.totals[name][:, later])}
    for corner in found if effects else ():
        role = economy.roles[corner["role"]]
        part = role.action_fields.index(corner["action"])
        low, high = (bound[part] for bound in role.action_bounds)
        step = 1 if role.choices else INWARDS * (high - low)
        try:
            freed = replay.totals_with(role.name, part, low + step if corner["edge"] == "lowest" else high - step)
        except SimulationError:  # with nobody reacting, a stock may explode
            continue
        for name, by_corner in effects.items():
            periods = min(freed[name].shape[1], replay.totals[name].shape[1])
            changed, usual = freed[name][:, :periods], replay.totals[name][:, :periods]
            if not np.allclose(changed, usual, equal_nan=True):
                words = f"{role.name}'s {corner['action']} is at its {corner['edge']}"
                by_corner[words] = float(np.nansum(np.abs(changed - usual)))
    return {
        name: [words for words, effect in by_corner.items() if effect >= NAMED_SHARE * max(by_corner.values())]
        for name, by_corner in effects.items()
        if by_corner
    }
