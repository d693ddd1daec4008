"""Belief updating against NumPy's mean and variance of the remembered observations."""

import math

import numpy as np
import pytest

from econ_env.markets.beliefs import Prior, opening_beliefs, update_belief


@pytest.mark.parametrize("weight", [0, 10])
@pytest.mark.parametrize("memory", [None, 1, 2, 7, 15, 35, 10**9])
def test_a_belief_is_the_mean_and_variance_of_what_is_remembered(memory, weight):
    beliefs = opening_beliefs(2, [Prior(3.0, 0.2, 1), Prior(1.0, 0.5, weight)], memory, horizon=30)
    seen = [1.0] * weight
    for value in np.random.default_rng(0).lognormal(size=30):
        update_belief(beliefs, 1, 1, value)
        seen.append(value)
        window = seen[-memory:] if memory else seen
        assert beliefs.mean[1, 1] == pytest.approx(np.mean(window))
        assert beliefs.variance[1, 1] == pytest.approx(np.var(window) or 0.01 * np.mean(window))
    assert beliefs.mean[0].tolist() == [3.0, 1.0] and beliefs.variance[1, 0] == 0.2


@pytest.mark.parametrize("memory", [None, 3])
def test_no_trade_changes_nothing_and_a_steady_price_keeps_some_variance(memory):
    beliefs = opening_beliefs(1, [Prior(0.1, 0.5, 10)], memory, horizon=9)
    update_belief(beliefs, 0, 0, math.nan)
    assert (beliefs.mean[0, 0], beliefs.variance[0, 0], beliefs.seen[0, 0]) == (0.1, 0.5, 0)
    for _ in range(8):
        update_belief(beliefs, 0, 0, 0.1)
        assert beliefs.variance[0, 0] == pytest.approx(0.001)
