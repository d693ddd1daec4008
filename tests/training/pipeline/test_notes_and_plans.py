"""What a trainer plans and notes reaches results.json, the report and the terminal."""

import pytest
import tomli_w

import psro
import training
from econ_env.errors import InputError
from policies import storage
from psro.responses.oracle import outcome_of
from tests.helpers import cli
from tests.training.dials import SCENARIO, Dials, Stepper, dial
from training.pipeline.plan import make_plan
from training.scenarios.loading import load_scenario
from training.storage.journal import Journal
from training.trainers import plan as plans

pytestmark = pytest.mark.slow

NOTE = "The second stage was skipped."


def test_notes_must_be_sentences():
    with pytest.raises(InputError, match="tuple of sentences"):
        outcome_of(psro.Trained(dial(0), notes=NOTE), Dials(), "boss", 1)


def test_imarls_notes_are_on_the_first_screen_once_across_roles_seeds_and_points(tmp_path):
    training.sweep("train", SCENARIO, {"target": [0, 0.1]}, trainer=Stepper((NOTE,)), seeds=2, out=tmp_path)
    for folder in (tmp_path, tmp_path / "point-1", tmp_path / "point-1" / "seed-1"):
        assert cli("report", folder).stdout.count(f"Warning from IMARL's trainer: {NOTE}") == 1
        assert (folder / "report.html").read_text().partition("<h2")[0].count(NOTE) == 1
    assert training.open_run(tmp_path / "point-1").results["imarl"]["notes"] == [NOTE]


def test_notes_on_best_responses_are_counted_in_the_evidence(tmp_path):
    training.run("psro", SCENARIO, trainer=Stepper((NOTE, NOTE)), seeds=2, out=tmp_path, overrides={"psro.epochs": 2})
    run = training.audit(tmp_path, trainer=Stepper(("Mine.",)), allow_imports=True)
    seeds = [own.results["psro"] for own in run.seed_runs()]
    assert [own["response_notes"] for own in seeds] == [{NOTE: 4}] * 2 and seeds[0]["audit_notes"]["Mine."] >= 2
    assert run.results["psro"]["response_notes"] == {NOTE: 8}
    assert run.results["psro"]["audit_notes"] == {"Mine.": sum(own["audit_notes"]["Mine."] for own in seeds)}
    assert "plan" not in run.results["psro"] and "plan" not in run.results["psro"]["audit_settings"]
    shown, _, folded = (tmp_path / "report.html").read_text().partition("<details")
    assert all(note in folded and note not in shown + cli("report", tmp_path).stdout for note in (NOTE, "Mine."))


def test_notes_survive_resuming_and_an_earlier_checkpoint_has_none(tmp_path):
    def train(**options):
        return training.run("train", SCENARIO, trainer=Stepper((NOTE,)), out=tmp_path, **options).results["imarl"]

    assert train()["notes"] == train(resume=True)["notes"] == [NOTE]
    outcome = storage.read(path := Journal(tmp_path / "checkpoints").path("imarl"))
    for trained in outcome["roles"].values():
        del trained["notes"]
    storage.write(path, outcome)
    assert "notes" not in train(resume=True)


def test_the_plans_that_are_shown_are_those_that_are_carried_out(tmp_path, monkeypatch):
    carried_out, check = [], plans.TrainingPlan.check_memory
    scenario = SCENARIO | {"players": "symmetric", "held": {"boss": "default"}, "ppo": {"hidden": [4]}}
    (tmp_path / "dials.toml").write_text(tomli_w.dumps(scenario | {"economy": {"horizon": 8, "count": 20}}))

    def noting(plan):
        carried_out.append(plan.sentences())
        check(plan)

    monkeypatch.setattr("training.pipeline.plan.Plan.check_memory", lambda plan: None)  # so only the trainer checks
    monkeypatch.setattr(plans.TrainingPlan, "check_memory", noting)
    done = cli("compare", tmp_path / "dials.toml", "--seeds", 2, "--out", tmp_path / "run")
    results = training.open_run(tmp_path / "run").results
    joint, response = results["imarl"]["plan"], results["psro"]["plan"]["worker"]["cold"]
    audit = results["psro"]["audit_settings"]["plan"]["worker"]["cold"]
    assert all(own["sentences"] in carried_out for own in (joint, response, audit))
    assert done.stderr.count(f"IMARL's plan: {joint['sentences'][0]}") == 1
    assert "What the built-in trainer set out to do" in (tmp_path / "run" / "report.html").read_text()


def test_memory_is_checked_for_the_batches_that_will_be_used():
    many = {"economy.households.count": 10_000}
    make_plan("train", load_scenario("aiyagari", many))
    with pytest.raises(InputError, match="batch"):
        make_plan("train", load_scenario("aiyagari", many | {"ppo.batch_episodes": 1000, "ppo.refine": False}))
