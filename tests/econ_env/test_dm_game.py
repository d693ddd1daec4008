"""`dm_game-v0` against worked examples, its accounting identities and dynamic programming."""

import math

import numpy as np
import pytest
import torch
from quantecon.markov import DiscreteDP
from torchrl.envs import PettingZooWrapper

import econ_env
import policies
from econ_env.dm_game.metrics import measure
from econ_env.dm_game.params import MAX_PRICE
from econ_env.dm_game.planner import solve_planner
from policies import Constant
from policies.match import Match
from tests.econ_env.dm_bankruptcy import BANKRUPT_FIRM, BANKRUPT_STEP, FATAL_REWARD, PARAMETERS, action_of

UNEQUAL = {
    "consumers": {"count": 7, "money": [0, 1, 2, 3, 4, 5, 6]},
    "firms": {
        "count": 4,
        "money": [1, 3, 9, 50],
        "stock": 2,
        "labor_elasticity": 0.7,
        "dividend_share": [0, 1, 1, 0.3],
    },
}


def make(**parameters):
    return econ_env.make("dm_game-v0", **parameters)


def everyone(name):
    return dict.fromkeys(("consumer", "firm"), policies.make(name))


def seen(env, observations, agent):
    return dict(zip(env.observation_fields(agent), np.expm1(observations[agent].astype(float)), strict=True))


def test_one_period_matches_a_worked_example():
    # Labour: 0.8 and 1.0 are asked, and the firm bids 1.2 for two of its 3 · 3 // 4 jobs. The curves overlap up to 1.2.
    # Goods: budgets of 2 + 2 meet half of a stock of 2, so the price is 4. Profit is 4 − 2.4, and half is paid out.
    env = econ_env.parallel_env("dm_game-v0", consumers={"count": 3, "money": [2, 4, 1]}, firms={"count": 1})
    env.reset(seed=0)
    actions = {"consumer_0": [1, 0, 2], "consumer_1": [1, 1, 1], "consumer_2": [0, 0, 0], "firm_0": [3, 2, 1, 1]}
    observations, rewards, _, _, infos = env.step(actions)
    dividend = 0.8 / 3
    assert list(rewards.values()) == pytest.approx([3 * math.log(1.5)] * 2 + [3 * math.log(0.5) + 0.5, 1.6])
    assert [info["money"] for info in infos.values()] == pytest.approx(
        [1.2 + dividend, 3.2 + dividend, 1 + dividend, 100.8]
    )
    assert (infos["firm_0"]["wage"], infos["firm_0"]["price"], infos["firm_0"]["stock"]) == (1.2, 4, 1)
    beliefs = seen(env, observations, "consumer_2")
    assert beliefs["wage_mean"] == pytest.approx(11.2 / 11)
    assert beliefs["price_std"] == pytest.approx(np.std([1] * 10 + [4]))
    assert (beliefs["dividend_mean"], beliefs["dividend_std"] ** 2) == pytest.approx((dividend, 0.01 * dividend))
    assert seen(env, observations, "firm_0")["money"] == pytest.approx(100.8)


def test_the_grids_are_the_papers():
    small, big = make(), make(grid="big")
    assert [role.choices for role in small.roles.values()] == [(2, 3, 3), (5, 3, 3, 3)]
    assert [role.choices for role in big.roles.values()] == [(2, 5, 3), (5, 5, 5, 3)]
    assert small.params.firm_grids()["labor"] == (0, 2, 5, 7, 10)


@pytest.mark.parametrize("parameters", [{}, {"memory": 1, "grid": "big"}, UNEQUAL, UNEQUAL | {"memory": 4}])
def test_money_is_conserved_and_nobody_trades_beyond_a_limit(parameters):
    economy = make(horizon=1000, **parameters)
    match, model, rng = (
        Match(economy, everyone("random"), econ_env.episode_keys(0, 8)),
        economy.model,
        np.random.default_rng(0),
    )
    consumers, firms, public = match.state.consumers, match.state.firms, match.state.public
    total = consumers["money"].sum(1) + firms["money"].sum(1)
    while not match.over:
        offers, bids = (rng.integers(r.choices, size=(8, r.count, len(r.choices))) for r in economy.roles.values())
        money, stock, was_solvent = consumers["money"].copy(), firms["stock"].copy(), firms["solvent"] > 0
        expected_wage, expected_price, _ = match.state.beliefs.mean.T[..., None].copy()
        match.step({"consumer": offers, "firm": bids})
        wage, price = public["wage"][:, None], public["price"][:, None]

        assert np.abs(consumers["money"].sum(1) + firms["money"].sum(1) - total).max() < 1e-9
        assert min(consumers["money"].min(), firms["money"].min(), firms["stock"].min()) >= 0
        assert np.array_equal(consumers["labor"].sum(1), firms["labor"].sum(1))
        assert np.allclose(consumers["consumption"].sum(1), firms["sales"].sum(1), rtol=1e-12, atol=0)
        assert np.array_equal(firms["stock"], (stock + firms["output"] - firms["sales"]) * firms["solvent"])
        assert np.all(consumers["labor"] <= offers[..., 0] * (wage >= model.factors[offers[..., 1]] * expected_wage))
        hiring = was_solvent & (wage <= model.factors[bids[..., 1]] * expected_wage)
        assert np.all(firms["labor"] <= model.jobs[bids[..., 0]] * hiring)
        selling = price >= model.factors[bids[..., 2]] * expected_price
        assert np.all(firms["sales"] <= model.shares[bids[..., 3]] * (stock + firms["output"]) * selling)
        assert np.all(price * consumers["consumption"] <= model.shares[offers[..., 2]] * money * (1 + 1e-12) + 1e-300)
    assert not parameters or not firms["solvent"].all()


@pytest.mark.parametrize("horizon", [BANKRUPT_STEP, BANKRUPT_STEP + 2])
def test_a_bankrupt_firm_shares_out_its_money_and_leaves(horizon):
    env = econ_env.parallel_env("dm_game-v0", horizon=horizon, **PARAMETERS)
    env.reset(seed=0)
    for step in range(1, horizon + 1):
        assert (BANKRUPT_FIRM in env.agents) == (step <= BANKRUPT_STEP)
        _, rewards, terminated, truncated, infos = env.step({agent: action_of(agent) for agent in env.agents})
        assert [agent for agent, ended in terminated.items() if ended] == [BANKRUPT_FIRM] * (step == BANKRUPT_STEP)
        if step == BANKRUPT_STEP:
            assert rewards[BANKRUPT_FIRM] == FATAL_REWARD and not truncated[BANKRUPT_FIRM]
            assert (infos[BANKRUPT_FIRM]["money"], infos[BANKRUPT_FIRM]["stock"]) == (0, 0)
            assert infos["consumer_4"]["earnings"] == 0.5
    assert truncated["firm_1"] and truncated["consumer_0"]


def test_only_the_failed_firms_own_workers_lose_pay():
    economy = make(horizon=1, firms={"count": 2, "money": [1, 100]})
    played = policies.play(
        economy, {"consumer": Constant(action=(1, 1, 0)), "firm": Constant(action=(2, 1, 1, 0))}, 400
    )
    earnings = played["consumer", "earnings"][:, 0]
    assert np.all(np.sort(earnings) == [0.2] * 5 + [1.0] * 5)
    assert earnings.mean(axis=0) == pytest.approx(0.6, abs=0.07)


def test_the_economy_goes_on_without_firms():
    profile = {"consumer": Constant(action=(1, 1, 2)), "firm": Constant(action=(4, 1, 1, 0))}
    played = policies.play(make(horizon=9, firms={"money": 0}), profile)
    assert played["consumer", "reward"][0, 3:] == pytest.approx(-1.579, abs=5e-4)
    assert measure(played, omit=0).profit == pytest.approx(-10 / 9)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("horizon", [BANKRUPT_STEP, BANKRUPT_STEP + 2])
def test_torchrl_runs_through_a_bankruptcy(horizon):
    env = econ_env.parallel_env("dm_game-v0", horizon=horizon, **PARAMETERS)
    wrapped = PettingZooWrapper(env, use_mask=True, done_on_any=False, seed=0)

    def policy(tensors):
        for group, agents in wrapped.group_map.items():
            tensors[group, "action"] = torch.as_tensor(np.array([action_of(agent) for agent in agents]))
        return tensors

    rollout = wrapped.rollout(100, policy, trust_policy=True)
    firms = rollout["next", "firm"]
    assert len(rollout) == horizon and rollout["next", "done"][-1].all()
    assert firms["terminated"][:BANKRUPT_STEP, 0, 0].tolist() == [False] * (BANKRUPT_STEP - 1) + [True]
    assert firms["reward"][BANKRUPT_STEP - 1, 0, 0] == FATAL_REWARD
    assert firms["truncated"][-1, 1:].all() and not firms["terminated"][:, 1:].any()


def test_prices_stay_finite_while_a_stock_dwindles_to_nothing():
    profile = {"consumer": Constant(action=(0, 0, 1)), "firm": Constant(action=(0, 0, 2, 1))}
    economy = make(horizon=1500, memory=1, grid="big", firms={"stock": 1e-9, "dividend_share": 1})
    played = policies.play(economy, profile)
    assert played["firm", "price"].max() == MAX_PRICE and np.isfinite(played["consumer", "reward"]).all()


@pytest.mark.parametrize("grid", ["small", "big"])
def test_the_default_actions_attain_the_planners_solution(grid):
    economy = make(horizon=400, grid=grid)
    played, solution = policies.play(economy, everyone("default")), solve_planner(economy)
    assert solution == pytest.approx((1, 1, 2.079, 41.59), abs=2e-3)
    assert played["consumer", "reward"] == pytest.approx(solution.utility)
    assert played.returns["consumer"] == pytest.approx(solution.discounted_utility)


def test_the_planner_agrees_with_dynamic_programming():
    """The state is the stock for each consumer, in eighths of a period's output."""
    economy = make(
        consumers={"count": 8, "discount": 0.9}, firms={"count": 2, "productivity": 3, "labor_elasticity": 0.5}
    )
    rewards, moves = np.full((17, 2, 17), -np.inf), np.zeros((17, 2, 17, 17))
    for stock, labor, kept in np.ndindex(rewards.shape):
        moves[stock, labor, kept, kept] = 1
        if (goods := 1.5 * (labor + (stock - kept) / 8)) >= 0:
            rewards[stock, labor, kept] = 3 * math.log(1 + goods if goods else 0.5) + 0.5 * (1 - labor)
    best = DiscreteDP(rewards.reshape(17, -1), moves.reshape(17, -1, 17), 0.9).solve()
    assert solve_planner(economy).discounted_utility == pytest.approx(best.v[0])


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"consumers": {"leisure_weight": 2}}, "full employment"),
        ({"firms": {"stock": 1}}, "firms.stock"),
        ({"firms": {"productivity": [1, 1, 2]}}, "equal technology"),
    ],
)
def test_the_planner_says_where_its_solution_does_not_hold(parameters, cause):
    with pytest.raises(econ_env.InputError, match=cause):
        solve_planner(make(**parameters))


def test_the_metrics_match_a_worked_example():
    def runs(*values):
        return np.array(values, float)[..., None]

    nan = math.nan
    played = {
        ("consumer", "reward"): runs([9, 1, 2, 6], [9, 3, 2, 4]),
        ("consumer", "labor"): runs([1, 1, 1, 0], [1, 1, 1, 1]),
        ("consumer", "wage"): runs([9, 1, 3, 0], [9, 3, 5, 5]),
        ("consumer", "price"): runs([1, 2, 1, 1], [1, 2, 0, 0]),
        ("firm", "reward"): runs([9, -6, nan, nan], [9, 1, 1, 1]),
        ("firm", "solvent"): runs([1, 0, nan, nan], [1, 1, 1, 1]),
    }
    found = measure(played, omit=1)
    assert (found.utility, found.utility_std, found.profit) == pytest.approx((3, math.sqrt(2), -0.5))
    assert found.cumulative_utility.tolist() == [2, 2, 3] and found.surviving_firms == 0.5
    np.testing.assert_array_equal(found.real_wage_by_period, [1, 3, nan])
    assert found.real_wage == 2
    with pytest.raises(econ_env.InputError, match="omit must be from 0 to 3"):
        measure(played)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"memory": 0}, 'memory: must be "all" or a whole number'),
        ({"memory": True}, "memory"),
        ({"grid": "huge"}, "'small' or 'big'"),
        ({"firms": {"money": [1, 2]}}, "money has 2 values"),
        ({"consumers": {"subsistence": 0}}, "consumers.subsistence"),
    ],
)
def test_bad_parameters_are_named(parameters, cause):
    with pytest.raises(econ_env.InputError, match=cause):
        make(**parameters)
