"""The pair of Q-learners in `pricing-v0`."""

import numpy as np
import pytest

import econ_env
import policies
from econ_env.keyed import derive, uniform
from policies.small_games.q_learners import QLearners


def test_the_kernel_agrees_with_a_plain_loop():
    pricing, keys = econ_env.make("pricing-v0", prices=4), econ_env.episode_keys(3, 1)
    learnt = QLearners(exploration_decay=1e-3, max_periods=3000).learn(pricing, seed=3)
    values = np.zeros((2, 4, 4, 4)) + pricing.profits.mean(axis=1) / (1 - 0.95)
    state, key = pricing.reset(keys), derive(keys, "exploration")[0]
    for period in range(3000):
        rows = [values[firm, *seen] for firm, seen in enumerate(pricing.seen_places(pricing.observe(state)["firm"][0]))]
        draws = np.reshape([uniform(key, 4 * period + draw) for draw in range(4)], (2, 2))
        prices = np.where(draws[:, 0] < np.exp(-period / 1000), (4 * draws[:, 1]).astype(int), np.argmax(rows, axis=1))
        profits = pricing.step(state, {"firm": prices[None, :, None]})["firm"][0]
        for firm, row in enumerate(rows):
            target = profits[firm] + 0.95 * values[firm, prices[firm], prices[1 - firm]].max()
            row[prices[firm]] = 0.85 * row[prices[firm]] + 0.15 * target
    np.testing.assert_array_equal(learnt.policy.table, values.argmax(axis=3))
    assert (learnt.last_prices, learnt.periods, learnt.converged) == (tuple(prices), 3000, False)


def test_they_settle_above_the_nash_price_and_their_tables_survive_saving(tmp_path):
    learnt = QLearners().learn(econ_env.make("pricing-v0"), seed=0)
    policies.save(learnt.policy, tmp_path / "firm.safetensors")
    pricing = econ_env.make("pricing-v0", opening_prices=learnt.last_prices)
    played = policies.play(pricing, {"firm": policies.load(tmp_path / "firm.safetensors")}, 1)
    assert learnt.converged and played["firm", "price"].mean() > pricing.nash_price + 0.1
    assert played["firm", "profit"].mean() == pytest.approx(learnt.curve[-2, 1], rel=0.02)


def test_they_refuse_another_economy():
    with pytest.raises(econ_env.InputError, match="pricing-v0"):
        QLearners().learn(econ_env.make("sales-v0"))


@pytest.mark.parametrize(
    "table", [np.zeros((15, 14), int), np.full((15, 15), 15), np.zeros((15, 15)), np.zeros(15, int)]
)
def test_a_table_must_hold_places_on_its_grid(table):
    with pytest.raises(econ_env.InputError, match="table must"):
        policies.make("pricing_table", table=table)


def test_a_table_for_another_grid_is_refused():
    with pytest.raises(econ_env.InputError, match="for 4 prices, not 15"):
        policies.play("pricing-v0", {"firm": policies.make("pricing_table", table=np.zeros((4, 4), int))})
