import numpy as np
import pytest

import econ_env
import policies
import psro
import training
from policies.catalog import fixed_rules
from tests.helpers import TINY, cli, flags, results_of
from training.pipeline.gaps import gap_entries
from training.scenarios.loading import load_scenario
from training.studies.aiyagari.responses import technology_responses

pytestmark = pytest.mark.slow

SYMMETRIC = TINY | {"players": "symmetric", "psro.epochs": 1, "psro.table": "auto"}


def test_learners_come_near_the_exact_rate_on_a_quarter_of_the_budget():
    economy = econ_env.make("aiyagari-v0")
    learnt = training.PPO().train_all(training.JointTask(economy, 400, 0))["household"].policy
    gaps = gap_entries(economy, {"household": learnt}, 0)["household"]
    assert gaps["stationary_interest_rate"] == pytest.approx(0.0151, abs=0.006) and gaps["consumption_gain"] < 0.01


@pytest.mark.parametrize("scale", [0.9, 1.1])
def test_a_short_audit_finds_much_of_the_exact_gain_from_saving_too_much_or_too_little(scale):
    economy = econ_env.make("aiyagari-v0", horizon=100)
    profile = {"household": policies.make("aiyagari_optimal", scale=scale)}
    settings = psro.AuditSettings(
        episodes=60,
        cold_starts=1,
        searches=(),
        constants=3,
        selection_episodes=10,
        test_episodes=200,
        max_test_episodes=800,
    )
    found = psro.audit(economy, profile, training.PPO(), settings, players="symmetric")["household"]
    assert 0.6 < found.gain / gap_entries(economy, profile, 0)["household"]["utility_loss"] < 1.2


def test_compare_reports_learnt_beside_exact(tmp_path):
    smaller = flags(SYMMETRIC | {"economy.households.count": 12})
    finished = cli("compare", "aiyagari", "--out", tmp_path, "--details", *smaller)
    assert "players are symmetric" in finished.stdout and "most: household_" in finished.stdout
    assert "Learnt and exact" in (tmp_path / "report.html").read_text()
    assert results_of(tmp_path)["psro"]["facts"]["exact"]["capital"] == pytest.approx(7.998, abs=0.002)
    assert np.load(tmp_path / "game.npz")["deviation_payoffs_0"].shape == (3, 2)


@pytest.mark.parametrize(
    "scenario", ["skills", "dm_game", "banking", "savings-search", "market-game-clearing", "beliefs"]
)
def test_symmetric_players_work_in_every_economy(scenario):
    economy = load_scenario(scenario, {"economy.horizon": 3}).make_economy()
    rules = {name: fixed_rules(economy, role) for name, role in economy.roles.items()}
    settings = psro.Settings(epochs=1, episodes=4, search_episodes=4, payoff_episodes=2, searches=("timetables",))
    result = psro.run(economy, training.PPO().best_response, settings, players="symmetric", initial=rules)
    regrets = psro.measure_regret(economy, result.profile, result.game.strategies, episodes=4, players="symmetric")
    assert list(regrets) == list(economy.roles) and all(np.isfinite(own.high) for own in regrets.values())


def test_egta_and_a_later_audit_take_symmetric_players_and_resume(tmp_path):
    assert cli("egta", "credit", "--out", tmp_path, *flags(SYMMETRIC)).exit_code == 0
    first = results_of(tmp_path)
    assert cli("egta", "credit", "--out", tmp_path, "--resume", *flags(SYMMETRIC)).exit_code == 0
    assert results_of(tmp_path) == first
    assert cli("audit", tmp_path).exit_code == 0
    audit = results_of(tmp_path)["egta"]["audit"]
    assert "most_tempted" in audit["firm"] and "most_tempted" not in audit["government"]


def test_the_quick_study_gives_the_seven_exact_rates(tmp_path):
    assert "learnt r" in cli("reproduce", "aiyagari", "--quick", "--out", tmp_path).stdout
    rates = [100 * case["exact"]["interest_rate"] for case in results_of(tmp_path)["cases"]]
    assert rates == pytest.approx([4.0870, 3.8781, 3.3966, 1.5148, -0.0857, 2.4117, 3.1252], abs=0.002)


def test_the_error_of_a_response_is_small_for_the_exact_rule_and_large_for_one_that_ignores_prices():
    economy = load_scenario("krusell-smith").make_economy()
    exact, blind = (
        [found["error"] for found in technology_responses(economy, {"household": policies.make(name)}, 0).values()]
        for name in ("aiyagari_optimal", "default")
    )
    assert max(exact) < 0.02 and min(blind) > 0.3
