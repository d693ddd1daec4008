"""Beliefs about the chance of the good return (Sinitskaya 2014, section 3.3.2).

There are two possible worlds: in the first the chance is p, and in the second 1 − p. Each of the thesis's
networks comes down to a uniform prior over a few candidate chances, which Bayes's rule then reweighs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Annotated, Literal, cast

import numpy as np
from pydantic import Field

from econ_env.beliefs.economy import Beliefs
from econ_env.beliefs.observations import Situation, situation
from econ_env.economy import Array
from econ_env.utils.jit import kernel
from policies.policy import Policy, Seat

FIRST_WORLD_CHANCES = {
    "correct": np.array([1.0]),
    "wrong": np.array([0.0]),
    "two_worlds": np.array([0.0, 1.0]),
    "three_levels": np.linspace(0, 1, 10),
}


@kernel
def forecast(candidates: Array, credences: Array) -> float:
    """The believed chance that the next return is good."""
    chance = 0.0
    for index in range(len(candidates)):
        chance += candidates[index] * credences[index]
    return chance


@kernel
def update(candidates: Array, credences: Array, lucky: bool) -> float:
    """Bayes's rule, in place (equations 3.9 and 3.10). The result is the chance that this return was given."""
    evidence = 0.0
    for index in range(len(candidates)):
        credences[index] *= candidates[index] if lucky else 1.0 - candidates[index]
        evidence += credences[index]
    for index in range(len(candidates)):
        credences[index] /= evidence
    return evidence


@kernel
def update_all(candidates: Array, credences: Array, luck: Array) -> None:
    for row in range(len(luck)):
        if luck[row] != 0:
            update(candidates, credences[row], luck[row] > 0)


class Believer(Policy):
    """A dynasty that learns from every return, and picks among `share_points` even shares from 0 to 1."""

    economies = ("beliefs-v0",)
    beliefs: Literal["correct", "wrong", "two_worlds", "three_levels"] = "two_worlds"
    share_points: Annotated[int, Field(ge=2, le=1001)] = 10


class Dynasties(ABC):
    """The actor of a believer: one dynasty for each saver in each world, in rows."""

    def __init__(self, policy: Believer, seat: Seat) -> None:
        economy = cast(Beliefs, seat.economy)
        self.model, self.shares = economy.model, np.linspace(0, 1, policy.share_points)
        first, chance = FIRST_WORLD_CHANCES[policy.beliefs], economy.params.good_chance
        self.candidates = first * chance + (1 - first) * (1 - chance)
        self.credences = np.full((seat.keys.size, len(first)), 1 / len(first))

    @abstractmethod
    def choose(self, rows: Array, now: Situation) -> Array:
        """The share that each of the dynasties in `rows` would consume, given what it has learnt."""

    def learn(self, now: Situation) -> None:
        update_all(self.candidates, self.credences, now.luck)

    def __call__(self, observations: Array, rewards: Array) -> Array:
        now = self._read(observations)
        self.learn(now)
        return self.choose(np.arange(len(now.age)), now).reshape(*observations.shape[:2], 1)

    def frozen(self, row: int) -> Callable[[Array], Array]:
        """One dynasty that learns no more, as a stationary policy for `Economy.gaps`."""

        def decide(observations: Array) -> Array:
            now = self._read(observations)
            return self.choose(np.full(len(now.age), row), now).reshape(*observations.shape[:2], 1)

        return decide

    def _read(self, observations: Array) -> Situation:
        return situation(self.model, observations.reshape(-1, observations.shape[-1]))
