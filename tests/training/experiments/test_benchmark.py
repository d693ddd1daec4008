import pandas as pd
import pytest

import econ_env
import policies
import training
from tests.helpers import TINY, cli
from training.experiments.benchmark import _tasks
from training.pipeline.benchmark_trials import plan_for
from training.studies.benchmark import contest

pytestmark = pytest.mark.slow


def test_every_economy_with_an_exact_gain_is_a_task():
    exact = {
        name for name in econ_env.names() if type(econ_env.make(name)).exact_gain is not econ_env.Economy.exact_gain
    }
    tasks = _tasks(None, quick=False)[0].values()
    assert {task.env for task in tasks} == exact
    assert all(plan_for(task, "psro", False).game.episodes > 100 for task in tasks)


def test_a_score_is_the_geometric_mean_of_exact_shares(tmp_path):
    # Against a price of 0.5, undercutting earns 0.375 for 0.25. Against a bid of 0.5 nobody gains by winning below it.
    methods = {"=half": policies.Constant(action=(0.5,)), "rules": "rules"}
    found = training.benchmark(methods, tasks=["sales", "auction"], quick=True, out=tmp_path)
    shares = found.to_frame().set_index(["method", "task"])["share"]
    assert shares["=half", "sales"] == pytest.approx(0.125 / 0.25)
    assert shares["=half", "auction"] == pytest.approx(0.125 / (1 / 6), rel=0.01)
    assert found.results["scores"]["=half"]["score"] == pytest.approx((0.5 * 0.75) ** 0.5, rel=0.01)
    assert found.results["scores"]["rules"]["score"] < 0.001 and "'=half" in (tmp_path / "benchmark.csv").read_text()


def test_the_command_keeps_to_its_budget_resumes_and_reports(tmp_path):
    arguments = "benchmark", "--quick", "--task", "beliefs", "--method", "imarl", "--method", "psro", "--out", tmp_path
    assert "not the benchmark's scores" in cli(*arguments).output
    table = pd.read_csv(tmp_path / "benchmark.csv")
    steps = table[["training_steps", "search_steps", "payoffs_steps"]].sum(axis=1)
    assert steps.between(0.5 * table["budget"], table["budget"]).all() and (table["share"] < 0.3).all()
    before = (tmp_path / "results.json").read_text()
    assert cli(*arguments, "--resume").exit_code == 0 and (tmp_path / "results.json").read_text() == before
    assert cli("report", tmp_path).exit_code == 0


def test_a_method_that_overspends_or_has_no_exact_gain_is_named(tmp_path):
    methods = {"greedy": {"command": "train", "imarl": {"episodes": 600}}, "learns in play": "believer_search"}
    found = training.benchmark(methods, tasks=["beliefs"], quick=True, out=tmp_path).results
    assert "learns in play in beliefs" in found["notes"][0] and "spent by greedy" in found["notes"][1]
    assert found["scores"]["learns in play"]["score"] == 1


def test_an_economy_of_the_users_own_is_warned_that_roles_are_cartels(tmp_path):
    overrides = {key: value for key, value in TINY.items() if key.startswith(("imarl", "evaluation"))}
    with pytest.warns(UserWarning, match="firm could gain as a cartel"):
        training.run("train", {"env": "examples.own_economy:Cournot"}, overrides=overrides, out=tmp_path)


def test_version_2_keeps_curves_and_policies_and_scores_only_what_all_have(tmp_path):
    shared = policies.Mixture(members=(policies.Constant(action=(0,)), policies.make("random")), weights=(0.5, 0.5))
    methods, tasks = {"solve": "solve", "psro": "psro", "shared": shared}, ["contest", "beach"]
    found = training.benchmark(methods, version=2, tasks=tasks, quick=True, out=tmp_path).results
    assert found["scored_tasks"] == ["contest"] and "share a draw" in found["notes"][0]
    assert not any(row["over_budget"] for row in found["rows"])
    curves = pd.read_csv(tmp_path / "curves.csv").query("method == 'psro' and task == 'contest'")
    policy = policies.load(tmp_path / "policies" / "psro" / "contest" / "seed-1" / "player.safetensors")
    assert curves["share"].iloc[-1] == pytest.approx(
        contest.yardstick(contest.Contest(), {"player": policy})["player"] * 16
    )
    assert cli("report", tmp_path).exit_code == 0 and "no version 3" in cli("benchmark", "--version", 3).stderr
