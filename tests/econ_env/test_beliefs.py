import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import econ_env
import policies
from policies.stationary import exact_gain
from training.pipeline.gaps import gap_entries


def beliefs(**parameters):
    return econ_env.make("beliefs-v0", **parameters)


def gaps(economy, policy):
    return gap_entries(economy, {"saver": policy}, 0)["saver"]


def life_value(first, after_good, after_bad, chance=0.7, aversion=3, endowment=1):
    def u(consumption):
        return np.log(consumption) if aversion == 1 else consumption ** (1 - aversion) / (1 - aversion)

    value = u(first * endowment)
    outcomes = [(chance, 4, after_good), (1 - chance, 0.7, after_bad)]
    for (odds, growth, share), (last_odds, last_growth, _) in itertools.product(outcomes, repeat=2):
        wealth = (1 - first) * endowment * growth
        value += odds * last_odds * (0.95 * u(share * wealth) + 0.95**2 * u((1 - share) * wealth * last_growth))
    return value


@pytest.mark.parametrize(("chance", "aversion"), [(0.1, 3), (0.7, 3), (0.9, 4), (0.5, 1), (0.3, 0.5)])
def test_an_optimiser_finds_the_best_shares_and_their_value(chance, aversion):
    economy = beliefs(good_chance=chance, risk_aversion=aversion)
    found = optimize.minimize(
        lambda s: -life_value(*s, chance, aversion), [0.5] * 3, bounds=[(0.01, 0.99)] * 3, tol=1e-13
    )
    np.testing.assert_allclose(economy.best_shares[[0, 1, 1]], found.x, atol=1e-4)
    assert economy.best_shares[2] == 1
    assert economy.life(economy.best_actions).value(economy.model) == pytest.approx(-found.fun)
    assert list(gaps(economy, policies.make("beliefs_optimal")).values()) == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("aversion", [0.5, 1, 3])
def test_paying_the_sacrifice_value_leaves_an_optimal_saver_as_badly_off(aversion):
    economy = beliefs(risk_aversion=aversion, savers={"endowment": 2})
    found = economy.gaps("saver", lambda seen: np.where(seen[..., :1] == 1, 1, 0.6))
    best = economy.best_shares[[0, 1, 1]]
    value = life_value(0.6, 0.6, 0.6, aversion=aversion, endowment=2)
    assert life_value(*best, aversion=aversion, endowment=2 - found["sacrifice_value"]) == pytest.approx(value)
    assert life_value(*best, aversion=aversion, endowment=2) - found["value_gap"] == pytest.approx(value)


def test_the_gap_of_a_stochastic_network_is_what_it_loses_in_play():
    network = policies.Neural(layers=((np.array([[0.5, 0.1, 0.1], [0, 0, 0]]), np.array([0.1, -2.2])),))
    economy = beliefs(horizon=6, savers={"count": 100_000})
    best, own = (policies.play(economy, profile)["saver", "reward"][0, 3:] for profile in ({}, {"saver": network}))
    losses = 0.95 ** np.arange(3) @ (best - own)
    assert gaps(economy, network)["value_gap"] == pytest.approx(losses.mean(), rel=0.03)


class RashBeforeAnyReturn(policies.Policy):
    stationary = True

    def start(self, seat):
        return lambda seen, rewards: np.where(seen[..., :1] == 1, 1, np.where(seen[..., 2:] == 0, 0.8, 0.5))


def test_the_exact_gain_is_what_simulation_finds_though_the_founder_has_seen_no_return():
    parameters = {"discount": 0.8, "savers": {"count": 3, "endowment": [1, 2, 1]}}
    short, long = beliefs(horizon=2, **parameters), beliefs(horizon=60, **parameters)
    profile = {"saver": RashBeforeAnyReturn()}
    best, played = (policies.play(long, one, 4000).returns["saver"] for one in ({}, profile))
    for player in (policies.players(short)[0], *policies.players(short, "agents")):
        gains = (best - played)[:, player.agents].sum(axis=1)
        assert exact_gain(short, profile, player) == pytest.approx(gains.mean(), abs=4 * stats.sem(gains))
    team, anyone = (exact_gain(short, profile, policies.players(short, kind)[0]) for kind in ("roles", "symmetric"))
    assert anyone == pytest.approx(team / 3)
    assert exact_gain(beliefs(discount=1), profile, policies.players(short)[0]) is None


def test_gains_are_scaled_by_consumption_times_its_marginal_utility():
    economy = beliefs(horizon=2, savers={"count": 1, "endowment": 2})
    played = policies.play(economy, {"saver": policies.Constant(action=(1,))})
    np.testing.assert_allclose(economy.gain_scales(played.figures)["saver"].values.ravel(), [2**-2, 0.05**-2])


def test_steps_past_the_horizon_are_those_of_a_longer_episode():
    def rewards(economy):
        state = economy.reset(econ_env.episode_keys(0, 5))
        return [economy.step(state, {"saver": np.full((5, 4, 1), 0.5)})["saver"] for _ in range(8)]

    np.testing.assert_array_equal(rewards(beliefs(horizon=2)), rewards(beliefs(horizon=8)))


def test_savings_earn_the_return_and_each_heir_starts_from_the_endowment():
    economy = beliefs(good_chance=0.2, horizon=3000, savers={"count": 2, "endowment": [1, 5]})
    played = policies.play(economy, {"saver": policies.make("random")})
    wealth, consumption, returns = (played["saver", name][0] for name in ("wealth", "consumption", "return"))
    assert (wealth[2::3] == [1, 5]).all()
    np.testing.assert_allclose(wealth[1::3], (wealth[::3] - consumption[1::3]) * (1 + returns[1::3]))
    np.testing.assert_allclose(np.unique(returns), [-0.3, 3])
    assert np.mean(returns > 0) == pytest.approx(0.2, abs=0.015)


def test_with_a_return_at_birth_every_endowment_earns_the_return_that_the_newborn_sees():
    economy = beliefs(return_at_birth=True, good_chance=0.2, savers={"count": 2, "endowment": [1, 5]})
    state = economy.reset(econ_env.episode_keys(0, 10_000))
    lucks = []
    for period in range(4):
        lucks.append(economy.observe(state)["saver"][..., 2])
        if period in (0, 3):
            np.testing.assert_allclose(state.wealth, np.where(lucks[-1] == 1, 4, 0.7) * [1, 5])
            assert np.mean(lucks[-1] == 1) == pytest.approx(0.2, abs=0.01)
        economy.step(state, {"saver": np.full((10_000, 2, 1), 0.5)})
    draws = np.hstack(lucks)
    np.testing.assert_allclose(np.corrcoef(draws.T), np.eye(8), atol=0.04)


@pytest.mark.parametrize("aversion", [0.5, 1, 3])
def test_the_exact_answers_follow_a_return_at_birth(aversion):
    def value(shares, endowment=2):
        good, bad = (life_value(*shares, aversion=aversion, endowment=growth * endowment) for growth in (4, 0.7))
        return 0.7 * good + 0.3 * bad

    economy = beliefs(return_at_birth=True, risk_aversion=aversion, consumption_floor=0.001, savers={"endowment": 2})
    best = optimize.minimize(lambda shares: -value(shares), [0.5] * 3, bounds=[(0.01, 0.99)] * 3, tol=1e-13).x
    np.testing.assert_allclose(economy.best_shares[[0, 1, 1]], best, atol=1e-4)
    found = economy.gaps("saver", lambda seen: np.where(seen[..., :1] == 1, 1, 0.5))
    assert found["value_gap"] == pytest.approx(value(best) - value([0.5] * 3))
    assert value(best, 2 - found["sacrifice_value"]) == pytest.approx(value([0.5] * 3))
    gain = exact_gain(economy, {"saver": RashBeforeAnyReturn()}, policies.players(economy, "agents")[0])
    assert gain == pytest.approx(found["value_gap"] / (1 - 0.95**3))


def test_the_floor_must_allow_for_a_bad_return_at_birth():
    least = beliefs().life(beliefs().best_actions).consumption[-1].min()
    beliefs(consumption_floor=0.99 * least)
    beliefs(consumption_floor=0.69 * least, return_at_birth=True)
    with pytest.raises(econ_env.InputError, match="the least that the best policy ever consumes"):
        beliefs(consumption_floor=0.71 * least, return_at_birth=True)


def test_utility_follows_its_tangent_below_the_floor():
    rewards = policies.play(beliefs(horizon=2), {"saver": policies.Constant(action=(1,))})["saver", "reward"]
    np.testing.assert_allclose(rewards[0, :, 0], [-0.5, -0.5 * 0.05**-2 - 0.05 * 0.05**-3])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"consumption_floor": 0.3}, "the least that the best policy ever consumes"),
        ({"good_return": -0.5}, "above bad_return"),
        ({"good_chance": 1}, "good_chance"),
    ],
)
def test_bad_parameters_are_explained(parameters, message):
    with pytest.raises(econ_env.InputError, match=message):
        beliefs(**parameters)
