"""Linear rules for `monetary-v0`, as the tests of its exact gains need them."""

import itertools

import numpy as np
from scipy import special

import econ_env
import policies
from econ_env.monetary.deviations import CONSTANT, Deviation
from econ_env.monetary.gains import linear_profile
from econ_env.monetary.observations import UNITS
from econ_env.monetary.state import ACTION_UNITS
from policies.profiles import seating
from policies.stationary import as_play


class Linear(policies.Policy):
    """`weights[field, part]` on the observations, a `shift`, normal `noise`, and `bend` × the first one squared."""

    stationary = anonymous = True
    weights: np.ndarray
    shift: np.ndarray | float = 0.0
    noise: float = 0.0
    bend: float = 0.0

    def start(self, seat):
        periods = itertools.count()

        def act(observations, rewards):
            actions = observations @ self.weights + self.shift + self.bend * observations[..., :1] ** 2
            if self.noise:
                actions += self.noise * special.ndtri(seat.uniforms(next(periods), actions.shape[2]))
            return actions.clip(-1, 1)

        return act


def from_natural(role, coefficients, **changes):
    weights = (coefficients[:, : len(UNITS[role])] * UNITS[role]).T / ACTION_UNITS[role]
    return Linear(weights=weights, **changes)


def exact_rules(economy, held=()):
    return dict.fromkeys(economy.roles, policies.make("monetary_optimal", held=held))


def best_response(economy, profile, role):
    plays = [as_play(economy, player, policy, 0) for player, policy in seating(economy, profile)]
    rules = linear_profile(economy.model, plays)
    best, _ = Deviation(economy.model, rules, role).regulator([0]).best(rules[role].coefficients)
    return from_natural(role, best, shift=best[:, CONSTANT] / ACTION_UNITS[role])


def with_floor(floor=1.25, shocks=None, **keys):
    """The economy of the scenario `rate-floor`."""
    usual = {"technology": {"persistence": 0.5}, "purchases": {"std": 0.0}, "deficit": {"std": 0.0}}
    bank = {"rate_floor": floor} | keys.pop("central_bank", {})
    return econ_env.make("monetary-v0", central_bank=bank, shocks=usual | (shocks or {}), **keys)
