"""Recursive least-squares temporal differences against the batch formula and a known value function."""

import numpy as np
import pytest

from policies.classical import lstd


def fit(weights, scale, steps, discount):
    weights, gain = np.array(weights, float), np.empty((len(weights), len(weights)))
    lstd.restart(gain, scale)
    for features, next_features, reward in steps:
        lstd.update(weights, gain, np.array(features, float), np.array(next_features, float), reward, discount)
    return weights, gain


def test_one_step_matches_a_worked_example():
    # δ = 2 − 0.5·3 = 0.5, the error is 4 − 0.5·1 = 3.5, and the denominator is 1 + 0.5·0.25·2 = 1.25.
    weights, gain = fit([1], 0.25, [([2], [3], 4.0)], 0.5)
    assert (weights[0], gain[0, 0]) == pytest.approx((1 + 0.5 * 3.5 / 1.25, 0.2))


def test_the_recursion_solves_the_batch_equations():
    rng = np.random.default_rng(0)
    now, later, rewards = rng.random((40, 3)), rng.random((40, 3)), rng.random(40)
    weights, _ = fit([1, 2, 3], 0.1, zip(now, later, rewards, strict=True), 0.9)
    batch = np.linalg.solve(np.eye(3) / 0.1 + now.T @ (now - 0.9 * later), np.array([1, 2, 3]) / 0.1 + now.T @ rewards)
    assert weights == pytest.approx(batch)


def test_it_finds_the_value_of_a_two_state_cycle():
    weights, _ = fit([0, 0], 1e6, [([1, 0], [0, 1], 1.0), ([0, 1], [1, 0], 0.0)] * 5, 0.5)
    assert weights == pytest.approx([4 / 3, 2 / 3], rel=1e-5)


def test_a_singular_step_is_passed_over_and_weights_can_be_confined():
    weights, gain = fit([5], 1.0, [([1], [4], 1.0)], 0.5)
    assert (weights[0], gain[0, 0]) == (5, 1)
    lstd.confine(weights, 0.01, 2.0)
    assert weights[0] == 2
