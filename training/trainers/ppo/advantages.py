"""Turns what a learner met into advantages, with a world's siblings as its baseline."""

import numpy as np

from econ_env.economy import Array
from econ_env.utils.jit import kernel
from training.trainers.rollouts.siblings import Experience

MAX_EVENING = 2.0  # the logarithm of the largest factor


def centred(values: Array, alive: Array) -> Array:
    """`values` less their mean over the siblings in which the agent acts, period by period; 0 elsewhere."""
    return _centred(_flat(values, np.float64), _flat(alive, bool)).reshape(values.shape)


def discounted_sums(values: Array, discounts: Array) -> Array:
    sums = np.array(values, np.float64, order="C")
    _add_up_backwards(sums.reshape(len(sums), -1, len(discounts)), discounts)
    return sums


def _flat(array: Array, dtype: type) -> Array:
    return np.ascontiguousarray(array, dtype).reshape(*array.shape[:2], -1)


@kernel
def _centred(values: Array, alive: Array) -> Array:
    periods, siblings, places = values.shape
    result = np.empty_like(values)
    for period in range(periods):
        for place in range(places):
            total, count = 0.0, 0
            for sibling in range(siblings):
                total += values[period, sibling, place] * alive[period, sibling, place]
                count += alive[period, sibling, place]
            mean = total / max(count, 1)
            for sibling in range(siblings):
                result[period, sibling, place] = (values[period, sibling, place] - mean) * alive[period, sibling, place]
    return result


@kernel
def _add_up_backwards(sums: Array, discounts: Array) -> None:
    for period in range(len(sums) - 2, -1, -1):
        for world in range(sums.shape[1]):
            for agent in range(len(discounts)):
                sums[period, world, agent] += discounts[agent] * sums[period + 1, world, agent]


def advantages(experience: Experience, critic: Array, gae_lambda: float, endless: bool) -> Array:
    """Generalised advantage estimates (Schulman et al. 2016), given the critic's `[period + 1, ...]` values.

    Siblings move in step, so the family itself shows what each period is worth under its shocks. The critic
    only has to say how much better one sibling stands than the others. With a `gae_lambda` of 1, a critic that
    is wrong adds noise but no bias, except where the horizon cuts an endless economy.
    """
    acting, discounts = experience.alive[:-1], experience.discounts
    returns = discounted_sums(experience.rewards, discounts)
    values = centred(np.asarray(critic, np.float64), experience.alive)
    family_means = returns - centred(returns, acting)
    # An agent that leaves is still credited with what its team earns afterwards.
    values[:-1] += np.where(acting, family_means, returns)
    if not endless:
        values[-1] = 0.0
    surprises = experience.rewards + discounts * values[1:] - values[:-1]
    return discounted_sums(centred(surprises, acting), gae_lambda * discounts)


def evened(advantage: Array, scores: Array) -> Array:
    """Advantages `[case, sibling]`, divided by the spread that is usual for the case's observations `[case, field]`.

    Otherwise the states with large advantages, such as being poor, drown out the rest. The divisor depends on the
    state alone, so it moves no state's best action.
    """
    spreads = advantage.std(axis=1)
    sample = slice(None, None, max(len(advantage) // 4096, 1))
    features = np.column_stack([scores[sample], np.ones(len(scores[sample]))]).astype(np.float64)
    logs = np.log(np.maximum(spreads[sample], 0.01 * spreads.mean()))
    ridge = (0.01 * len(features) + 10) * np.eye(features.shape[1])
    slopes = np.linalg.solve(features.T @ features + ridge, features.T @ (logs - logs.mean()))[:-1]
    return advantage * np.exp(-(scores @ slopes).clip(-MAX_EVENING, MAX_EVENING))[:, None]
