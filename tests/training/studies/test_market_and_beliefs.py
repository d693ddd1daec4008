import numpy as np
import pytest

import policies
import psro
from tests.helpers import TINY, cli, flags, results_of
from training import PPO
from training.pipeline.gaps import gap_entries
from training.scenarios.loading import load_scenario
from training.studies.beliefs import cases, verdicts

pytestmark = pytest.mark.slow


def succeed(*arguments):
    outcome = cli(*arguments)
    assert outcome.exit_code == 0, outcome.output


@pytest.mark.parametrize(
    ("scenario", "exact"), [("market-game", True), ("market-game-clearing", False), ("beliefs", True)]
)
def test_each_command_runs_on_the_scenario(scenario, exact, tmp_path):
    for command in ("train", "egta", "psro"):
        succeed(command, scenario, "--out", tmp_path / command, *flags(TINY | {"psro.epochs": 1}))
    succeed("audit", tmp_path / "train")
    trained = results_of(tmp_path / "train")["imarl"]
    assert trained["audit"] and bool(trained["gap"]) == exact
    assert all(own["sacrifice_value"] > 0 for own in trained["gap"].values())


def test_the_audit_recovers_nine_tenths_of_the_exact_gain_over_bidding_everything():
    scenario, profile = load_scenario("market-game"), {"trader": policies.make("default")}
    economy, settings = scenario.make_economy(), scenario.audit.model_copy(update={"fixed_rules": False})
    exact = gap_entries(economy, profile, 0)["trader"]["value_gap"]
    assert exact == pytest.approx(5.1175 - (1 + 0.25 * 0.9 / 0.1), abs=1e-4)
    found = psro.audit(economy, profile, PPO(**dict(scenario.ppo)).best_response, settings)["trader"]
    assert found.gain >= 0.9 * exact and found.low <= exact
    assert gap_entries(economy, {"trader": found.policy}, 0)["trader"]["value_gap"] <= 0.1 * exact


@pytest.mark.parametrize(("study", "claims"), [("market-game", 7), ("beliefs", 6)])
def test_the_quick_study_writes_its_claims_and_plots(study, claims, tmp_path):
    succeed("reproduce", study, "--quick", "--out", tmp_path / "run")
    assert len(results_of(tmp_path / "run")["claims"]) == claims
    assert "image/png" in (tmp_path / "run" / "report.html").read_text()


def test_a_claim_about_so_many_worlds_is_undecided_while_noise_could_tip_it():
    lead = np.array([[1, 1.1, 0.9]] * 3 + [[1, -1, 0]] * 2 + [[0, 0, 0]] + [[-1, -1.1, -0.9]] * 3)
    marks = [verdicts.in_at_least(worlds, verdicts.by_world(lead)) for worlds in (3, 4, 5, 6)]
    assert marks == ["holds", "undecided", "undecided", "fails"]


def in_each_world(means):
    return np.broadcast_to(means, 9)[:, None] + [-0.001, 0, 0.001]


def test_a_lead_that_only_falls_with_the_chance_is_not_smaller_in_milder_worlds():
    assert verdicts.milder_worlds(in_each_world(1 / cases.CHANCES)).verdict == "fails"
    assert verdicts.milder_worlds(in_each_world(abs(cases.CHANCES - 0.5))).verdict == "holds"


@pytest.mark.parametrize(
    ("approximate", "unfitted", "verdict"),
    [(-1.04, -2, "holds"), (-1.04, -1.04, "fails"), (-1.06, -2, "fails"), ([-1] + [-2] * 8, [-1] + [-3] * 8, "fails")],
)
def test_adp_is_on_a_par_only_in_a_world_where_it_also_learns(approximate, unfitted, verdict):
    assert verdicts.on_a_par(*map(in_each_world, (approximate, -1, unfitted))).verdict == verdict


@pytest.mark.parametrize(("inherited", "verdict"), [(-3, "holds"), (0, "undecided")])
def test_a_verdict_on_adp_needs_both_readings_of_its_fit(inherited, verdict):
    means = {label: inherited if "inherited" in label else -2 if "ADP" in label else -1 for label in cases.cases()}
    assert verdicts.under_both_fits({label: in_each_world(mean) for label, mean in means.items()})[0].verdict == verdict
