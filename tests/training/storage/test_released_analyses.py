"""What the second release stored still opens, reports, audits and resumes. Never regenerate `format_1_analyses`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import econ_env
import policies
import training
from tests.helpers import cli

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*earlier defaults")]

FIXTURE = Path(__file__).parent.with_name("format_1_analyses")
SMALL = {
    "economy.horizon": 4,
    "ppo.hidden": [4],
    "audit.ppo.hidden": [4],
    "psro.epochs": 1,
    "evaluation.recorded_episodes": 2,
}
ESTIMATE = {"file": "targets.csv", "episodes": 20, "other_seeds": 2, "grid": 3, "bootstrap": 10}


def small(**changes):
    return {"overrides": SMALL | {key.replace("__", "."): value for key, value in changes.items()}, "preset": "quick"}


CALLS = {  # that began each unfinished folder
    "symmetric": lambda **to: training.run("compare", "credit", **small(players="symmetric"), **to),
    "tolerance": lambda **to: training.run("psro", "savings", **small(psro__epochs=3, psro__tolerance=0.5), **to),
    "sweep": lambda **to: training.sweep(
        "train", "savings", {"consumers.discount": [0.9, 0.95]}, **small(audit__enabled=True), **to
    ),
    "ranking": lambda **to: training.run(
        "compare", "savings", methods={"IMARL": "imarl", "rules": "rules"}, **small(), **to
    ),
    "impulse": lambda **to: training.impulse("symmetric", {"firms.shock_mean": 0.1}, at=1, episodes=4, **to),
    "estimate": lambda **to: training.estimate(
        {"economy": {"horizon": 4}, "estimate": ESTIMATE | {"free": {"firms.shock_std": [0.01, 0.2]}}}, **to
    ),
}


@pytest.fixture(autouse=True)
def copied(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURE, tmp_path / "stored"))


@pytest.mark.parametrize("name", ["symmetric", "seeds", "sweep", "impulse", "estimate", "ranking"])
def test_a_finished_folder_gets_its_report_and_keeps_its_results(name):
    assert cli("report", name).exit_code == 0
    assert "<table" in Path(name, "report.html").read_text()
    assert Path(name, "results.json").read_bytes() == (FIXTURE / name / "results.json").read_bytes()


@pytest.mark.parametrize("name", ["symmetric", "seeds", "sweep/point-1", "ranking/methods/rules"])
def test_a_finished_run_can_be_audited_again(name):
    assert cli("audit", name).exit_code == 0
    run = training.open_run(name)
    assert all(list(run.results[method]["audit"]) == run.results["players"] for method in run.methods)


def test_a_symmetric_run_plays_as_it_was_recorded():
    run = training.open_run("symmetric")
    for method in run.methods:
        recorded = run.trajectories(method).returns["firm"]
        played = policies.play(run.economy(), run.profile(method), 2, econ_env.keyed.derive_seed(0, "recorded"))
        np.testing.assert_allclose(played.returns["firm"], recorded)


def test_a_torch_policy_plays_as_it_did():
    profile = {"firm": policies.load("torch/firm.safetensors")}
    played = policies.play(econ_env.make("macro-v0", horizon=4), profile, 3)
    np.testing.assert_allclose(played.returns["firm"], json.loads(Path("torch/returns.json").read_text()))


@pytest.mark.parametrize("name", CALLS)
def test_an_unfinished_folder_resumes(name):
    folder = Path(f"{name}_unfinished")
    assert "--resume" in cli("report", folder).stderr
    CALLS[name](out=folder, resume=True)
    assert cli("report", folder).exit_code == 0


def test_a_resumed_run_keeps_what_it_had_learnt():
    resumed, whole = CALLS["symmetric"](out="symmetric_unfinished", resume=True), training.open_run("symmetric")
    returns = [policies.play(run.economy(), run.profile("imarl"), 3).returns["firm"] for run in (resumed, whole)]
    np.testing.assert_array_equal(*returns)
