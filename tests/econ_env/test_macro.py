import numpy as np
import pytest
from scipy import stats

import econ_env
import policies
from econ_env.keyed import normal
from tests.econ_env.macro_reference import Reference


def random_parameters(seed):
    generator = np.random.default_rng(seed)
    households, firms = generator.integers(1, 5, 2).tolist()

    def draw(low, high, *shape):
        return generator.uniform(low, high, shape).tolist()

    return {
        "horizon": 25,
        "reward": ["normalized", "raw"][seed % 2],
        "households": {
            "count": households,
            "skills": draw(0, [2, 0.05][seed % 5 == 0], households, firms),
            "risk_aversion": draw(0, 0.6, households),
            "labor_disutility": draw(0, 1, households),
            "savings_weight": draw(0, 2, households),
            "credit_limit": draw(0, 3000, households) if seed % 4 > 1 else None,
        },
        "firms": {
            "count": firms,
            "labor_elasticity": draw(0.2, 1, firms),
            "shock_persistence": draw(0, 1, firms),
            "shock_mean": draw(-0.05, 0.05, firms),
            "shock_std": draw(0, 0.2, firms),
            "inventory_cost": draw(0, 1, firms),
        },
        "central_bank": {"inflation_target": draw(1, 1.1), "output_weight": draw(0, 1)},
        "government": {
            "redistribution": draw(0, 1),
            "welfare": ["savings", "utilitarian", "rawlsian"][seed % 3],
            "weight_slope": draw(0, 200),
        },
    }


def random_play(economy, episodes=20):
    return policies.play(economy, dict.fromkeys(economy.roles, policies.make("random")), episodes)


def opening(closing):
    return np.concatenate([np.zeros_like(closing[:, :1]), closing[:, :-1]], axis=1)


@pytest.mark.parametrize("seed", range(36))
def test_dynamics_match_a_plain_transcription(seed):
    parameters, generator = random_parameters(seed), np.random.default_rng(seed)
    env, reference = econ_env.parallel_env("macro-v0", **parameters), Reference(parameters)
    firms, key = parameters["firms"], econ_env.episode_keys(seed, 1)[0]
    env.reset(seed=seed)
    for quarter in range(parameters["horizon"]):
        draws = [normal(key, quarter * firms["count"] + j) for j in range(firms["count"])]
        shocks = np.array(firms["shock_mean"]) + np.array(firms["shock_std"]) * draws
        actions = {agent: generator.integers(env.action_space(agent).nvec).tolist() for agent in env.agents}
        _, rewards, _, _, infos = env.step(actions)
        expected_rewards, expected_figures = reference.step(actions, shocks if quarter else None)
        assert rewards == pytest.approx(expected_rewards, rel=1e-7, abs=1e-4)
        for agent, figures in expected_figures.items():
            assert {name: infos[agent][name] for name in figures} == pytest.approx(figures, rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_goods_and_money_are_accounted_for(seed):
    parameters = random_parameters(seed)
    played = random_play(econ_env.make("macro-v0", **parameters))
    inventory, sales, savings = played["firm", "inventory"], played["firm", "sales"], played["household", "savings"]

    np.testing.assert_allclose(inventory, opening(inventory) + played["firm", "output"] - sales, atol=1e-8)
    np.testing.assert_allclose(sales.sum(-1), played["household", "consumption"].sum(-1), atol=1e-8)
    assert (sales <= opening(inventory)).all() and (inventory >= 0).all()

    taxes = played["government", "tax_revenue"][..., 0]
    credits = parameters["government"]["redistribution"] * opening(taxes)
    from_firms = (played["firm", "wage"] * played["firm", "labor"] - played["firm", "price"] * sales).sum(-1)
    with_interest = (1 + played["central_bank", "interest_rate"][..., 0]) * opening(savings).sum(-1)
    np.testing.assert_allclose(savings.sum(-1), with_interest + from_firms - taxes + credits, atol=1e-6)


def test_nobody_borrows_without_credit():
    poor = {"skills": 0.1}
    assert random_play(econ_env.make("macro-v0", households=poor))["household", "savings"].min() < -1000
    limited = econ_env.make("macro-v0", households=poor | {"credit_limit": 0})
    assert random_play(limited)["household", "savings"].min() > -1e-9


def test_productivity_follows_its_autoregression_from_one():
    economy = econ_env.make("macro-v0", firms={"shock_mean": 0.02, "shock_persistence": 0.5})
    logs = np.log(random_play(economy, 200)["firm", "productivity"])
    shocks = logs[:, 1:] - 0.5 * logs[:, :-1]
    assert (logs[:, 0] == 0).all()
    assert stats.kstest(shocks.ravel(), stats.norm(0.02, 0.1).cdf).pvalue > 0.01
    assert abs(np.corrcoef(shocks[..., 0].ravel(), shocks[..., 1].ravel())[0, 1]) < 0.04


def test_agents_observe_the_terms_in_force_and_firms_the_coming_shock():
    env = econ_env.parallel_env("macro-v0", households={"skills": [[2, 1], [1, 1]]})
    env.reset(seed=0)
    actions = {"household_0": [4, 0, 2, 2], "household_1": [0, 0, 2, 2], "firm_0": [0, 4], "firm_1": [2, 2]}
    actions |= {"central_bank_0": [4], "government_0": [0, 4, 0]}
    observations, *_ = env.step(actions)
    seen = {agent: dict(zip(env.observation_fields(agent), own, strict=True)) for agent, own in observations.items()}
    expected = {"wage_0": -1, "price_0": 1, "wage_1": 0, "interest_rate": 1, "tax_rate": -1, "skill_0": 1}
    assert {field: seen["household_0"][field] for field in expected} == pytest.approx(expected)
    assert (seen["central_bank_0"]["total_price_0"], seen["central_bank_0"]["total_price_1"]) == (0.5, 0)
    assert seen["firm_0"]["labor"] == 2 and seen["firm_0"]["time"] == pytest.approx(-0.95)
    assert seen["government_0"]["credit_0"] == pytest.approx(5 * seen["government_0"]["credit_1"])
    *_, infos = env.step(actions)
    assert np.log(infos["firm_0"]["productivity"]) == pytest.approx(seen["firm_0"]["shock"] / 5)


def test_grids_can_be_replaced():
    env = econ_env.parallel_env("macro-v0", firms={"price_grid": [10, 20, 40]})
    _, infos = env.reset(seed=0)
    assert env.action_space("firm_0").nvec.tolist() == [5, 3] and infos["firm_0"]["price"] == 20


def test_wealth_groups_keep_the_governments_spaces_fixed():
    roles = [
        econ_env.make("macro-v0", households={"count": count}, government={"wealth_groups": 3}).roles["government"]
        for count in (6, 1000)
    ]
    assert roles[0].action_space == roles[1].action_space
    assert roles[0].observation_space == roles[1].observation_space


def test_credits_go_to_wealth_groups_poorest_first():
    households = {"count": 4, "skills": [4, 1, 3, 2]}
    economy = econ_env.make("macro-v0", households=households, government={"wealth_groups": 2})
    profile = dict.fromkeys(economy.roles, policies.make("default"))
    played = policies.play(economy, profile | {"government": policies.Constant(action=(2, 4, 0))})
    pot = 0.1 * played["government", "tax_revenue"][0, 4, 0]
    np.testing.assert_allclose(played["household", "credit"][0, 5], pot * np.array([1, 5, 1, 5]) / 12)


def test_overflow_stops_with_its_cause():
    economy = econ_env.make("macro-v0", horizon=400, central_bank={"rate_grid": [100]})
    with pytest.raises(econ_env.SimulationError, match="household_0.*no longer finite"):
        random_play(economy, 1)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"horizn": 3}, "Did you mean 'horizon'"),
        ({"households": {"risk_aversio": 0.1}}, "households.risk_aversio.*Did you mean 'risk_aversion'"),
        ({"households": {"risk_aversion": 1}}, "households.risk_aversion.*at least 0 and below 1, not 1"),
        ({"households": {"savings_weight": float("nan")}}, "households.savings_weight.*finite"),
        ({"central_bank": {"output_weight": float("inf")}}, "central_bank.output_weight.*finite"),
        ({"firms": {"shock_std": [0.1, 0.1, 0.1]}}, "firms: shock_std has 3 values, but count is 2"),
        ({"households": {"skills": [[1, 1], [1]]}}, "household_1 has 1 skills, but firms.count is 2"),
        ({"households": {"count": 10**9}}, "households.count.*100000"),
        ({"households": {"count": True}}, "households.count.*must be a number"),
        ({"households": 3}, "households: must be a table"),
        ({"firms": {"wage_grid": [3, 2, 1]}}, "firms.wage_grid.*increase"),
        ({"government": {"welfare": "fair"}}, "government.welfare.*'rawlsian'"),
        ({"government": {"wealth_groups": 3}}, "wealth_groups.*at most"),
        ({"horizon": 0}, "horizon.*1"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(econ_env.InputError, match=message):
        econ_env.parallel_env("macro-v0", **parameters)
