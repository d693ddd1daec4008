import numpy as np
import pytest

import econ_env
import policies
from benchmarks import hark
from econ_env.life_cycle.economy import age_and_cash
from training.pipeline.gaps import gap_entries

CASH = np.array([0.5, 1, 2, 5, 10])


def make(**keys):
    return econ_env.make("life_cycle-v0", **keys)


@pytest.mark.parametrize(("discount", "aversion"), [(1.0, 4.0), (0.93, 2.5)])
def test_the_solver_agrees_with_hark(discount, aversion):
    theirs = hark.consumer(discount, aversion, aXtraCount=400)
    theirs.solve()
    tastes = {"discount": discount, "risk_aversion": aversion}
    (rule,) = make(floor_consumption=1e-6, solver_points=400, consumers=tastes).rules
    for age in (0, 20, 38, 39, 40, 60):
        np.testing.assert_allclose(rule.spend(age, CASH), theirs.solution[age].cFunc(CASH), rtol=3e-4)


def test_consumption_has_the_checked_values_with_and_without_the_floor():
    (free,), (floored,) = make(floor_consumption=1e-6).rules, make().rules
    np.testing.assert_allclose(free.spend(0, CASH), [0.3664, 0.6889, 0.8481, 0.9630, 1.1417], rtol=6e-4)
    np.testing.assert_allclose(free.spend(40, CASH), [0.5, 0.9974, 1.0761, 1.2661, 1.5698], rtol=6e-4)
    np.testing.assert_allclose(floored.spend(0, CASH[:3]), [0.5, 0.7353, 0.8486], rtol=6e-4)


def test_median_wealth_has_the_checked_values():
    wealth = make(floor_consumption=1e-6).panel(econ_env.episode_keys(0, 100_000), 36)["consumer.wealth"]
    medians = [np.median(wealth[:, first : first + 5]) for first in range(1, 36, 5)]
    np.testing.assert_allclose(medians, [1.000, 1.574, 1.967, 2.300, 2.679, 3.268, 3.876], atol=0.012)


def test_the_panel_is_what_playing_gives():
    economy = make(consumers={"count": 3, "risk_aversion": [1, 4, 4], "discount": [0.95, 1, 1]})
    played = policies.play(economy, episodes=50, seed=3)["consumer", "wealth"]
    panel = economy.panel(econ_env.episode_keys(3, 50), played.shape[1])["consumer.wealth"]
    np.testing.assert_allclose(panel, played, rtol=1e-4, atol=1e-5)


def test_survival_and_the_worth_of_a_life_have_the_checked_values():
    played = policies.play(make(), episodes=20_000)
    np.testing.assert_allclose(played.totals["survivors"].mean(axis=0)[[50, 60, 65]], [0.817, 0.487, 0.049], atol=0.01)
    assert played.returns["consumer"].mean() == pytest.approx(-16.593, abs=0.5)


@pytest.mark.parametrize(
    ("spend", "value", "sacrifice"),
    [
        (lambda m: m / 2, -21.900, 0.088),
        (lambda m: np.minimum(m, 1 + 0.15 * (m - 1.4)), -22.757, 0.100),
        (lambda m: m, -39.765, 0.253),
    ],
)
def test_exact_gaps_have_the_checked_values(spend, value, sacrifice):
    def decide(seen):
        cash = age_and_cash(seen)[1]
        return (spend(cash) / cash)[..., None]

    gaps = make().gaps("consumer", decide)
    assert gaps["utility_loss"] == pytest.approx(-16.593 - value, abs=0.02)
    assert gaps["sacrifice_value"] == pytest.approx(sacrifice, abs=0.001)


def test_under_log_utility_the_exact_loss_is_the_simulated_one():
    economy, wasteful = make(consumers={"risk_aversion": 1}, horizon=50), {"consumer": policies.Constant(action=(0.5,))}
    losses = (
        policies.play(economy, episodes=4000).returns["consumer"]
        - policies.play(economy, wasteful, 4000).returns["consumer"]
    )
    assert gap_entries(economy, wasteful, 0)["consumer"]["utility_loss"] == pytest.approx(losses.mean(), rel=0.03)
    assert (
        abs(gap_entries(economy, {"consumer": policies.make("life_cycle_optimal")}, 0)["consumer"]["utility_loss"])
        < 1e-4
    )
