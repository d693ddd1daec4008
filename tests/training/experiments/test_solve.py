"""`econ-env solve` and `training.find_equilibrium`."""

from dataclasses import replace

import pytest

import policies
import training
from econ_env.errors import InputError
from psro import AuditSettings, Settings, budgets
from psro.self_play.oracles import Oracle
from psro.self_play.solver import Problem, Solver
from tests.helpers import cli, flags, results_of
from tests.private_values import Below, Cournot, PublicGood
from training.report.answer import answer

pytestmark = pytest.mark.slow

SMALL = {"imarl.episodes": 400, "audit.episodes": 400, "audit.search_episodes": 20_000, "audit.constants": 8}
SMALL |= {"audit.selection_episodes": 400, "audit.test_episodes": 1000, "evaluation.episodes": 50}


def solved(game, folder, overrides=None, **options):
    scenario = {"env": f"tests.private_values:{game}"}
    return training.run(
        "solve", scenario, out=folder, overrides=SMALL | (overrides or {}), allow_imports=True, **options
    )


@pytest.mark.parametrize("economy", [PublicGood(agents=3), Cournot(agents=3)])
def test_with_no_settings_it_reaches_the_tolerance_and_the_truth_bears_that_out(economy):
    found = training.find_equilibrium(economy, seed=11)
    finding = found.findings["agent"]
    assert found.within_tolerance and economy.true_gain(found.profile) <= 2 * found.tolerance * finding.scale


def test_a_mixture_wins_where_prices_mix_and_the_report_shows_the_distribution(tmp_path):
    overrides = SMALL | {"audit.search_episodes": 40_000, "solve.tolerance": 0.05}
    results = training.run("solve", "sales", out=tmp_path, overrides=overrides).results["solve"]
    assert results["winner"] in ("Nash among intervals", "no-regret learning") and results["within_tolerance"]
    assert min(step["share"] for step in results["progress"] if step["oracle"] == "self-play") > 0.25
    html = (tmp_path / "report.html").read_text()
    assert all(words in html for words in ("What the players do", "share of decisions", "Gain against work"))


def test_the_command_opens_on_one_sentence_and_its_run_can_be_audited(tmp_path):
    done = cli("solve", "auction", "--tolerance", 0.05, "--out", tmp_path, *flags(SMALL))
    assert done.exit_code == 0 and "This is an equilibrium, to the tolerance of 5%" in done.stdout
    before = results_of(tmp_path)["solve"]
    assert before["within_tolerance"] and before["audit"]["bidder"]["exact"] < 0.05 * before["audit"]["bidder"]["scale"]
    assert cli("audit", tmp_path, "--seed", 5).exit_code == 0
    assert results_of(tmp_path)["solve"]["audit"]["bidder"]["gain"] != before["audit"]["bidder"]["gain"]


def test_on_too_small_a_budget_it_says_how_far_off_it_is_or_that_it_cannot_tell(tmp_path):
    small = {"audit.search_episodes": 2000}
    results = training.run("solve", "auction", out=tmp_path / "exact", overrides=SMALL | small).results
    assert "misses the tolerance of 0.2%: bidder could gain" in answer(results)
    results = solved("FirstPrice", tmp_path / "unknown", small).results
    assert results["player_kind"] == "symmetric" and not results["solve"]["within_tolerance"]
    assert not answer(results).startswith("This is an equilibrium")


def test_an_interruption_leaves_the_best_profile_and_resuming_changes_nothing(tmp_path, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    loose = {"solve.tolerance": 0.05}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Solver, "_audit", interrupted)
        solved("PublicGood", tmp_path / "broken", loose)
    kept = policies.load(tmp_path / "broken" / "policies" / "solve" / "agent.safetensors")
    assert PublicGood().true_gain({"agent": kept}) < 0.01
    solved("PublicGood", tmp_path / "broken", loose, resume=True)
    solved("PublicGood", tmp_path / "whole", loose)
    assert results_of(tmp_path / "broken") == results_of(tmp_path / "whole")


def test_resuming_goes_on_to_a_tighter_tolerance_and_refuses_a_looser_one(tmp_path):
    def solving(tolerance, **options):
        overrides = SMALL | {"solve.tolerance": tolerance, "audit.search_episodes": 2000}
        return training.run("solve", "auction", out=tmp_path, overrides=overrides, **options).results["solve"]

    first, second = solving(0.9), solving(0.01, resume=True)
    assert second["progress"][: len(first["progress"])] == first["progress"] != second["progress"]
    assert second["audit"]["bidder"]["exact"] < first["audit"]["bidder"]["exact"]
    with pytest.raises(InputError, match=r"solve\.tolerance was 0\.01"):
        solving(0.5, resume=True)


def test_seeds_at_different_equilibria_are_not_averaged(tmp_path):
    run = solved("Coordination", tmp_path, {"solve.tolerance": 0.05, "audit.search_episodes": 1000}, seeds=8)
    groups = [group["seeds"] for group in run.results["solve"]["by_equilibrium"]]
    economy = run.economy(allow_imports=True)
    sides = {own.results["seed"]: economy.sampled(own.profile("solve"), 500)[1].mean() for own in run.seed_runs()}
    assert len(groups) == len({round(2 * side) for side in sides.values()}) > 1
    assert all(len({round(2 * sides[seed]) for seed in group}) == 1 for group in groups)
    assert "clearly different equilibria" in answer(run.results)
    with pytest.raises(InputError, match="different equilibria"):
        training.impulse(run, {"unit": 2.0}, allow_imports=True)


def test_seeds_at_one_equilibrium_are(tmp_path):
    run = solved("PublicGood", tmp_path, {"solve.tolerance": 0.05}, seeds=2)
    assert [group["seeds"] for group in run.results["solve"]["by_equilibrium"]] == [[0, 1]]


class Knowing:
    def train_all(self, task):
        return {"agent": Below(threshold=1 / 3)}


def test_a_trainer_of_ones_own_is_one_more_oracle(tmp_path):
    results = solved("PublicGood", tmp_path, {"audit.search_episodes": 4000}, trainer=Knowing()).results["solve"]
    assert {"self-play", "no-regret learning", "your trainer"} <= {step["oracle"] for step in results["progress"]}


class TwoTargets(Cournot):
    """Each of two roles does best to choose 0.3, whatever the other does."""

    def make_roles(self):
        (role,) = super().make_roles()
        return [replace(role, name=name, count=1) for name in ("right", "wrong")]

    def observe(self, state):
        return dict.fromkeys(self.roles, super().observe(state)["agent"][:, :1])

    def advance(self, state, actions):
        state.period[0] += 1
        return {name: -((own[..., 0] - 0.3) ** 2) for name, own in actions.items()}


def test_a_player_that_alone_spoils_a_profile_adopts_its_reply():
    economy, right = TwoTargets(), policies.Constant(action=(0.3,))
    outcome = {"profile": {"right": right, "wrong": policies.Constant(action=(0.9,))}, "steps": 1}
    problem = Problem(
        economy=economy,
        players="roles",
        held={},
        oracles=[Oracle("half right", lambda *arguments: outcome, 1)],
        auditor=training.PPO().best_response,
        audit_settings=budgets.for_audit(AuditSettings(episodes=200, search_episodes=4000, test_episodes=200), economy),
        game_settings=budgets.for_psro(Settings(), economy, "roles"),
    )
    found = Solver(problem, seed=0).solve(0.02)
    assert found.winner == "a best reply" and found.profile["right"] is right
    assert policies.play(economy, found.profile, 100).returns["wrong"].mean() > -(0.03**2)


def test_a_trainer_of_best_responses_answers_in_psro(tmp_path):
    asked = []

    def respond(task):
        asked.append(task)
        return policies.Constant(action=(0.3,))

    solved("FirstPrice", tmp_path, {"audit.search_episodes": 400, "solve.tolerance": 1e-4}, trainer=respond)
    assert asked


@pytest.mark.parametrize("players", ["symmetric", "roles", "agents"])
def test_held_players_stay_and_a_start_is_one_more_proposal(players, tmp_path):
    overrides = {"economy.horizon": 4, "players": players, "held.central_bank": "taylor"}
    first = training.run("solve", "credit", out=tmp_path / "first", preset="quick", overrides=overrides)
    bank = first.profile("solve")["central_bank_0" if players == "agents" else "central_bank"]
    assert bank == policies.make("taylor")
    assert not any(player.startswith("central_bank") for player in first.results["solve"]["audit"])
    if players == "symmetric":
        second = training.run(
            "solve", "credit", out=tmp_path / "next", preset="quick", overrides=overrides, start=first
        )
        assert second.results["solve"]["progress"][0]["oracle"] == "the start"
        assert len(training.impulse(second, {"firms.shock_mean": 0.1}, at=1, episodes=4).to_frame())


def test_sweeps_and_rankings_take_it(tmp_path):
    overrides = SMALL | {"solve.tolerance": 0.9, "audit.search_episodes": 2000}
    swept = training.sweep(
        "solve", "auction", {"bidders": [2, 3]}, out=tmp_path / "s", overrides=overrides, continued=True
    )
    assert [row["method"] for row in swept.results["rows"]] == ["solve"] * 2
    methods = {"solve": "solve", "random": "random"}
    ranked = training.run("compare", "auction", out=tmp_path / "r", overrides=overrides, methods=methods)
    assert [row["method"] for row in ranked.results["rows"]] == ["solve", "random"]


def test_workers_change_nothing(tmp_path):
    overrides = SMALL | {"solve.tolerance": 0.9, "audit.search_episodes": 2000}
    for name, options in {"alone": {"cores": 1}, "cores": {"cores": 2}, "ray": {"workers": 2}}.items():
        training.run("solve", "sales", out=tmp_path / name, overrides=overrides, **options)
    assert results_of(tmp_path / "alone") == results_of(tmp_path / "cores") == results_of(tmp_path / "ray")


def test_mistakes_are_named_before_any_work(tmp_path):
    for words, cause in (
        (["--tolerance", 0], "solve.tolerance"),
        (["--set", "audit.enabled=false"], "cannot be turned off"),
    ):
        done = cli("solve", "auction", "--out", tmp_path / "run", *words)
        assert done.exit_code == 2 and cause in done.stderr and not (tmp_path / "run").exists()
    with pytest.raises(InputError, match="tolerance"):
        training.find_equilibrium("auction-v0", tolerance=2)
    with pytest.raises(InputError, match="must be a Policy"):
        training.find_equilibrium("auction-v0", start={"bidder": "random"})
