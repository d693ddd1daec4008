"""What a player's gain is measured against. No change of its rewards to a × r + b moves gain / scale."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy
from policies.match import Match
from policies.profiles import Player
from policies.trajectories import record, values_per_episode
from psro.games.payoffs import Trial

SPAN = "the span from random play to the best found"
UTILITY = "utility"  # the measure of runs from before there were scales
RECORDED_VALUES = 2_000_000  # a scale needs only two or three digits
CLEAR = 3.5  # standard errors. A span that stands out less may be noise, and a share of it would mean nothing.
ROUNDING = 1e-11  # of a payoff's size: a smaller difference is the arithmetic's


class Scale(NamedTuple):
    value: float  # in payoff units; 0 if no choice was seen to make a difference
    name: str


def share_of(gain: float, scale: float | None) -> float | None:
    return gain / scale if scale else None


def declared_scale(trial: Trial, player: Player, episodes: int) -> Scale | None:
    """The discounted sum of the flow that the economy names for the player's role, under the trial's profile."""
    economy = trial.economy
    if not economy.keeps_answer("gain_scales") or type(economy).gain_scales is Economy.gain_scales:
        return None
    episodes = max(min(episodes, RECORDED_VALUES // values_per_episode(economy)), 1)
    played = record(economy, partial(Match, economy, trial.profile), episodes, trial.seed)
    if (flow := economy.gain_scales(played.figures).get(player.role)) is None:
        return None
    weights = economy.roles[player.role].discounts ** np.arange(flow.values.shape[1])[:, None]
    value = player.team_size * float(np.nansum(flow.values * weights, axis=1)[:, player.agents].mean())
    return Scale(value, flow.unit) if 0 < value < math.inf else None


def stands_out(differences: Array, payoffs: Array) -> bool:
    """Whether the mean of some differences between `payoffs` is clearly above 0.

    A few huge ones, as where random play explodes, swell the error as much as the mean. So they are also tried
    capped at their median, which can only lower the mean.
    """
    rounding = ROUNDING * np.abs(payoffs).max()
    tried = (differences, np.minimum(differences, np.median(differences)))
    return any(own.mean() > CLEAR * own.std() / math.sqrt(len(own)) + rounding for own in tried)


def spans(best: Array, random: Array) -> Array:
    """Each episode's span, given the gains of the best deviation and of random play. Staying put is a choice too."""
    return (best if best.mean() > 0 else 0.0) - random
