"""Each kind of plausible wrong number, in all the economies and commands that it can touch."""

import html
import json
import shutil
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from gymnasium import spaces

import econ_env
import policies
import training
from policies.stationary import exact_gain
from policies.theory import ANSWERS, offers, theory_of
from tests.helpers import TINY, cli, flags, results_of
from training.experiments.reproduce import STUDIES
from training.pipeline.audit_stage import Auditor
from training.scenarios.moments import read_moments
from training.storage import together

pytestmark = pytest.mark.slow

WITH_THEORY = [name for name in econ_env.names() if offers(econ_env.make(name), "exact_gain")]
MONETARY = {
    "env": "monetary-v0",
    "players": "symmetric",
    "economy": {"horizon": 20, "households": {"count": 10}, "firms": {"count": 10}},
    "evaluation": {"recorded_episodes": 2},
}


@pytest.mark.parametrize("name", WITH_THEORY)
def test_a_subclass_keeps_exact_answers_only_while_the_game_is_the_same(name):
    parent = type(econ_env.make(name))
    for method in ("reset", "observe", "make_roles", "alive", "draws", "__init__"):
        changed = type("Changed", (parent,), {method: getattr(parent, method)})()
        assert not any(map(changed.keeps_answer, (*ANSWERS, "exact_gain", "panel")))
        assert theory_of(changed, {}, {}).benchmarks() == {}
    profile = dict.fromkeys(changed.roles, policies.make("default"))
    assert exact_gain(changed, profile, policies.players(changed, "symmetric")[0]) is None
    same = type("Same", (parent,), {"settling_periods": 1, "helper": lambda self: 0})()
    assert all(same.keeps_answer(method) for method in (*ANSWERS, "exact_gain") if offers(same, method))
    assert theory_of(same, profile, {}).obstacle is None


def shocked(tmp_path, shock, **changes):
    run = training.run("simulate", MONETARY | changes, out=tmp_path / "run")
    return run, training.impulse(run, shock, at=5, episodes=10, out=tmp_path / "impulse")


@pytest.mark.parametrize("passive", [["central_bank"], ["government"], ["central_bank", "government"]])
def test_the_fixed_rules_follow_who_is_held(passive, tmp_path):
    run, response = shocked(tmp_path, "stance", held=dict.fromkeys(passive, "default"))
    inflation = response.to_frame().query("variable == 'inflation' and period == 5").iloc[0]
    assert inflation["response"] == pytest.approx(inflation["exact"], rel=0.02) and "warnings" not in run.results


def test_a_bank_that_never_acts_is_passive_whatever_its_kind_of_policy(tmp_path):
    idle = {"name": "constant", "action": [0.0]}
    run, response = shocked(tmp_path, "stance", held={"central_bank": idle})
    inflation = response.to_frame().query("variable == 'inflation' and period == 5").iloc[0]
    assert inflation["response"] == pytest.approx(inflation["exact"], rel=0.02) and "warnings" not in run.results


@pytest.mark.parametrize(
    ("changes", "shock", "reason"),
    [
        ({"held": {"central_bank": {"name": "monetary_optimal", "scale": -1.0}}}, "cost", "a policy of its own"),
        ({"held": {"firm": {"name": "monetary_optimal", "held": ["central_bank"]}}}, "cost", "a policy of its own"),
        ({"economy": MONETARY["economy"] | {"shocks": {"cost": {"std": 0.04}}}}, "cost", "clipped"),
        ({}, {"cost": 0.1}, "clipped"),
    ],
)
def test_no_exact_answer_is_shown_for_another_game(changes, shock, reason, tmp_path):
    with pytest.warns(UserWarning, match=reason):
        run, response = shocked(tmp_path, shock, **changes)
    assert "exact" not in response.to_frame() and reason in " ".join(response.results["notes"])
    assert ("exact" in run.results["simulate"]["facts"]) == ("benchmarks" in run.results) == (not changes)


@pytest.mark.parametrize(("name", "agent"), [("auction", "bidder_0"), ("sales", "shop_0"), ("pricing", "firm_0")])
def test_a_small_game_with_a_held_agent_shows_no_equilibrium(name, agent, tmp_path):
    overrides = {"players": "agents", f"held.{agent}": "random", "evaluation.recorded_episodes": 20}
    with pytest.warns(UserWarning, match="held to a policy of its own"):
        run = training.run("simulate", name, out=tmp_path, overrides=overrides)
    assert "benchmarks" not in run.results and "Learnt and exact" not in (tmp_path / "report.html").read_text()


def fitting(tmp_path, rows, scenario, **table):
    (tmp_path / "targets.csv").write_text(rows)
    table = {"file": str(tmp_path / "targets.csv"), "grid": 5, "other_seeds": 2, "episodes": 20} | table
    return training.estimate(scenario | {"estimate": table}, out=tmp_path / "fit", cores=1).results


def test_parameters_without_an_equilibrium_do_not_count(tmp_path):
    key, rows = "central_bank.inflation_response", "variable,statistic,value,error\ninflation,std,0.3,0.1"
    with pytest.warns(UserWarning) as caught:
        found = fitting(tmp_path, rows, MONETARY, free={key: [0.5, 3.0]})
    assert found["estimate"][key]["value"] > 0.99 and sum("no fixed rule" in note for note in found["notes"]) == 1
    assert sum("no fixed rule" in str(own.message) for own in caught) == 1
    with pytest.warns(UserWarning, match="has no figures"):
        rows = training.sweep("simulate", MONETARY, {key: [1.5, 0.5]}, out=tmp_path / "sweep").results["rows"]
    assert rows[0]["output"] > 0 and rows[1]["output"] is None


@pytest.mark.parametrize("command", ["simulate", "train", "seeds", "rank", "sweep", "impulse", "audit"])
def test_a_warning_is_given_once_and_reaches_the_report_and_the_results(command, tmp_path):
    overrides, out = TINY | {"economy.firms.discount": 0.05}, tmp_path / "out"

    def run(name="simulate", **options):
        return training.run(name, "credit", overrides=overrides, **{"out": out} | options)

    with warnings.catch_warnings(action="ignore"):
        first = run(out=tmp_path / "first") if command in ("impulse", "audit") else None
    work = {
        "simulate": run,
        "train": lambda: run("train"),
        "seeds": lambda: run(seeds=3),
        "rank": lambda: run("compare", methods={"a": "rules", "b": "random"}),
        "sweep": lambda: training.sweep(
            "simulate", "credit", {"firms.shock_std": [0.1, 0.2]}, overrides=overrides, out=out
        ),
        "impulse": lambda: training.impulse(first, {"firms.shock_mean": 0.1}, episodes=4, out=out),
        "audit": lambda: training.audit(first.folder, out=out),
    }
    with pytest.warns(UserWarning) as caught:
        work[command]()
    words = "discount = 0.05 is unusual"
    assert sum(words in str(own.message) for own in caught) == 1 and words in (out / "results.json").read_text()
    assert (out / "report.html").read_text().count(words) == 1


class ArParams(econ_env.Params):
    horizon: int = 40
    persistence: float = 0.5


class State(NamedTuple):
    keys: np.ndarray
    period: np.ndarray
    level: np.ndarray


class Autoregression(econ_env.Economy):
    params_type = ArParams

    def make_roles(self):
        fields = {"observation_fields": ("x",), "action_fields": ("u",), "default_action": (0,), "info_fields": ("y",)}
        return [econ_env.Role(name="one", count=1, action_space=spaces.Discrete(2), **fields)]

    def reset(self, keys):
        return State(keys, np.zeros(1, int), econ_env.normals(keys, 999, 1) / np.sqrt(1 - self.params.persistence**2))

    def observe(self, state):
        return {"one": self.draws(state, "seen and then used")[..., None].astype(np.float32)}

    def advance(self, state, actions):
        paid = self.draws(state, "seen and then used")
        state.level[:] = self.params.persistence * state.level + econ_env.normals(state.keys, self.period(state), 1)
        state.period[0] += 1
        return {"one": paid}

    def infos(self, state):
        return {"one": state.level[..., None].copy()}


def test_a_draw_may_be_read_twice():
    econ_env.check_economy(Autoregression())


def test_a_moment_of_a_short_sample_is_biased_as_the_datas_is_and_the_headline_has_both_errors(tmp_path):
    generator, series = np.random.default_rng(0), np.zeros((20_000, 120))
    for period in range(1, 120):
        series[:, period] = 0.8 * series[:, period - 1] + generator.normal(size=len(series))
    centred = series[:, 100:] - series[:, 100:].mean(axis=1, keepdims=True)
    biased = ((centred[:, 1:] * centred[:, :-1]).sum(axis=1) / (centred**2).sum(axis=1)).mean()
    rows = f"variable,statistic,value,error,length\none.y,autocorrelation,{biased},0.001,20"
    with pytest.warns(UserWarning, match="Nobody optimises"):
        found = fitting(
            tmp_path, rows, {"env": f"{__name__}:Autoregression"}, free={"persistence": [0.3, 0.95]}, episodes=1000
        )
    own = found["estimate"]["persistence"]
    assert biased < 0.62 and own["value"] == pytest.approx(0.8, abs=0.02)
    assert own["total_error"] == pytest.approx(np.hypot(own["error"], own["simulation_error"]))
    assert f"± {own['total_error']:.2g} (" in html.unescape((tmp_path / "fit" / "report.html").read_text())


def test_a_percent_sign_divides_only_what_is_not_in_per_cent(tmp_path):
    rows = "variable,statistic,value,error\ntechnology,std,1.6%,0.2%\ncentral_bank.technology,std,1.6%,0.2%"
    found = fitting(tmp_path, rows, MONETARY, free={"shocks.technology.std": [0.001, 0.02]}, episodes=100)
    assert [row["target"] for row in found["rows"]] == pytest.approx([1.6, 0.016])
    assert found["estimate"]["shocks.technology.std"]["value"] == pytest.approx(0.016 * np.sqrt(1 - 0.81), rel=0.15)
    assert read_moments(tmp_path / "targets.csv")[0].value == 0.016


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *(("monetary", {"shocks": {shock: {"std": 0.25}}}) for shock in ("technology", "cost", "stance", "deficit")),
        ("monetary", {"firms": {"elasticity": 1.2}}),
        ("monetary", {"firms": {"adjustment_cost": 0.75}}),
        ("monetary", {"households": {"income_std": 1}}),
        ("aiyagari", {"shocks": {"technology": {"std": 0.7}}}),
        ("aiyagari", {"depreciation": 0.8}),
        ("banking", {"depreciation": 0.5}),
        ("banking", {"banks": {"discount": 0.05}}),
        ("life_cycle", {"no_income_chance": 0.5}),
        ("savings", {"consumers": {"discount": 0.05}}),
        ("dm_game", {"firms": {"discount": 0.05}}),
        *((name, {"discount": 0.05}) for name in ("market_game", "pricing")),
    ],
)
def test_a_value_in_the_wrong_unit_gets_a_warning(name, values):
    with pytest.warns(UserWarning, match="is unusual"):
        econ_env.make(f"{name}-v0", **values)


@pytest.mark.parametrize(
    ("name", "key", "values"),
    [("pricing", "cost", [1, 0.5]), ("credit", "firms.price_grid", [[1, 2, 3, 4, 5], [2, 3, 4, 5, 6]])],
)
def test_a_moving_grid_of_actions_is_named(name, key, values, tmp_path):
    overrides = {"economy.horizon": 8, "evaluation.recorded_episodes": 2, "policies.firm": "default"}
    with pytest.warns(UserWarning, match="moves the grid"):
        swept = training.sweep("simulate", name, {key: values}, overrides=overrides, out=tmp_path / "sweep")
    with pytest.warns(UserWarning, match="moves the grid"):
        response = training.impulse(
            tmp_path / "sweep" / "point-0", {key: values[1]}, episodes=4, out=tmp_path / "shock"
        )
    assert all("moves the grid" in " ".join(own.results["notes"]) for own in (swept, response))


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.name != ".lock"
    }


@pytest.mark.parametrize("seeds", [1, 2])
def test_an_audit_changes_a_run_whole_or_not_at_all(seeds, tmp_path, monkeypatch):
    folder = training.run("compare", "pricing", out=tmp_path / "run", overrides=TINY, seeds=seeds).folder
    before, audit, replace, calls = contents(folder), Auditor.audit, Path.replace, []

    def interrupted(*arguments):
        calls.append(audit(*arguments))
        if len(calls) == 2 * seeds:
            raise KeyboardInterrupt
        return calls[-1]

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Auditor, "audit", interrupted)
        training.audit(folder, overrides={"seed": 5})
    assert contents(folder) == before

    def killed(path, target):
        if together.COMPLETE in path.parts and path.name == "results.json":
            raise SystemExit
        return replace(path, target)

    whole = training.audit(shutil.copytree(folder, tmp_path / "copy"), overrides={"seed": 5}).folder
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "replace", killed)
        training.audit(folder, overrides={"seed": 5})
    training.open_run(folder)
    assert results_of(folder) == results_of(whole) != json.loads(before[Path("results.json")])
    assert all(contents(folder)[path] == own for path, own in contents(whole).items() if "deviations" in path.parts)


@pytest.mark.parametrize("study", ["monetary", "market-game", "social-learning"])
def test_a_study_resumes_from_what_it_had_finished(study, tmp_path, monkeypatch):
    assert study in STUDIES.names() and cli("reproduce", study, "--quick", "--out", tmp_path).exit_code == 0
    whole, manifest = results_of(tmp_path), json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(manifest | {"finished": False}))
    assert "--resume" in cli("report", tmp_path).stderr
    monkeypatch.setattr("training.storage.keeping._outcome", lambda work: pytest.fail("a step was done again"))
    assert cli("reproduce", study, "--quick", "--out", tmp_path, "--resume").exit_code == 0
    assert results_of(tmp_path) == whole


def test_mistakes_show_before_any_work(tmp_path):
    by_agent = ["--policy", "shop_0=random", "--policy", "shop_1=default", "--preset", "quick"]
    done = cli("audit", "sales", *by_agent, "--out", tmp_path / "audit")
    assert done.exit_code == 2 and 'players = "agents"' in done.stderr and not (tmp_path / "audit").exists()
    assert cli("audit", "sales", *by_agent, "--players", "agents", "--out", tmp_path / "audit").exit_code == 0
    assert results_of(tmp_path / "audit")["simulate"]["audit_agents_settings"]["episodes"] == 10
    assert 'players = "agents"' in cli("audit", tmp_path / "audit", "--players", "symmetric").stderr

    assert cli("simulate", "credit", *flags(TINY), "--out", tmp_path / "run").exit_code == 0
    shock = ["impulse", tmp_path / "run", "--shock", "firms.shock_mean=0.1", "--out", tmp_path / "shock"]
    assert all(cli(*shock, flag, 10**20).exit_code == 2 for flag in ("--for", "--at", "--seed", "--episodes"))
    assert cli(*shock, "--at", 2, "--for", 1000).exit_code == 0
    assert json.loads((tmp_path / "shock" / "results.json").read_text())["periods"] == 4
