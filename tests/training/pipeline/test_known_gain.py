"""An exact gain shares its periods with its scale, and every page and file goes by it."""

import pytest

import training
from tests.helpers import TINY
from training.report.answer import answer
from training.report.verdict import verdict

BLIND = {"audit.searches": [], "audit.constants": 0, "audit.fixed_rules": False, "audit.episodes": 2}
BLIND |= {f"audit.{key}": 400 for key in ("selection_episodes", "test_episodes", "max_test_episodes")}
STATIC_SHARE = 0.0757  # of the Nash profit: what undercutting the default price adds in every period of `pricing-v0`


@pytest.mark.parametrize("horizon", [10, 100])
def test_an_exact_share_does_not_depend_on_the_horizon(horizon, tmp_path):
    overrides = {"economy.horizon": horizon, "egta.strategies.firm": ["default"], "egta.payoff_episodes": 2}
    results = training.run("egta", "pricing", out=tmp_path, overrides=overrides).results
    entry = results["egta"]["regret_interval"]["firm"]
    assert entry["exact"] / entry["scale"] == pytest.approx(STATIC_SHARE, rel=0.03)
    assert answer(results).startswith(
        "No audit was made, but a gain from deviating is already known. Against EGTA, firm could gain exactly 7."
    )


def test_rankings_and_sweeps_go_by_an_exact_gain_that_the_audit_missed(tmp_path):
    methods = {"careless": {"bidder": {"name": "constant", "action": [0.2]}}, "rules": "rules"}
    ranked = training.run("compare", "auction", out=tmp_path / "rank", methods=methods, overrides=BLIND).results
    found = ranked["gains"]["careless"]["bidder"]
    assert found["exact"] > found["high"] and [row["method"] for row in ranked["rows"]] == ["rules", "careless"]
    assert ranked["rows"][1]["gain_percent"] == pytest.approx(100 * found["exact"] / found["scale"])

    overrides = BLIND | {"audit.enabled": True, "imarl.episodes": 20, "evaluation.episodes": 4}
    swept = training.sweep("train", "auction", {"bidders": [2]}, out=tmp_path / "sweep", overrides=overrides)
    found = training.open_run(tmp_path / "sweep" / "point-0").results["imarl"]["audit"]["bidder"]
    assert found["exact"] > found["high"]
    assert swept.results["rows"][0]["gain_share_bidder"] == pytest.approx(found["exact"] / found["scale"])


def test_known_strategies_that_gain_nothing_name_no_winner():
    def method(regret):
        entry = {"regret": regret, "low": 0.9 * regret, "high": 1.1 * regret, "scale": 10.0, "scale_name": "revenue"}
        return {"utility": {"firm": 5.0}, "regret_interval": {"firm": entry}, "audit": {}}

    results = {"command": "compare", "imarl": method(1.0), "psro": method(0.0)}
    assert answer(results).startswith(
        "No audit was made"
    ) and "Against IMARL, firm could gain 10.00% of revenue" in answer(results)
    assert "Neither method is clearly nearer" in verdict(results)
    assert "not known how near" in answer({"command": "train", "imarl": method(0.0)})


def test_a_share_of_the_span_comes_with_one_of_the_payoff():
    finding = {"gain": 1.0, "low": 0.9, "high": 1.1, "utility": 5.0, "doubts": [], "scale": 20.0, "span": 20.0}
    results = {"command": "train", "imarl": {"utility": {"firm": 5.0}, "audit": {"firm": finding}}}
    assert "firm could gain 5.00% of its span and 20.00% of its payoff" in answer(results)


def test_a_run_keeps_and_shows_the_errors_in_actions(tmp_path):
    overrides = {key: value for key, value in TINY.items() if key.startswith(("audit", "economy"))}
    overrides["audit.enabled"] = True
    run = training.run("simulate", "credit", out=tmp_path, overrides=overrides)
    finding = run.results["simulate"]["audit"]["firm"]
    assert list(finding["action_error"]) == ["wage", "price"] and max(finding["action_error"].values()) > 0
    assert finding["limit_kind"] == "control" and finding["aggregate_moves"]
    assert "How far off the actions are" in (tmp_path / "report.html").read_text()
