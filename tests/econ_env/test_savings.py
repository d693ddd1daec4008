import numpy as np
import pytest
from scipy import special, stats

import econ_env
import policies
from econ_env.savings.observations import cash_of
from econ_env.savings.policy_iteration import optimistic_policy_iteration, policy_iteration
from econ_env.savings.problem import stationary_distribution
from policies.stationary import exact_gain
from training.pipeline.gaps import gap_entries

PALMER = {"calibration": "palmer"}


def make(**parameters):
    return econ_env.make("savings-v0", **parameters)


def play(economy, policy, episodes):
    return policies.play(economy, {"consumer": policy}, episodes)


def gaps(economy, policy):
    return gap_entries(economy, {"consumer": policy}, 0).get("consumer")


def figures(played, *names):
    return (played["consumer", name] for name in names)


@pytest.mark.parametrize(("parameters", "gross_return"), [({}, 1), (PALMER, 1.03), ({"gross_return": 0.9}, 0.9)])
def test_cash_follows_the_budget(parameters, gross_return):
    economy = make(**parameters, consumers={"count": 2, "starting_savings": [0, 3]})
    played = play(economy, policies.make("random"), 5)
    cash, income, spent, saved = figures(played, "cash", "income", "consumption", "savings")
    np.testing.assert_allclose(cash[:, 0], income[:, 0] + [0, 3])
    np.testing.assert_allclose(cash[:, 1:], gross_return * saved[:, :-1] + income[:, 1:])
    np.testing.assert_allclose(spent + saved, cash)
    assert spent.min() >= 0 and saved.min() >= 0


def test_a_restart_returns_savings_to_their_start_and_is_observed():
    env = econ_env.parallel_env("savings-v0", horizon=7, restart_every=3, consumers={"starting_savings": 2})
    env.reset(seed=0)
    steps = [env.step({"consumer_0": [1.0]}) for _ in range(7)]
    wealth = [infos["consumer_0"]["cash"] - infos["consumer_0"]["income"] for *_, infos in steps]
    np.testing.assert_allclose(wealth, [2, 0, 0, 2, 0, 0, 2])
    np.testing.assert_allclose([step[0]["consumer_0"][-1] for step in steps[:3]], [-1 / 3, 1 / 3, -1])


def test_income_has_the_calibrated_distribution_and_is_independent():
    default = policies.make("default")
    income = play(make(consumers={"count": 2}), default, 200)["consumer", "income"]
    levels, counts = np.unique(income, return_counts=True)
    assert levels.tolist() == [0.7, 1, 1.3]
    np.testing.assert_allclose(counts / income.size, [0.2, 0.6, 0.2], atol=0.01)
    for other in (income[:, 1:, 1], income[:, :-1, 0]):
        assert abs(np.corrcoef(income[:, 1:, 0].ravel(), other.ravel())[0, 1]) < 0.025
    lognormal = play(make(**PALMER), default, 200)["consumer", "income"].ravel()
    assert stats.kstest(lognormal, stats.lognorm(0.2, scale=np.exp(-0.02)).cdf).pvalue > 0.01
    points = np.unique(play(make(**PALMER, income_points=7), default, 5)["consumer", "income"])
    assert len(points) == 7 and points.mean() == pytest.approx(1)


def test_utility_is_crra_and_its_tangent_below_the_floor():
    economy = make(consumers={"count": 3, "risk_aversion": [3, 1, 0.5]})
    spent, rewards = figures(play(economy, policies.make("random"), 5), "consumption", "reward")
    above = np.maximum(spent, 0.25)
    crra = np.stack([-0.5 / above[..., 0] ** 2, np.log(above[..., 1]), 2 * np.sqrt(above[..., 2])], axis=-1)
    np.testing.assert_allclose(rewards, crra - (above - spent) * [64, 4, 2], atol=1e-12)
    assert (play(make(), policies.Constant(action=(0,)), 1)["consumer", "reward"] == -24).all()


def test_cash_can_be_read_from_the_observation():
    economy = make(**PALMER, consumers={"count": 3, "starting_savings": [0, 1, 100]})
    state = economy.reset(econ_env.episode_keys(0, 10))
    np.testing.assert_allclose(cash_of(economy.observe(state)["consumer"]), state.cash, rtol=1e-6)


@pytest.mark.parametrize(
    ("parameters", "rule", "expected", "last_digit"),
    [
        ({}, (0.233, 1.243), 0.004, 0.0005),
        ({}, (0.25, 1.2), 0.008, 0.0005),
        ({}, (1, 1), 0.572, 0.001),
        (PALMER, (0.15, 1.4), 0.007, 0.0005),
        (PALMER | {"income_points": 51}, (1, 1), 0.81, 0.005),
        (PALMER | {"income_points": 7}, (1, 1), 0.76, 0.005),
    ],
)
def test_sacrifice_values_are_those_of_an_independent_computation(parameters, rule, expected, last_digit):
    economy, policy = make(**parameters), policies.make("buffer_stock", propensity=rule[0], target=rule[1])
    assert economy.yardstick().linear_sacrifice(*rule) == pytest.approx(expected, abs=last_digit)
    assert gaps(economy, policy)["sacrifice_value"] == pytest.approx(expected, abs=last_digit)


def test_the_solution_is_quantecons():
    from quantecon.markov import DiscreteDP
    from scipy import sparse

    cash = np.arange(70, 431)  # in hundredths: with R = 1, cash stays on this lattice
    states, saved = np.nonzero(np.arange(301) < cash[:, None])
    arrivals = sum(chance * sparse.eye(301, len(cash), rise) for rise, chance in ((0, 0.2), (30, 0.6), (60, 0.2)))
    utilities = -0.5 / ((cash[states] - saved) / 100) ** 2
    theirs = DiscreteDP(utilities, arrivals.tocsr()[saved], 0.95, states, saved).solve("policy_iteration")

    ours, usual = make().yardstick(), cash <= 300
    np.testing.assert_allclose(np.interp(cash / 100, ours.cash, ours.values)[usual], theirs.v[usual], atol=0.001)
    spent = (cash - theirs.sigma) / 100
    np.testing.assert_allclose(np.interp(cash / 100, ours.cash, ours.consumption)[usual], spent[usual], atol=0.012)
    long_run = np.linalg.matrix_power(theirs.mc.P.toarray(), 256)[0]
    for moment in (1, 2):
        assert ours.distribution @ ours.cash**moment == pytest.approx(long_run @ (cash / 100) ** moment, rel=0.005)


@pytest.mark.parametrize("risk_aversion", [1, 3, 6])
def test_the_solution_with_lognormal_income_meets_the_euler_equation(risk_aversion):
    best = make(**PALMER, consumers={"risk_aversion": risk_aversion}).yardstick()
    nodes, weights = special.roots_hermitenorm(60)
    cash = np.linspace(0.5, 4, 50)
    spent = np.interp(cash, best.cash, best.consumption)
    later = np.interp(1.03 * (cash - spent)[:, None] + np.exp(0.2 * nodes - 0.02), best.cash, best.consumption)
    wanted = (0.95 * 1.03 * later**-risk_aversion @ weights / weights.sum()) ** (-1 / risk_aversion)
    np.testing.assert_allclose(spent, np.minimum(wanted, cash), rtol=0.005)


def test_optimistic_policy_iteration_finds_the_same_solution():
    problem = make(**PALMER).yardstick(points=100).problem
    exact, optimistic, by_value = policy_iteration(problem), *(optimistic_policy_iteration(problem, n) for n in (20, 1))
    assert exact.iterations < optimistic.iterations < by_value.iterations
    for solution in (optimistic, by_value):
        assert solution.converged
        np.testing.assert_allclose(solution.values, exact.values, atol=1e-6)
        np.testing.assert_allclose(solution.consumption, exact.consumption, atol=1e-5)


def test_spending_everything_has_its_closed_form_value_and_distribution():
    best = make(**PALMER).yardstick()
    later = 0.95 / 0.05 * -0.5 * np.exp(3 * 0.2**2)  # E[y⁻²] = exp(3σ²)
    assert np.interp(2, best.cash, best.value(best.cash)) == pytest.approx(-0.5 / 4 + later, abs=5e-4)
    distribution = stationary_distribution(best.problem, best.cash)
    np.testing.assert_allclose([distribution @ best.cash**n for n in range(3)], [1, 1, np.exp(0.04)], atol=1e-4)


def test_the_floor_does_not_touch_sensible_rules():
    low, usual = (make(**PALMER, floor_consumption=floor).yardstick() for floor in (0.05, 0.25))
    for rule in ((1, 1), (0.15, 1.4)):
        assert low.linear_sacrifice(*rule) == pytest.approx(usual.linear_sacrifice(*rule), abs=1e-4)


def noisy_network():
    """It spends a share of about 0.8 − 0.5 log m, with noise."""
    return policies.Neural(layers=((np.array([[-0.5, 0, 0], [0, 0, 0]]), np.array([0.6, -2.0])),))


@pytest.mark.slow
@pytest.mark.parametrize("policy", [noisy_network(), policies.make("random"), policies.make("spend_everything")])
def test_the_exact_loss_is_what_simulation_finds(policy):
    economy = make(**PALMER, horizon=160, consumers={"count": 2, "starting_savings": [0, 2], "risk_aversion": [3, 2]})
    best, own = (play(economy, one, 2000).returns["consumer"] for one in (policies.make("savings_optimal"), policy))
    losses = (best - own).mean(axis=1)
    assert gaps(economy, policy)["utility_loss"] == pytest.approx(losses.mean(), abs=4 * stats.sem(losses))


def test_the_exact_gain_over_a_mixture_is_what_simulation_finds_past_the_horizon():
    consumers = {"count": 3, "starting_savings": [0, 2, 5], "risk_aversion": [3, 2, 3], "discount": 0.85}
    short, long = make(horizon=2, consumers=consumers), make(horizon=70, consumers=consumers)
    mixture = policies.Mixture(members=(noisy_network(), policies.make("spend_everything")), weights=(0.3, 0.7))
    best, played = (play(long, one, 3000).returns["consumer"] for one in (policies.make("savings_optimal"), mixture))
    for player in (policies.players(short)[0], policies.players(short, "agents")[1]):
        gains = (best - played)[:, player.agents].sum(axis=1)
        found = exact_gain(short, {"consumer": mixture}, player)
        assert found == pytest.approx(gains.mean(), abs=4 * stats.sem(gains))
    rule = {"consumer": policies.make("spend_everything")}
    team, anyone = (exact_gain(short, rule, policies.players(short, kind)[0]) for kind in ("roles", "symmetric"))
    assert anyone == pytest.approx(team / 3)


def test_there_is_no_exact_gain_with_restarts_or_for_a_hoarder_who_leaves_the_grid():
    for economy, share in ((make(restart_every=5), 1), (make(**PALMER), 0.001)):
        profile = {"consumer": policies.Constant(action=(share,))}
        assert exact_gain(economy, profile, policies.players(economy)[0]) is None


def test_gains_are_scaled_by_consumption_times_its_marginal_utility():
    economy = make(consumers={"count": 2, "risk_aversion": [3, 1]})
    figures = {"consumer": {"consumption": np.array([[[2.0, 2.0], [0.0, 0.0]]])}}
    np.testing.assert_allclose(economy.gain_scales(figures)["consumer"].values, [[[2**-2, 1], [0.25**-2, 1]]])


def test_steps_past_the_horizon_are_those_of_a_longer_episode():
    def rewards(economy):
        state = economy.reset(econ_env.episode_keys(0, 5))
        return [economy.step(state, {"consumer": np.full((5, 1, 1), 0.5)})["consumer"] for _ in range(8)]

    np.testing.assert_array_equal(rewards(make(horizon=2, restart_every=3)), rewards(make(horizon=8, restart_every=3)))


def test_the_optimal_policy_has_no_gap_whatever_the_tastes():
    economy = make(consumers={"count": 3, "risk_aversion": [0.5, 10, 0.5], "discount": [0.5, 0.99, 0.5]})
    assert gaps(economy, policies.make("savings_optimal")) == pytest.approx(
        {"sacrifice_value": 0, "utility_loss": 0}, abs=1e-5
    )


def test_a_single_consumer_is_valued_by_its_own_tastes():
    rule, both = policies.make("spend_everything"), make(consumers={"count": 2, "risk_aversion": [2, 5]})
    found = gap_entries(both, {"consumer_0": rule, "consumer_1": rule}, 0)
    for agent, risk_aversion in (("consumer_0", 2), ("consumer_1", 5)):
        assert found[agent] == pytest.approx(gaps(make(consumers={"risk_aversion": risk_aversion}), rule))


def test_the_stationary_distribution_is_where_optimal_consumers_end_up():
    economy = make(**PALMER, horizon=60)
    cash, best = (
        play(economy, policies.make("savings_optimal"), 4000)["consumer", "cash"][:, -1, 0],
        economy.yardstick(),
    )
    assert stats.kstest(cash, lambda m: np.interp(m, best.cash, best.distribution.cumsum())).statistic < 0.03


def test_there_is_no_gap_where_the_best_policy_is_not_known():
    assert gaps(make(restart_every=10), policies.make("buffer_stock")) is None
    varied = make(consumers={"count": 60, "risk_aversion": np.linspace(1, 5, 60)})
    assert gaps(varied, policies.make("buffer_stock")) is None
    with pytest.raises(econ_env.InputError, match="at most 50 pairs"):
        play(varied, policies.make("savings_optimal"), 1)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"calibration": "carroll"}, "calibration: must be 'allen_carroll' or 'palmer'"),
        ({"income_std": 0.1}, "income_std: .*palmer"),
        (PALMER | {"consumers": {"discount": 0.98}}, "must be below 1, not 1.0094"),
        ({"floor_consumption": 0}, "floor_consumption"),
        ({"restart_every": 0}, "restart_every"),
        ({"consumers": {"count": 3, "discount": [0.9, 0.8]}}, "discount has 2 values"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(econ_env.InputError, match=message):
        make(**parameters)


def test_the_yardstick_refuses_what_it_cannot_value():
    with pytest.raises(econ_env.InputError, match="no consumer 1"):
        make().yardstick(1)
    with pytest.raises(econ_env.InputError, match="share from 0 to 1"):
        make().gaps("consumer", lambda observations: np.full((len(observations), 1, 1), np.nan))
