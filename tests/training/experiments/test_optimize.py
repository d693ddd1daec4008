"""`optimize`, and `estimate` with agents who learn, against closed forms and exact equilibria."""

import numpy as np
import pytest
from scipy import linalg

import econ_env
import policies
import training
from econ_env.errors import InputError, SimulationError
from econ_env.monetary.first_order import authority_loss
from policies.catalog import default_profile
from policies.linear import under_commitments
from policies.stationary import exact_gain
from tests.helpers import cli, flags
from training.pipeline.adaptation import followers
from training.pipeline.optimization.search import _shortfalls
from training.scenarios.loading import overridden
from training.storage.analyses import open_analysis

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

KEY = "held.leader.constant"
DUOPOLY = {
    "env": "tests.leader:Duopoly",
    "trainer": "tests.leader:exact",
    "held": {"leader": {"name": "linear", "constant": 1 / 3}},
    "optimize": {"player": "leader", "free": {KEY: [0, 1]}, "trials": 16},
    "evaluation": {"episodes": 50, "recorded_episodes": 4},
    "audit": {"enabled": False},
}
COMMITTED = {"technology": -0.052, "cost": 0.158, "stance": -0.041}


def optimize(folder, changes=None, **options):
    return training.optimize(overridden(DUOPOLY, changes or {}), out=folder, **options)


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    audit = {"episodes": 400, "searches": ["edits"], "cold_starts": 0}
    return optimize(tmp_path_factory.mktemp("learnt"), {"trainer": "ppo", "imarl.episodes": 16_000, "audit": audit})


@pytest.fixture(scope="module")
def answered(tmp_path_factory):
    return optimize(tmp_path_factory.mktemp("answered"))


def test_a_leader_among_learners_finds_stackelbergs_quantity(learnt):
    optimum, gains = learnt.results["optimum"][KEY], learnt.results["gains"]
    assert optimum["value"] == pytest.approx(1 / 2, abs=0.03) and optimum["start"] == pytest.approx(1 / 3)
    assert optimum["low"] < 1 / 2 < optimum["high"]
    assert gains["leader"]["gain"] == pytest.approx(4 * (1 / 8 - 1 / 9), abs=0.01)
    assert gains["follower"]["gain"] == pytest.approx(4 * ((1 - optimum["value"]) ** 2 / 4 - 1 / 9), abs=0.01)
    assert learnt.results["audit"]["follower"]["high"] < 0.002


def test_if_nobody_adapted_it_would_keep_to_cournots(learnt):
    unadapted = learnt.results["unadapted"]
    assert unadapted["optimum"][KEY] == pytest.approx(1 / 3, abs=0.02)
    assert unadapted["gains"]["leader"]["gain"] == pytest.approx(0, abs=0.002)
    assert unadapted["delivered"]["gain"] == pytest.approx(0, abs=0.015)


def test_the_optimum_is_an_ordinary_run_and_the_report_can_be_written_again(learnt):
    run = training.open_run(learnt.folder / "optimum")
    assert run.profile("imarl")["leader"].constant == learnt.results["optimum"][KEY]["value"]
    page = (learnt.folder / "report.html").read_text()
    assert cli("report", learnt.folder).exit_code == 0 and (learnt.folder / "report.html").read_text() == page
    with pytest.raises(InputError, match="optimum"):
        training.open_run(learnt.folder)


def test_the_stretch_that_is_about_as_good_is_the_parabolas(answered):
    optimum, half_width = answered.results["optimum"][KEY], np.sqrt(answered.results["margin"] / 2)
    assert [optimum["low"], optimum["high"]] == pytest.approx([0.5 - half_width, 0.5 + half_width], abs=0.004)


def test_the_optimum_depends_on_neither_the_zero_nor_the_unit_of_rewards(tmp_path):
    rule = {"optimize.learn": False, "policies.follower": {"name": "constant", "action": [0.2]}}
    plain = optimize(tmp_path / "plain", rule).results
    moved = optimize(tmp_path / "moved", rule | {"economy.unit": 1e-3, "economy.zero": -5.0}).results
    for figure in ("value", "low", "high"):
        assert moved["optimum"][KEY][figure] == pytest.approx(plain["optimum"][KEY][figure], abs=0.002)
    assert moved["gains"]["leader"]["share"] == pytest.approx(plain["gains"]["leader"]["share"], rel=0.01)
    assert plain["optimum"][KEY]["value"] == pytest.approx(0.4, abs=0.01)
    assert any("may not adapt" in note for note in plain["notes"])
    payoffs = np.array([3.0, -np.inf, 1.0, 2.5, -40.0])
    assert _shortfalls(7 * payoffs - 100) == pytest.approx(_shortfalls(payoffs))


def test_a_search_that_exploits_slow_followers_is_found_out(tmp_path):
    changes = {"trainer": "tests.leader:sluggish", "held.leader.constant": 0.9}
    results = optimize(tmp_path, changes | {"optimize.trials": 8}).results
    quantity = results["optimum"][KEY]["value"]
    assert results["gains"]["leader"]["after"] == pytest.approx(2 * quantity * (1 - quantity), abs=0.005)
    assert results["checks"]["search"]["after"] > results["gains"]["leader"]["after"] + 0.1
    assert any("may not have finished adapting" in note for note in results["notes"])


def test_trials_that_break_down_do_not_count_and_are_shown(tmp_path):
    found = optimize(tmp_path, {"economy.breaks_above": 0.45, "optimize.trials": 24})
    rows = found.results["rows"]
    assert all((row["gain"] is None) == (row[KEY] > 0.45) == bool(row["failure"]) for row in rows)
    assert 0.42 < found.results["optimum"][KEY]["value"] <= found.results["optimum"][KEY]["high"] <= 0.45
    page = (tmp_path / "report.html").read_text()
    assert "trials did not count" in page and "&lt;b&gt;broke" in page and "<b>broke" not in page
    with pytest.raises(SimulationError, match="None of the first 8 trials counts"):
        optimize(tmp_path / "none", {"economy.breaks_above": 0.45, "optimize.free": {KEY: [0.5, 1]}})


def test_it_resumes_without_repeating_a_trial(answered, tmp_path, monkeypatch):
    calls, train = [], followers.train_jointly

    def interrupted(*arguments):
        calls.append(arguments[1])
        if len(calls) == 11:
            raise KeyboardInterrupt
        return train(*arguments)

    monkeypatch.setattr("training.pipeline.adaptation.followers.train_jointly", interrupted)
    with pytest.raises(KeyboardInterrupt):
        optimize(tmp_path)
    with pytest.raises(InputError, match="scenario"):
        optimize(tmp_path, {"optimize.trials": 20}, resume=True)
    assert optimize(tmp_path, resume=True).results == answered.results
    assert len(calls) == len(answered.results["rows"]) + 2  # the interrupted one, and the rule that ignores adapting
    assert all(task.start for task in calls) and len({task.seed for task in calls[:16]}) == 1


def test_its_saved_scenario_repeats_it(answered, tmp_path):
    assert training.optimize(answered.folder / "scenario.toml", out=tmp_path).results == answered.results


def test_followers_may_begin_from_an_earlier_run(answered, tmp_path):
    changes = {"trainer": "tests.leader:sluggish", "optimize.trials": 8}
    optimize(tmp_path, changes, start=answered.folder / "optimum")
    for name in ("start", "optimum"):
        assert training.open_run(tmp_path / name).profile("imarl")["follower"].action[0] == pytest.approx(
            0.25, abs=0.02
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"optimize.player": "leeder"}, "Did you mean 'leader'"),
        ({"optimize.free": {"held.leader.weights.tim": [0, 1]}}, "Did you mean 'time'"),
        ({"optimize.free": {"held.follower.constant": [0, 1]}}, "needs a policy to belong to"),
        ({"optimize.free": {"demnd": [0, 1]}}, "Did you mean 'demand'"),
        ({"optimize.free": {KEY: [1, 0]}}, "with bounds"),
        ({"optimize.free": {"imarl.episodes": [1, 9]}}, "must be a parameter of the economy or of a held policy"),
        ({"optimize.learn": False}, "has no rules for follower"),
    ],
)
def test_mistakes_show_before_any_work(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        optimize(tmp_path / "run", changes)
    assert not (tmp_path / "run").exists()


def exact_loss(economy, weights):
    """The bank's discounted loss from the opening states, by Lyapunov's equation."""
    model, rule = economy.model, policies.make("linear", weights=weights)
    exact = under_commitments(economy, {"central_bank": rule}).equilibrium(["government"])
    loss = authority_loss(model, "central_bank", exact.outcomes)
    values = np.diag(linalg.solve_discrete_lyapunov(np.sqrt(model.discount) * exact.transition.T, loss))[:-1]
    return values @ (model.innovation_std**2 * (1 / (1 - model.persistence**2) + model.discount / (1 - model.discount)))


@pytest.mark.parametrize("others", [{"government": policies.make("default")}, {}], ids=["held", "acting"])
def test_the_exact_followers_of_a_committed_bank_have_nothing_to_gain(others):
    economy = econ_env.make("monetary-v0", firms={"count": 5000})  # among few, one firm moves the price level
    given = {"central_bank": policies.make("linear", weights=COMMITTED)} | others
    adapted, unadapted = default_profile(economy, given), default_profile(economy, others) | given
    firm = policies.players(economy, "symmetric")[1]
    assert exact_gain(economy, adapted, firm) < 0.02 * exact_gain(economy, unadapted, firm)


def test_with_exact_followers_the_bank_wins_most_of_what_commitment_can(tmp_path):
    changes = {"optimize.learn": False, "optimize.trials": 40, "optimize.episodes": 20, "audit.enabled": False}
    changes |= {"economy.households.count": 10, "economy.firms.count": 10}
    assert cli("optimize", "commitment", "--out", tmp_path, *flags(changes)).exit_code == 0
    results, economy = open_analysis(tmp_path).results, econ_env.make("monetary-v0")
    weights = {key.rpartition(".")[2]: own["value"] for key, own in results["optimum"].items()}
    assert exact_loss(economy, COMMITTED) == pytest.approx(4.48, abs=0.005)
    assert exact_loss(economy, weights) < 5.94 - 0.8 * (5.94 - 4.48)
    assert results["gains"]["central_bank"]["share"] == pytest.approx(1 - 4.48 / 12.76, abs=0.05)
    response = training.impulse(tmp_path / "optimum", "cost", episodes=4, out=tmp_path / "response").to_frame()
    inflation = response.query("variable == 'inflation'")
    assert np.abs(inflation["response"] - inflation["exact"]).max() < 0.05 * inflation["exact"].abs().max()


def test_a_rule_without_an_equilibrium_does_not_count_for_learners_either(tmp_path):
    changes = {"optimize.free": {"held.central_bank.weights.stance": [0.1, 0.2]}, "audit.enabled": False}
    with pytest.raises(SimulationError, match="no stable equilibrium"):
        training.optimize("commitment", overrides=changes, preset="quick", out=tmp_path)


def estimate(folder, trainer, **changes):
    """The follower makes (demand − 1/3) / 2, so 0.4 means a demand of 1.133."""
    (folder / "targets.csv").write_text("variable,value,error\nfollower.quantity,0.4,0.001\n")
    table = {"learn": True, "file": str(folder / "targets.csv"), "free": {"demand": [0.8, 1.5]}, "episodes": 20}
    scenario = {key: DUOPOLY[key] for key in ("env", "held")} | {"trainer": trainer, "estimate": table}
    return training.estimate(scenario, overrides=changes, out=folder / "run", force=True).results["estimate"]["demand"]


def test_an_estimate_with_learners_recovers_the_parameter(tmp_path):
    found = estimate(tmp_path, "ppo", **{"imarl.episodes": 8000, "estimate.other_seeds": 4})
    assert abs(found["value"] - 0.8 - 1 / 3) < 3 * found["total_error"] < 0.03
    assert found["error"] == pytest.approx(2 * 0.001, rel=0.1)


def test_its_errors_include_the_luck_of_training_and_cover_the_truth(tmp_path):
    found = [estimate(tmp_path, "tests.leader:lucky", seed=seed) for seed in range(12)]
    assert np.sqrt(np.mean([own["simulation_error"] ** 2 for own in found])) == pytest.approx(2 * 0.02, rel=0.25)
    assert sum(abs(own["value"] - 0.8 - 1 / 3) < 2 * own["total_error"] for own in found) >= 11


def test_an_estimate_counts_its_trials_where_the_equilibrium_is_at_a_bound(tmp_path):
    """The leader floods the market, so the follower makes nothing, and the leader earns demand − 1."""
    (tmp_path / "targets.csv").write_text("variable,value,error\nleader.reward,-0.2,0.001\n")
    table = {"learn": True, "file": str(tmp_path / "targets.csv"), "free": {"demand": [0.6, 0.9]}, "episodes": 500}
    scenario = {"env": "tests.leader:EndlessDuopoly", "held": {"leader": {"name": "constant", "action": [1.0]}}}
    results = training.estimate(
        scenario | {"trainer": "tests.leader:exact", "estimate": table}, out=tmp_path / "run"
    ).results
    assert results["estimate"]["demand"]["value"] == pytest.approx(0.8, abs=0.005)
    assert any("follower's quantity stays at its lowest" in note for note in results["notes"])
