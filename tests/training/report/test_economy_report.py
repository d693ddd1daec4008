"""An economy brings its own part of the report."""

import json

import pytest

import econ_env
import training
from tests.helpers import cli
from tests.toys import Guess
from training.report import EconomyReport, Section, Table, tables

SMALL = {"evaluation.recorded_episodes": 3, "economy.horizon": 4}


class GuessReport(EconomyReport):
    def facts(self, economy, profile, played, seed):
        return {"rounds": played["agent", "reward"].shape[1]}

    def sections(self, played, facts):
        return [
            Section("Rounds", [Table(["method", "rounds"], [[m, f"{f['rounds']} in all"] for m, f in facts.items()])])
        ]


class ReportedGuess(Guess):
    report = GuessReport


class MyMacro(type(econ_env.make("macro-v0"))):
    pass


def simulated(env, folder):
    return training.run("simulate", {"env": f"{__name__}:{env}"}, out=folder, overrides=SMALL)


def test_an_outside_economy_has_its_own_facts_and_sections(tmp_path):
    assert simulated("ReportedGuess", tmp_path).results["simulate"]["facts"] == {"rounds": 4}
    assert "4 in all" in (tmp_path / "report.html").read_text()


def test_a_subclass_keeps_the_report_of_its_parent(tmp_path):
    simulated("MyMacro", tmp_path)
    assert "Stylised facts" in (tmp_path / "report.html").read_text()


def test_a_saved_run_cannot_make_the_report_import_anything(tmp_path):
    results = simulated("ReportedGuess", tmp_path).results
    (tmp_path / "results.json").write_text(json.dumps(results | {"report": "not_installed:Report"}))
    with pytest.warns(UserWarning, match="--allow-imports"):
        assert cli("report", tmp_path).exit_code == 0
    assert "Cannot import" in cli("report", tmp_path, "--allow-imports").stderr


def test_a_bug_in_report_code_is_not_blamed_on_the_run(tmp_path, monkeypatch):
    simulated("ReportedGuess", tmp_path)
    monkeypatch.setattr(tables, "gap_tables", lambda results: results["misspelt"])
    with pytest.raises(KeyError, match="misspelt"):
        cli("report", tmp_path)
