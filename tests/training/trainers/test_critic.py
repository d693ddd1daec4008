"""The actor-critic's critic and curvature, against the closed form of a linear economy with a quadratic loss."""

import numpy as np
import pytest

import policies
from tests.regulator import DISCOUNT, Regulator
from training.trainers.actor_critic.differences import differences
from training.trainers.actor_critic.learner import Learner
from training.trainers.actor_critic.pace import Pace
from training.trainers.actor_critic.rule import Rule
from training.trainers.actor_critic.tuning import Tuning
from training.trainers.rollouts.twins import Batch, Lives, explore

FEEDBACK = np.array([[-0.3, 0.1, 0.0], [0.2, -0.2, 0.1]])  # far from the best
RULE = Rule(np.zeros(3), np.ones(3), np.column_stack([np.zeros(2), FEEDBACK]), np.zeros((0, 4)), np.zeros((2, 0)))


@pytest.mark.slow
@pytest.mark.parametrize("trace_decay", [0.0, 0.5, 0.9])
def test_the_slopes_and_the_curvature_are_those_of_the_lyapunov_equation(trace_decay):
    economy, generator = Regulator(), np.random.default_rng(0)
    (planner,) = policies.players(economy)
    standing_still = Pace(damping=0.0, least_ridge=0.0, exploration=0.02)
    tuning = Tuning(trace_decay_range=(trace_decay, trace_decay))
    learner, slopes = Learner(RULE, standing_still, tuning, optimistic=False), []
    for seed in range(20):
        lives = explore(economy, {}, {planner: RULE.network()}, Batch(2000, 40, 1, 0.02, as_team=False), seed)[0]
        learner.improve(lives[planner], generator)
        slopes.append(learner.unit * learner.critic.slopes)

    loss, closed = economy.loss_matrix(FEEDBACK), economy.decay + economy.effect @ FEEDBACK
    in_action = -2 * (FEEDBACK + DISCOUNT * economy.effect.T @ loss @ closed)
    exact = np.column_stack([np.zeros(5), np.vstack([in_action, -2 * loss])])
    np.testing.assert_allclose(np.mean(slopes[5:], axis=0), exact, atol=0.015 * np.abs(exact).max())
    curvature = 2 * (np.eye(2) + DISCOUNT * economy.effect.T @ loss @ economy.effect)
    np.testing.assert_allclose(
        learner.unit * np.mean(learner.curvature.latest, axis=0), curvature, atol=0.05 * curvature.max()
    )


def test_a_twin_that_leaves_early_is_charged_what_the_other_goes_on_to_earn():
    alive = np.ones((4, 4, 1), bool)
    alive[1:, 1] = False
    noise, seen = np.zeros((3, 4, 1, 1), np.float32), np.zeros((4, 4, 1, 3), np.float32)
    lives = Lives(seen, alive, noise, noise[..., :0], 1.0 * alive[:-1], np.array([0.5]), False, 0.5, 0.0)
    rows = differences(lives, RULE.terms(seen))
    assert rows.rewards[rows.acting].tolist() == [0.5 + 0.25, 0, 0, 0]
    assert rows.discounts.tolist() == [0, 0.5, 0, 0.5, 0, 0]
