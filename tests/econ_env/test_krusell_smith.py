"""Aggregate risk, the progressive tax and the exact gain in `aiyagari-v0`."""

# ruff: noqa: RET504

import numpy as np
import pytest
import sequence_jacobian as sj
from sequence_jacobian.hetblocks.hh_sim import hh

import econ_env
import policies
from econ_env.aiyagari.best_response import _best_in_reach
from econ_env.aiyagari.crowd import Group, follow, opening
from econ_env.aiyagari.dynamics import neutral_spending
from econ_env.aiyagari.observations import amounts
from policies.match import Match, discounted_returns
from policies.profiles import find_player
from policies.stationary import Decisions, exact_gain

DEFAULT = {"household": policies.make("default")}


def make(std=0.0, persistence=0.8, **keys):
    return econ_env.make("aiyagari-v0", shocks={"technology": {"std": std, "persistence": persistence}}, **keys)


def log_productivity(played):
    capital, labor = (played["household", name].mean(axis=2) for name in ("assets", "efficiency"))
    return np.log(played["household", "output"][..., 0] / (capital**0.36 * labor**0.64))


def test_technology_is_an_ar1_from_its_stationary_spread_and_leaves_the_other_draws_alone():
    small = {"horizon": 20, "households": {"count": 10}}
    risky, calm = (policies.play(make(std, **small), DEFAULT, 2000) for std in (0.02, 0.0))
    shock = log_productivity(risky)
    np.testing.assert_allclose(shock.std(axis=0), 0.02 / 0.6, rtol=0.06)
    assert np.polyfit(shock[:, :-1].ravel(), shock[:, 1:].ravel(), 1)[0] == pytest.approx(0.8, abs=0.01)
    np.testing.assert_allclose(log_productivity(calm), 0, atol=1e-12)
    np.testing.assert_array_equal(risky["household", "efficiency"], calm["household", "efficiency"])


def test_a_deviation_alone_keeps_the_default_persistence():
    economy = econ_env.make("aiyagari-v0", shocks={"technology": {"std": 0.02}})
    assert economy.params.shocks.technology.persistence == 0.8


def test_an_innovation_is_seen_and_acts_at_once_and_fades_also_past_the_horizon():
    economy = make(0.02, horizon=3)
    usual, shocked = (Match(economy, DEFAULT, econ_env.episode_keys(0, 2)) for _ in range(2))
    for _ in range(5):
        usual.step(), shocked.step()
    economy.innovate(shocked.state, "technology", 0.05)
    wages = [economy.observe(match.state)["household"][..., 4] for match in (shocked, usual)]
    np.testing.assert_allclose(wages[0] - wages[1], 0.05, atol=1e-6)
    usual.step(), shocked.step()
    np.testing.assert_allclose(shocked.state.last[..., -1] / usual.state.last[..., -1], np.exp(0.05))
    np.testing.assert_allclose(shocked.state.shocks - usual.state.shocks, 0.04)
    with pytest.raises(econ_env.InputError, match="technology"):
        economy.innovate(shocked.state, "tecnology", 0.05)


def test_a_progressive_tax_flattens_wages_and_keeps_their_total():
    economy = make(0.02, horizon=5, progressivity=0.3, labor_tax=0.2, capital_tax=0.1)
    played = policies.play(economy, DEFAULT, 2)
    assets, z, spent, saved, rate, wage, output = (
        played["household", n] for n in economy.role("household").info_fields
    )
    income = spent + saved - assets
    transfer = (0.2 * wage * z + 0.1 * rate * assets).mean(axis=2, keepdims=True)
    scale = z.mean(axis=2, keepdims=True) / (z**0.7).mean(axis=2, keepdims=True)
    np.testing.assert_allclose(income, 0.8 * wage * scale * z**0.7 + 0.9 * rate * assets + transfer)
    np.testing.assert_allclose((income + 0.08 * assets).mean(axis=2), output[..., 0])
    last = income[0, -1]
    assert played["income_gini"][0, -1] == pytest.approx(abs(last - last[:, None]).mean() / 2 / last.mean())


@pytest.mark.slow
@pytest.mark.parametrize(("persistence", "progressivity", "tax"), [(0.8, 0.0, 0.0), (0.95, 0.2, 0.5)])
def test_the_equilibrium_and_its_response_are_sequence_jacobians(persistence, progressivity, tax):
    economy = make(0.02, persistence, progressivity=progressivity, capital_tax=tax)
    (kind,), exact = economy.kinds, economy.equilibrium()
    paid = kind.levels ** (1 - progressivity) / (kind.shares @ kind.levels ** (1 - progressivity))

    # sequence-jacobian reads each block's outputs from the names that it returns.
    def income(w, transfer):
        y = w * paid + transfer
        return y

    @sj.simple
    def firm(K, Z):
        rate = 0.36 * Z * K(-1) ** -0.64 - 0.08
        w = 0.64 * Z * K(-1) ** 0.36
        r = (1 - tax) * rate
        transfer = tax * rate * K(-1)
        return rate, w, r, transfer

    @sj.simple
    def market(A, K):
        excess = A - K
        return excess

    model = sj.create_model([hh.add_hetinputs([income]), firm, market])
    grid = np.geomspace(0.25, 250, 600) - 0.25
    steady = model.steady_state(
        {"Pi": kind.chances, "a_grid": grid, "beta": 0.96, "eis": 1 / 3, "Z": 1, "K": exact.capital}
    )
    assert steady["A"] == pytest.approx(exact.capital, rel=2e-3)
    theirs = model.solve_impulse_linear(steady, ["K"], ["excess"], {"Z": 0.01 * persistence ** np.arange(300)})
    ours = economy.exact_response("technology", 0.01, 40)
    paths = {"consumption": theirs["C"], "capital": np.append(0, theirs["K"]), "interest_rate": theirs["rate"]}
    for name, path in paths.items():
        np.testing.assert_allclose(ours[name], path[:40], atol=0.003 * abs(path).max())


@pytest.mark.slow
@pytest.mark.parametrize("scale", [0.9, 1.1])  # at 1.1 capital is so scarce that the best action is often the lowest
def test_the_exact_gain_is_what_one_of_a_hundred_gains_by_the_best_plan_in_simulation(scale):
    economy = make(horizon=130)
    rule, (household,) = policies.make("aiyagari_optimal", scale=scale), economy.households
    group = Group(household, Decisions(economy, find_player(economy, "household"), rule, 0), 1.0)
    prices = follow([group], [opening(household, economy.model.richest_start)], 131).prices
    worth, plans = household.best(prices[-1]), {}
    for year in reversed(range(130)):
        plans[year], worth = _best_in_reach(household, prices[year], prices[year + 1], worth)

    class Foreseeing(policies.Policy):
        def start(self, seat):
            years = iter(range(130))

            def act(observations, rewards):
                year, (cash, z, income) = next(years), amounts(observations)
                rows = zip(household.cash(prices[year]), plans[year], strict=True)
                level = abs(z[..., None] - household.kind.levels).argmin(axis=-1)
                wanted = np.choose(level, [np.interp(cash, *row) for row in rows])
                return np.log(wanted / neutral_spending(cash, income)).clip(-1, 1)[..., None]

            return act

    keys, profile = econ_env.episode_keys(0, 600), {"household": rule}
    usual, deviating = (
        discounted_returns(economy, profile | change, keys).by_role["household"][:, 0]
        for change in ({}, {"household_0": Foreseeing()})
    )
    gains, exact = deviating - usual, exact_gain(economy, profile, find_player(economy, "household_0"))
    assert exact == pytest.approx(gains.mean(), abs=3 * gains.std() / np.sqrt(len(gains)))


def test_there_is_no_exact_gain_under_aggregate_risk_for_a_team_or_among_few():
    for economy, player in [
        (make(0.02), "household_0"),
        (make(), "household"),
        (make(households={"count": 5}), "household_0"),
    ]:
        assert exact_gain(economy, DEFAULT, find_player(economy, player)) is None
    assert make(0.02).gaps("household", lambda seen: 0 * seen[..., :1]) == {}


def test_a_gain_of_one_per_cent_of_its_scale_is_one_per_cent_more_consumption():
    economy = make(horizon=4, households={"count": 2, "risk_aversion": [1, 3]})
    figures = policies.play(economy, DEFAULT).figures
    scale, spent = economy.gain_scales(figures)["household"].values[0], figures["household"]["consumption"][0]
    gains = [np.log(1.0001) + 0 * spent[:, 0], (1 - 1.0001**-2) / 2 / spent[:, 1] ** 2]
    np.testing.assert_allclose(1e-4 * scale.T, gains, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_the_exact_rule_settles_at_the_equilibrium_where_spending_by_cash_alone_would_run_away():
    economy = make(capital_tax=0.9)
    capital = policies.play(economy, episodes=60)["capital"][:, 150:]
    assert capital.mean() == pytest.approx(economy.equilibrium().capital, rel=0.05)


@pytest.mark.slow
def test_the_exact_rule_warns_where_no_action_gives_the_best_spending():
    with pytest.warns(UserWarning, match="beyond the range of the action"):
        policies.play(make(horizon=2, households={"discount": 0.7}))
