import numpy as np
import pytest

import policies
import psro
from tests.helpers import TINY, cli, flags, results_of
from training import PPO
from training.pipeline.gaps import gap_entries
from training.scenarios.loading import load_scenario
from training.studies.beliefs.study import in_at_least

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
    assert [in_at_least(worlds, lead) for worlds in (3, 4, 5, 6)] == ["holds", "undecided", "undecided", "fails"]
