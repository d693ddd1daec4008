import numpy as np
import pytest
import quantecon
from scipy import optimize
from sequence_jacobian.hetblocks.hh_sim import hh

import econ_env
import policies
import psro
from econ_env.aiyagari.crowd import Group, follow, opening
from econ_env.aiyagari.household import gini
from policies.profiles import find_player
from policies.stationary import Decisions
from training.pipeline.gaps import gap_entries

MIXED = {"count": 40, "risk_aversion": [1, 3] * 20, "borrowing_limit": [0] * 20 + [1] * 20}


def make(**keys):
    return econ_env.make("aiyagari-v0", **keys)


def test_the_chain_is_quantecons_tauchen():
    (kind,) = make().kinds
    theirs = quantecon.tauchen(7, 0.9, 0.4 * np.sqrt(1 - 0.9**2))
    np.testing.assert_allclose(kind.chances, theirs.P, atol=1e-12)
    np.testing.assert_allclose(
        kind.levels, np.exp(theirs.state_values) / (theirs.stationary_distributions[0] @ np.exp(theirs.state_values))
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("aversion", "persistence", "std", "taxes", "limit"),
    [(3, 0.9, 0.4, (0, 0), 0), (1, 0.6, 0.2, (0, 0), 0), (5, 0.9, 0.4, (0.2, 0), 0), (2, 0.8, 0.3, (0.1, 0.3), 2)],
)
def test_the_equilibrium_is_sequence_jacobians(aversion, persistence, std, taxes, limit):
    households = {
        "risk_aversion": aversion,
        "income_persistence": persistence,
        "income_std": std,
        "borrowing_limit": limit,
    }
    economy = make(labor_tax=taxes[0], capital_tax=taxes[1], households=households)
    (kind,), ours, grid = economy.kinds, economy.equilibrium(), np.geomspace(0.25, 250, 800) - 0.25 - limit

    def excess(rate):
        capital = (0.36 / (rate + 0.08)) ** (1 / 0.64)
        wage = 0.64 * capital**0.36
        income = (1 - taxes[0]) * wage * kind.levels + taxes[0] * wage + taxes[1] * rate * capital
        inputs = {
            "Pi": kind.chances,
            "a_grid": grid,
            "y": income,
            "r": (1 - taxes[1]) * rate,
            "beta": 0.96,
            "eis": 1 / aversion,
        }
        return hh.steady_state(inputs)["A"] - capital

    theirs = optimize.brentq(excess, ours.interest_rate - 2e-4, ours.interest_rate + 2e-4, xtol=1e-7)
    assert ours.interest_rate == pytest.approx(theirs, abs=2e-5)


def test_the_gini_is_half_the_mean_relative_difference():
    values, weights = np.random.default_rng(0).random((2, 30))
    weights /= weights.sum()
    assert gini(values, weights) == pytest.approx(
        weights @ abs(values - values[:, None]) @ weights / 2 / (values @ weights)
    )


@pytest.mark.slow
@pytest.mark.parametrize("action", [None, -1, 1])
def test_output_is_consumption_plus_investment(action):
    economy = make(horizon=60, labor_tax=0.2, capital_tax=0.3, households=MIXED)
    policy = policies.make("random") if action is None else policies.Constant(action=(action,))
    played = policies.play(economy, {"household": policy}, 3)
    capital, labor, consumption, saved, output = (
        played["household", name].mean(axis=2) for name in ("assets", "efficiency", "consumption", "savings", "output")
    )
    np.testing.assert_allclose(output, consumption + saved - 0.92 * capital, rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(output[:, :3], capital[:, :3] ** 0.36 * labor[:, :3] ** 0.64)
    np.testing.assert_array_equal(saved[:, :-1], capital[:, 1:])


@pytest.mark.slow
@pytest.mark.parametrize("households", [{}, MIXED], ids=["alike", "four kinds"])
def test_the_optimal_rule_brings_about_the_equilibrium_and_leaves_nothing_to_gain_there(households):
    economy = make(households=households)
    exact, assets = economy.equilibrium(), policies.play(economy, episodes=60)["household", "assets"][:, 150:]
    assert assets.mean() == pytest.approx(exact.capital, rel=0.03)
    assert gini(assets[:, -1]) == pytest.approx(exact.wealth_gini, abs=0.02)
    gaps = gap_entries(economy, {"household": policies.make("aiyagari_optimal")}, 0)["household"]
    assert abs(gaps["consumption_gain"]) < 1e-5
    assert gaps["stationary_interest_rate"] == pytest.approx(exact.interest_rate, abs=2e-5)


@pytest.mark.slow
def test_the_continuums_gain_from_a_rule_is_what_one_of_many_gains_in_simulation():
    economy, crowd = make(horizon=80), policies.make("default")
    rule = policies.make("aiyagari_optimal")
    deciders = [Decisions(economy, find_player(economy, "household"), own, 0) for own in (crowd, rule)]
    best = economy.gaps("household", deciders[0])["utility_loss"]
    groups = [Group(economy.households[0], decide, share) for decide, share in zip(deciders, (1, 0), strict=True)]
    path = follow(groups, [opening(economy.households[0], economy.model.richest_start)] * 2, 80)
    exact = 0.96 ** np.arange(80) @ (path.utilities[:, 1] - path.utilities[:, 0])
    found = psro.measure_regret(
        economy, {"household": crowd}, {"household": {"rule": rule}}, episodes=1500, players="symmetric"
    )
    assert found["household"].low < exact < found["household"].high and exact < best


def test_too_many_kinds_have_no_exact_answer_but_still_play():
    economy = make(horizon=3, households={"count": 30, "discount": np.linspace(0.9, 0.96, 30).tolist()})
    with pytest.raises(econ_env.InputError, match="at most 20 kinds"):
        economy.equilibrium()
    assert np.isfinite(policies.play(economy).returns["household"]).all()
