"""Coarse correlated equilibria, against OpenSpiel's."""

import numpy as np
import pytest
from open_spiel.python.algorithms import jpsro

import psro
from psro.solvers.normal_form import rescaled

CHICKEN = np.array([[0, 7], [2, 6]])


@pytest.mark.parametrize("shape", [(2, 2), (5, 4), (3, 4, 2), (2, 3, 2, 3)])
def test_it_keeps_open_spiels_constraints_and_reaches_its_welfare(shape):
    for seed in range(4):
        payoffs = rescaled(np.random.default_rng(seed).normal(size=(len(shape), *shape)))
        found = psro.solve(payoffs, "cce")
        theirs, _ = jpsro._mwcce(payoffs, [np.ones(size) for size in shape])
        constraints, _ = jpsro._cce_constraints(payoffs, [0.0] * len(shape))
        assert found.converged and (constraints @ found.joint.ravel()).max() < 1e-7
        assert found.utility.sum() == pytest.approx((payoffs.sum(axis=0) * theirs).sum(), abs=1e-5)


def test_in_chicken_the_players_never_both_dare_whatever_their_units():
    """Aumann's (1974) example."""
    for payoffs in ([CHICKEN, CHICKEN.T], [1000 * CHICKEN - 5, CHICKEN.T / 50]):
        found = psro.solve(payoffs, "cce")
        np.testing.assert_allclose(found.joint, [[0, 0.25], [0.25, 0.5]], atol=1e-8)
        np.testing.assert_allclose(found.strategies, [[0.25, 0.75]] * 2, atol=1e-8)


def test_a_solver_of_ones_own_may_return_the_chances_of_profiles():
    found = psro.solve([CHICKEN, CHICKEN.T], lambda payoffs: np.array([[0.5, 0], [0, 0.5]]))
    assert not found.converged and found.regret.tolist() == [1.0, 1.0] and found.utility.tolist() == [3, 3]
    assert psro.solve([CHICKEN, CHICKEN.T], lambda payoffs: np.full((2, 2), 0.5)).joint is None
