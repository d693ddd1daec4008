"""`monetary-v0` with a floor on the rate, and its yardstick, time iteration."""

import itertools
import warnings

import numpy as np
import pytest

import econ_env
import policies
from econ_env.monetary.equilibrium import NoEquilibriumError
from econ_env.monetary.nonlinear_reporting import responses
from policies.catalog import default_profile
from policies.profiles import players
from policies.stationary import exact_gain
from tests.econ_env.monetary_rules import exact_rules, with_floor

HELD = ("central_bank", "government")
OTHER = {
    "discount": 0.985,
    "households": {"labor_curvature": 2.0},
    "firms": {"count": 20, "elasticity": 9, "adjustment_cost": 120},
    "central_bank": {"inflation_response": 2.0, "gap_response": 0.25},
    "government": {"purchases_share": 0.35},
    "shocks": {"technology": {"persistence": 0.8}, "stance": {"persistence": -0.2}},
}


@pytest.fixture(scope="module")
def economy():
    return with_floor()


def test_a_floor_that_is_never_reached_changes_nothing():
    profile = dict.fromkeys(("household", "firm", *HELD), policies.make("default"))
    floored, free = (policies.play(with_floor(floor), profile, 3) for floor in (-9.0, None))
    for name, values in free.totals.items():
        np.testing.assert_array_equal(floored.totals[name], values)


@pytest.mark.parametrize("given", [None, "none", "None"])
def test_none_is_no_floor(given):
    assert with_floor(given).params == with_floor(None).params and not with_floor(given).has_floor


@pytest.mark.parametrize(
    ("floor", "message"),
    [
        (4.03, "below the steady rate, which is 4.02"),
        (125, "write 1.25% as 1.25"),
        *((floor, 'rate_floor: must be a finite number.*or "none"') for floor in (-np.inf, np.nan, False, "off")),
    ],
)
def test_an_impossible_floor_is_refused(floor, message):
    with pytest.raises(econ_env.InputError, match=message):
        with_floor(floor)


@pytest.mark.parametrize("floor", [0.0125, -0.005, -50])
def test_a_floor_in_the_wrong_unit_gets_a_warning(floor):
    with pytest.warns(UserWarning, match="per cent a year"):
        with_floor(floor)


def test_time_iteration_gives_the_figures_of_an_independent_solver(economy):
    """That one truncates the shocks on its grid, and takes means over random draws."""
    exact = economy.nonlinear_equilibrium(HELD)
    states, chances = exact.stationary_states()
    assert chances @ (exact.at(states).rate == 1.25 / 400) == pytest.approx(0.103, abs=0.002)
    assert economy.benchmarks()["inflation"] == pytest.approx(-0.38, abs=0.01)
    up, down = (economy.exact_response("technology", size, 1, HELD)["inflation"][0] for size in (0.021, -0.021))
    assert (up, down) == pytest.approx((-1.433, 1.319), abs=0.002)
    free = with_floor(None).nonlinear_equilibrium(HELD)
    assert responses(free, 0, 0.021, 1)["inflation"][0] == pytest.approx(-1.242, abs=0.002)


@pytest.mark.parametrize("keys", [{}, OTHER], ids=["scenario", "other"])
def test_for_tiny_shocks_and_many_firms_it_is_the_linear_solution(keys):
    tiny = {name: keys.get("shocks", {}).get(name, {}) | {"std": 1e-5} for name in ("technology", "cost", "stance")}
    free = with_floor(None, **keys | {"shocks": tiny, "firms": keys.get("firms", {}) | {"count": 100_000}})
    for place, shock in enumerate(tiny):
        found = responses(free.nonlinear_equilibrium(HELD), place, 1e-5, 4)
        for name, path in free.exact_response(shock, 1e-5, 4, HELD).items():
            np.testing.assert_allclose(found[name], path, atol=2e-3 * np.abs(path).max(), err_msg=name)


@pytest.mark.parametrize(("floor", "keys", "limit"), [(1.25, {}, 1e-5), (2.0, OTHER, 1e-4)], ids=["scenario", "other"])
def test_its_equations_hold_off_the_grid(floor, keys, limit):
    """What is left comes from interpolating. It is larger where a shock is more persistent."""
    economy = with_floor(floor, **keys)
    exact, params = economy.nonlinear_equilibrium(HELD), economy.params
    rho, std = economy.model.persistence[:3], economy.model.innovation_std[:3]
    states = np.random.default_rng(0).uniform(-3, 3, (60, 3)) * std / np.sqrt(1 - rho**2)
    draws = np.array(list(itertools.product(np.linspace(-5, 5, 18), repeat=3)))
    chances = np.exp(-(draws**2).sum(axis=1) / 2)
    chances /= chances.sum()
    now, then = exact.at(states), exact.at(rho * states[:, None] + std * draws)
    assert 0.03 < np.mean(now.rate == floor / 400) < 0.5

    beta, eps, theta = params.discount, params.firms.elasticity, params.firms.adjustment_cost
    gamma, (a, u, s), bank = params.government.purchases_share, states.T, params.central_bank
    output = (1 - gamma) * np.exp(now.consumption) + gamma
    taylor = -np.log(beta) + bank.inflation_response * now.inflation + bank.gap_response * (np.log(output) - a) + s
    rate = np.maximum(taylor, floor / 400)
    euler = beta * np.exp(rate + now.consumption) * (np.exp(-then.inflation - then.consumption) @ chances) - 1
    wage = (output / np.exp(a)) ** params.households.labor_curvature * np.exp(now.consumption)
    margin = eps * wage * np.exp(u * theta / eps - a) - economy.model.subsidy * (eps - 1)
    phillips = margin / theta + beta * ((then.inflation * then.output) @ chances) / output - now.inflation
    assert np.abs(euler).max() < limit and np.abs(phillips).max() < limit / 5


def test_its_rule_played_in_the_full_economy_gives_its_means(economy):
    played = policies.play(economy, exact_rules(economy, HELD), 400)
    for name, mean in economy.benchmarks().items():
        by_episode = played.totals[name][:, 10:].mean(axis=1)
        assert by_episode.mean() == pytest.approx(mean, abs=4 * by_episode.std() / 20 + 1e-4), name


def test_the_rule_answers_each_row_for_itself_and_stays_finite_far_from_the_grid(economy):
    corners = np.array(list(itertools.product((-50, -1, 0, 50), repeat=3)), np.float32)
    seen, keys = np.pad(corners, ((0, 0), (0, 4))), econ_env.episode_keys(0, 1)
    for role in ("household", "firm"):
        seat = policies.Seat(economy, economy.roles[role], (0,), keys[:, None], keys)
        act = policies.make("monetary_optimal").start(seat)
        by_world, by_agent = act(seen[:, None], None), act(seen[None], None)
        assert np.isfinite(by_world).all()
        np.testing.assert_array_equal(by_world[:, 0], by_agent[0])


def test_no_linear_answer_is_given_with_a_floor(economy):
    with pytest.raises(NoEquilibriumError, match="rate_floor"):
        economy.equilibrium(HELD)
    free, default = with_floor(None), policies.make("default")
    profile, bank = exact_rules(free, HELD), players(free, "symmetric")[2]
    assert exact_gain(free, profile, bank) > 0
    assert exact_gain(economy, dict.fromkeys(economy.roles, default), bank) is None


def test_an_authority_that_may_act_has_no_rule(economy):
    with pytest.warns(UserWarning, match="no fixed rule for central_bank, government.*both authorities held"):
        profile = default_profile(economy)
    assert list(profile.values()) == [policies.make("monetary_optimal")] * 2 + [policies.make("default")] * 2
    assert "central_bank may act" in policies.make("monetary_optimal", held=["government"]).obstacle(
        economy, economy.roles["firm"]
    )


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"shocks": {"deficit": {"std": 0.01}}}, "shocks.deficit.std to be 0"),
        ({"shocks": {"technology": {"persistence": 0.9}}}, "does not settle"),
        ({"firms": {"count": 2, "adjustment_cost": [50, 90]}}, "differs by agent"),
        ({"central_bank": {"inflation_response": 0.5}}, "Taylor principle"),
    ],
)
def test_where_time_iteration_has_no_answer_it_says_why(keys, reason):
    economy = with_floor(**keys)
    assert economy.benchmarks() == {}
    assert reason in policies.make("monetary_optimal").obstacle(economy, economy.roles["household"])
    with pytest.warns(UserWarning, match=reason):
        assert economy.exact_response("cost", 0.001, 4, HELD) == {}


@pytest.mark.parametrize(
    ("shock", "size", "held", "reason"),
    [
        ("cost", 0.001, ["government"], "central_bank may act"),
        ("cost", -0.01, HELD, "up to 6 deviations"),
        ("purchases", 0.01, HELD, "purchases.std is 0"),
    ],
)
def test_a_response_beyond_time_iteration_is_left_out(economy, shock, size, held, reason):
    with pytest.warns(UserWarning, match=reason):
        assert economy.exact_response(shock, size, 4, held) == {}


def test_a_shock_may_be_switched_off():
    with warnings.catch_warnings(action="error"):
        off, tiny = (with_floor(shocks={"cost": {"std": std}}).benchmarks() for std in (0.0, 1e-6))
    assert off == pytest.approx(tiny, abs=1e-5)
