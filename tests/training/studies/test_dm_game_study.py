"""`reproduce dm-game`, and the `dm_game` scenario through its commands."""

import numpy as np
import pytest

from tests.helpers import TINY, cli, flags, pictures_in, results_of
from training.studies.dm_game.cases import PAPER_CASES, RULES, Case
from training.studies.dm_game.claims import game_claims, judge
from training.studies.dm_game.game import RuleGame

pytestmark = pytest.mark.slow

NOISE = np.array([-1.0, 1.0] * 5)  # its 95% interval is ±0.754


def test_the_cases_are_numbered_as_in_the_paper():
    assert [case.name for case in PAPER_CASES] == [f"N{number}" for number in range(1, 45)]
    assert PAPER_CASES[25] == Case("eo_fh", "eo_fh", memory="all", grid="small", periods=20)
    assert PAPER_CASES[28] == Case("eo_fh", "eo_fh", memory=1, grid="big", periods=20)
    assert PAPER_CASES[38] == Case(consumer="eo_adp", firm="roth_erev")


@pytest.mark.parametrize(
    ("means", "verdict"),
    [([1, 2], "holds"), ([0.5, 2], "undecided"), ([-0.8], "fails"), ([-0.8, 2, 2], "undecided"), ([-2, 2], "fails")],
)
def test_a_verdict_needs_every_margin_or_one_clear_exception(means, verdict):
    assert judge("A claim.", {str(n): mean + NOISE for n, mean in enumerate(means)}).verdict == verdict


def test_a_game_built_to_the_papers_description_upholds_all_its_claims():
    utility = np.array([[1, 1, 1, 0], [1, 3, 1, 0], [1, 2, 5, 1], [0, 0, 0, -1]])
    profit = np.tile([0, 0, 1, 0], (4, 1))
    game = RuleGame(np.array([utility, profit])[..., None] + np.random.default_rng(0).normal(0, 0.1, (2, 4, 4, 10)))
    assert {claim.verdict for claim in game_claims(game)} == {"holds"}
    (solution,) = game.equilibria
    assert np.argmax(solution.strategies, axis=1).tolist() == [2, 2]
    assert all(regret.high == pytest.approx(0, abs=1e-6) for regret in game.regrets(solution).values())
    reversed_verdicts = [claim.verdict for claim in game_claims(RuleGame(-game.samples))]
    assert set(reversed_verdicts) == {"fails"}


def test_the_quick_reproduction_reports_every_case_and_solves_the_game(tmp_path):
    assert cli("reproduce", "dm-game", "--quick", "--out", tmp_path).exit_code == 0
    results = results_of(tmp_path)
    poorer = results["starting_money_10"]
    assert (len(results["cases"]), len(results["claims"]), len(poorer["cases"])) == (44, 10, 16)
    assert poorer["cases"]["N2"]["firm_money"] == 10
    assert results["game"]["payoffs"]["firm"][2][0] == results["cases"]["N31"]["profit"]
    for game in (results["game"], poorer["game"]):
        assert all(regret["value"] < 1e-5 for regret in game["equilibria"][0]["regret"].values())
    assert pictures_in(tmp_path) == 4


@pytest.mark.parametrize(
    ("command", "method", "trained"), [("egta", "egta", 0), ("psro", "psro", 1), ("compare", "psro", 1)]
)
def test_the_scenario_starts_from_the_classical_rules(command, method, trained, tmp_path):
    assert cli(command, "dm_game", "--out", tmp_path, *flags(TINY | {"psro.epochs": 1})).exit_code == 0
    strategies = results_of(tmp_path)[method]["strategies"]
    assert strategies == {player: [*RULES] + ["epoch 1"] * trained for player in ("consumer", "firm")}
