"""The audit and the intervals, against games whose true gains are known."""

import numpy as np
import pytest

import econ_env
import policies
import psro
from policies import Constant
from psro.intervals import regret_interval
from tests.games import BIASED_RPS, THREE_PLAYER, MatrixGame, action_probabilities, matrix_economy, mixed, spiel_regrets
from tests.helpers import SKILLS
from training import PPO, JointTask

OFF_BALANCE = [(0.5, 0.3, 0.2), (0.2, 0.2, 0.6)]
TRAINED_ONLY = {"constants": 0, "fixed_rules": False, "cold_starts": 1, "searches": ()}


def profile_of(strategies):
    return {f"player_{index}": mixed(*weights) for index, weights in enumerate(strategies)}


def all_actions(payoffs):
    return {f"player_{i}": {str(a): Constant(action=(a,)) for a in range(k)} for i, k in enumerate(payoffs.shape[1:])}


@pytest.mark.slow
def test_regret_against_a_deviation_set_agrees_with_open_spiel():
    found = psro.measure_regret(
        matrix_economy(BIASED_RPS), profile_of(OFF_BALANCE), all_actions(BIASED_RPS), episodes=4000
    )
    for own, truth in zip(found.values(), spiel_regrets(BIASED_RPS, OFF_BALANCE), strict=True):
        assert own.regret == pytest.approx(truth, abs=1.5)
        assert own.percent == pytest.approx(100 * own.regret / abs(own.utility))


@pytest.mark.slow
@pytest.mark.parametrize(
    "means",
    [(1.0, 0.0, -3.0), (1.0, 0.95, 0.9, 0.0), (0.0, 0.0, 0.0, 0.0, 0.0), (0.1,)],
    ids=["clear", "close", "tied at 0", "one"],
)
@pytest.mark.parametrize("episodes", [20, 100])
def test_bootstrap_intervals_cover_the_true_regret(means, episodes):
    generator, covered = np.random.default_rng(0), []
    for seed in range(400):
        shared = generator.normal(size=(episodes, 1))
        interval, _ = regret_interval(means + shared + generator.normal(size=(episodes, len(means))), seed)
        covered.append(interval.low <= max(0, *means) <= interval.high)
    assert 0.90 <= np.mean(covered) <= 0.99


@pytest.mark.slow
def test_intervals_of_the_whole_procedure_cover_the_truth_when_sampling_goes_on():
    economy, deviations = matrix_economy(BIASED_RPS), {"player_0": all_actions(BIASED_RPS)["player_0"]}
    truth = spiel_regrets(BIASED_RPS, OFF_BALANCE)[0]
    found = [
        psro.measure_regret(economy, profile_of(OFF_BALANCE), deviations, episodes=20, width=18, seed=seed)["player_0"]
        for seed in range(300)
    ]
    assert all(own.high - own.low <= 18 for own in found) and max(own.episodes for own in found) > 20
    assert 0.90 <= np.mean([own.low <= truth <= own.high for own in found]) <= 0.99


@pytest.mark.slow
def test_the_audits_intervals_cover_the_gain_of_the_deviation_that_it_chose():
    # Three equally good actions: measuring the winner on the episodes that chose it would overstate its gain.
    payoffs = np.array([[0.0, 1.0, 1.0, 1.0]])
    economy, profile = matrix_economy(payoffs, noise=3), {"player_0": Constant(action=(0,))}
    settings = psro.AuditSettings(
        selection_episodes=5, test_episodes=20, max_test_episodes=40, fixed_rules=False, searches=()
    )
    found = [
        psro.audit(economy, profile, lambda task: Constant(action=(1,)), settings, seed=s)["player_0"]
        for s in range(300)
    ]
    truths = np.array([payoffs[0, int(own.policy.action[0])] for own in found])
    assert 0.90 <= np.mean([own.low <= truth <= own.high for own, truth in zip(found, truths, strict=True)]) <= 0.99
    assert np.mean([own.gain for own in found]) == pytest.approx(truths.mean(), abs=0.15)


def test_only_deviations_that_could_be_best_are_sampled_further():
    payoffs, played = np.array([[0.0, 1.0, -50.0]]), []

    def counting(jobs):
        for job in jobs:
            outcome = job.call()
            played.append(outcome["payoffs"].shape[:2])
            yield outcome

    economy, profile = matrix_economy(payoffs, noise=1), {"player_0": Constant(action=(0,))}
    found = psro.measure_regret(
        economy, profile, all_actions(payoffs), episodes=20, width=1e-6, max_episodes=80, runner=counting
    )
    assert found["player_0"].episodes == 80
    assert played[1] == (3, 20) and played[-1] == (1, 40)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("payoffs", "strategies"),
    [(BIASED_RPS, OFF_BALANCE), (THREE_PLAYER, [(0.9, 0.1), (0.3, 0.7), (0.8, 0.2)])],
    ids=["two", "three"],
)
def test_trained_responses_alone_recover_nine_tenths_of_the_true_gain(payoffs, strategies):
    economy, settings = (
        matrix_economy(payoffs),
        psro.AuditSettings(episodes=1000, selection_episodes=500, **TRAINED_ONLY),
    )
    findings = psro.audit(economy, profile_of(strategies), PPO().best_response, settings)
    values, truths = (
        psro.solvers.normal_form.pure_values(payoffs, np.array(strategies)),
        spiel_regrets(payoffs, strategies),
    )
    for player, (name, finding) in enumerate(findings.items()):
        exact = (action_probabilities(finding.policy, economy.roles[name]) - strategies[player]) @ values[player]
        assert exact >= 0.9 * truths[player] > 0
        assert finding.gain == pytest.approx(exact, abs=finding.high - finding.low)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["default action", "half trained"])
def test_the_audit_finds_large_gains_against_poor_profiles(kind):
    economy = econ_env.make("macro-v0", **SKILLS)
    profile = dict.fromkeys(economy.roles, policies.make("default"))
    if kind == "half trained":
        profile = {role: own.policy for role, own in PPO().train_all(JointTask(economy, 40, 0)).items()}
    settings = psro.AuditSettings(episodes=200, selection_episodes=20, test_episodes=50, **TRAINED_ONLY)
    findings = psro.audit(economy, profile, PPO().best_response, settings)
    for player in ("household", "firm"):
        assert findings[player].low > 0.1 * abs(findings[player].utility)
        assert ("warm start" in findings[player].candidates) == (kind == "half trained")


@pytest.mark.slow
def test_a_cartel_can_gain_where_no_single_agent_can():
    own = np.array([[3.0, 0.0], [4.0, 1.0]])
    economy = econ_env.from_parallel_env(MatrixGame, payoffs=[own, own.T], roles={"pair": ["player_0", "player_1"]})
    arguments = (economy, {"pair": Constant(action=(1,))}, PPO().best_response, psro.AuditSettings(episodes=20))
    assert psro.audit(*arguments, players="roles")["pair"].gain == 4
    assert [found.gain for found in psro.audit(*arguments, players="agents").values()] == [0, 0]


def test_six_players_over_eight_epochs_need_under_a_twentieth_of_the_profiles():
    economy = econ_env.make("macro-v0", horizon=10, **SKILLS)
    settings = psro.Settings(episodes=20, payoff_episodes=4, table="support", searches=())
    result = psro.run(economy, PPO().best_response, settings, players="agents")
    assert result.game.shape == (9,) * 6 and result.solution.converged
    assert len(result.game.simulated) < 0.05 * 9**6
