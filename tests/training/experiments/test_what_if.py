"""Held players, aggregates, impulses and sweeps."""

import shutil

import numpy as np
import pandas as pd
import pytest

import econ_env
import policies
import training
from policies.extrapolation import ExtrapolationWarning
from tests.helpers import ROOT, TINY, cli, flags, pictures_in
from training.report import Table, for_papers
from training.report.verdict import verdict

pytestmark = pytest.mark.slow

FORMAT_1 = ROOT / "tests" / "training" / "format_1"
CONSTANT = dict.fromkeys(("household", "firm", "central_bank", "government"), "default")
HOLD = ["--hold", "central_bank=taylor", "--hold", "government={name='constant', action=[0, 2, 2]}"]


@pytest.fixture(scope="module")
def constant_run(tmp_path_factory):
    scenario = {"economy": {"horizon": 12, "firms": {"shock_std": 0}}, "policies": CONSTANT}
    return training.run(
        "simulate", scenario, out=tmp_path_factory.mktemp("constant"), overrides={"evaluation.recorded_episodes": 2}
    )


@pytest.fixture(scope="module")
def held_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("held")
    finished = cli("compare", "--out", folder, *HOLD, *flags(TINY))
    assert finished.exit_code == 0, finished.output
    return training.open_run(folder)


def test_held_players_keep_their_policy_and_stay_out_of_the_verdict(held_run):
    assert held_run.results["players"] == ["household", "firm"] and "central_bank" not in verdict(held_run.results)
    for method in ("imarl", "psro"):
        assert held_run.profile(method)["central_bank"] == policies.make("taylor")
        assert set(held_run.aggregates(method).query("period > 0")["tax_rate"]) == {0.1}
        assert list(held_run.results[method]["audit"]) == ["household", "firm"]


def test_learners_answer_the_held_players_policy(tmp_path):
    def learnt(rival):
        scenario = {"env": "examples.own_economy:Cournot", "players": "agents", "imarl": {"episodes": 1000}}
        held = {"held.firm_0": {"name": "constant", "action": [rival]}}
        run = training.run("train", scenario, out=tmp_path / str(rival), overrides=held)
        return run.results["imarl"]["utility"]["firm_1"] / 5

    assert [learnt(0), learnt(8)] == pytest.approx([36, 4], abs=0.5)


def test_the_aggregates_of_macro_under_the_default_actions(constant_run):
    last = constant_run.aggregates("simulate").iloc[-1]
    expected = {
        "output": 2 * 960 ** (2 / 3),
        "consumption": 48,
        "hours": 1920,
        "price_level": 322,
        "real_wage": 32.06 / 322,
    }
    expected |= {"inflation": 1, "interest_rate": 0.03, "tax_rate": 0.235, "income_gini": 0, "episode": 1, "period": 11}
    assert last.to_dict() == pytest.approx(expected)


def test_an_old_run_has_aggregates_too():
    assert training.open_run(FORMAT_1).aggregates("psro")["price_level"].between(188, 456).all()


def test_a_productivity_shock_has_the_response_of_the_closed_form(constant_run, tmp_path):
    assert (
        cli(
            "impulse", constant_run.folder, "--shock", "firms.shock_mean=0.1", "--at", 3, "--for", 2, "--out", tmp_path
        ).exit_code
        == 0
    )
    table = pd.read_csv(tmp_path / "impulse.csv")
    assert list(table) == ["method", "period", "variable", "response", "low", "high"]
    periods = np.arange(12)
    log_productivity = sum(0.1 * 0.97 ** (periods - first) * (periods >= first) for first in (3, 4))
    np.testing.assert_allclose(
        table.query("variable == 'output'")["response"], 2 * 960 ** (2 / 3) * np.expm1(log_productivity)
    )
    assert cli("report", tmp_path).exit_code == 0


def test_a_replaced_policy_acts_only_during_the_shock_and_nothing_moves_before(held_run, tmp_path):
    stand_in = {"government": {"name": "constant", "action": [4, 2, 2]}, "firm_1": "random"}
    table = training.impulse(held_run, stand_in, at=2, periods=2, out=tmp_path).to_frame()
    assert not table.query("period < 2")[["response", "low", "high"]].any(axis=None)
    assert table.query("variable == 'tax_rate' and method == 'psro'")["response"].tolist() == pytest.approx(
        [0, 0, 0, 0.27, 0.27, 0]
    )


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ("firms.count=3", "within an episode"),
        ("firms.shock_man=1", "shock_mean"),
        ("firm=taylor", "cannot play"),
        ("horizon=20", "horizon"),
    ],
)
def test_a_shock_that_cannot_be_is_refused(constant_run, tmp_path, shock, message):
    refused = cli("impulse", constant_run.folder, "--shock", shock, "--at", 1, "--out", tmp_path / "out")
    assert refused.exit_code == 2 and message in refused.stderr and not (tmp_path / "out").exists()


def test_a_network_on_a_parameter_that_never_varied_gets_a_warning(held_run, tmp_path):
    harder = held_run.scenario.economy | {
        "households": held_run.scenario.economy["households"] | {"labor_disutility": 5}
    }
    with pytest.warns(ExtrapolationWarning, match="household observes another labor_disutility"):
        policies.play(econ_env.make("macro-v0", **harder), held_run.profile("imarl"))
    with pytest.warns(ExtrapolationWarning):
        found = training.impulse(held_run, {"households.labor_disutility": 5}, at=1, out=tmp_path, episodes=4)
    assert "extrapolation" in found.results["notes"][0]


@pytest.mark.filterwarnings("error")
def test_a_network_in_its_own_economy_gets_none(held_run):
    policies.play(held_run.economy(), held_run.profile("psro"))


def test_the_report_flags_actions_at_the_edge_of_their_grid(held_run, constant_run):
    assert {"role": "government", "action": "tax_rate", "edge": "lowest", "value": 0.1, "share": 1} in held_run.results[
        "psro"
    ]["corners"]
    assert "tax_rate at its lowest, 0.1" in (held_run.folder / "report.html").read_text()
    assert constant_run.results["simulate"]["corners"] == []


def test_a_sweep_shows_adapted_play_beside_the_first_points_and_resumes(tmp_path):
    (tmp_path / "cournot.toml").write_text('env = "examples.own_economy:Cournot"\nimarl.episodes = 1000')
    sets = flags({"audit.episodes": 20, "audit.search_episodes": 40, "players": "symmetric"})
    arguments = [
        "sweep",
        "train",
        tmp_path / "cournot.toml",
        "--vary",
        "demand=9,18",
        "--seeds",
        2,
        "--audit",
        *sets,
        "--out",
        tmp_path / "out",
    ]
    assert cli(*arguments).exit_code == 0
    table = pd.read_csv(tmp_path / "out" / "sweep.csv")
    assert table[["demand", "seed", "method"]].values.tolist() == [
        [demand, seed, "imarl"] for demand in (9, 18) for seed in (0, 1)
    ]
    low, high = (table.query(f"demand == {demand}").mean(numeric_only=True) for demand in (9, 18))
    assert (low["firm_reward"], high["firm_reward"]) == pytest.approx((9, 36), rel=0.15)  # Cournot's profits
    assert low["carried_firm_reward"] == low["firm_reward"] and high["gain_firm"] < 2

    shutil.rmtree(tmp_path / "out" / "point-1" / "seed-1")
    (tmp_path / "out" / "point-1" / "results.json").unlink()
    assert cli(*arguments, "--resume").exit_code == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out" / "sweep.csv"), table)
    assert "Cannot resume" in cli(*arguments, "--resume", "--set", "imarl.episodes=9").stderr


def test_a_sweep_over_two_keys_carries_the_first_rule_over(tmp_path):
    scenario = {"env": "examples.own_economy:Cournot", "policies": {"firm": {"name": "constant", "action": [1]}}}
    vary = {"policies.firm.action": [[1], [3]], "demand": np.array([10, 20])}
    table = training.sweep("simulate", scenario, vary, out=tmp_path).to_frame()
    np.testing.assert_allclose(table["firm_reward"], [8, 18, 12, 42], rtol=0.02)
    np.testing.assert_allclose(table["carried_firm_reward"], [8, 18, 8, 18], rtol=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sweep", "train", "--vary", "firms.shock_std=0.1,-1"], "shock_std"),
        (["sweep", "train", "--vary", "seed=1,2"], "--seeds"),
        (["sweep", "train", "--vary", "horizon"], "KEY=V1,V2"),
        (["sweep", "trian", "--vary", "horizon=3,4"], "Did you mean 'train'"),
        (["train", "--hold", "firm_0=default"], 'players = "agents"'),
        (["train", "savings", "--hold", "consumer=default"], "Every player is held"),
        (["estimate", "skills"], "no [estimate] table"),
        (["reproduce", "qe", "--figures", "jpg"], "format of figures"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refused = cli(*arguments)
    assert refused.exit_code == 2 and message in refused.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("figures", "tables", "start"), [("pdf", "latex", b"%PDF"), ("svg", "csv", b"<?xml")])
def test_every_figure_and_table_can_be_written_for_a_paper(constant_run, tmp_path, figures, tables, start):
    assert (
        cli("report", constant_run.folder, "--figures", figures, "--tables", tables, "--out", tmp_path).exit_code == 0
    )
    html, written = (tmp_path / "report.html").read_text(), list((tmp_path / "figures").iterdir())
    assert len(written) == pictures_in(tmp_path) and all(path.read_bytes().startswith(start) for path in written)
    assert len(list((tmp_path / "tables").iterdir())) == html.count("<table")


def test_a_users_text_stays_text_in_latex_and_spreadsheets():
    table = Table(["a_b", "=1+1"], [[r"\input{x} 5% & $y$", "-0.5\n[-1, 0]"], ["@cmd", "-x"]], "#1")
    latex = for_papers.as_latex(table)
    assert r"\textbackslash{}input\{x\} 5\% \& \$y\$" in latex and r"a\_b" in latex and r"\caption{\#1}" in latex
    assert for_papers.as_csv(table).splitlines() == ["a_b,'=1+1", r'\input{x} 5% & $y$,"-0.5 [-1, 0]"', "'@cmd,'-x"]
