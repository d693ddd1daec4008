"""Games with known answers, as an outside PettingZoo environment, and OpenSpiel's view of them."""

import numpy as np
import pyspiel
from gymnasium import spaces
from open_spiel.python import policy as spiel_policy
from open_spiel.python.algorithms import exploitability
from pettingzoo import ParallelEnv

import econ_env
import policies

_ROW = np.array([[0, -25, 50], [25, 0, -5], [-50, 5, 0]], float)
BIASED_RPS = np.array([_ROW, -_ROW])


def _three_player():
    """A chase with stakes: 0 copies 1, 1 copies 2, and 2 avoids 0. No pure profile is stable."""
    a, b, c = np.indices((2, 2, 2))
    return np.array([(a == b) * (1.0 + 2 * a), (b == c) * (2.0 - b) + a, (c != a) * (1.0 + c) + 0.5 * b])


THREE_PLAYER = _three_player()


class MatrixGame(ParallelEnv):
    """One round of a normal-form game, with normal noise on the payoffs."""

    metadata = {"name": "matrix"}

    def __init__(self, payoffs=BIASED_RPS, noise=0.0):
        self.payoffs, self.noise = np.array(payoffs), noise
        self.possible_agents = [f"player_{index}" for index in range(len(payoffs))]

    def observation_space(self, agent):
        return spaces.Discrete(1)

    def action_space(self, agent):
        return spaces.Discrete(self.payoffs.shape[1 + self.possible_agents.index(agent)])

    def reset(self, seed=None, options=None):
        self.seed, self.agents = seed, list(self.possible_agents)
        return dict.fromkeys(self.agents, 0), {agent: {} for agent in self.agents}

    def step(self, actions):
        agents, self.agents = self.agents, []
        profile = tuple(actions[agent] for agent in agents)
        paid = self.payoffs[:, *profile]
        if self.noise:
            paid = paid + self.noise * np.random.default_rng([self.seed, *profile]).normal(size=len(agents))
        rewards = dict(zip(agents, paid.tolist(), strict=True))
        ended = (dict.fromkeys(agents, True), dict.fromkeys(agents, False))
        return dict.fromkeys(agents, 0), rewards, *ended, {agent: {} for agent in agents}


def matrix_economy(payoffs, noise=0.0):
    return econ_env.from_parallel_env(MatrixGame, payoffs=payoffs, noise=noise)


def mixed(*weights):
    members = tuple(policies.Constant(action=(action,)) for action in range(len(weights)))
    return policies.Mixture(members=members, weights=weights)


def action_probabilities(policy, role):
    """The exact chance of each action of a one-round game."""
    if isinstance(policy, policies.Mixture):
        return np.dot(policy.weights, [action_probabilities(member, role) for member in policy.members])
    if isinstance(policy, policies.Neural) and policy.greedy:
        return np.eye(role.choices[0])[policy.probabilities(role, np.ones((1, 1)))[0][0].argmax()]
    if isinstance(policy, policies.Neural):
        return policy.probabilities(role, np.ones((1, 1)))[0][0]
    if isinstance(policy, policies.Constant):
        return np.eye(role.choices[0])[int(policy.action[0])]
    if type(policy).__name__ == "Tabular":  # its one row is the game's one observation
        assert policy.observations.tolist() == [[1]]
        return np.eye(role.choices[0])[int(policy.actions.item())]
    if type(policy).__name__ == "Adjusted":  # each action of its base is replaced or shifted
        options = np.arange(role.choices[0])
        moved = np.rint(policy.keep.item() * options + policy.offset.item() + policy.slopes.item()).clip(0, options[-1])
        chances = action_probabilities(policy.base, role) if policy.keep.item() else np.eye(len(options))[0]
        return np.bincount(moved.astype(int), chances, len(options))
    assert type(policy).__name__ == "Random"
    return np.full(role.choices[0], 1 / role.choices[0])


def spiel_regrets(payoffs, strategies):
    """Each player's part of OpenSpiel's NashConv."""
    game = pyspiel.convert_to_turn_based(pyspiel.create_tensor_game([np.array(own, float) for own in payoffs]))
    table = spiel_policy.TabularPolicy(game)
    for state, row in zip(table.states, table.action_probability_array, strict=True):
        strategy = strategies[state.current_player()]
        row[: len(strategy)] = strategy
    return exploitability.nash_conv(game, table, return_only_nash_conv=False).player_improvements
