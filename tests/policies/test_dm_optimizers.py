"""EO-FH and EO-ADP against worked examples, and a plain transcription of the paper's planning problem."""

import itertools
import math

import numpy as np
import pytest

import econ_env
import policies
from econ_env.dm_game.metrics import measure
from policies.dm_game import adp
from policies.dm_game.finite_horizon import expected_profits, expected_utilities
from policies.dm_game.imagination import SITUATION, Planning, imagine_prices, make_offers, traits_of
from policies.match import make_seat
from policies.profiles import find_player


def mind_of(role, **parameters):
    economy = econ_env.make("dm_game-v0", **parameters)
    return Planning(make_seat(economy, find_player(economy, role), econ_env.episode_keys(0, 1))).mind


def situation_of(**values):
    return np.array([({"wage_mean": 1, "price_mean": 1, "solvent": 1} | values).get(f, 0) for f in SITUATION], float)


def plain_utility(decision, money, path):
    work, omega, theta = decision
    for t, (wage, price, dividend) in enumerate(path):
        labor, goods = work * (wage >= omega * 1.1), theta * money / price if price else 0
        yield 0.95**t * (3 * math.log(1 + goods if goods else 0.5) + 0.5 * (1 - labor))
        money += wage * labor + dividend - (theta * money if price else 0)


def plain_profit(decision, money, path, stock=2.0):
    jobs, gamma, lam, psi = decision
    for t, (wage, price, _) in enumerate(path):
        labor = jobs * (wage <= gamma * 1.1)
        stock += labor**0.8
        sales = psi * stock * (price >= lam * 0.9)
        profit = price * sales - wage * labor
        yield 0.95**t * profit
        if money + profit < 0:
            return
        money, stock = money + profit - 0.5 * max(profit, 0), stock - sales


@pytest.mark.parametrize("grid", ["small", "big"])
@pytest.mark.parametrize("price_scale", [1, 1e-60])
def test_finite_horizon_values_match_a_plain_transcription(grid, price_scale):
    paths = np.maximum(np.random.default_rng(0).normal(1, 0.8, (7, 5, 3)), 0) * [1, price_scale, 1]
    prices = np.ascontiguousarray(paths.T).reshape(3, -1)
    situation = situation_of(money=4, stock=2, wage_mean=1.1, price_mean=0.9)
    params = econ_env.make("dm_game-v0", grid=grid).params
    for role, grids, fast, plain in (
        ("consumer", params.consumer_grids(), expected_utilities, plain_utility),
        ("firm", params.firm_grids(), expected_profits, plain_profit),
    ):
        mind = mind_of(role, grid=grid, firms={"labor_elasticity": 0.8})
        traits = traits_of(mind, 0)
        values = fast(make_offers(mind.options, traits, situation), traits, situation, prices, 7)[mind.option_of]
        wanted = [np.mean([sum(plain(d, 4.0, path)) for path in paths]) for d in itertools.product(*grids.values())]
        assert values == pytest.approx(wanted)


def test_imagined_prices_are_normal_draws_cut_off_at_zero():
    prices, traits = np.zeros((3, 50_001)), traits_of(mind_of("consumer"), 0)
    imagine_prices(traits, situation_of(wage_mean=9, wage_std=2, price_std=1, dividend_mean=3), np.uint64(0), prices)
    assert (prices[0].mean(), prices[0].std()) == pytest.approx((9, 2), abs=0.03)
    assert np.mean(prices[1] == 0) == pytest.approx(0.1587, abs=0.005) and np.all(prices[2] == 3)
    assert abs(np.corrcoef(prices[:2])[0, 1]) < 0.02


def improved(role, situation, weight, steps, gain):
    mind, weights = mind_of(role), np.array([weight])
    traits = traits_of(mind, 0)
    offers = make_offers(mind.options, traits, situation)
    adp.improve(offers, mind.option_of, traits, situation, weights, adp.Settings(1, steps, 2, gain), np.uint64(0))
    return weights[0]


def test_a_consumers_adp_update_matches_a_worked_example():
    # Wage and price are surely 1, and θ = 1. With money 4, spending half (3 ln 3 + 0.95 · 2) beats spending all
    # (3 ln 5), and work (0.95) beats leisure (0.5). With the 3 that are left, half again beats all, leaving 2.5.
    steps = [(4, 3, 3 * math.log(3)), (3, 2.5, 3 * math.log(2.5))]
    gathered = 1 / 0.1 + sum(money * reward for money, _, reward in steps)
    weighed = 1 / 0.1 + sum(money * (money - 0.95 * later) for money, later, _ in steps)
    assert improved("consumer", situation_of(money=4), 1.0, 2, 0.1) == pytest.approx(gathered / weighed)


def test_a_firms_adp_update_matches_a_worked_example_and_stays_in_range():
    # It hires 10 at a wage of 1 and sells at 2. It keeps half of the profit of 10, so its money goes from 100 to 105.
    difference = 100 - 0.95 * 105
    wanted = 1 + 0.0005 * 100 * (10 - difference) / (1 + 0.0005 * 100 * difference)
    assert improved("firm", situation_of(money=100, price_mean=2), 1.0, 1, 0.0005) == pytest.approx(wanted)
    assert improved("firm", situation_of(money=100, price_mean=0.5), 1.0, 1, 1e6) == adp.LOWEST_WEIGHT


def test_rolling_horizons_on_both_sides_come_close_to_the_planner():
    found = measure(policies.play(econ_env.make("dm_game-v0"), episodes=2))
    assert found.utility >= 1.9 and found.real_wage == pytest.approx(1, abs=0.1)


def test_agents_of_one_role_follow_different_rules_with_their_own_tastes():
    economy = econ_env.make("dm_game-v0", horizon=30, consumers={"leisure_weight": [0.5] * 8 + [1e6] * 2})
    rules = {"consumer_0": "roth_erev", "consumer_1": "q_learning", "consumer_8": "eo_adp", "firm_1": "eo_adp"}
    labor = policies.play(economy, {agent: policies.make(rule) for agent, rule in rules.items()}, 2)[
        "consumer", "labor"
    ]
    assert labor[..., 8:].mean(axis=(0, 1)).max() < 0.3 < labor[..., :8].mean(axis=(0, 1)).min()
