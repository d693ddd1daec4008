"""Coarse correlated equilibria (Moulin and Vial 1978), as Marris et al. (2021) use them in PSRO.

A signal draws a profile a with chance x(a), and tells each player its own part. x is a coarse correlated equilibrium if
no player i would rather ignore the signal and play some strategy k:

    Σ_a x(a) (u_i(k, a_−i) − u_i(a)) ≤ 0    for all i and k.

These conditions are linear in x, so one linear programme finds the equilibrium with the largest sum of payoffs.
"""

import numpy as np

from econ_env.economy import Array
from econ_env.errors import SimulationError
from psro.solvers.normal_form import TOLERANCE, Solution

SMALLEST_CHANCE = 1e-12  # what is under it is the programme's rounding


def _gains_by_profile(payoffs: Array, player: int) -> Array:
    """u_i(k, a_−i) − u_i(a), as `[k, profile]`."""
    own = payoffs[player]
    return np.array([(own.take([k], axis=player) - own).ravel() for k in range(own.shape[player])])


def coarse_correlated(payoffs: Array) -> Array:
    """The chance of each profile, `[k1, ..., kn]`."""
    from scipy.optimize import linprog  # here, since it is slow to load

    gains = np.vstack([_gains_by_profile(payoffs, player) for player in range(len(payoffs))])
    welfare = payoffs.sum(axis=0).ravel()
    found = linprog(-welfare, gains, np.zeros(len(gains)), np.ones((1, len(welfare))), [1.0])
    if not found.success:
        raise SimulationError(f"No coarse correlated equilibrium was found: {found.message}")
    return np.where(found.x > SMALLEST_CHANCE, found.x, 0.0).reshape(payoffs.shape[1:])


def assess_joint(payoffs: Array, joint: Array) -> Solution:
    """`joint` with its marginals and its regret, recomputed from the payoffs."""
    players = range(len(payoffs))
    flat = payoffs.reshape(len(payoffs), -1)
    marginals = [np.moveaxis(joint, player, 0).reshape(joint.shape[player], -1).sum(axis=1) for player in players]
    regrets = np.array([max((_gains_by_profile(payoffs, player) @ joint.ravel()).max(), 0.0) for player in players])
    converged = bool(np.all(regrets <= TOLERANCE * np.ptp(flat, axis=1)))
    return Solution(marginals, regrets, flat @ joint.ravel(), converged, joint)
