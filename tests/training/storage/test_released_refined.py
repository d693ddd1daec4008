"""What the third release stored still opens, reports, audits and resumes. Never regenerate `format_1_refined`."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import econ_env
import policies
import training
from tests.helpers import cli

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*earlier defaults")]

FIXTURE = Path(__file__).parent.with_name("format_1_refined")
SMALL = {"ppo.hidden": [4], "audit.ppo.hidden": [4], "psro.epochs": 1, "evaluation.recorded_episodes": 2}
SAVINGS = SMALL | {"economy.horizon": 20, "imarl.episodes": 4000}
RESPONSES = {"psro.episodes": 4000, "psro.searches": []}
MONETARY = SMALL | {
    "economy.horizon": 12,
    "economy.discount": 0.9,
    "economy.households.count": 3,
    "economy.firms.count": 3,
}

CALLS = {  # that began each unfinished folder
    "refined": lambda **to: training.run("compare", "savings", overrides=SAVINGS | RESPONSES, preset="quick", **to),
    "training": lambda **to: training.run("train", "savings", overrides=SAVINGS, preset="quick", **to),
    "sweep": lambda **to: training.sweep(
        "train", "monetary", {"central_bank.inflation_response": [1.5, 2.0]}, overrides=MONETARY, preset="quick", **to
    ),
    "benchmark": lambda **to: training.benchmark({"IMARL": "imarl"}, tasks=["auction"], quick=True, **to),
}


@pytest.fixture(autouse=True)
def copied(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURE, tmp_path / "stored"))


@pytest.mark.parametrize("name", ["refined", "monetary", "impulse", "benchmark"])
def test_a_finished_folder_gets_its_report_and_keeps_its_results(name):
    assert cli("report", name).exit_code == 0
    assert "<table" in Path(name, "report.html").read_text()
    assert Path(name, "results.json").read_bytes() == (FIXTURE / name / "results.json").read_bytes()


@pytest.mark.parametrize("name", ["refined", "monetary"])
def test_a_finished_run_can_be_audited_again(name):
    assert cli("audit", name).exit_code == 0
    run = training.open_run(name)
    assert all(list(run.results[method]["audit"]) == run.results["players"] for method in run.methods)


@pytest.mark.parametrize(("name", "role"), [("refined", "consumer"), ("monetary", "firm")])
def test_its_policies_play_as_they_were_recorded(name, role):
    run = training.open_run(name)
    played = policies.play(run.economy(), run.profile("imarl"), 2, econ_env.keyed.derive_seed(0, "recorded"))
    np.testing.assert_allclose(played.returns[role], run.trajectories("imarl").returns[role], rtol=1e-4, atol=1e-6)


def test_a_saved_deviation_loads():
    run = training.open_run("refined")
    deviation = policies.load(run.folder / run.results["psro"]["audit"]["consumer"]["file"])
    assert np.isfinite(policies.play(run.economy(), {"consumer": deviation}, 2).returns["consumer"]).all()


@pytest.mark.parametrize("name", CALLS)
def test_an_unfinished_folder_resumes(name):
    folder = Path(f"{name}_unfinished")
    assert "--resume" in cli("report", folder).stderr
    CALLS[name](out=folder, resume=True)
    assert cli("report", folder).exit_code == 0


def test_a_resumed_run_keeps_the_rule_that_it_had_learnt():
    resumed, whole = CALLS["refined"](out="refined_unfinished", resume=True), training.open_run("refined")
    weights = [run.profile("imarl")["consumer"].layers[0][0] for run in (resumed, whole)]
    np.testing.assert_array_equal(*weights)
