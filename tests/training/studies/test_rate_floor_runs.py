"""The scenario `rate-floor`: its facts, its report, and switching the floor off."""

import json
import re

import numpy as np
import pytest

import policies
import training
from tests.econ_env.monetary_rules import exact_rules, from_natural, with_floor
from tests.helpers import cli
from training.scenarios.loading import load_scenario
from training.studies.monetary.accuracy import errors
from training.studies.monetary.floor_facts import measure_with_floor
from training.studies.monetary.floor_report import floor_section

HELD = ("central_bank", "government")
FEW = {"households": {"count": 5}}
SMALL = {"economy.horizon": 12, "economy.households.count": 3}
SETS = [part for key, value in SMALL.items() for part in ("--set", f"{key}={value}")]


@pytest.fixture(scope="module")
def economy():
    return load_scenario("rate-floor").make_economy()


def test_the_scenario_is_the_economy_of_the_yardsticks_tests(economy):
    assert economy.params == with_floor().params


def test_the_rule_of_time_iteration_reproduces_it(economy):
    facts = measure_with_floor(economy, exact_rules(economy, HELD), 0)
    assert max(facts["errors"].values()) < 0.002
    assert facts["nonlinear_shares"] == pytest.approx({"inflation": 1, "gap": 1}, abs=0.005)
    assert facts["at_floor"] == pytest.approx(facts["exact"]["at_floor"], abs=0.002)
    assert facts["means"] == pytest.approx(facts["exact"]["means"], abs=0.005)
    for shock, by_size in facts["exact"]["responses"].items():
        assert list(by_size) == ["+3", "-3"]
        for size, paths in by_size.items():
            for name, exact in paths.items():  # the played one is a mean over 490 worlds
                played = facts["responses"][shock][size][name]
                np.testing.assert_allclose(played, exact, atol=0.08 * np.abs(exact).max())


def test_linear_rules_have_none_of_the_non_linear_part():
    economy, linear = with_floor(**FEW), with_floor(None, **FEW).equilibrium(HELD)
    profile = {role: from_natural(role, linear.rule(role)) for role in economy.roles}
    facts = measure_with_floor(economy, profile, 0)
    assert facts["nonlinear_shares"] == pytest.approx({"inflation": 0, "gap": 0}, abs=0.02)
    assert facts["errors"] == errors(economy, profile) and min(facts["errors"].values()) > 0.05


def test_a_rule_that_is_a_tenth_too_strong_errs_by_a_tenth(economy):
    profile = exact_rules(economy, HELD) | {"firm": policies.make("monetary_optimal", scale=1.1)}
    assert errors(economy, profile)["inflation"] == pytest.approx(0.1, abs=1e-3)


def test_where_the_bank_acts_the_report_says_why_it_has_no_exact_answer():
    economy = with_floor(**FEW)
    facts = measure_with_floor(economy, exact_rules(economy, HELD) | {"central_bank": policies.make("random")}, 0)
    reason, _, chart, table, _ = floor_section({"IMARL": [facts]}).blocks
    assert "central_bank may act" in reason and "errors" not in facts
    assert [row[0] for row in table.rows] == ["IMARL"]
    assert {mark.label for panel in chart.panels for mark in panel.marks} == {"", "IMARL"}


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seeds", [1, 2])
def test_the_report_opens_on_large_shocks_of_both_signs(seeds, tmp_path):
    overrides = SMALL | {"economy.central_bank.rate_floor": -1}
    training.run("simulate", "rate-floor", out=tmp_path, preset="quick", seeds=seeds, workers=1, overrides=overrides)
    page = (tmp_path / "report.html").read_text()
    assert re.findall("<h2>(.*)</h2>", page)[0] == "What large shocks do, with a floor of -1% on the rate"
    assert all(words in page for words in ("after technology +3", "after cost −3", "<td>time iteration"))


@pytest.mark.slow
def test_the_floor_can_be_switched_off_and_stays_off(tmp_path):
    command = ("train", "rate-floor", "--preset", "quick", "--out", tmp_path, *SETS)
    off = ("--set", "economy.central_bank.rate_floor=none")
    assert cli(*command, *off).exit_code == 0
    assert not training.open_run(tmp_path).economy().has_floor
    assert not load_scenario(tmp_path / "scenario.toml").make_economy().has_floor
    assert cli(*command, *off, "--resume").exit_code == 0
    assert "rate_floor was None" in cli(*command, "--resume").stderr


@pytest.mark.slow
def test_a_sweep_over_the_floor_has_theory_where_it_is_known(tmp_path):
    vary = ("--vary", "central_bank.rate_floor=none,-2,3.5")
    assert cli("sweep", "simulate", "rate-floor", *vary, "--preset", "quick", "--out", tmp_path, *SETS).exit_code == 0
    free, low, high = json.loads((tmp_path / "results.json").read_text())["rows"]
    assert free["theory_inflation"] == 0 > low["theory_inflation"] and "theory_inflation" not in high


@pytest.mark.slow
def test_responses_under_a_floor_are_not_added_up_as_if_they_were_linear(tmp_path):
    run = training.run("simulate", "rate-floor", out=tmp_path / "run", preset="quick", overrides=SMALL)
    once = training.impulse(run.folder, {"cost": None}, at=2, episodes=4, out=tmp_path / "once")
    with pytest.warns(UserWarning, match="only for a single innovation"):
        twice = training.impulse(run.folder, {"cost": None}, at=2, periods=2, episodes=4, out=tmp_path / "twice")
    has_exact = [any(row.get("exact") is not None for row in found.results["rows"]) for found in (once, twice)]
    assert has_exact == [True, False]
