"""Notices a network that is played on a parameter which never varied while it was trained."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from econ_env.economy import Economy
from econ_env.keyed import episode_keys
from policies.basic import Random
from policies.match import Match
from policies.neural import Neural
from policies.policy import Policy
from policies.profiles import Player, Profile, seating

WORLDS, PERIODS = 32, 6


class ExtrapolationWarning(UserWarning):
    """A network is asked about a situation of a kind that it has never met."""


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
        return policy.model_copy(update={"trained_at": fixed_observations(economy, player)})
    inner = {name: with_training_range(own, economy, player) for name, own in policy if isinstance(own, Policy)}
    return policy.model_copy(update=inner) if inner else policy


def _networks(value: Any) -> Iterator[Neural]:
    if isinstance(value, Neural):
        yield value
    elif isinstance(value, Policy | tuple | list):
        for own in dict(value).values() if isinstance(value, Policy) else value:
            yield from _networks(own)


def warn_of_extrapolation(economy: Economy, profile: Profile) -> None:
    if not any(network.trained_at for policy in profile.values() for network in _networks(policy)):
        return
    opening = economy.observe(economy.reset(episode_keys(0, 1)))
    for player, policy in seating(economy, profile):
        seen = dict(
            zip(economy.roles[player.role].observation_fields, opening[player.role][0, [*player.agents]].T, strict=True)
        )
        trained = [pair for network in _networks(policy) for pair in network.trained_at.items()]
        if moved := sorted({name for name, value in trained if not np.allclose(seen.get(name, value), value)}):
            warnings.warn(
                f"The network of {player.name} observes another {', '.join(moved):.200} than it was trained on, and "
                "that never varied in its training. Its response is extrapolation, and not adaptation: train again.",
                ExtrapolationWarning,
                stacklevel=3,
            )
