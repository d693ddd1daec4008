"""What a player's gain is measured against. No change of its rewards to a × r + b moves gain / scale."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy
from policies.match import Match
from policies.profiles import Player
from policies.stationary import exact_gain
from policies.trajectories import record, values_per_episode
from psro.games.episodes import uncut
from psro.games.payoffs import Trial
from psro.intervals import Interval

SPAN = "the span from random play to the best found"
UTILITY = "utility"  # the measure of runs from before there were scales
RECORDED_VALUES = 2_000_000  # a scale needs only two or three digits
CLEAR = 3.5  # standard errors. A span that stands out less may be noise, and a share of it would mean nothing.
ROUNDING = 1e-11  # of a payoff's size: a smaller difference is the arithmetic's
EXACT_ROUNDING = 1e-5  # of a scale: exact gains are worked out on grids
UNCOUNTED = 1e-3  # the weight of the periods beyond a horizon that makes no difference


class Scale(NamedTuple):
    value: float  # in payoff units; 0 if no choice was seen to make a difference
    name: str


def share_of(gain: float, scale: float | None) -> float | None:
    return gain / scale if scale else None


def _flows(trial: Trial, player: Player, episodes: int) -> tuple[Array, str] | None:
    """The mean `[period, agent]` of the flow that the economy names for the player's role, and its name."""
    economy = trial.economy
    if not economy.keeps_answer("gain_scales") or type(economy).gain_scales is Economy.gain_scales:
        return None
    episodes = max(min(episodes, RECORDED_VALUES // values_per_episode(economy)), 1)
    played = record(economy, partial(Match, economy, trial.profile), episodes, trial.seed)
    if (flow := economy.gain_scales(played.figures).get(player.role)) is None:
        return None
    return np.nansum(flow.values, axis=0)[:, player.agents] / episodes, flow.unit


def declared_scale(trial: Trial, player: Player, episodes: int, *, for_ever: bool = False) -> Scale | None:
    """The discounted sum of that flow under the trial's profile, up to the horizon.

    `for_ever`, an endless economy is played until little is left, and the flow is taken to go on as it ended.
    """
    economy = uncut(trial.economy) if for_ever else trial.economy
    if (found := _flows(replace(trial, economy=economy), player, episodes)) is None:
        return None
    flows, name = found
    discounts = economy.roles[player.role].discounts[list(player.agents)]
    totals = (flows * discounts ** np.arange(len(flows))[:, None]).sum(axis=0)
    if for_ever and economy.endless and discounts.max() < 1:
        totals += flows[len(flows) // 2 :].mean(axis=0) * discounts ** len(flows) / (1 - discounts)
    value = player.team_size * float(totals.mean())
    return Scale(value, name) if 0 < value < math.inf else None


def counted_exact_gain(trial: Trial, player: Player, episodes: int) -> float | None:
    """The exact gain over the periods that the trial counts, so that it fits the gains and the scale beside it.

    An economy gives it for the endless future. It is cut in proportion to the scale.
    """
    economy = trial.economy
    exact = exact_gain(economy, trial.profile, player, trial.seed)
    discounts = economy.roles[player.role].discounts
    beyond = float(np.mean(discounts[list(player.agents)] ** economy.horizon))
    if not (exact and economy.endless and UNCOUNTED < beyond < 1):
        return exact
    cut, whole = (declared_scale(trial, player, episodes, for_ever=for_ever) for for_ever in (False, True))
    return exact * (cut.value / whole.value if cut and whole else 1 - beyond)


def known_gain(found: Interval, exact: float | None, scale: float) -> Interval:
    """What a player's gain is, for every verdict, page and file: what was `found`, or an exact gain above that."""
    if exact is not None and exact > max(found.high, 0.0) + EXACT_ROUNDING * scale:
        return Interval(exact, exact, exact)
    return found


def unseen_beyond(known: float, found: float, limit: float, exact: float | None) -> float:
    """How much more than the `known` gain, or 0, there could be. An audit's `limit` begins at what it `found`."""
    most = max(found, 0.0) + limit if exact is None else exact
    return max(most - max(known, 0.0), 0.0)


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
