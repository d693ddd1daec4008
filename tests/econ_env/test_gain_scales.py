"""What gains are measured against in the larger economies, and exact gains where agents do not meet."""

from dataclasses import replace

import numpy as np
import pytest

import econ_env
import policies
from econ_env.banking import agents as banking
from econ_env.dm_game import dynamics as dm_game
from policies.catalog import default_profile
from policies.stationary import Decisions, exact_gain


def share(amount):
    return policies.Constant(action=(amount,))


def flows(economy, profile=None, episodes=4):
    played = policies.play(economy, profile or {}, episodes)
    return played, {role: scale.values for role, scale in economy.gain_scales(played.figures).items()}


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("macro-v0", {}),
        ("macro-v0", {"reward": "raw", "government": {"welfare": "rawlsian"}}),
        ("dm_game-v0", {}),
        ("banking-v0", {}),
        ("market_game-v0", {}),
        ("life_cycle-v0", {}),
    ],
)
def test_every_role_keeps_a_scale_when_all_take_their_lowest_action(name, parameters):
    economy = econ_env.make(name, horizon=12, **parameters)
    idle = {key: policies.Constant(action=(0,) * len(role.default_action)) for key, role in economy.roles.items()}
    (played, usual), (_, stopped) = flows(economy), flows(economy, idle)
    for role in economy.roles:
        assert usual[role].shape == stopped[role].shape == played[role, "reward"].shape
        assert (usual[role] > 0).all() and (stopped[role] > 0).all()
        assert 1 / 50 < stopped[role].mean() / usual[role].mean() < 50


def test_a_macro_households_scale_is_what_more_consumption_would_add():
    def settled(goods):
        households = {"goods_grid": (0, goods, 24), "savings_weight": 0}
        economy = econ_env.make("macro-v0", horizon=4, households=households)
        played, scales = flows(economy, dict.fromkeys(economy.roles, policies.make("default")))
        return played["household", "reward"][:, -1], scales["household"][:, -1]

    (reward, scale), (richer, _) = settled(12), settled(12.012)
    np.testing.assert_allclose((richer - reward) / 0.001, scale, rtol=1e-3)


@pytest.mark.parametrize("reward", ["normalized", "raw"])
def test_a_macro_firm_without_costs_earns_its_scale(reward):
    firms = {"wage_grid": (1e-9,), "inventory_cost": 0}
    economy = econ_env.make("macro-v0", horizon=6, reward=reward, firms=firms)
    wage_bill = 1.0 if reward == "normalized" else 0.0  # which is then a ratio to the usual one
    profile = dict.fromkeys(economy.roles, policies.make("default")) | {"firm": policies.make("random")}
    played, scales = flows(economy, profile)
    np.testing.assert_allclose(played["firm", "reward"][:, 1:] + wage_bill, scales["firm"][:, 1:], rtol=1e-5)


@pytest.mark.parametrize(("name", "role"), [("dm_game-v0", "consumer"), ("banking-v0", "household")])
def test_with_log_utility_the_scale_is_what_a_little_more_of_everything_would_add(name, role):
    economy = econ_env.make(name, horizon=12)
    played, scales = flows(economy)
    place = np.unravel_index(played[role, "consumption"].argmax(), scales[role].shape)
    goods = float(played[role, "consumption"][place])

    def utility(factor):
        if name == "dm_game-v0":
            return dm_game.utility.py_func(economy.model.consumers.view(np.recarray)[0], factor * goods, 0)
        capital = float(played[role, "capital"][place])
        return banking.utility.py_func(economy.params.households, factor * goods, factor * capital, 0)

    assert (utility(1.0001) - utility(1)) / 0.0001 == pytest.approx(scales[role][place], rel=1e-3)


def test_in_the_life_cycle_a_small_gains_share_is_its_sacrifice_value():
    economy = econ_env.make("life_cycle-v0", floor_consumption=0.01)
    hasty = econ_env.make("life_cycle-v0", floor_consumption=0.01, consumers={"discount": 0.97})

    class Hasty(policies.Policy):
        stationary = anonymous = True

        def start(self, seat):
            return policies.make("life_cycle_optimal").start(replace(seat, economy=hasty))

    (player,) = policies.players(economy)
    gain, (_, scales) = exact_gain(economy, {"consumer": Hasty()}, player), flows(economy)
    sacrifice = economy.gaps("consumer", Decisions(economy, player, Hasty(), 0))["sacrifice_value"]
    assert gain / scales["consumer"][0].sum() == pytest.approx(sacrifice, rel=0.05)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("market_game-v0", {"traders": {"count": 2, "initial_wealth": (0.5, 4)}}),
        ("market_game-v0", {"model": 2, "horizon": 40, "traders": {"count": 1}}),
        ("life_cycle-v0", {"consumers": {"count": 2, "risk_aversion": (1, 1.5)}}),
    ],
)
@pytest.mark.parametrize(
    "policy", [share(0.005), policies.Mixture(members=(share(1.0), policies.make("random")), weights=(0.3, 0.7))]
)
def test_exact_gains_match_simulation(name, parameters, policy):
    economy = econ_env.make(name, **parameters)
    (role,) = economy.roles
    best, kept = (policies.play(economy, profile, 4000).returns[role] for profile in ({}, {role: policy}))
    gains = [exact_gain(economy, {role: policy}, player) for player in policies.players(economy, "agents")]
    error = (best - kept).std(axis=0) / np.sqrt(len(best))
    assert (np.abs((best - kept).mean(axis=0) - gains) < 3 * error).all()
    assert exact_gain(economy, {role: policy}, policies.players(economy)[0]) == pytest.approx(sum(gains), rel=0.005)


@pytest.mark.parametrize("name", ["market_game-v0", "life_cycle-v0"])
def test_the_best_policy_has_nothing_to_gain(name):
    economy = econ_env.make(name)
    (player,) = policies.players(economy, "symmetric")
    assert exact_gain(economy, default_profile(economy), player) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("parameters", [{"price": "market"}, {"model": 2, "discount": 0.99}])
def test_no_gain_is_claimed_where_bids_set_the_price_or_a_hoard_leaves_the_grid(parameters):
    economy = econ_env.make("market_game-v0", **parameters)
    assert exact_gain(economy, {"trader": share(0.0)}, policies.players(economy)[0]) is None


def test_no_gain_is_claimed_where_the_life_cycles_floor_lies_below_its_grid():
    economy = econ_env.make("life_cycle-v0", floor_consumption=1e-6)
    assert exact_gain(economy, default_profile(economy), policies.players(economy)[0]) is None
    assert flows(economy)[1] == {}
