"""However a run is reached, it gets the budgets that a direct run with the same settings would get."""

import json

import pytest

import training
from econ_env.errors import InputError
from training.experiments.ranking import plan_methods
from training.pipeline.benchmark_trials import Task, plan_for
from training.pipeline.plan import make_plan
from training.scenarios.loading import leaves, load_scenario
from training.storage.resuming import DEFAULTS

GROWING = {"env": "macro-v0", "evaluation": {"recorded_episodes": 2}}  # its other budgets depend on the horizon


@pytest.mark.parametrize(
    ("command", "own"),
    [
        ("psro", {"psro": {"searches": []}}),
        ("psro", {"psro": {"payoff_episodes": 5}}),
        ("psro", {"psro": {"episodes": 7}}),
        ("egta", {"egta": {"payoff_episodes": 5}}),
        ("train", {"ppo": {"hidden": [4]}}),
    ],
)
def test_a_ranked_method_gets_the_budgets_of_a_direct_run(command, own):
    shared = {"audit.enabled": True, "psro.epochs": 1, "ppo.learning_rate": 0.002}
    ranked = plan_methods(load_scenario("sales", shared), {"own": {"command": command, **own}}, None, False)["own"]
    assert ranked.scenario.table() == make_plan(command, load_scenario("sales", shared | leaves(own))).scenario.table()


def test_the_benchmark_shares_steps_among_a_methods_own_epochs_and_checks_them_first():
    task = Task("sales-v0", 80_000, {})
    assert plan_for(task, {"psro": {"epochs": 2}}, False).game.episodes == 24_000
    assert plan_for(task, {"psro": {"epochs": 2, "episodes": 9}}, False).game.episodes == 9
    with pytest.raises(InputError, match=r"psro\.epochs"):
        plan_for(task, {"psro": {"epochs": "many"}}, False)


def made_earlier(*folders):
    for folder in folders:
        manifest = json.loads((folder / "run.json").read_text())
        (folder / "run.json").write_text(json.dumps(manifest | {"defaults": DEFAULTS - 1, "finished": False}))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The sweep changes the horizon", "error:.*earlier defaults")
@pytest.mark.parametrize("begun", [True, False])
def test_each_point_of_an_earlier_releases_sweep_resumes_with_its_own_budgets(begun, tmp_path):
    def sweep(**options):
        training.sweep("simulate", GROWING, {"horizon": [4, 20]}, out=tmp_path, **options)
        return [training.open_run(tmp_path / f"point-{index}").scenario for index in range(2)]

    whole = sweep()
    assert [point.imarl.episodes for point in whole] == [40_000, 8000]
    made_earlier(tmp_path, tmp_path / "point-0", tmp_path / "point-1")
    if not begun:
        (tmp_path / "point-1").rename(tmp_path / "elsewhere")
    assert sweep(resume=True) == whole == sweep(resume=True)


@pytest.mark.slow
def test_points_that_had_not_begun_share_what_earlier_defaults_changed(tmp_path):
    options = {"vary": {"firms.shock_std": [0.01, 0.02]}, "out": tmp_path}
    training.sweep("simulate", GROWING, overrides={"imarl.episodes": 77}, **options)
    made_earlier(tmp_path, tmp_path / "point-0")
    (tmp_path / "point-1").rename(tmp_path / "elsewhere")
    with pytest.warns(UserWarning, match=r"keeps its own imarl\.episodes\.$"):
        training.sweep("simulate", GROWING, resume=True, **options)
    assert training.open_run(tmp_path / "point-1").scenario.imarl.episodes == 77


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{"audit.episodes": 12}, {"audit.episodes": 12, "audit.players": "agents"}])
def test_a_later_audit_gets_the_budgets_of_one_within_the_run(changes, tmp_path):
    small = {"economy.horizon": 4, "audit.searches": [], "audit.cold_starts": 1, "audit.constants": 2}
    small |= {"audit.precision": 0.9, "audit.test_episodes": 8}
    direct = training.run("simulate", GROWING, out=tmp_path / "a", overrides=small | changes | {"audit.enabled": True})
    later = training.audit(
        training.run("simulate", GROWING, out=tmp_path / "b", overrides=small).folder, overrides=changes
    )
    key = "audit_agents_settings" if "audit.players" in changes else "audit_settings"
    used = later.results["simulate"][key]
    assert used == direct.results["simulate"][key]
    assert (used["search_episodes"], used["selection_episodes"]) == (144, 1000)
