import numpy as np
import pytest

import econ_env
import policies
from psro.intervals import Interval
from tests.helpers import TINY, cli, flags, pictures_in, results_of
from training.scenarios.loading import load_scenario
from training.studies.qe import claims
from training.studies.qe.treatments import POLICIES, REGIMES

pytestmark = pytest.mark.slow

SMALL = TINY | {
    "economy.households.count": 6,
    "psro.epochs": 1,
    "psro.episodes": 4,
    "imarl.episodes": 4,
    "audit.enabled": False,
}


def test_busts_counts_collapses_that_follow_a_boom():
    credit = [[200, 90, 300, 400, 150, 310, 0], [200, 150, 110, 300, 200, 400, 500], [50, 0, 90, 0, 50, 0, 0]]
    assert claims.busts(np.array(credit, float)).tolist() == [3, 0, 0]


@pytest.mark.parametrize(
    ("low", "high", "negligible", "present"),
    [
        (-0.5, 0.5, "holds", "undecided"),
        (-2, 2, "undecided", "undecided"),
        (0.5, 2, "undecided", "holds"),
        (-3, -2, "fails", "holds"),
    ],
)
def test_a_wide_interval_around_zero_decides_nothing(low, high, negligible, present):
    effect = Interval((low + high) / 2, low, high)
    assert (claims.is_negligible(effect, 1), claims.is_present(effect, 1)) == (negligible, present)


@pytest.mark.parametrize(("slope", "verdict"), [(-1, "holds"), (1, "fails")])
def test_verdicts_follow_the_data(slope, verdict):
    credit = 1000 + slope * 19 * np.arange(50) + np.random.default_rng(0).normal(size=(10, 50))
    outcomes = {(regime, policy): {"credit": credit} for regime in REGIMES for policy in POLICIES}
    assert claims.falls("Credit collapses", outcomes, False, "credit", claims.COLLAPSE).verdict == verdict


@pytest.mark.parametrize(("without_qe", "with_qe", "verdict"), [(1, 4, "holds"), (4, 4, "undecided"), (1, 1, "fails")])
def test_cycles_count_for_qe_only_if_they_do_not_repeat_without_it(without_qe, with_qe, verdict):
    cycles = dict.fromkeys(POLICIES, with_qe) | {"no_qe": without_qe}
    outcomes = {(True, policy): {"credit": np.tile([300.0, 0], (5, count))} for policy, count in cycles.items()}
    assert claims.cycles_repeat(outcomes).verdict == verdict


def test_in_the_trading_scenario_markets_are_still_alive_at_the_end():
    played = policies.play(load_scenario("banking-trading").make_economy(), episodes=8, seed=1)
    assert (played["household", "consumption"][:, -10:] > 0).mean() > 0.7
    for market, least in {"goods": 15, "capital": 1, "credit": 5, "deposit": 5}.items():
        assert played["central_bank", f"{market}_volume"][:, -10:].mean() > least, market


def test_the_quick_study_runs_six_treatments_and_marks_every_claim(tmp_path):
    assert cli("reproduce", "qe", "--quick", "--out", tmp_path).exit_code == 0
    results = results_of(tmp_path)
    bonds = {(t["recapitalize"], t["policy"]): t["mean_by_period"]["bonds"][0] for t in results["treatments"]}
    assert len(bonds) == 6 and bonds[True, "qe1"] - bonds[True, "no_qe"] == pytest.approx(200)
    assert len(results["claims"]) == len(results["other_reading"]["claims"]) == 15
    assert pictures_in(tmp_path) == 2


@pytest.mark.parametrize("command", ["simulate", "egta", "compare"])
def test_the_scenario_runs(command, tmp_path):
    assert cli(command, "banking", "--out", tmp_path, *flags(SMALL)).exit_code == 0
    assert results_of(tmp_path)["players"] == list(econ_env.make("banking-v0").roles)


@pytest.mark.parametrize("learner", ["roth_erev", "q_learning"])
def test_the_classical_learners_play_every_role(learner):
    economy = econ_env.make("banking-v0", households={"count": 20})
    played = policies.play(economy, dict.fromkeys(economy.roles, policies.make(learner)), 2)
    assert all(np.isfinite(returns).all() for returns in played.returns.values())
    assert played["central_bank", "credit_volume"].any() and len(np.unique(played["central_bank", "facility_rate"])) > 1
