"""Notices learnt play that ends at the bounds of its actions, or never moves.

Either may be the equilibrium. But it is also what a collapse of learning looks like, and the audit may then find no
gain, since one agent cannot lift a whole economy out of it. So a run says so beside its verdict.

An action is in a "corner" if it is nearly always at one end, has its "ending" there if episodes get there and seldom
leave, and is "unmoved" if it keeps one value. Held players and given fixed rules are not watched. Runs from earlier
releases know only corners.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.match import Match
from policies.profiles import Player, Profile
from psro import budgets
from training.pipeline.summaries import CORNER_SHARE, EDGE
from training.storage.results import StuckEntry

WATCHED_AGENTS = 16  # of each player
WATCHED_PERIODS = 200  # at most; a longer episode is thinned evenly

ENDING_SHARE = 0.2  # of an episode, which counts as its ending
SHORTEST_ENDING = 3  # periods, and no more than half of the episode: a last period at a bound is only an endgame
HELD_SHARE = 0.8  # of the decisions in a stretch of that length: with so many at a bound, the world is held there
LEFT_SHARE = 0.5  # with fewer, it has left
TRAPPED_WORLDS = 0.2  # the share that must end so
RECOVERIES = 0.25  # for each of those worlds, at most. With more, the bound is a constraint that binds now and then.

UNMOVED_SHARE = 0.99  # of decisions, that take one option
UNMOVED_SPREAD = 1e-4  # of a continuous action's range
ROUNDING = 1e-4  # of an observation


class _Seen(NamedTuple):
    """Some of one player's agents, in arrays `[period, world, agent, ...]`."""

    observations: Array
    actions: Array
    free: Array  # by part of the action: whether the agent lives, and has more than one legal option


def _free(match: Match, role: Role, agents: Array) -> Array:
    living = match.living(role.name)[:, agents, None]
    if role.name not in match.legal:
        return np.repeat(living, len(role.default_action), axis=2)
    parts = np.split(match.legal[role.name][:, agents], np.cumsum(role.choices)[:-1], axis=2)
    return living & np.stack([legal.sum(axis=2) > 1 for legal in parts], axis=2)


def _watch(economy: Economy, profile: Profile, watched: Sequence[Player], seed: int) -> dict[Player, _Seen]:
    samples = {p: np.array(p.agents)[:: math.ceil(len(p.agents) / WATCHED_AGENTS)] for p in watched}
    periods: list[dict[Player, _Seen]] = []
    match, stride = Match(economy, profile, episode_keys(seed, budgets.watched_episodes(economy))), 1
    while not match.over:
        actions = match.choose()
        if match.period % stride == 0:
            periods.append({})
            for player, agents in samples.items():
                observations, own = match.observations[player.role], np.asarray(actions[player.role])
                free = _free(match, economy.roles[player.role], agents)
                periods[-1][player] = _Seen(observations[:, agents], own[:, agents], free)
        if len(periods) > WATCHED_PERIODS:
            periods, stride = periods[::2], 2 * stride
        match.apply(actions)
    return {p: _Seen(*map(np.stack, zip(*(period[p] for period in periods), strict=True))) for p in watched}


def _sees_change(seen: _Seen) -> bool:
    """Whether what an agent observes differs between worlds, or moves otherwise than a clock after the opening."""
    acting = seen.free.sum(axis=3, keepdims=True) > 0
    highest = np.where(acting, seen.observations, -np.inf).max(axis=1)  # [period, agent, field]
    lowest = np.where(acting, seen.observations, np.inf).min(axis=1)
    if (highest - lowest > ROUNDING).any():
        return True
    path = np.where(acting.any(axis=1), highest, np.nan)[1:]
    return bool((np.abs(np.diff(path, n=2, axis=0)) > ROUNDING).any())


def _trapped_share(at_bound: Array, free: Array) -> float:
    """The share of worlds that end held at a bound. It is 0 if worlds that come there often leave again."""
    trapped = recovered = 0
    deciding, there = free.sum(axis=2), (at_bound & free).sum(axis=2)  # agents `[period, world]`
    is_long_enough = np.count_nonzero(deciding, axis=0) >= 2 * SHORTEST_ENDING
    for world in np.flatnonzero(is_long_enough & there.any(axis=0)):
        periods = deciding[:, world] > 0
        shares = there[periods, world] / deciding[periods, world]
        length = max(round(ENDING_SHARE * len(shares)), SHORTEST_ENDING)
        stretches = np.convolve(shares, np.ones(length), "valid") / length
        held = stretches >= HELD_SHARE
        trapped += bool(held[-1])
        has_been_held = np.maximum.accumulate(held & (np.arange(len(held)) >= length))  # past the opening
        recovered += bool((has_been_held & (stretches < LEFT_SHARE)).any())
    return float(trapped / free.shape[1]) if recovered <= RECOVERIES * trapped else 0.0


def _part_entry(player: Player, role: Role, part: int, seen: _Seen) -> StuckEntry | None:
    actions, free = seen.actions[..., part], seen.free[..., part]
    low, high = (float(bound[part]) for bound in role.action_bounds)
    if low == high or not free.any():
        return None

    def entry(kind: str, action: float, share: float, edge: str | None = None) -> StuckEntry:
        whole = np.array(role.default_action, np.int64 if role.choices else float)
        whole[part] = action
        value, field = float(role.in_natural_units(whole)[part]), role.action_fields[part]
        return {"player": player.name, "action": field, "kind": kind, "edge": edge, "value": value, "share": share}

    # Of two options both are ends, and under a mask the ends change. There only sameness means anything.
    has_bounds = not role.choices or (role.choices[part] > 2 and not role.masked)
    margin = 0 if role.choices else EDGE * (high - low)
    edges = {"lowest": (low, actions <= low + margin), "highest": (high, actions >= high - margin)}
    for edge, (bound, at_bound) in edges.items() if has_bounds else ():
        if (share := float(at_bound[free].mean())) >= CORNER_SHARE:
            return entry("corner", bound, share, edge)
        if (share := _trapped_share(at_bound, free)) >= TRAPPED_WORLDS:
            return entry("ending", bound, share, edge)

    usual = float(np.median(actions[free]))
    share = float((np.abs(actions[free] - usual) <= UNMOVED_SPREAD * (high - low)).mean())
    if share >= UNMOVED_SHARE and _sees_change(seen):
        return entry("unmoved", usual, share)
    if role.choices and role.choices[part] == 2 and not role.masked:
        for edge, (bound, at_bound) in edges.items():
            is_mixed = at_bound[free].mean() < CORNER_SHARE
            if is_mixed and (share := _trapped_share(at_bound, free)) >= CORNER_SHARE and _sees_change(seen):
                return entry("ending", bound, share, edge)
    return None


def stuck_play(economy: Economy, profile: Profile, watched: Sequence[Player], seed: int) -> list[StuckEntry]:
    """An entry for each part of the actions of `watched` that is stuck, on episodes of its own."""
    if not watched:
        return []
    with one_blas_thread():
        play = _watch(economy, profile, watched, seed)
    entries = []
    for player, seen in play.items():
        role = economy.roles[player.role]
        for part in range(min(len(role.default_action), len(role.action_fields))):
            if entry := _part_entry(player, role, part, seen):
                entries.append(entry)
    return entries
