"""The dynamics of `monetary-v0`."""

import numpy as np
import pytest
from scipy import stats

import econ_env
import policies
from econ_env.monetary.observations import UNITS
from econ_env.monetary.row_math import SERIES_REACH, exponentiate, fill_normal
from econ_env.monetary.state import SHOCKS
from policies.match import Match
from tests.econ_env.monetary_reference import quarter

UNEQUAL = {
    "discount": 0.98,
    "households": {"count": 3, "labor_curvature": 2.5, "holding_cost": [0.02, 0.05, 0.3], "income_std": [0, 0.01, 0.1]},
    "firms": {"count": 4, "elasticity": 9, "adjustment_cost": [50, 50, 120, 50]},
    "central_bank": {"inflation_response": 0.7, "gap_response": 0.3, "gap_weight": 0.2},
    "government": {"purchases_share": 0.35, "repayment": 0.1},
    "shocks": {"deficit": {"persistence": 0.3}},
}


def make(**keys):
    return econ_env.make("monetary-v0", **keys)


def at_random(economy):
    return dict.fromkeys(economy.roles, policies.make("random"))


@pytest.mark.parametrize(
    "keys", [{}, UNEQUAL, {"central_bank": {"rate_floor": 3.0}}], ids=["defaults", "unequal", "floor"]
)
def test_the_kernels_follow_the_equations_also_past_the_horizon(keys):
    economy = make(horizon=5, **keys)
    match = Match(economy, at_random(economy), econ_env.episode_keys(0, 2))
    passive = Match(economy, dict.fromkeys(economy.roles, policies.make("default")), match.state.keys)
    state, persistence = match.state, economy.model.persistence
    for _ in range(30):
        x, bonds, q = np.append(state.shocks[1], state.debt[1]), state.bonds[1].copy(), state.prices[1].copy()
        decayed = persistence * passive.state.shocks[1]
        match.step()
        passive.step()  # it meets the same innovations
        actions = {role: chosen[1] for role, chosen in match.actions.items()}
        rewards, bonds, q, shocks, aggregates = quarter(economy.params, x, bonds, q, actions, state.luck[1])
        for role, expected in rewards.items():
            np.testing.assert_allclose(match.rewards[role][1], expected, rtol=1e-10, atol=1e-12)
        np.testing.assert_allclose(state.shocks[1], shocks + passive.state.shocks[1] - decayed, atol=1e-14)
        x = np.append(state.shocks[1], bonds.mean())
        for role, position in (("household", bonds - bonds.mean()), ("firm", q)):
            expected = np.column_stack([np.tile(x, (len(position), 1)), position]) / UNITS[role]
            np.testing.assert_allclose(match.observations[role][1, :, :7], expected.clip(-50, 50), atol=1e-5)
        np.testing.assert_allclose([*state.bonds[1], *state.prices[1]], [*bonds, *q], atol=1e-12)
        figures = {
            role: dict(zip(economy.roles[role].info_fields, np.moveaxis(infos[:, None], -1, 0), strict=True))
            for role, infos in economy.infos(state).items()
        }
        assert {name: a.values[1, 0] for name, a in economy.aggregates(figures).items()} == pytest.approx(aggregates)


@pytest.mark.parametrize("keys", [{}, UNEQUAL], ids=["defaults", "unequal"])
def test_output_is_demand_and_the_debt_follows_the_budget(keys):
    economy = make(horizon=40, **keys)
    played = policies.play(economy, at_random(economy), episodes=3)
    output, spending, taxes, debt = (played["government", n][..., 0] for n in ("output", "spending", "taxes", "debt"))
    inflation, rate = (played["central_bank", name][..., 0] for name in ("inflation", "interest_rate"))
    np.testing.assert_allclose(output, played["household", "consumption"].mean(axis=2) + spending, atol=1e-13)
    np.testing.assert_allclose(output, played["firm", "revenue"].mean(axis=2), atol=1e-13)
    owed = (debt * np.exp(-inflation) + spending - taxes) * np.exp(rate)
    np.testing.assert_allclose(debt[:, 1:], owed[:, :-1], atol=1e-13)


def test_it_starts_and_stays_at_the_stationary_spread():
    economy = make()
    match = Match(economy, dict.fromkeys(economy.roles, policies.make("default")), econ_env.episode_keys(0, 4000))
    state, spread = match.state, np.array([0.007 / 0.19**0.5, 0.0015 / 0.75**0.5, 0.0025 / 0.75**0.5, 0.01 / 0.6, 0.01])
    assert not state.debt.any() and np.allclose(state.bonds.mean(axis=1), 0)
    np.testing.assert_allclose(np.exp(-5 * state.prices).mean(axis=1), 1)
    np.testing.assert_allclose([state.bonds.std(), state.prices.std()], [0.04, 0.01], rtol=0.02)
    for _ in range(3):
        np.testing.assert_allclose(np.cov(state.shocks.T / spread[:, None]), np.eye(5), atol=0.07)
        match.step()
    assert state.luck.std() == pytest.approx(0.02 * 0.98**0.5, rel=0.01)


@pytest.mark.parametrize("size", [1, 2, 5])
def test_every_place_of_a_row_is_normal(size):
    draws = np.empty((4000, size))
    for key, row in zip(econ_env.episode_keys(0, len(draws)), draws, strict=True):
        fill_normal(key, row)
    assert all(stats.kstest(column, "norm").pvalue > 0.001 for column in draws.T)


@pytest.mark.parametrize("reach", [SERIES_REACH, 5.0])
def test_the_exponential_is_numpys(reach):
    values = np.linspace(-reach, reach, 101)
    expected = np.exp(values)
    exponentiate(values)
    np.testing.assert_allclose(values, expected, rtol=1e-15)


def test_setting_one_key_of_a_shock_keeps_the_other():
    shocks = make(shocks={"technology": {"std": 0.02}, "cost": {"persistence": 0.1}}).params.shocks
    assert (shocks.technology.persistence, shocks.technology.std, shocks.cost.std) == (0.9, 0.02, 0.0015)
    with pytest.raises(econ_env.InputError, match="technology"):
        make(shocks={"technolgy": {"std": 0.02}})


@pytest.mark.parametrize("shock", SHOCKS)
def test_an_innovation_is_seen_at_once(shock):
    economy = make()
    state = economy.reset(econ_env.episode_keys(0, 2))
    before = economy.observe(state)["firm"]
    economy.innovate(state, shock, 0.01)
    changed = (economy.observe(state)["firm"] != before).all(axis=(0, 1))
    assert np.flatnonzero(changed).tolist() == [economy.roles["firm"].column(shock)]


def test_a_file_gives_each_firm_its_cost_and_the_firm_sees_it(tmp_path):
    (tmp_path / "firms.csv").write_text("adjustment_cost\n50\n100\n200\n")
    economy = make(firms={"file": tmp_path / "firms.csv"})
    seen = economy.observe(economy.reset(econ_env.episode_keys(0, 1)))
    np.testing.assert_allclose(seen["firm"][0, :, -1], np.log([0.5, 1, 2]), atol=1e-6)
    assert economy.roles["firm"].observation_fields[-1] == "adjustment_cost" and seen["household"].shape[2] == 7
