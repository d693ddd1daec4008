"""Strategies between OpenSpiel's form and ours."""

import numpy as np
from open_spiel.python import policy as spiel_policy
from open_spiel.python.algorithms import cfr

import policies
from policies.tabular import fingerprints


def after_cfr(game, rounds):
    solver = cfr.CFRSolver(game)
    for _ in range(rounds):
        solver.evaluate_and_update_policy()
    return solver.average_policy()


def observations_of(table):
    return np.array([state.information_state_tensor() for state in table.states], np.float32)


class Chances(policies.Policy):
    """Draws from `chances[state]`."""

    stationary = anonymous = True
    observations: np.ndarray
    chances: np.ndarray

    def start(self, seat):
        listed, order = np.unique(fingerprints(self.observations), return_index=True)
        periods = iter(range(100))

        def act(seen, rewards):
            rows = order[np.searchsorted(listed, fingerprints(seen)).clip(max=len(order) - 1)]
            drawn = (seat.uniforms(next(periods), 1) > self.chances[rows].cumsum(axis=-1)).sum(axis=-1, keepdims=True)
            return seat.legalised(drawn.clip(max=self.chances.shape[1] - 1))

        return act


def ours(table):
    return Chances(observations=observations_of(table), chances=table.action_probability_array)


def theirs(game, economy, player, policy):
    table = spiel_policy.TabularPolicy(game)
    seen, masks = observations_of(table), table.legal_actions_mask
    table.action_probability_array = policies.actions_at(policy, economy, player, seen, chances=True, masks=masks)
    return table
