"""One budget of steps, the curves of gain against steps, and what a verdict says of cost."""

import numpy as np
import pandas as pd
import pytest

import econ_env
import policies
import training
from econ_env.errors import InputError
from policies.solutions import built_in_solution
from tests.helpers import TINY, cli
from training.pipeline.plan import make_plan
from training.report.answer import answer
from training.scenarios.loading import load_for, preset_overrides, scenario_names
from training.scenarios.method_specs import read_method

pytestmark = pytest.mark.slow

MEASURING = {key: value for key, value in TINY.items() if key.startswith(("audit", "evaluation"))}
MEASURING |= {"evaluation.curve_points": 3}


def test_one_budget_replaces_the_scenarios_and_the_curve_ends_on_the_exact_gain(tmp_path):
    done = cli("compare", "sales", "--preset", "quick", "--steps", 40_000, "--seeds", 2, "--out", tmp_path)
    assert done.exit_code == 0 and "on a budget of 40,000 steps each" in done.stdout.split(".")[0]
    curves = pd.read_csv(tmp_path / "curves.csv")
    assert list(curves) == ["method", "seed", "steps", "share", "low", "high", "exact"]
    for run in training.open_run(tmp_path).seed_runs():
        for method in ("imarl", "psro"):
            own = curves.query(f"method == '{method}' and seed == {run.results['seed']}")
            spent, found = sum(run.results[method]["steps"].values()), run.results[method]["audit"]["shop"]
            assert 20_000 < spent <= 42_000 and own["steps"].iloc[-1] == spent and len(own) > 2
            assert own["steps"].is_monotonic_increasing and own["exact"].iloc[-1]
            assert own["share"].iloc[-1] == pytest.approx(found["exact"] / found["scale"], abs=0.005)
    # Against a uniform price, p earns p (3 − 2p) / 4. That is 7/32 + 1/16 at its best, and 5/24 on average.
    assert training.open_run(tmp_path).results["random_play"]["share"] == pytest.approx(
        (9 / 32 - 5 / 24) * 4, abs=0.005
    )
    assert "Gain against steps" in (tmp_path / "report.html").read_text()


def test_a_ranking_shares_the_budget_with_solve_and_labels_audited_points_as_lower_bounds(tmp_path):
    methods = {"=imarl": "imarl", "solve": "solve", "random": "random"}
    scenario = {"env": "tests.private_values:PublicGood", "players": "symmetric"}
    ranked = training.run("compare", scenario, out=tmp_path, overrides=MEASURING, methods=methods, steps=60_000)
    spent = ranked.to_frame().set_index("method").filter(like="_steps").sum(axis=1)
    assert spent[["=imarl", "solve"]].between(45_000, 66_000).all()
    curves = pd.read_csv(tmp_path / "curves.csv")
    assert set(curves["method"]) == {"'=imarl", "solve"} and not curves["exact"].any()
    assert "lower bound" in (tmp_path / "report.html").read_text()


def test_a_verdict_at_unequal_cost_says_so_in_its_first_sentence(tmp_path):
    results = training.run("compare", "credit", out=tmp_path, overrides=TINY).results
    assert "at unequal cost: PSRO took" in answer(results).split(". ")[0] and "step_budget" not in results


@pytest.mark.parametrize("name", scenario_names())
def test_built_in_scenarios_are_equal_but_for_the_papers_and_for_budgets_that_are_given(name):
    assert (load_for("compare", name, {}, {}).step_budget is None) == (name == "skills")
    assert load_for("compare", name, preset_overrides("quick"), {}).step_budget is None
    assert load_for("compare", name, {}, {"psro.epochs": 3}).step_budget is None
    assert load_for("psro", name, {}, {}).step_budget is None


def test_a_budget_that_is_given_beside_the_steps_stays():
    scenario = make_plan(
        "compare", load_for("compare", "skills", {}, {"compare.steps": 80_000, "psro.epochs": 2})
    ).scenario
    assert (scenario.imarl.episodes, scenario.psro.epochs, scenario.psro.max_steps) == (2000, 2, 80_000)
    assert make_plan("compare", load_for("compare", scenario.table(), {}, {})).scenario == scenario
    with pytest.raises(InputError, match="Only compare"):
        training.run("train", steps=1000)


def even(game):
    return [np.full(size, 1 / size) for size in game.shape[1:]]


def lazy(job):
    return job.start or policies.make("random")


def test_a_plain_function_is_told_to_be_a_solver_or_a_trainer():
    economy = econ_env.make("sales-v0")
    assert read_method(even, economy).overrides == {"psro.solver": even}
    assert read_method(lazy, economy).trainer is lazy
    assert read_method(f"{__name__}:even", economy).overrides.keys() == {"psro.solver"}


class Copyist:
    def train_all(self, task):
        return {"bidder": policies.from_function(halved)}


def halved(observations):
    return observations / 2


def test_a_built_in_solution_is_noticed_inside_a_policy_or_copied(tmp_path):
    economy, solution = econ_env.make("auction-v0"), policies.make("auction_equilibrium")
    mixed = policies.Mixture(members=(solution, policies.make("random")), weights=(0.9, 0.1))
    assert built_in_solution(economy, {"bidder": mixed}) == "auction_equilibrium"
    assert built_in_solution(economy, {"bidder": policies.Constant(action=(0.25,))}) is None
    training.run("train", "auction", out=tmp_path / "run", overrides=TINY, trainer=Copyist())
    assert "plays the built-in solution" in (tmp_path / "run" / "report.html").read_text()
    found = training.benchmark({"mine": Copyist()}, tasks=["auction"], quick=True, out=tmp_path / "benchmark").results
    assert found["rows"][0]["built_in_solution"] and "built-in solution" in found["notes"][0]


def test_a_correlated_run_says_what_it_claims(tmp_path):
    run = training.run("psro", "credit", out=tmp_path, overrides=TINY | {"psro.solver": "cce"})
    assert sum(own["chance"] for own in run.results["psro"]["signals"]) == pytest.approx(1)
    assert "coarse correlated" in (tmp_path / "report.html").read_text()
