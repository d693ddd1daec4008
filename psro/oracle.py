"""All that PSRO and the audit know of learning: a function from a task to a best response."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError
from policies.policy import Policy
from policies.profiles import Player, Profile
from psro.jobs import Job, Outcome


@dataclass(frozen=True)
class ResponseTask:
    """Find a policy that maximises `player`'s payoff while everyone else follows `others`.

    The payoff is the sum of the discounted returns of the player's agents, who all use the one policy.
    """

    economy: Economy
    player: Player
    others: Profile  # may have an entry for the player too, which is to be ignored
    episodes: int  # the budget
    seed: int  # below 2**31, so that any library takes it
    start: Policy | None = None  # continue from this policy, if the trainer can


@dataclass(frozen=True)
class Trained:
    """A policy, and how its training went."""

    policy: Policy
    curve: Array = field(default_factory=lambda: np.empty((0, 2)))  # rows of (episodes so far, mean payoff)
    steps: int | None = None  # periods simulated


BestResponse = Callable[[ResponseTask], Policy | Trained]


def response_job(key: str, best_response: BestResponse, task: ResponseTask) -> Job:
    return Job(key, partial(_respond, best_response, task))


def _respond(best_response: BestResponse, task: ResponseTask) -> Outcome:
    return outcome_of(best_response(task), task.economy, task.player.role, task.episodes)


def outcome_of(trained: Policy | Trained, economy: Economy, role: str, episodes: int) -> Outcome:
    """What a trainer returned, checked. One that does not count its steps is charged its whole budget."""
    if isinstance(trained, Policy):
        trained = Trained(trained)
    if not isinstance(trained, Trained) or not isinstance(trained.policy, Policy):
        raise InputError(f"A trainer must return a policies.Policy or a psro.Trained, not {trained!r:.80}.")
    trained.policy.check(economy, economy.roles[role])
    steps = episodes * economy.horizon if trained.steps is None else trained.steps
    return {
        "policy": trained.policy,
        "curve": np.reshape(trained.curve, (-1, 2)).astype(float),
        "steps": steps,
    }
