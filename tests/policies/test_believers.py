import itertools

import numpy as np
import pytest

import econ_env
import policies
from econ_env.beliefs.observations import observe
from policies.beliefs import adp, search
from policies.match import make_seat
from policies.profiles import find_player


def start(name, chance=0.8, **parameters):
    economy = econ_env.make("beliefs-v0", good_chance=chance, savers={"count": 1})
    seat = make_seat(economy, find_player(economy, "saver"), econ_env.episode_keys(0, 1))
    return economy, policies.make(name, **parameters).start(seat)


def show(economy, actor, age=0, wealth=1.0, luck=0):
    return actor(observe(economy.model, age, np.array([[wealth]]), np.array([[luck]])), np.zeros((1, 1))).item()


def test_two_world_beliefs_follow_the_odds_form_of_bayess_rule():
    economy, actor = start("believer_search")
    for luck in (0, 1, 1, -1, 1):
        show(economy, actor, luck=luck)
    np.testing.assert_allclose(actor.credences[0], np.array([1, 16]) / 17)


def test_three_level_beliefs_are_the_binomial_posterior():
    economy, actor = start("believer_search", beliefs="three_levels")
    for luck in (0, 1, 1, -1, 1):
        show(economy, actor, luck=luck)
    chances = np.linspace(0.2, 0.8, 10)
    likelihood = chances**3 * (1 - chances)
    np.testing.assert_allclose(actor.credences[0], likelihood / likelihood.sum())


@pytest.mark.parametrize("name", ["believer_search", "believer_adp"])
@pytest.mark.parametrize("beliefs", ["two_worlds", "three_levels"])
def test_a_learner_is_not_told_which_world_is_true(name, beliefs):
    forecasts = []
    for chance in (0.1, 0.9):
        economy, actor = start(name, chance, beliefs=beliefs)
        show(economy, actor, luck=1)
        forecasts.append(actor.credences[0] @ actor.candidates)
    assert forecasts[0] == pytest.approx(forecasts[1])


def test_returns_are_believed_to_go_together_while_the_world_is_unknown():
    chances = search.history_chances(np.array([0.2, 0.8]), np.array([0.5, 0.5]), 2)
    np.testing.assert_allclose(chances, [0.34, 0.16, 0.16, 0.34])


@pytest.mark.parametrize(("beliefs", "believed"), [("correct", 0.9), ("wrong", 0.1)])
def test_a_fine_search_finds_the_best_shares_of_the_believed_world(beliefs, believed):
    economy, actor = start("believer_search", 0.9, beliefs=beliefs, share_points=101)
    best = econ_env.make("beliefs-v0", good_chance=believed).best_shares
    np.testing.assert_allclose([show(economy, actor, age) for age in range(3)], best, atol=0.006)


def test_the_recursive_fit_is_ridge_regression_towards_the_initial_weight():
    _, actor = start("believer_adp")
    paths = np.random.default_rng(0).uniform(0.1, 9, (50, 2, 3))
    for path in paths:
        adp.fit(actor.method, actor.weights[0], actor.gains[0], 0, path)
    for age in range(3):
        wealth, values = paths[:, 0, age], paths[:, 1, age:] @ 0.95 ** np.arange(3 - age)
        assert actor.weights[0, age] == pytest.approx((2000 * 100 + wealth @ values) / (2000 + wealth @ wealth))


def test_adp_on_the_utility_basis_learns_the_true_value_function():
    economy, actor = start(
        "believer_adp",
        beliefs="correct",
        basis="utility",
        inherit_fit=True,
        share_points=101,
        initial_weight=5,
        initial_gain=1,
        rounds=30,
    )
    for age in itertools.islice(itertools.cycle(range(3)), 60):
        show(economy, actor, age)
    np.testing.assert_allclose(actor.weights[0], economy.best_shares**-3, rtol=0.08)
    assert economy.gaps("saver", actor.frozen(0), draws=1)["sacrifice_value"] < 0.001


def test_an_inherited_fit_on_wealth_ends_in_consuming_everything_at_birth():
    economy = econ_env.make("beliefs-v0", good_chance=0.3, horizon=150)
    inherited, afresh = (
        policies.play(economy, {"saver": policies.make("believer_adp", inherit_fit=inherit)})["saver", "share"][0, -3]
        for inherit in (True, False)
    )
    assert (inherited == 1).all() and (afresh < 0.5).all()


def test_a_search_that_is_too_large_is_refused():
    economy = econ_env.make("beliefs-v0", lifespan=8, consumption_floor=1e-4)
    with pytest.raises(econ_env.InputError, match="lower share_points"):
        policies.play(economy, {"saver": policies.make("believer_search")})
