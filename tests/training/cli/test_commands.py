import csv
import re
import shutil

import numpy as np
import pandas as pd
import pyspiel
import pytest
from scipy import stats

import econ_env
import policies
import psro
import training
from tests.helpers import TINY, cli, flags, results_of
from training.scenarios.loading import load_scenario, scenario_names
from training.studies.macro import facts

pytestmark = pytest.mark.slow

ROLES = ["household", "firm", "central_bank", "government"]


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compare")
    finished = cli("compare", "--out", folder, "--details", *flags(TINY))
    assert finished.exit_code == 0, finished.stderr
    return folder, finished.stdout


def test_compare_prints_the_table_and_writes_the_promised_files(compared):
    folder, printed = compared
    results = results_of(folder)
    assert all(word in printed for word in ("IMARL", "PSRO", "total", "lower bound", "players are roles"))
    assert (results["format"], results["players"]) == (1, ROLES)
    for method in ("psro", "imarl"):
        assert list(results[method]["utility"]) == list(results[method]["regret"]) == ROLES
        assert all(own["low"] <= own["gain"] <= own["high"] for own in results[method]["audit"].values())
        gains = results[method]["deviation_gains"]["firm"]
        assert list(gains) == ["random", "epoch 1", "epoch 2", "IMARL"]
        assert results[method]["regret"]["firm"] == pytest.approx(max(0, *gains.values()))
    assert results["imarl"]["steps"] == {"training": 40 * 6, "payoffs": 0}
    assert results["psro"]["steps"].pop("search") > 2 * 4 * 2 * 40 * 6
    assert results["psro"]["steps"] == {"training": 2 * 4 * 20 * 6, "payoffs": 3**4 * 3 * 6}
    assert {"firm's epoch 2", "firm's IMARL"} < set(results["imarl"]["audit"]["firm"]["candidates"])

    payoffs = np.load(folder / "game.npz")["payoffs"]
    assert psro.regret(payoffs, list(results["psro"]["meta_strategy"].values())).max() < 1e-4
    np.testing.assert_array_equal(
        pyspiel.load_nfg_game((folder / "game.nfg").read_text()).player_utilities(1), payoffs[1]
    )


def test_the_saved_scenario_reruns_to_the_same_results_and_another_seed_does_not(compared, tmp_path):
    folder, _ = compared
    assert cli("compare", folder / "scenario.toml", "--out", tmp_path / "same").exit_code == 0
    assert results_of(tmp_path / "same") == results_of(folder)
    assert cli("train", folder / "scenario.toml", "--seed", 1, "--out", tmp_path / "other").exit_code == 0
    assert results_of(tmp_path / "other")["imarl"]["utility"] != results_of(folder)["imarl"]["utility"]


def test_the_report_is_one_offline_file_that_opens_with_the_verdict(compared, tmp_path):
    folder, printed = compared
    html = (folder / "report.html").read_text()
    assert re.search('class="verdict">(.*)</p>', html)[1] in printed
    shown = ["What each player could gain", "Aggregates", "What the agents do", "Stylised facts"]
    folded = ["The verdict in full", "Results", "The audit", "Regret by epoch", "Learning curves", "Meta-strategies"]
    assert re.findall("^<h2>(.*)</h2>", html, re.MULTILINE) == shown
    assert re.findall("<summary><h2>(.*)</h2>", html) == [*folded, "Deviations"]
    assert all(source.startswith("data:") for source in re.findall('(?:src|href)="([^"]*)"', html))
    assert cli("report", folder, "--out", tmp_path).exit_code == 0
    assert (tmp_path / "report.html").read_text() == html


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_trajectories_export_as_a_tidy_table(compared, tmp_path, suffix):
    run = training.open_run(compared[0])
    run.export(tmp_path / f"paths.{suffix}")
    frame = getattr(pd, f"read_{suffix}")(tmp_path / f"paths.{suffix}")
    assert list(frame.columns) == ["method", "episode", "period", "role", "agent", "variable", "value"]
    prices = frame.query("method == 'psro' and variable == 'price'")["value"]
    np.testing.assert_allclose(prices, run.trajectories("psro")["firm", "price"].ravel())


def test_a_moved_run_can_be_audited_for_either_kind_of_player(compared, tmp_path):
    folder = shutil.copytree(compared[0], tmp_path / "moved")
    assert cli("audit", folder, "--out", tmp_path / "copy").exit_code == 0
    assert results_of(tmp_path / "copy") == results_of(folder)
    assert "each deviating alone" in cli("audit", folder, "--players", "agents", "--details").stdout
    after = results_of(folder)["psro"]
    assert list(after["audit_agents"]) == econ_env.make("macro-v0").agents
    assert after["audit"] == results_of(compared[0])["psro"]["audit"]


def test_a_crippled_learner_does_not_cripple_its_audit(tmp_path):
    only_learning = {"audit.searches": [], "audit.constants": 0, "audit.fixed_rules": False, "audit.episodes": 400}
    only_learning |= {"audit.test_episodes": 200}
    overrides = TINY | only_learning | {"ppo.learning_rate": 1e-9, "audit.enabled": True, "economy.horizon": 5}
    run = training.run("train", {"env": "tests.toys:Guess"}, out=tmp_path, overrides=overrides)
    assert run.results["imarl"]["audit"]["agent"]["gain"] > 1.5  # of 2.5


def test_the_audit_tries_the_strategies_that_the_user_lists(compared, tmp_path):
    offered = {"audit.strategies.firm": [{"name": "constant", "action": [1, 3], "label": "mine"}]}
    run = training.audit(compared[0], out=tmp_path, overrides=offered)
    assert "firm's given mine" in run.results["psro"]["audit"]["firm"]["candidates"]


def test_under_a_tolerance_psro_says_why_it_stopped_and_is_audited_afresh(tmp_path):
    sets = flags({"psro.tolerance": 0.02, "psro.episodes": 400, "audit.episodes": 400})
    (tmp_path / "guess.toml").write_text('env = "tests.toys:Guess"')
    finished = cli("psro", tmp_path / "guess.toml", "--seeds", 2, "--out", tmp_path / "run", *sets)
    assert "reached the tolerance of 2% of each player's scale in 2 of 2 seeds" in finished.stdout
    found = results_of(tmp_path / "run" / "seed-0")["psro"]
    assert found["stopping"]["epochs"] < 8 and found["stopping"]["audits"]
    assert found["audit"]["agent"]["percent"] < 2


def test_seeds_give_means_and_student_intervals(tmp_path):
    finished = cli(
        "compare", "--seeds", 3, "--seed", 5, "--out", tmp_path, "--details", *flags(TINY | {"psro.epochs": 1})
    )
    assert "across seeds" in finished.stdout and "training steps" in finished.stdout
    utilities = [results_of(tmp_path / f"seed-{seed}")["psro"]["utility"]["firm"] for seed in (5, 6, 7)]
    found = results_of(tmp_path)["psro"]["utility_interval"]["firm"]
    assert (found["low"], found["high"]) == pytest.approx(stats.ttest_1samp(utilities, 0).confidence_interval())
    assert set(training.open_run(tmp_path).to_frame()["seed"]) == {5, 6, 7}


def test_psro_with_single_agents_and_seeded_populations_saves_the_supports_table(tmp_path):
    extra = {"players": "agents", "psro.table": "support", "psro.initial.firm": ["firm_rule", "default"]}
    assert cli("psro", "--out", tmp_path, *flags(TINY | extra)).exit_code == 0
    found, game = results_of(tmp_path)["psro"], np.load(tmp_path / "game.npz")
    assert found["strategies"]["firm_1"] == ["firm_rule", "default", "epoch 1", "epoch 2"]
    assert len(game["profiles"]) == found["profiles"]["simulated"] < found["profiles"]["total"] == 3**4 * 4**2
    assert game["payoffs"].shape == (6, *(np.count_nonzero(own) for own in found["meta_strategy"].values()))


def test_egta_solves_the_game_among_named_policies_and_keeps_labels_as_text(tmp_path):
    label = '<script>alert("$x_$")</script>'
    (tmp_path / "game.toml").write_text(
        f"[egta.strategies]\nfirm = ['default', {{name = 'constant', action = [0, 4], label = '{label}'}}]\n"
        "household = 'default'\n"
    )
    assert cli("egta", tmp_path / "game.toml", "--out", tmp_path / "run", *flags(TINY)).exit_code == 0
    found = results_of(tmp_path / "run")["egta"]
    assert found["meta_strategy"]["firm"] == [0, 1] and found["steps"]["training"] == 0
    assert "taylor" in found["strategies"]["central_bank"]
    html = (tmp_path / "run" / "report.html").read_text()
    assert "<script" not in html and "&lt;script&gt;" in html


def test_a_spreadsheet_reads_names_as_text(tmp_path):
    figures = {"=role": {"+price": np.full((1, 1, 1), -2.0)}}
    policies.Trajectories({"=role": ["@SUM(A1),x"]}, figures, {}).save(tmp_path / "paths.csv")
    row = list(csv.reader((tmp_path / "paths.csv").read_text().splitlines()))[1]
    assert row == ["0", "0", "'=role", "'@SUM(A1),x", "'+price", "-2.0"]


def test_simulate_plays_saved_policies_and_copies_them_into_its_folder(compared, tmp_path):
    saved = shutil.copy(compared[0] / "policies" / "psro" / "firm.safetensors", tmp_path)
    arguments = ["--policy", f"firm={saved}", "--policy", "central_bank=default", "--episodes", 3]
    assert cli("simulate", "--out", tmp_path / "first", *arguments).exit_code == 0
    frame = pd.read_csv(tmp_path / "first" / "trajectories.csv")
    assert set(frame.query("variable == 'interest_rate'")["value"]) == {0.03} and frame["episode"].max() == 2
    (tmp_path / "firm.safetensors").unlink()
    assert cli("simulate", tmp_path / "first" / "scenario.toml", "--out", tmp_path / "second").exit_code == 0
    assert results_of(tmp_path / "second") == results_of(tmp_path / "first")


def test_list_names_everything():
    listed = cli("list").stdout
    assert all(
        name in listed for name in (*econ_env.names(), *scenario_names(), *policies.names(), "rllib", "alpharank")
    )


def test_the_built_in_scenarios_have_the_papers_budget():
    skills, credit = load_scenario("skills"), load_scenario("credit")
    assert (skills.psro.epochs, skills.psro.episodes, skills.psro.payoff_episodes, skills.imarl.episodes) == (
        8,
        100,
        10,
        4000,
    )
    assert credit.make_economy().params.households.credit_limit == 0


def measured_facts(**profile):
    economy = econ_env.make("macro-v0", horizon=12)
    profile = dict.fromkeys(economy.roles, policies.make("random")) | profile
    return facts.measure(economy, profile, policies.play(economy, profile, 30), 0)


def test_the_stylised_facts_hold_for_rules_that_obey_them_and_not_for_random_play():
    found = measured_facts(
        household=policies.make("household_rule"), central_bank=policies.make("taylor", output_weight=0)
    )
    assert found["law_of_demand"]["holds"] and found["bank_response"]["holds"]
    shapley = found["bank_response"]["shapley"]
    assert shapley["total_price_0"]["correlation"] > 0.5 and shapley["total_price_4"]["correlation"] < -0.5
    assert [name for name, own in shapley.items() if own["importance"]] == ["total_price_0", "total_price_4"]
    assert not any(fact["holds"] for fact in measured_facts().values())


def test_shapley_values_solve_the_glove_game():
    worth = np.array([float(coalition & 1 and coalition & 6 > 0) for coalition in range(8)])
    np.testing.assert_allclose(facts.shapley_values(worth), [2 / 3, 1 / 6, 1 / 6])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "skils"], "Did you mean 'skills'"),
        (["compare", "missing.toml"], "Cannot read missing.toml"),
        (["compare", "--preset", "thorogh"], "Did you mean 'thorough'"),
        (["compare", "--set", "psro.epoch=3"], "psro.epoch: .*Did you mean 'epochs'"),
        (["compare", "--set", "psro.epochs"], "dotted.key=value"),
        (["compare", "--set", "psro.epochs=-1"], "psro.epochs: must be greater than or equal to 0"),
        (["compare", "--set", "psro.solver=nsh"], "Did you mean 'nash'"),
        (["compare", "--set", "seed.x=1"], "seed is a value"),
        (["compare", "--set", "env=macro"], "Did you mean 'macro-v0'"),
        (["compare", "--set", "economy.firms.shock_std=nan"], "firms.shock_std: must be a finite number"),
        (["compare", "--set", "economy.horizon=1000000000"], "horizon: .*1000000"),
        (["compare", "--set", "ppo.learning_rate=inf"], "ppo.learning_rate: .*finite"),
        (["compare", "--set", "ppo.device=abacus"], "ppo.device"),
        (["compare", "--set", "evaluation.width.frim=1"], "Did you mean 'firm'"),
        (["compare", "--set", "psro.initial.firm=taylor"], "Taylor cannot play firm"),
        (
            ["compare", "--set", "players=agents", "--set", "psro.table=full", "--set", "psro.epochs=12"],
            "table=support",
        ),
        (["compare", "--set", "players=agents", "--set", "economy.households={count=50, skills=1}"], "at most 30"),
        (["compare", "--set", "psro.solver=alpharank", "--set", "psro.epochs=12"], "alpharank"),
        (["compare", "--set", "economy.horizon=900000"], "limit"),
        (["compare", "--seeds", "0"], "seeds must be"),
        (["compare", "--workers", "0"], "workers must be"),
        (["compare", "--seed", "-1"], "seed"),
        (["simulate", "--policy", "frim=random"], "Did you mean 'firm'"),
        (["simulate", "--policy", "firm=randm"], "Did you mean 'random'"),
        (["simulate", "--set", "policies.central_bank={name='taylor', inflation_weigt=1}"], "'inflation_weight'"),
        (["simulate", "--format", "xlsx"], "csv or .parquet"),
        (["report", "nowhere"], "no run folder"),
        (["reproduce", "nothing"], "Unknown study"),
    ],
)
def test_a_mistake_exits_with_2_before_anything_is_written(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refused = cli(*arguments)
    assert refused.exit_code == 2 and re.search(message, refused.stderr), refused.stderr
    assert not list(tmp_path.iterdir())


def test_a_run_that_turns_non_finite_stops_with_the_cause_and_leaves_no_game(tmp_path):
    runaway = {"economy.horizon": 400, "economy.central_bank.rate_grid": [100]}
    stopped = cli("psro", "--out", tmp_path, *flags(TINY | runaway))
    assert stopped.exit_code == 1 and "no longer finite" in stopped.stderr
    assert not (tmp_path / "game.npz").exists()
