"""What each player does given what it observes, as figures that a report can draw in any economy."""

from collections.abc import Collection

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import derive_seed, episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.cells import range_numbers
from policies.match import Match, columns
from policies.profiles import Player, Profile, players
from psro.games.episodes import episode_length
from training.storage.results import RuleEntry

DECISIONS, FEWEST_EPISODES = 40_000, 16
RANGES, MOST_RULES = 24, 24


@one_blas_thread()
def _decisions(economy: Economy, profile: Profile, player: Player, seed: int) -> tuple[Array, Array]:
    """Observations `[row, field]`, and actions `[row, part]` in natural units."""
    episodes = max(DECISIONS // (episode_length(economy) * len(player.agents)), FEWEST_EPISODES)
    match = Match(economy, profile, episode_keys(seed, min(episodes, economy.batch_worlds)))
    where, seen, actions = columns(economy, player), [], []
    while not match.over:
        choosing = match.has_choice(player.role)[:, where]
        seen.append(match.observations[player.role][:, where][choosing])
        match.step()
        actions.append(np.asarray(match.actions[player.role])[:, where][choosing])
    return np.concatenate(seen), economy.roles[player.role].in_natural_units(np.concatenate(actions))


def _unexplained(ranges: Array, actions: Array) -> float:
    means = np.bincount(ranges, actions) / np.bincount(ranges)
    return float(np.square(actions - means[ranges]).mean())


def _distribution(actions: Array) -> tuple[list[float], list[float]]:
    values, counts = np.unique(actions, return_counts=True)
    if len(values) > RANGES:
        counts, edges = np.histogram(actions, RANGES)
        values = (edges[1:] + edges[:-1]) / 2
    return values.astype(float).tolist(), (counts / len(actions)).tolist()


def _rule(player: str, action: str, seen: dict[str, Array], actions: Array) -> RuleEntry:
    ranges = {field: range_numbers(values, RANGES, few=RANGES) for field, values in seen.items() if np.ptp(values)}
    field = min(ranges, key=lambda name: _unexplained(ranges[name], actions), default=None)
    rows = [] if field is None else [ranges[field] == number for number in range(ranges[field].max() + 1)]
    values, shares = _distribution(actions)
    return {
        "player": player,
        "action": action,
        "field": field,
        "seen": [float(seen[str(field)][own].mean()) for own in rows],
        "mean": [float(actions[own].mean()) for own in rows],
        "low": [float(np.percentile(actions[own], 10)) for own in rows],
        "high": [float(np.percentile(actions[own], 90)) for own in rows],
        "values": values,
        "shares": shares,
    }


def rule_entries(economy: Economy, profile: Profile, kind: str, held: Collection[str], seed: int) -> list[RuleEntry]:
    """One for each field of each learner's action, up to a limit."""
    entries: list[RuleEntry] = []
    for player in players(economy, kind):
        if player.name in held or len(entries) >= MOST_RULES:
            continue
        role, (seen, actions) = (
            economy.roles[player.role],
            _decisions(economy, profile, player, derive_seed(seed, "rules")),
        )
        by_field = dict(zip(role.observation_fields, seen.T, strict=True))
        if len(actions):
            by_action = zip(role.action_fields, actions.T.astype(float), strict=False)
            entries += [_rule(player.name, action, by_field, own) for action, own in by_action]
    return entries[:MOST_RULES]
