"""Plays the learners of `savings-v0`, and measures the rules that they arrive at."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from econ_env.catalog import make
from econ_env.economy import Array, Economy
from econ_env.keyed import Keys, episode_keys
from econ_env.savings.economy import Savings
from econ_env.savings.problem import SAVINGS_POINTS
from econ_env.utils.blas import one_blas_thread
from policies.match import batches, make_seat
from policies.policy import Policy
from policies.profiles import find_player
from policies.savings import boards
from policies.savings.regret_learning import RegretLearning
from policies.savings.search import Search

COARSE_POINTS = 100  # 15 times as fast as the usual grid, for valuing many thousands of rules


def savings(**parameters: Any) -> Savings:
    return cast(Savings, make("savings-v0", **parameters))


def live(economy: Economy, policy: Policy, keys: Keys, every: int) -> Iterator[Any]:
    """The actor of all consumers, as it stands after 0, `every`, 2 × `every`, ... periods of experience.

    It has then acted once more, which is when a learner takes up a new rule.
    """
    policy.check(economy, economy.roles["consumer"])
    seat = make_seat(economy, find_player(economy, "consumer"), keys)
    actor, state, rewards = policy.start(seat), economy.reset(keys), np.zeros(seat.shape)
    for period in range(economy.horizon + 1):
        actions = actor(economy.observe(state)["consumer"], rewards)
        if period % every == 0:
            yield actor
        if period < economy.horizon:
            rewards = economy.step(state, {"consumer": actions})["consumer"]


class Lives(NamedTuple):
    """Regret learners' rules (κ, m̄, E[y]) and sacrifice values, `[revisions so far, consumer, ...]`."""

    rules: Array
    sacrifices: Array


def learn_from_regret(
    policy: RegretLearning, episodes: int, consumers: int, seed: int, calibration: str = "palmer"
) -> Lives:
    economy = savings(calibration=calibration, horizon=episodes * policy.periods)
    actors = live(economy, policy, episode_keys(seed, consumers), policy.periods)
    rules = np.array([actor.rules[:, 0].copy() for actor in actors])
    distinct, index = np.unique(rules.reshape(-1, 3), axis=0, return_inverse=True)
    with one_blas_thread():
        best = economy.yardstick(points=COARSE_POINTS)
        sacrifices = np.array([best.linear_sacrifice(*rule) for rule in distinct])
    return Lives(rules, sacrifices[index].reshape(rules.shape[:2]))


@functools.cache
def rule_sacrifices(points: int = SAVINGS_POINTS) -> Array:
    """The sacrifice value of each of the 400 rules, in Allen and Carroll's calibration."""
    with one_blas_thread():
        best = savings().yardstick(points=points)
        return np.array(list(map(best.linear_sacrifice, boards.PROPENSITIES, boards.TARGETS)))


def search_periods(policy: Search, length: int, consumers: int) -> int:
    """How long it takes so many consumers to finish the search on one board."""
    return -(-boards.RULES * policy.trials // consumers) * length


def search(policy: Search, length: int, consumers: int, runs: int, seed: int) -> Array:
    """The number of the rule that each run's consumers settle on, when they use one board."""
    horizon = search_periods(policy, length, consumers)
    economy, chosen = savings(horizon=horizon, restart_every=length, consumers={"count": consumers}), []
    for keys in batches(economy, episode_keys(seed, runs)):
        *_, actor = live(economy, policy, keys, horizon)
        if actor.trying.any():
            raise RuntimeError("The consumers are still searching, so they did not share one board.")
        chosen.append(actor.rules[:, 0])
    return np.concatenate(chosen)
