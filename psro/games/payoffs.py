"""Simulates many profiles on the same episodes, a batch of worlds at a time."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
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

Populations = Mapping[Player, Sequence[Policy]]


def simulate(
    economy: Economy,
    populations: Populations,
    profiles: Array,
    *,
    seed: int,
    episodes: range,
    runner: Runner,
    others: Profile | None = None,
    paid: Sequence[Player] | None = None,
) -> Iterator[Array]:
    """Payoffs `[profile, episode, player]`, in chunks of consecutive profiles.

    A row of `profiles` picks one member of each population, and everyone else follows `others`. The
    players are those of `paid`, by default the ones with populations. Chunks depend on the economy alone,
    so the runner cannot change a result.
    """
    size = max(economy.batch_worlds // len(episodes), 1)
    populations = {player: tuple(members) for player, members in populations.items()}
    jobs = []
    for first in range(0, len(profiles), size):
        chunk = profiles[first : first + size]
        name = hashlib.sha256(chunk.astype("<i8").tobytes()).hexdigest()[:16]
        call = partial(_play, economy, populations, chunk, others or {}, paid or list(populations), seed, episodes)
        jobs.append(Job(f"payoffs/{episodes.start}-{episodes.stop}/{name}", call))
    return (outcome["payoffs"] for outcome in runner(jobs))


def _play(
    economy: Economy,
    populations: Populations,
    profiles: Array,
    others: Profile,
    paid: Sequence[Player],
    seed: int,
    episodes: range,
) -> Outcome:
    parts, steps = [], 0
    for keys in batches(economy, episode_keys(seed, episodes)):
        profile = others
        for (player, members), chosen in zip(populations.items(), profiles.T, strict=True):
            assigned = Assigned(members=tuple(members), chosen=np.repeat(chosen, len(keys)))
            profile = player.deviating(economy, profile, assigned)
        worlds = np.tile(keys, len(profiles))
        returns = discounted_returns(economy, profile, worlds)
        totals = [player.payoffs(economy, returns.by_role, worlds) for player in paid]
        parts.append(np.stack(totals, axis=1).reshape(len(profiles), len(keys), len(paid)))
        steps += returns.steps
    payoffs = np.concatenate(parts, axis=1)
    if not np.isfinite(payoffs).all():
        raise SimulationError(f"A discounted return in {economy.name} overflowed.")
    return {"payoffs": payoffs, "steps": steps}
