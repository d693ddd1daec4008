"""Notices a trained policy that is played on observations unlike those that it was trained on.

All fields are compared together. In `aiyagari-v0`, for example, a productivity 1% higher leaves the wage and the
interest rate each in range, but gives a pair of them that never occurs.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import Keys, derive_seed, episode_keys
from econ_env.step_count import uncounted
from econ_env.utils.blas import one_blas_thread
from policies.basic import Default, Random
from policies.match import Match
from policies.mixture import support
from policies.neural import Neural
from policies.novelty import Familiar
from policies.policy import Policy
from policies.profiles import Player, Profile, seating

WORLDS, PERIODS = 32, 6
WATCHED_PERIODS, WATCHED_ROWS = 100, 64  # in each; the search for the nearest costs the square of their product
USUAL_SHARE = 0.99  # of a policy's own play lies nearer to what is familiar than the distance that counts as strange
LEAST_STRANGE = 0.5  # deviations; any network bridges a shorter gap
ALARMING_SHARE = 0.3  # of one period's observations. An innovation of one deviation makes far fewer strange.
ALARMING_ROWS = 4  # so that a few survivors raise no alarm


class ExtrapolationWarning(UserWarning):
    """A trained policy is asked about a situation of a kind that it has never met."""


def fixed_observations(economy: Economy, player: Player) -> dict[str, float]:
    """The fields that the player's agents always see at one value, under random play: their parameters."""
    keys = episode_keys(0, min(WORLDS, economy.batch_worlds))
    match, seen = Match(economy, dict.fromkeys(economy.roles, Random()), keys), []
    while not match.over and match.period < PERIODS:
        seen.append(match.observations[player.role][:, player.agents])
        match.step()
    rows = np.concatenate(seen).reshape(-1, seen[0].shape[2])
    fields = zip(economy.roles[player.role].observation_fields, rows.T, strict=True)
    return {name: float(values[0]) for name, values in fields if values.min() == values.max()}


def with_training_range(policy: Policy, economy: Economy, player: Player) -> Policy:
    """`policy`, which has just been trained, with a note in each of its networks of what never varied."""
    if isinstance(policy, Neural):
        with uncounted(economy):
            return policy.model_copy(update={"trained_at": fixed_observations(economy, player)})
    inner = {name: with_training_range(own, economy, player) for name, own in policy if isinstance(own, Policy)}
    return policy.model_copy(update=inner) if inner else policy


def parts_of(value: Any) -> Iterator[Any]:
    """`value`, and all that it holds."""
    yield value
    if isinstance(value, Policy | dict | tuple | list):
        for part in value if isinstance(value, tuple | list) else dict(value).values():
            yield from parts_of(part)


def _networks(policy: Policy) -> list[Neural]:
    return [part for part in parts_of(policy) if isinstance(part, Neural)]


def is_trained(policy: Policy) -> bool:
    """Whether it may play by weights, as arrays or in a torch module. A rule has only a few plain numbers."""
    parts = (part for member, _ in support(policy) for part in parts_of(member))
    return any(isinstance(part, np.ndarray | bytes) or hasattr(part, "state_dict") for part in parts)


def _moved_parameters(economy: Economy, profile: Profile) -> dict[str, list[str]]:
    """By player, the fields that its networks were trained on at one value, and now see at another."""
    if not any(network.trained_at for policy in profile.values() for network in _networks(policy)):
        return {}
    opening, found = economy.observe(economy.reset(episode_keys(0, 1))), {}
    for player, _ in seating(economy, dict.fromkeys(profile, Default())):  # a rule among them need not be solved
        policy = profile[player.name]
        seen = dict(
            zip(economy.roles[player.role].observation_fields, opening[player.role][0, [*player.agents]].T, strict=True)
        )
        trained = [pair for network in _networks(policy) for pair in network.trained_at.items()]
        if moved := sorted({name for name, value in trained if not np.allclose(seen.get(name, value), value)}):
            found[player.name] = moved
    return found


def warn_of_extrapolation(economy: Economy, profile: Profile) -> None:
    for name, moved in _moved_parameters(economy, profile).items():
        warnings.warn(
            f"The network of {name} observes another {', '.join(moved):.200} than it was trained on, and "
            "that never varied in its training. Its response is extrapolation, and not adaptation: train again.",
            ExtrapolationWarning,
            stacklevel=3,
        )


def _watch(match: Match, players: Sequence[Player], first: int) -> dict[str, list[Array]]:
    """By player, a sample `[row, field]` of what it acts on in each watched period, of which `first` is one."""
    stride, generator = math.ceil(match.economy.horizon / WATCHED_PERIODS), np.random.default_rng(0)
    seen: dict[str, list[Array]] = {player.name: [] for player in players}
    while not match.over:
        actions = match.choose()  # which is when a shock shows
        for player in players if (match.period - first) % stride == 0 else ():
            worlds, places = np.nonzero(match.living(player.role)[:, player.agents])
            rows = generator.permutation(len(worlds))[:WATCHED_ROWS]
            agents = np.array(player.agents)[places[rows]]
            seen[player.name].append(match.observations[player.role][worlds[rows], agents])
        match.apply(actions)
    return seen


class _Baseline:
    """One player's samples by period: `known` from some episodes of its own play, and `other` from some more."""

    def __init__(self, known: list[Array], other: list[Array]) -> None:
        self._familiar, self._other = Familiar(np.concatenate(known)), other
        distances = [self._familiar.distances(rows) for rows in other]
        self._limit = max(float(np.quantile(np.concatenate(distances), USUAL_SHARE)), LEAST_STRANGE)
        self._shares = [(period > self._limit).sum() / max(len(period), 1) for period in distances]

    def strange(self, periods: list[Array], fields: Array) -> str | None:
        """In words, what is strange in the first period in which much more is than usual."""
        for period, rows in enumerate(periods):
            is_usual = period < len(self._other) and len(self._other[period])
            usual, share = (self._other[period], self._shares[period]) if is_usual else (np.concatenate(self._other), 0)
            strange = rows[self._familiar.distances(rows) > self._limit]
            if len(strange) >= max((share + ALARMING_SHARE) * len(rows), ALARMING_ROWS):
                if (beyond := self._familiar.out_of_range(strange)).any():
                    return f"new values of {', '.join(fields[beyond]):.200}"
                return f"{', '.join(fields[self._familiar.shifted(rows, usual)]):.200} in a new combination of fields"
        return None


class OwnPlay:
    """What a profile's trained policies meet in the economy that they were trained in. It stands for their training.

    `first` is a period that must be looked at: that in which a change begins.
    """

    def __init__(self, economy: Economy, profile: Profile, first: int = 0) -> None:
        self._economy, self._profile, self._first = economy, profile, first
        self._players = [player for player, policy in seating(economy, profile) if is_trained(policy)]
        worlds = min(WATCHED_ROWS, economy.batch_worlds)
        self._known_keys, self._test_keys = np.split(episode_keys(derive_seed("own play"), 2 * worlds), 2)

    @cached_property
    def _baselines(self) -> dict[str, _Baseline]:
        known, other = (
            _watch(Match(self._economy, self._profile, keys), self._players, self._first)
            for keys in (self._known_keys, self._test_keys)
        )
        acting = [name for name in known if any(map(len, known[name])) and any(map(len, other[name]))]
        return {name: _Baseline(known[name], other[name]) for name in acting}

    def warn_if_left(self, cause: str, economy: Economy, new_match: Callable[[Keys], Match]) -> None:
        """Warn of the trained policies that meet strange observations in `new_match`, which plays in `economy`.

        Those that `warn_of_extrapolation` tells of are left to it.
        """
        names = {player.name for player in self._players}
        seated = seating(economy, dict.fromkeys(self._profile, Default()))
        players = [player for player, _ in seated if player.name in names]
        if not players:
            return
        told = _moved_parameters(economy, self._profile)
        with one_blas_thread():
            met = _watch(new_match(self._test_keys), players, self._first)
            by_finding: dict[str, list[str]] = {}
            for player in (player for player in players if player.name in self._baselines.keys() - told.keys()):
                fields, before = (each.roles[player.role].observation_fields for each in (economy, self._economy))
                baseline = self._baselines[player.name]
                if (
                    finding := baseline.strange(met[player.name], np.array(fields))
                    if fields == before
                    else "other fields"
                ):
                    by_finding.setdefault(finding, []).append(player.name)
        for finding, who in by_finding.items():
            warnings.warn(
                f"{cause} takes the trained policy of {', '.join(who):.200} outside what it meets in its own run: it "
                f"observes {finding}. Its response is extrapolation, however tight the bands: train it where this "
                "happens.",
                ExtrapolationWarning,
                stacklevel=3,
            )
