"""A linear economy with a quadratic loss, where the value of any linear rule has a closed form."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces
from scipy import linalg

import econ_env
from policies.neural import Network

DISCOUNT, SHOCK = 0.9, 0.1


class RegulatorParams(econ_env.Params):
    horizon: int = 40
    stocks: int = 3


class State(NamedTuple):
    keys: np.ndarray
    period: np.ndarray
    stocks: np.ndarray


class Regulator(econ_env.Economy):
    """x′ = A x + B a + a shock, and the reward is −(x·x + a·a). Each stock spills over into the next."""

    params_type = RegulatorParams
    endless = stationary = True

    def __init__(self, **parameters):
        super().__init__(**parameters)
        size = self.params.stocks
        self.decay = 0.6 * np.eye(size) + 0.3 * np.roll(np.eye(size), 1, axis=0)
        self.effect = np.column_stack([np.ones(size), np.cos(np.arange(size))]) / np.sqrt(size)

    def make_roles(self):
        stocks = tuple(f"stock_{index}" for index in range(self.params.stocks))
        fields = {"observation_fields": stocks, "action_fields": ("first", "second"), "default_action": (0, 0)}
        return [
            econ_env.Role(name="planner", count=1, action_space=spaces.Box(-1, 1, (2,)), discount=DISCOUNT, **fields)
        ]

    def reset(self, keys):
        return State(keys, np.zeros(1, int), SHOCK * econ_env.normals(keys, 0, self.params.stocks))

    def observe(self, state):
        return {"planner": state.stocks[:, None].astype(np.float32)}

    def advance(self, state, actions):
        chosen = actions["planner"][:, 0]
        loss = np.square(state.stocks).sum(axis=1) + np.square(chosen).sum(axis=1)
        state.period[0] += 1
        shocks = SHOCK * econ_env.normals(state.keys, state.period[0], self.params.stocks)
        state.stocks[:] = state.stocks @ self.decay.T + chosen @ self.effect.T + shocks
        return {"planner": -loss[:, None]}

    def loss_matrix(self, feedback):
        """P, where the rule a = `feedback` x has the value −x·P x less a constant."""
        closed = np.sqrt(DISCOUNT) * (self.decay + self.effect @ feedback)
        return linalg.solve_discrete_lyapunov(closed.T, np.eye(self.params.stocks) + feedback.T @ feedback)

    def best_feedback(self):
        root = np.sqrt(DISCOUNT)
        best = linalg.solve_discrete_are(root * self.decay, root * self.effect, np.eye(self.params.stocks), np.eye(2))
        curvature = np.eye(2) + DISCOUNT * self.effect.T @ best @ self.effect
        return -np.linalg.solve(curvature, DISCOUNT * self.effect.T @ best @ self.decay)

    def excess_loss(self, network):
        """What the network's actions lose against the best ones, as a share of the least loss."""
        root, size = np.sqrt(DISCOUNT), self.params.stocks
        best = linalg.solve_discrete_are(root * self.decay, root * self.effect, np.eye(size), np.eye(2))
        curvature = np.eye(2) + DISCOUNT * self.effect.T @ best @ self.effect
        feedback = self.best_feedback()
        spread = linalg.solve_discrete_lyapunov(self.decay + self.effect @ feedback, SHOCK**2 * np.eye(size))
        stocks = np.random.default_rng(0).multivariate_normal(np.zeros(size), spread, 4000)
        off = Network(network.layers, network.activation)(stocks)[:, :2] - stocks @ feedback.T
        return (off @ curvature * off).sum(axis=1).mean() / (SHOCK**2 * np.trace(best))
