"""The exact gains of `monetary-v0`, against the full economy played for long."""

import numpy as np
import pytest

import econ_env
import policies
from policies.match import discounted_returns
from policies.profiles import find_player
from policies.stationary import exact_gain
from tests.econ_env.monetary_rules import best_response, exact_rules, from_natural

ROLES = ["household", "firm", "central_bank", "government"]
BLIND = policies.make("monetary_optimal", scale=0)


def make(**keys):
    return econ_env.make("monetary-v0", **keys)


def gain(economy, profile, role):
    return exact_gain(economy, profile, find_player(economy, f"{role}_0"))


def changed(economy, role, **changes):
    return from_natural(role, economy.equilibrium().rule(role), **changes)


@pytest.mark.slow
@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("flaw", ["blind", "noisy", "shifted"])
def test_the_best_response_earns_the_exact_gain(role, flaw):
    economy = make(horizon=120, discount=0.95, households={"count": 10}, firms={"count": 30})
    flawed = {
        "blind": BLIND,
        "noisy": changed(economy, role, noise=0.1),
        "shifted": changed(economy, role, shift=0.1),
    }
    profile, keys = exact_rules(economy) | {role: flawed[flaw]}, econ_env.episode_keys(0, 500)
    deviating = profile | {f"{role}_0": best_response(economy, profile, role)}
    staying, leaving = (
        discounted_returns(economy, played, keys).by_role[role][:, 0] for played in (profile, deviating)
    )
    error, exact = np.std(leaving - staying) / len(keys) ** 0.5, gain(economy, profile, role)
    assert error < 0.05 * exact
    assert np.mean(leaving - staying) == pytest.approx(exact, abs=3 * error + 0.02 * exact)  # 2% for the third order


@pytest.mark.parametrize("held", [(), ("government",), ("central_bank",)], ids=str)
def test_among_many_agents_nobody_gains_at_the_exact_rules(held):
    economy = make(households={"count": 10_000}, firms={"count": 10_000}, central_bank={"gap_weight": 0.2})
    for role in set(ROLES) - set(held):
        profile = exact_rules(economy, held)
        assert gain(economy, profile, role) < 1e-4 * gain(economy, profile | {role: BLIND}, role)


def test_among_fifty_firms_each_gains_by_the_price_that_the_subsidy_makes_best():
    economy = make()
    best_price = np.log(6 / 5 / economy.model.subsidy)
    assert gain(economy, exact_rules(economy), "firm") == pytest.approx(6 / 2 * best_price**2 / 0.01, rel=0.1)


def test_a_bank_that_nobody_heeds_gains_nothing():
    economy = make()
    assert gain(economy, exact_rules(economy) | {"household": BLIND, "firm": BLIND}, "central_bank") == 0


def test_a_slight_bend_is_fitted_and_a_strong_one_is_not():
    economy = make()
    for bend, known in ((0.001, True), (0.03, False)):
        profile = exact_rules(economy) | {"household": changed(economy, "household", bend=bend, noise=0.01)}
        assert (gain(economy, profile, "government") is not None) == known


def test_there_is_no_gain_where_it_is_not_known():
    economy = make()
    exact, default = exact_rules(economy), policies.make("default")
    assert exact_gain(economy, exact, find_player(economy, "firm")) is None  # a cartel
    assert gain(economy, exact | {"firm_3": BLIND}, "household") is None
    mixed = policies.Mixture(members=(BLIND, exact["firm"]), weights=(0.5, 0.5))
    assert gain(economy, exact | {"firm": mixed}, "household") is None
    assert gain(economy, exact | {"firm": policies.make("random")}, "central_bank") is None
    assert gain(economy, exact | {"household": default}, "household") is None  # its bonds outgrow the discount
    assert gain(economy, exact | {"household": default}, "firm") > 0
    assert gain(make(firms={"count": 2}), exact, "firm") is None
    unequal = make(households={"count": 2, "holding_cost": [0.05, 0.1]})
    assert gain(unequal, dict.fromkeys(ROLES, default), "government") is None


def test_gains_are_shares_of_consumption_revenue_and_the_loss():
    economy = make(horizon=5)
    played = policies.play(economy, episodes=2)
    scales = economy.gain_scales(played.figures)
    assert [scales[role].unit for role in ROLES] == ["consumption", "revenue", "its loss", "consumption"]
    assert all(scales[role].values.shape == played[role, "reward"].shape for role in ROLES)
    np.testing.assert_allclose(scales["central_bank"].values, -played["central_bank", "reward"])
