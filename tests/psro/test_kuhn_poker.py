"""A turn-based game with hidden information, against OpenSpiel's exact best responses."""

import numpy as np
import pytest
from open_spiel.python import policy as spiel_policy
from open_spiel.python.algorithms import exploitability, policy_aggregator

import econ_env
import policies
import psro
from policies.match import make_seat
from policies.mixture import support
from tests.turn_games import KUHN, Kuhn
from training import PPO

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def economy():
    return econ_env.from_parallel_env(Kuhn)


def tabulated(economy, index, policy, draws=20_000):
    """The chance of each action in each of the player's information states."""
    table, player = spiel_policy.TabularPolicy(KUHN), policies.players(economy)[index]
    for state, row in zip(table.states, table.action_probability_array, strict=True):
        if state.current_player() == index:
            actor = policy.start(make_seat(economy, player, econ_env.episode_keys(0, draws)))
            seen = np.tile(np.float32(state.information_state_tensor(index)), (draws, 1, 1))
            actions = [actor(seen, np.zeros((draws, 1))) for _ in range(len(state.history()) - 1)][-1]
            row[:] = np.bincount(actions.ravel(), minlength=2) / draws
    return table


def exact_gains(economy, profile):
    mixtures = [support(profile[name]) for name in economy.roles]
    tables = [[tabulated(economy, index, member) for member, _ in own] for index, own in enumerate(mixtures)]
    weights = [[weight for _, weight in own] for own in mixtures]
    joint = policy_aggregator.PolicyAggregator(KUHN).aggregate([0, 1], tables, weights)
    return exploitability.nash_conv(KUHN, joint, return_only_nash_conv=False).player_improvements


def test_the_default_audit_covers_the_exact_gains_against_random_play(economy):
    profile = dict.fromkeys(economy.roles, policies.make("random"))
    settings = psro.AuditSettings(test_episodes=3000)
    findings = psro.audit(economy, profile, PPO().best_response, settings)
    for found, exact in zip(findings.values(), exact_gains(economy, profile), strict=True):
        assert 0.3 < found.low <= exact <= found.high


def test_most_trainings_find_the_exceptions_to_always_betting(economy):
    profile, second = dict.fromkeys(economy.roles, policies.make("random")), policies.players(economy)[1]
    tasks = [psro.ResponseTask(economy, second, profile, 2000, seed) for seed in range(6)]
    trained = [PPO().best_response(task).policy.model_copy(update={"greedy": True}) for task in tasks]
    assert sum(exact_gains(economy, profile | {"second": own})[1] < 1e-9 for own in trained) >= 5


def test_psro_takes_the_exact_nash_conv_under_a_tenth(economy):
    settings = psro.Settings(
        epochs=10, episodes=2000, payoff_episodes=1500, searches=(), table="support", warm_start=False
    )
    result = psro.run(economy, PPO().best_response, settings)
    assert exact_gains(economy, result.profile).sum() < 0.1 < 0.9 < exact_gains(economy, result.profile_at(0)).sum()
