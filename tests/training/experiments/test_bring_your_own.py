"""Users' networks, solvers and methods in runs, and what a notebook shows of them."""

import sys
import threading
import zipfile

import numpy as np
import pytest
import stable_baselines3 as sb3
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch import nn

import econ_env
import policies
import psro
import training
from tests.helpers import COMMAND, TINY, cli, flags, process, results_of

pytestmark = pytest.mark.slow

SMALL = psro.AuditSettings(episodes=10, cold_starts=1, constants=4, selection_episodes=4, test_episodes=4)
CALLS = []


def layer_norm_trainer(task):
    role = task.economy.roles[task.player.role]
    return nn.Sequential(
        nn.LayerNorm(len(role.observation_fields)), nn.Linear(len(role.observation_fields), sum(role.choices))
    )


def newest(payoffs):
    CALLS.append(payoffs)
    return [np.eye(size)[-1] for size in payoffs.shape[1:]]


class Locked(policies.Constant):
    lock: object


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    return training.run("compare", out=tmp_path_factory.mktemp("run"), overrides=TINY, tensorboard=True)


def test_a_trainer_may_return_a_torch_module_and_the_run_opens_anywhere(tmp_path):
    run = training.run("psro", out=tmp_path, overrides=TINY | {"psro.epochs": 1}, trainer=layer_norm_trainer)
    code = f"import training; print(len(training.open_run({str(tmp_path)!r}).strategies()['firm']))"
    assert process(sys.executable, "-W", "error", "-c", code).stdout == "2\n"
    assert run.results["psro"]["strategies"]["firm"] == ["random", "epoch 1"]


def test_a_policy_that_cannot_be_saved_is_noticed_at_once_and_loses_nothing(tmp_path, recwarn):
    warned_by_then = []

    def trainer(task):
        warned_by_then.append(any("no file can" in str(own.message) for own in recwarn))
        return Locked(action=task.economy.roles[task.player.role].default_action, lock=threading.Lock())

    run = training.run("psro", out=tmp_path, overrides=TINY | {"psro.searches": []}, trainer=trainer)
    assert warned_by_then[:2] == [False, True]
    assert isinstance(run.strategies()["firm"]["epoch 2"], Locked) and (tmp_path / "report.html").exists()
    code = f"import training; training.open_run({str(tmp_path)!r}).strategies(allow_imports=True)"
    assert "only the process that wrote it" in process(sys.executable, "-c", code).stderr


@pytest.mark.parametrize("solver", [newest, f"{__name__}:newest", lambda payoffs: newest(payoffs)])
def test_a_solver_plugs_in_and_sees_the_real_payoffs(solver, tmp_path):
    run = training.run("psro", out=tmp_path, overrides=TINY | {"psro.solver": solver, "psro.searches": []})
    assert run.results["psro"]["meta_strategy"]["firm"] == [0, 0, 1]
    assert np.array_equal(CALLS[-1], np.load(tmp_path / "game.npz")["payoffs"])
    assert "newest" in run.scenario.psro.solver or "repeats the run only" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("answer", [None, [[1, 0]], [[1, 1], [1, 0]], [[np.nan, 1], [1, 0]], [[2, -1], [1, 0]]])
def test_a_solvers_wrong_answer_is_refused(answer):
    with pytest.raises(econ_env.InputError, match="probability vector"):
        psro.solve(np.zeros((2, 2, 2)), lambda payoffs: answer)


@pytest.mark.parametrize("threshold", [0.1, 0.01])
def test_regularized_replicator_dynamics_stop_at_their_threshold(threshold):
    dilemma = np.array([[[2, 0], [3, 1]], [[2, 3], [0, 1]]])
    solution = psro.solve(dilemma, "regularized_replicator", threshold=threshold)
    assert 0.8 * threshold < solution.regret.sum() / 3 <= threshold


def test_methods_are_ranked_by_their_audited_gain(tmp_path):
    scenario = {"env": "examples.own_economy:Cournot", "players": "agents"}
    overrides = {key: value for key, value in TINY.items() if key != "economy.horizon"} | {"audit.constants": 9}
    overrides |= {"audit.test_episodes": 400}
    methods = {
        "=cartel": policies.from_function(lambda seen: np.full(seen.shape[:2], 3)),
        "flood": {"firm": {"name": "constant", "action": [6]}},
        "<b>Cournot": policies.Constant(action=(4,)),
        "solver": {"solver": "uniform", "psro": {"epochs": 1}},
    }
    with pytest.warns(UserWarning, match="no file can"):
        ranking = training.run("compare", scenario, methods=methods, overrides=overrides, out=tmp_path, seeds=2)
    rows = ranking.to_frame().set_index("method")
    assert rows.index[0] == "<b>Cournot" and rows.loc["<b>Cournot", "gain_percent"] < 1
    # Against a rival's 3 units, 4 or 5 earn 20 where 3 earn 18, and random play 13.3.
    assert rows.loc["=cartel", "gain_percent"] == pytest.approx(100 * 2 / (20 - 40 / 3), abs=1.5)
    assert rows.loc["flood", "gain_percent"] > 100 and rows.loc["solver", "training_steps"] > 0
    assert "<b>" not in (tmp_path / "report.html").read_text() + ranking._repr_html_()
    assert "'=cartel" in (tmp_path / "ranking.csv").read_text()
    tried = training.open_run(tmp_path / "methods/flood/seed-1").results["simulate"]["audit"]["firm_0"]["candidates"]
    assert any("method =cartel" in label for label in tried)


def test_the_command_line_ranks_resumes_and_reports(tmp_path):
    methods = "--method", "rules", "--method", "slow={command='train', ppo={learning_rate=1e-4}}"
    arguments = "compare", *methods, "--out", tmp_path, *flags(TINY)
    assert "ranks first" in cli(*arguments).output
    before = (tmp_path / "results.json").read_text()
    assert cli(*arguments, "--resume").exit_code == cli("report", tmp_path).exit_code == 0
    assert (tmp_path / "results.json").read_text() == before
    assert training.open_run(tmp_path / "methods/slow").scenario.ppo.learning_rate == 1e-4
    assert "Did you mean 'psro'" in cli("compare", "--method", "a=psr0", "--out", tmp_path / "b").output


def test_a_scenario_is_audited_with_an_sb3_model_and_a_stored_run_may_name_none(tmp_path):
    sb3.PPO("MlpPolicy", policies.RoleEnv("macro-v0", "firm")).save(tmp_path / "model.zip")
    out = tmp_path / "run"
    assert (
        cli("audit", "skills", "--policy", f"firm={tmp_path / 'model.zip'}", "--out", out, *flags(TINY)).exit_code == 0
    )
    assert results_of(out)["simulate"]["audit"]["firm"]["gain"] > 0
    text = (out / "scenario.toml").read_text()
    assert ".zip" not in text
    (out / "scenario.toml").write_text(
        text.replace("[audit.strategies]", '[audit.strategies]\nfirm = ["../model.zip"]')
    )
    assert "--allow-imports" in cli("audit", out).output


def test_curves_go_to_tensorboard(compared):
    points = EventAccumulator(str(compared.folder / "tensorboard" / "imarl")).Reload().Scalars("payoff/firm")
    assert np.allclose([(own.step, own.value) for own in points], compared.results["imarl"]["curves"]["firm"][0])


def test_reprs_are_short_and_notebooks_get_tables(compared):
    env, profile = econ_env.parallel_env("macro-v0", horizon=4), compared.profile("psro")
    result = psro.run(env, training.PPO(), psro.Settings(epochs=1, episodes=10, searches=()))
    findings = psro.audit(env, profile, training.PPO(), SMALL, held=["household", "government"])
    for thing in (compared, profile, compared.profile("imarl"), result, findings, policies.play(env)):
        assert len(repr(thing)) < 1200
    for thing in (compared, result, result.solution, findings, findings["firm"]):
        assert "<table" in thing._repr_html_()


def test_obvious_arguments_are_taken():
    played = policies.play(econ_env.parallel_env("macro-v0"))
    assert played["price"] is played["firm", "price"] and played["real_wage"].shape == (1, 40)
    for key, words in (("reward", "played\\['household', 'reward'\\]"), ("prise", "Did you mean 'price'")):
        with pytest.raises(econ_env.InputError, match=words):
            played[key]
    assert process(*COMMAND, "--version").stdout == f"econ-env {econ_env.__version__}\n"


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("inflation_target=1.03", "economy.central_bank.inflation_target"),
        ("economy.inflation_target=1.03", "economy.central_bank.inflation_target"),
        ("households.count=3", "Did you mean economy.households.count?"),
        ("epochs=3", "psro.epochs"),
        ("economy.firms.count=0", "economy.firms.count: must"),
    ],
)
def test_messages_give_keys_as_set_takes_them(setting, words, tmp_path):
    assert words in cli("simulate", "--set", setting, "--out", tmp_path).output


def test_an_excel_workbook_is_recognised(tmp_path):
    with zipfile.ZipFile(tmp_path / "households.csv", "w") as file:
        file.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(econ_env.InputError, match="Excel workbook"):
        econ_env.make("macro-v0", households={"file": tmp_path / "households.csv"})
