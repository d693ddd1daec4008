import re

import numpy as np
import pytest

import econ_env
import policies
import training
from tests.econ_env.monetary_rules import exact_rules, from_natural
from tests.helpers import cli, results_of
from training.studies.monetary.accuracy import errors
from training.studies.monetary.facts import measure
from training.studies.monetary.report import learnt_and_exact
from training.studies.monetary.study import sweep_claims

SMALL = {"economy.horizon": 4, "economy.households.count": 3, "economy.firms.count": 3}
HEADLINE = "What a rate rise and a cost shock do"


def make(**keys):
    return econ_env.make("monetary-v0", **keys)


@pytest.mark.parametrize(
    ("held", "added"),
    [((), ["stance", "purchases", "deficit"]), (("government",), ["stance"]), (("central_bank", "government"), [])],
)
def test_the_exact_rules_err_only_by_the_second_order(held, added):
    economy = make()
    found = errors(economy, exact_rules(economy, held) | dict.fromkeys(held, policies.make("default")), 0)
    assert list(found) == ["inflation", "gap", *added] and max(found.values()) < 0.02


def test_a_rule_that_is_a_tenth_too_strong_errs_by_a_tenth_and_a_shifted_one_not_at_all():
    economy = make()
    shifted = from_natural("central_bank", economy.equilibrium().rule("central_bank"), shift=0.01)
    found = errors(economy, {"firm": policies.make("monetary_optimal", scale=1.1), "central_bank": shifted}, 0)
    assert (found["inflation"], found["stance"]) == pytest.approx((0.1, 0), abs=1e-3)


def test_the_facts_recover_the_rules_and_responses_that_are_played():
    economy = make(shocks={"technology": {"std": 0.0}})
    facts = measure(economy, exact_rules(economy, ("government",)), 0)
    assert facts["held"] == ["government"]
    for role, rules in facts["rules"].items():
        for played, exact in zip(rules, facts["exact"]["rules"][role], strict=True):
            assert played["coefficients"][0] is None  # technology never moves
            assert played["coefficients"][1:] == pytest.approx(exact[1:], abs=1e-5)
    for shock, paths in facts["exact"]["responses"].items():
        for name, exact in paths.items():
            np.testing.assert_allclose(facts["responses"][shock][name], exact, atol=0.01 * np.abs(exact).max())


def test_methods_in_which_different_authorities_act_each_meet_their_own_equilibrium():
    economy = make(households={"count": 3}, firms={"count": 3})
    cases = {"IMARL": (), "PSRO": ("government",)}
    facts = {title: [measure(economy, exact_rules(economy, held), 0)] for title, held in cases.items()}
    _, error_table, _ = learnt_and_exact(facts)
    assert [row[1] for row in error_table.rows] == ["exact", "exact, government held"]


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [1, 2])
def test_the_report_opens_on_the_responses(seeds, tmp_path):
    training.run("simulate", "monetary", out=tmp_path, preset="quick", seeds=seeds, workers=1, overrides=SMALL)
    page = (tmp_path / "report.html").read_text()
    assert re.findall("<h2>(.*)</h2>", page)[0] == HEADLINE
    assert "-3.066" in page and ("<small>-3.066 to -3.066" in page) == (seeds > 1)


@pytest.mark.slow
def test_a_run_that_breaks_the_taylor_principle_says_so_first(tmp_path):
    overrides = SMALL | {"economy.central_bank.inflation_response": 0.8}
    with pytest.warns(UserWarning, match="Taylor principle"):
        training.run("simulate", "monetary", out=tmp_path, preset="quick", overrides=overrides)
    assert f"{HEADLINE}</h2>\n<p>There is no unique stable equilibrium" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("gain", "verdict"), [(5.0, "holds"), (2.5, "undecided"), (0.0, "fails")])
def test_the_sweep_weighs_the_audits_intervals(gain, verdict):
    def point(response, gain):
        finding = {"gain": gain, "low": gain - 0.5, "high": gain + 0.5, "scale": 100.0}
        measured = {
            "errors": {"inflation": 0.01},
            "deviations": {"inflation": 1 / response},
            "audit": {"firm": finding},
        }
        return {"inflation_response": response, "unique": response > 1, **measured}

    assert [claim.verdict for claim in sweep_claims([point(0.5, gain), point(1.5, 2.0)])] == ["holds", "holds", verdict]


@pytest.mark.slow
def test_the_quick_study_has_three_cases_and_both_sides_of_the_principle(tmp_path):
    assert "both learn" in cli("reproduce", "monetary", "--quick", "--out", tmp_path).stdout
    results = results_of(tmp_path)
    assert [len(case["errors"]) for case in results["cases"].values()] == [2, 3, 5]
    assert [point["unique"] for point in results["sweep"]] == [False, True]
    assert all(list(point["audit"]) == ["household", "firm"] for point in results["sweep"])
