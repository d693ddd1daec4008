"""Simulates many profiles on the same episodes, a batch of worlds at a time."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import SimulationError
from econ_env.keyed import episode_keys
from policies.match import batches, discounted_returns
from policies.mixture import Assigned
from policies.policy import Policy
from policies.profiles import Player, Profile
from psro.jobs import Job, Outcome, Runner

Members = Mapping[Player, Sequence[Policy]]


@dataclass(frozen=True)
class Trial:
    """Plays `profile`, and deviations from it, on the episodes of one seed."""

    economy: Economy
    profile: Profile
    seed: int
    runner: Runner

    def staying(self, players: Sequence[Player], episodes: range) -> Array:
        """Payoffs `[episode, player]` when nobody deviates."""
        return next(self.payoffs({}, np.empty((1, 0), int), players, episodes))[0]

    def deviating(self, player: Player, policies: Sequence[Policy], episodes: range) -> Array:
        """`player`'s payoffs `[episode, policy]`. The others' mixtures draw the same members each time."""
        chunks = self.payoffs({player: policies}, np.arange(len(policies))[:, None], [player], episodes)
        return np.concatenate(list(chunks))[..., 0].T

    def payoffs(self, members: Members, choices: Array, paid: Sequence[Player], episodes: range) -> Iterator[Array]:
        """Payoffs `[choice, episode, player]`, in chunks. A row of `choices` picks one of each player's `members`.

        Chunks depend on the economy alone, so the runner cannot change a result.
        """
        size = max(self.economy.batch_worlds // len(episodes), 1)
        jobs = []
        for first in range(0, len(choices), size):
            chunk = choices[first : first + size]
            name = hashlib.sha256(repr([player.name for player in paid]).encode() + chunk.astype("<i8").tobytes())
            call = partial(_play, self.economy, self.profile, self.seed, members, chunk, paid, episodes)
            jobs.append(Job(f"payoffs/{episodes.start}-{episodes.stop}/{name.hexdigest()[:16]}", call))
        return (outcome["payoffs"] for outcome in self.runner(jobs))


def _play(
    economy: Economy, others: Profile, seed: int, members: Members, rows: Array, paid: Sequence[Player], episodes: range
) -> Outcome:
    parts, steps = [], 0
    for keys in batches(economy, episode_keys(seed, episodes)):
        profile = others
        for (player, policies), chosen in zip(members.items(), rows.T, strict=True):
            assigned = Assigned(members=tuple(policies), chosen=np.repeat(chosen, len(keys)))
            profile = player.deviating(economy, profile, assigned)
        worlds = np.tile(keys, len(rows))
        returns = discounted_returns(economy, profile, worlds)
        totals = [player.payoffs(economy, returns.by_role, worlds) for player in paid]
        parts.append(np.stack(totals, axis=1).reshape(len(rows), len(keys), len(paid)))
        steps += returns.steps
    payoffs = np.concatenate(parts, axis=1)
    if not np.isfinite(payoffs).all():
        raise SimulationError(f"A discounted return in {economy.name} overflowed.")
    return {"payoffs": payoffs, "steps": steps}
