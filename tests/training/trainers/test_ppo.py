import copy

import numpy as np
import pytest

import econ_env
import policies
import psro
from tests.games import MatrixGame, action_probabilities, matrix_economy, mixed
from tests.helpers import SKILLS
from tests.toys import Guess, Sow
from training import PPO, JointTask
from training.trainers.ppo.advantages import advantages
from training.trainers.rollouts.siblings import Experience


@pytest.mark.slow
def test_independent_learners_reach_the_utilities_of_an_independent_prototype():
    economy = econ_env.make("macro-v0", **SKILLS)
    trained = PPO().train_all(JointTask(economy, episodes=4000, seed=0))
    returns = policies.play(economy, {role: own.policy for role, own in trained.items()}, 200).returns
    assert returns["household"].sum(axis=1).mean() == pytest.approx(1575, rel=0.02)
    assert returns["firm"].sum(axis=1).mean() == pytest.approx(171, rel=0.02)
    assert trained["firm"].steps == 160_000 and trained["firm"].curve[-1, 0] == 4000


def test_a_best_response_answers_the_mixture_and_not_its_heaviest_member():
    own = np.array([[1.0, 0.0], [0.0, 4.0]])
    economy = matrix_economy([own, own])
    task = psro.ResponseTask(economy, policies.players(economy)[0], {"player_1": mixed(0.6, 0.4)}, 1000, 0)
    assert action_probabilities(PPO().best_response(task).policy, economy.roles["player_0"])[1] > 0.95


def test_a_team_learns_to_cooperate_where_independent_learners_defect():
    own = np.array([[3.0, 0.0], [4.0, 1.0]])
    economy = econ_env.from_parallel_env(MatrixGame, payoffs=[own, own.T], roles={"pair": ["player_0", "player_1"]})
    team = PPO().best_response(psro.ResponseTask(economy, policies.players(economy)[0], {}, 600, 0))
    alone = PPO().train_all(JointTask(economy, 600, 0))["pair"]
    assert action_probabilities(team.policy, economy.roles["pair"])[0] > 0.95
    assert action_probabilities(alone.policy, economy.roles["pair"])[1] > 0.95


def test_a_warm_start_begins_where_its_start_ended_on_uneven_grids():
    economy = econ_env.make("macro-v0", horizon=10, firms={"price_grid": [188, 322, 456]})
    others, firm = dict.fromkeys(economy.roles, policies.make("default")), policies.players(economy)[1]
    cold = PPO().best_response(psro.ResponseTask(economy, firm, others, 400, 0))
    warm = PPO().best_response(psro.ResponseTask(economy, firm, others, 20, 1, cold.policy))
    first, last = cold.curve[[0, -1], 1]
    assert last > first + 10 and warm.curve[0, 1] == pytest.approx(last, abs=1)


def learnt_return(economy, episodes):
    task = psro.ResponseTask(economy, policies.players(economy)[0], {}, episodes, 0)
    return policies.play(economy, {"agent": PPO().best_response(task).policy}, 4000).returns["agent"].mean()


@pytest.mark.parametrize(("level", "step"), [(100, 10), (0, 1e-6), (-1e9, 1e7), (1, 0.001)])
def test_observations_may_have_any_scale(level, step):
    assert learnt_return(Guess(level=level, step=step), 400) > 4.8


@pytest.mark.parametrize(("wage", "prize"), [(0, 1e-9), (0, 1e9), (1e6, 1)])
def test_rewards_may_have_any_scale(wage, prize):
    assert (learnt_return(Guess(wage=wage, prize=prize), 400) - 5 * wage) / prize > 4.8


def test_it_learns_a_payoff_that_comes_late_and_unseen_under_heavy_noise():
    assert learnt_return(Sow(), 1000) > 13  # of 15; never sowing, or always, earns 0


def test_advantages_are_returns_less_the_mean_of_the_family_when_lambda_is_one():
    rewards = np.random.default_rng(0).normal(size=(5, 4, 7, 2))  # [period, sibling, family, agent]
    experience = Experience(None, np.ones((6, 4, 7, 2), bool), None, rewards, np.array([0.9, 0.5]))
    returns = np.array([sum(experience.discounts**k * rewards[t + k] for k in range(5 - t)) for t in range(5)])
    found = advantages(experience, np.zeros((6, 4, 7, 2)), 1.0, endless=False)
    np.testing.assert_allclose(found, returns - returns.mean(axis=1, keepdims=True), atol=1e-12)


def test_leaving_early_is_a_disadvantage_when_staying_pays():
    alive = np.ones((4, 2, 1, 1), bool)
    alive[1:, 0] = False
    experience = Experience(None, alive, None, alive[:-1] * 1.0, np.ones(1))
    found = advantages(experience, np.zeros((4, 2, 1, 1)), 0.0, endless=False)
    assert found[0].ravel().tolist() == [-1, 1]


def test_training_resumes_from_a_checkpoint_to_the_same_weights():
    class Memory:
        def __init__(self, saved=None):
            self.saved, self.offered = saved, []

        def load(self):
            return self.saved

        def offer(self, state):
            self.offered.append(copy.deepcopy(state()))

    economy, first = econ_env.make("macro-v0", horizon=5), Memory()
    whole = PPO().train_all(JointTask(economy, 50, 0, checkpoint=first))
    second = Memory(first.offered[1])
    resumed = PPO().train_all(JointTask(economy, 50, 0, checkpoint=second))
    assert len(second.offered) == 3
    np.testing.assert_array_equal(resumed["firm"].policy.layers[0][0], whole["firm"].policy.layers[0][0])
    np.testing.assert_array_equal(resumed["firm"].curve, whole["firm"].curve)


def test_divergence_stops_with_its_cause():
    with pytest.raises(econ_env.SimulationError, match="finite"):
        PPO(learning_rate=1e30).train_all(JointTask(econ_env.make("macro-v0", horizon=5), 50, 0))
