import numpy as np
import pytest

import econ_env
import policies
from econ_env.banking.observations import natural
from econ_env.keyed import subkey, uniform
from policies import Constant
from policies.banking import planner
from policies.banking.adp import PLANNERS, options, take_in
from policies.banking.forecasts import forecast
from policies.match import Match, make_seat
from policies.profiles import find_player

SETTINGS = planner.Settings(improvements=5, steps=5, draws=5, gain=0.005, lowest=0.01, highest=1000.0)


def situation(economy, role, observations):
    """The seat of a role, and what its agents know in one world."""
    seat = make_seat(economy, find_player(economy, role), econ_env.episode_keys(0, 1))
    own = policies.make("banking_adp").knowledge(seat)
    take_in(own, seat.role, observations[role])
    return seat, own[0]


def plain_plan(own, decisions, key):
    """Policy iteration without the planner's reuse of forecasts, and with least squares solved in one go."""
    prices = np.zeros(10, planner.PRICES)
    for draw in range(10):
        planner.draw_prices(own, np.uint64(subkey(key, draw + 1)), prices[draw])

    def ranks(money, weight):
        results = np.array([[forecast(own, money, d, p) for p in prices[:5]] for d in decisions])
        reward, kept, fails = np.moveaxis(results, -1, 0)
        value = (reward + 0.95 * weight * kept * (1 - fails)).mean(axis=1)
        return np.where(fails.sum(axis=1) == fails.sum(axis=1).min(), value, -np.inf)

    def greedy(money, weight):
        values, ties = ranks(money, weight), np.uint64(subkey(key, 0))
        return min(np.flatnonzero(values == values.max()), key=lambda index: uniform(ties, index))

    weight = 1.0
    for _ in range(5):
        money, left, right = own["money"], 1 / 0.005, weight / 0.005
        for step in prices[5:]:
            reward, after, fails = forecast(own, money, decisions[greedy(money, weight)], step)
            left, right = left + money * (money - 0.95 * after * (not fails)), right + money * reward
            money = own["money"] if fails else after
        weight = np.clip(right / left, 0.01, 1000)
    return weight, greedy(own["money"], weight)


@pytest.mark.parametrize("role", PLANNERS)
def test_the_planner_agrees_with_a_plain_transcription(role):
    economy = econ_env.make("banking-v0", households={"count": 20}, banks={"interbank_spread_grid": [0.05]})
    match = Match(economy, dict.fromkeys(economy.roles, policies.make("random")), econ_env.episode_keys(0, 1))
    for period in range(2):
        seat, own = situation(economy, role, match.observations)
        decisions, weights = options(seat, hiring=period == 0)[1], np.ones((len(own), 1))
        chosen = planner.decide(own, weights, decisions, seat.keys[0], period, SETTINGS)
        for agent in np.flatnonzero(own["suspended"] == 0)[:2]:
            weight, decision = plain_plan(own[agent], decisions, np.uint64(subkey(seat.keys[0, agent], period)))
            assert weights[agent, 0] == pytest.approx(weight) and chosen[agent] == decision
        match.step()


@pytest.mark.parametrize("role", ["household", "consumer_firm"])
def test_a_forecast_at_the_true_prices_is_what_happens_when_orders_fill(role):
    economy = econ_env.make(
        "banking-v0",
        households={"count": 42, "money": 0.5 if role == "household" else 10, "capital_share_grid": [0]},
        consumer_firms={"capital_share_grid": [0]},
        banks={"deposit_share": 10},
        government={"transfer_share_grid": [0]},
    )
    match = Match(economy, dict.fromkeys(economy.roles, policies.make("default")), econ_env.episode_keys(0, 1))
    seat, own = situation(economy, role, match.observations)
    match.step()
    prices = np.zeros(1, planner.PRICES)
    for name in ("wage", "capital_price", "goods_price", "loan_rate", "deposit_rate"):
        prices[name] = economy.infos(match.state)["central_bank"][
            0, 0, economy.roles["central_bank"].info_fields.index(f"last_{name}")
        ]
        if name in ("wage", "capital_price", "goods_price"):
            own[f"{name}_mean"] = prices[name]  # undo the rounding to float32, since orders meet these exactly
    actions, decisions = options(seat, hiring=True)
    decision = decisions[actions.tolist().index(list(seat.role.default_action))]
    expected = forecast(own[0], own[0]["money"], decision, prices[0])
    money = natural(role, match.observations[role])[0, 0, seat.role.column("money")]
    assert (expected.reward, expected.money) == pytest.approx((match.rewards[role][0, 0], money), rel=1e-5)


@pytest.mark.parametrize(("weight", "markup"), [(1000, 0), (0.01, 2)])
def test_a_household_asks_a_low_wage_only_if_it_values_money(weight, markup):
    economy = econ_env.make("banking-v0")
    pinned = dict.fromkeys(("initial_weight", "lowest_weight", "highest_weight"), weight)
    seat = make_seat(economy, find_player(economy, "household"), econ_env.episode_keys(0, 1))
    observations = economy.observe(economy.reset(econ_env.episode_keys(0, 1)))["household"]
    actions = policies.make("banking_adp", draws=100, **pinned).start(seat)(observations, np.zeros(seat.shape))
    assert (actions[..., seat.role.action_fields.index("wage_markup")] == markup).all()


def test_the_three_central_banks_buy_what_the_thesis_says():
    economy = econ_env.make("banking-v0", horizon=12)
    others = dict.fromkeys(economy.roles, policies.make("random"))
    held = {
        name: policies.play(economy, others | {"central_bank": policies.make(name)}, 4)["central_bank", "bonds"][..., 0]
        for name in ("no_qe", "qe1", "qe2")
    }
    assert not held["no_qe"].any()
    np.testing.assert_allclose(held["qe1"], np.tile([200, 200, 200, 200, 200, 0], (4, 2)), atol=1e-8)
    np.testing.assert_allclose(held["qe2"][:, [0, 6]], 200)
    assert held["qe2"][:, 4].max() > 200 and (np.diff(held["qe2"][:, :5]) >= 0).all()


def test_the_fixed_rules_are_the_default_actions():
    economy = econ_env.make("banking-v0", horizon=7, central_bank={"facility_rate": 0.1})
    constant = {"central_bank": Constant(action=(0, 0, 2)), "government": Constant(action=(2,))}
    default = dict.fromkeys(constant, policies.make("default"))
    returns = [policies.play(economy, profile).returns["household"] for profile in (None, constant, default)]
    np.testing.assert_array_equal(returns[1:], [returns[0]] * 2)


@pytest.mark.parametrize(
    ("role", "policy", "parameters", "message"),
    [
        ("central_bank", "qe1", {"primary": 7}, "7 is not in primary_purchases_grid"),
        ("government", "transfer_rule", {"share": 0.3}, "transfer_share_grid"),
        ("government", "banking_adp", {}, "written for the role"),
        ("bank", "banking_adp", {"initial_weight": 0.001}, "between lowest_weight and highest_weight"),
    ],
)
def test_a_rule_says_why_it_cannot_play(role, policy, parameters, message):
    with pytest.raises(econ_env.InputError, match=message):
        policies.play(econ_env.make("banking-v0"), {role: policies.make(policy, **parameters)})
