import numpy as np
import pytest
from quantecon.markov import DiscreteDP

import econ_env
import policies
from policies.profiles import find_player
from policies.stationary import Decisions
from training.pipeline.gaps import gap_entries


def market(**parameters):
    return econ_env.make("market_game-v0", **parameters)


def gaps(economy, policy):
    return gap_entries(economy, {"trader": policy}, 0).get("trader")


def test_model_1_has_the_published_solution():
    optimum, wealth = market().optimum, np.linspace(0, 300, 1201)
    np.testing.assert_allclose(optimum.bid(wealth), np.minimum(wealth, 1))
    np.testing.assert_allclose(optimum.values[:3], [4.1175, 5.1175, 5.9475], atol=5e-5)
    np.testing.assert_allclose(optimum.chain.stationary_distribution()[:4], [1 / 2, 1 / 6, 2 / 9, 2 / 27])
    assert optimum.chain.mean_utility() == pytest.approx(0.5)


@pytest.mark.parametrize(("chance", "discount"), [(0.25, 0.9), (0.25, 0.5), (0.45, 0.99)])
def test_model_1_has_the_closed_form_value_once_the_sign_of_a_is_turned(chance, discount):
    theta = (1 - np.sqrt(1 - 4 * discount**2 * chance * (1 - chance))) / (2 * discount * chance)
    a = -(1 - chance) / (chance * theta * (1 - theta + (1 - discount) / (discount * chance)))
    values = market(harvest_chance=chance, discount=discount).optimum.values
    np.testing.assert_allclose(values[1:20], a * theta ** np.arange(1, 20) + 1 / (1 - discount))
    assert values[0] == pytest.approx(a * theta + discount / (1 - discount))


def test_model_2_has_the_published_solution():
    optimum, wealth = market(model=2).optimum, np.linspace(0, 300, 1201)
    np.testing.assert_allclose(optimum.bid(wealth), np.where(wealth < 2, np.minimum(wealth, 1), wealth - 1))
    np.testing.assert_allclose(optimum.chain.stationary_distribution()[:5], [0.25] * 4 + [0], atol=1e-8)
    assert optimum.chain.mean_utility() == pytest.approx(0.875)
    assert market(model=2, price="market", traders={"initial_wealth": 1.5}).stationary_price == pytest.approx(1)


@pytest.mark.parametrize(("surplus", "chance", "discount"), [(0.5, 0.5, 0.75), (0.2, 0.4, 0.95), (1, 0.1, 0.9)])
def test_quantecon_finds_no_better_policy_among_fractional_bids(surplus, chance, discount):
    wealth = np.arange(121) / 4
    state, bid = np.tril_indices(len(wealth))
    transitions = np.zeros((len(state), len(wealth)))
    transitions[np.arange(len(state)), state - bid] += 1 - chance
    transitions[np.arange(len(state)), np.minimum(state - bid + 8, 120)] += chance
    rewards = np.minimum(bid / 4, 1 + surplus * (bid / 4 - 1))
    expected = DiscreteDP(rewards, transitions, discount, state, bid).solve().v
    optimum = market(surplus_utility=surplus, harvest_chance=chance, discount=discount).optimum
    np.testing.assert_allclose(optimum.value(wealth), expected)


@pytest.mark.parametrize(("model", "expected"), [(1, 0.358), (2, 0.801)])
def test_random_bids_give_the_checked_mean_utility(model, expected):
    economy, random = market(model=model, horizon=1000, traders={"count": 500}), policies.make("random")
    chain = economy.chain(Decisions(economy, find_player(economy, "trader"), random, 0), draws=4096)
    assert chain.mean_utility() == pytest.approx(expected, abs=0.0015)
    assert policies.play(economy, {"trader": random})["trader", "reward"].mean() == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("model", [1, 2])
def test_the_optimal_rule_has_no_gap_and_keeps_the_stationary_distribution(model):
    economy = market(model=model, horizon=400, traders={"count": 500})
    assert gaps(economy, policies.make("market_optimal")) == pytest.approx(
        {"sacrifice_value": 0, "value_gap": 0}, abs=1e-6
    )
    wealth = policies.play(economy)["trader", "wealth"][:, 20:]
    shares = [np.mean(abs(wealth - whole) < 1e-4) for whole in range(4)]
    np.testing.assert_allclose(shares, economy.optimum.chain.stationary_distribution()[:4], atol=0.01)


def test_bidding_everything_has_the_gaps_worked_out_by_hand():
    # Its value is U(s) + 0.75 / 0.25 * 0.5 * U(2), against 2.34375, 3.34375, 3.90625 and 4.40625 at best.
    payments = [0.09375, 0.09375, 0.15625 / 0.5625, 0.15625 / 0.5]
    expected = {"sacrifice_value": np.mean(payments), "value_gap": 0.09375}
    assert gaps(market(model=2), policies.make("default")) == pytest.approx(expected)


def test_hoarding_loses_the_whole_value():
    economy = market(traders={"count": 2, "initial_wealth": [0, 2]})
    assert gaps(economy, policies.Constant(action=(0,)))["value_gap"] == pytest.approx((4.1175 + 5.9475) / 2, abs=1e-4)


@pytest.mark.parametrize(("agent", "value"), [(0, 4.1175), (1, 5.9475)])
def test_one_trader_loses_the_value_of_its_own_wealth(agent, value):
    economy = market(traders={"count": 2, "initial_wealth": [0, 2]})
    hoard = Decisions(economy, find_player(economy, "trader"), policies.Constant(action=(0,)), 0)
    assert economy.gaps("trader", hoard, [agent])["value_gap"] == pytest.approx(value, abs=1e-4)


def test_the_gap_of_a_stochastic_network_is_what_it_loses_in_play():
    network = policies.Neural(layers=((np.array([[-0.5, 0], [0.2, 0]]), np.array([0.1, -1.0])),))
    economy = market(horizon=80, traders={"count": 20_000})
    best, own = (policies.play(economy, profile).returns["trader"] for profile in ({}, {"trader": network}))
    assert gaps(economy, network)["value_gap"] == pytest.approx((best - own).mean(), abs=0.02)


def test_gaps_refuse_actions_outside_the_space():
    with pytest.raises(econ_env.InputError, match="is not in Box"):
        market().gaps("trader", lambda seen: np.full((len(seen), 1, 1), 1.5))


@pytest.mark.parametrize("traders", [1, 3, 50])
def test_the_true_market_conserves_money_and_sells_every_good(traders):
    economy = market(price="market", traders={"count": traders, "initial_wealth": list(range(1, traders + 1))})
    played = policies.play(economy, {"trader": policies.make("random")}, 5)
    total = {name: values.sum(axis=2) for name, values in played.figures["trader"].items()}
    np.testing.assert_allclose(total["wealth"], traders * (traders + 1) / 2)
    np.testing.assert_allclose(total["consumption"], total["harvest"])
    open_ = total["harvest"] > 0
    np.testing.assert_allclose(played["trader", "price"][..., 0][open_], total["bid"][open_] / total["harvest"][open_])
    np.testing.assert_allclose(played["trader", "income"], played["trader", "price"] * played["trader", "harvest"])
    assert gaps(economy, policies.make("random")) is None


def test_goods_perish_if_nobody_bids():
    played = policies.play(market(price="market"), {"trader": policies.Constant(action=(0,))})
    assert played["trader", "harvest"].any() and not played["trader", "consumption"].any()
    assert (played["trader", "wealth"] == 1).all() and (played["trader", "price"] == 1).all()


@pytest.mark.parametrize("forecast", ["stationary", "last"])
def test_a_large_true_market_finds_the_stationary_price(forecast):
    economy = market(model=2, price="market", horizon=40, traders={"count": 10_000, "initial_wealth": 3})
    played = policies.play(economy, {"trader": policies.make("market_optimal", forecast=forecast)})
    assert played["trader", "price"][:, 20:].mean() == pytest.approx(3 / 1.5, rel=0.01)
    assert played["trader", "reward"][:, 20:].mean() == pytest.approx(0.875, abs=0.01)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"model": 3}, "model"),
        ({"harvest_chance": 0.5}, "does not settle"),
        ({"price": "market", "traders": {"initial_wealth": 0}}, "somebody must hold money"),
        ({"traders": {"count": 3, "initial_wealth": [1, 2]}}, "one for each"),
    ],
)
def test_bad_parameters_are_explained(parameters, message):
    with pytest.raises(econ_env.InputError, match=message):
        market(**parameters)
