import numpy as np
import pytest

import policies
import psro
import training
from policies.savings import boards
from tests.helpers import TINY, cli, flags, pictures_in, results_of
from training.pipeline.gaps import gap_entries
from training.scenarios.loading import load_scenario
from training.studies.savings import regret_verdicts, social_learning
from training.studies.savings.lives import Lives, rule_sacrifices

pytestmark = pytest.mark.slow

SMALL = flags(TINY | {"ppo.batch_episodes": 5})


def succeed(*arguments):
    result = cli(*arguments)
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("scenario", ["savings", "savings-palmer", "savings-search"])
def test_every_command_works_on_the_scenario(scenario, tmp_path):
    for command in ("simulate", "train", "egta", "psro"):
        succeed(command, scenario, "--out", tmp_path / command, *SMALL)
    succeed("audit", tmp_path / "train", "--set", "audit.test_episodes=400")
    trained = results_of(tmp_path / "train")["imarl"]
    assert trained["audit"]["consumer"]["low"] > 0  # forty short episodes teach little
    if scenario != "savings-search":
        assert trained["gap"]["consumer"]["sacrifice_value"] > 0.05
        assert results_of(tmp_path / "psro")["psro"]["gap"]["consumer"]["sacrifice_value"] > 0


def test_egta_picks_the_optimal_policy(tmp_path):
    found = training.run("egta", "savings", out=tmp_path).results["egta"]
    assert found["strategies"]["consumer"][np.argmax(found["meta_strategy"]["consumer"])] == "savings_optimal"
    assert found["gap"]["consumer"]["sacrifice_value"] < 1e-3


def test_training_as_shipped_reaches_a_sacrifice_value_of_five_percent(tmp_path):
    found = training.run("train", "savings", out=tmp_path).results["imarl"]
    assert found["gap"]["consumer"]["sacrifice_value"] <= 0.05


@pytest.mark.parametrize("fixed_rules", [True, False])
def test_the_audit_recovers_nine_tenths_of_the_gain_over_spending_everything(fixed_rules):
    scenario, profile = load_scenario("savings"), {"consumer": policies.make("spend_everything")}
    economy, trainer = scenario.make_economy(), training.PPO(**dict(scenario.ppo))
    budget = {"fixed_rules": fixed_rules, "cold_starts": 1, "episodes": 20 if fixed_rules else scenario.audit.episodes}
    budget["test_episodes"] = 20_000
    found = psro.audit(economy, profile, trainer.best_response, scenario.audit.model_copy(update=budget))["consumer"]
    exact = gap_entries(economy, profile, 0)["consumer"]["utility_loss"]
    assert 0.9 * exact <= found.low <= exact
    assert found.deviation.startswith(("savings_optimal", "buffer_stock")) == fixed_rules


@pytest.mark.parametrize("method", ["absolute", "relative"])
@pytest.mark.parametrize("closing_period", [True, False])
def test_the_success_rate_at_ten_trials_of_twenty_periods_is_near_the_published_one(method, closing_period):
    case = social_learning.Case(method, 20, 10)
    sacrifices = rule_sacrifices()[social_learning.settle(case, closing_period, runs=100, seed=0)]
    assert abs(social_learning.success_score(case, sacrifices, social_learning.CUTOFF)) < 3


def test_a_trial_with_its_closing_period_gives_saving_a_use_even_at_n_of_one():
    case = social_learning.Case("relative", 1, 10)
    with_it, without = (social_learning.settle(case, closing_period, 20, seed=0) for closing_period in (True, False))
    assert (without == boards.SPEND_EVERYTHING).all()
    assert (boards.PROPENSITIES[with_it] < 0.8).all()


def test_a_cell_of_regret_learning_is_judged_by_its_own_margin():
    case, spread = (11, 101), np.tile([-0.05, 0.05], 50)  # published: 0.114
    margin = 1.984 * spread.std(ddof=1) * np.sqrt(1 / 100 + 1 / 1000)
    for excess, verdict in ((0.99 * margin, "holds"), (1.01 * margin, "fails")):
        lives = Lives(np.ones((13, 100, 3)), np.tile(0.114 + excess + spread, (13, 1)))
        assert regret_verdicts.same_means({case: lives}).verdict == verdict


def test_one_consumer_who_keeps_its_rule_for_ten_episodes_is_stuck():
    for refusals, verdict in ((9, "holds"), (10, "fails")):
        rules = np.random.default_rng(0).random((20, 5, 3))
        rules[-refusals:, 0] = rules[-refusals - 1, 0]
        assert regret_verdicts.nobody_is_stuck({(3, 13): Lives(rules, rules[..., 0])}).verdict == verdict


def test_the_comparison_with_a_published_table_can_fail():
    case = social_learning.Case("absolute", 20, 10)  # published: 50 of 100
    scores = [social_learning.success_score(case, np.repeat([0.0, 1], [n, 100 - n]), 0.05) for n in (50, 30)]
    assert scores == pytest.approx([0, -0.2 / np.sqrt(0.4 * 0.6 / 50)])
    assert [social_learning.agreement("", [score]).verdict for score in scores] == ["holds", "fails"]


@pytest.mark.parametrize(("study", "cases"), [("regret-learning", 4), ("social-learning", 6)])
def test_the_quick_study_writes_its_report(study, cases, tmp_path):
    succeed("reproduce", study, "--quick", "--out", tmp_path)
    results = results_of(tmp_path)
    assert len(results["cases"]) == cases and results["claims"]
    assert all(0 < case["sacrifice"]["value"] < 0.6 for case in results["cases"])
    assert pictures_in(tmp_path) == 2
