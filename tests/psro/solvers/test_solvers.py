import numpy as np
import pyspiel
import pytest
from open_spiel.python.egt import alpharank

import econ_env
import psro
from psro.solvers import logit_path
from psro.solvers.gambit import to_nfg
from psro.solvers.meta_solvers import SOLVERS
from psro.solvers.two_players import quick_equilibrium
from tests.games import BIASED_RPS, spiel_regrets


def assert_equilibrium(payoffs):
    solution = psro.solve(payoffs)
    ranges = np.ptp(np.reshape(payoffs, (len(payoffs), -1)), axis=1)
    assert solution.converged
    assert (psro.regret(payoffs, solution.strategies) <= 1e-6 * ranges).all()
    return solution


@pytest.mark.slow
def test_nash_solves_a_hundred_random_four_player_games():
    for seed in range(100):
        assert_equilibrium(np.random.default_rng(seed).random((4, 9, 9, 9, 9)))


def symmetric_three_player(generator):
    own = generator.random((4, 4, 4))
    own += own.transpose(0, 2, 1)
    return np.array([own, own.transpose(1, 0, 2), own.transpose(2, 1, 0)])


AWKWARD = {
    "single profile": lambda g: g.random((3, 1, 1, 1)),
    "constant": lambda g: np.full((3, 2, 3, 4), 7.0),
    "duplicate strategies": lambda g: g.random((3, 3, 3, 3))[np.ix_(range(3), *[[0, 0, 1, 2, 2]] * 3)],
    "tied": lambda g: g.integers(0, 2, (3, 4, 4, 4)),
    "symmetric": lambda g: (lambda own: np.array([own, own.T]))(g.random((6, 6))),
    "symmetric three-player": symmetric_three_player,
    "zero-sum": lambda g: g.normal(size=(12, 9)) * np.array([1, -1])[:, None, None],
    "one player": lambda g: g.random((1, 6)),
    "one player with a choice": lambda g: g.random((3, 1, 5, 1)),
    "scales 1e9 apart": lambda g: g.random((3, 5, 5, 5)) * np.array([1e-4, 1, 1e5])[:, None, None, None],
    "large offset": lambda g: g.random((2, 5, 5)) + 1e9,
    "coordination": lambda g: np.array([np.eye(4)] * 2),
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_nash_solves_awkward_games(kind):
    for seed in range(10):
        assert_equilibrium(AWKWARD[kind](np.random.default_rng(seed)))


def test_nash_finds_the_closed_form_of_biased_rock_paper_scissors():
    for strategy in assert_equilibrium(BIASED_RPS).strategies:
        np.testing.assert_allclose(strategy, [1 / 16, 10 / 16, 5 / 16], atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("method", SOLVERS.built_in)
def test_open_spiel_confirms_every_solvers_regret(method):
    payoffs = np.random.default_rng(3).normal(size=(3, 3, 4, 2))
    solution = psro.solve(payoffs, method)
    np.testing.assert_allclose(solution.regret, spiel_regrets(payoffs, solution.strategies), atol=1e-9)
    assert solution.converged == (method in ("nash", "cce"))  # this game's best correlated play is a pure equilibrium


@pytest.mark.parametrize("method", ["replicator", "regret_matching", "alpharank"])
def test_open_spiels_solvers_find_the_dominant_strategies(method):
    dilemma = np.array([[[3, 0], [5, 1]], [[3, 5], [0, 1]]]) * np.array([1e-3, 1e6])[:, None, None]
    assert all(strategy[1] > 0.97 for strategy in psro.solve(dilemma, method).strategies)


def test_alpharank_matches_open_spiels_own_stationary_distribution():
    payoffs = np.random.default_rng(0).random((3, 2, 3, 4))
    joint = alpharank.compute(list(payoffs), use_inf_alpha=True)[2].reshape(2, 3, 4)
    np.testing.assert_allclose(psro.solve(payoffs, "alpharank").strategies[1], joint.sum(axis=(0, 2)), atol=1e-9)


def test_a_failure_is_said_and_returns_the_best_attempt(monkeypatch):
    monkeypatch.setattr(logit_path, "MAX_STEPS", 2)
    payoffs = np.random.default_rng(0).random((3, 6, 6, 6))
    with pytest.warns(RuntimeWarning, match="No Nash equilibrium"):
        solution = psro.solve(payoffs)
    assert not solution.converged
    np.testing.assert_allclose(solution.regret, spiel_regrets(payoffs, solution.strategies), atol=1e-9)


def test_both_stable_equilibria_of_a_stag_hunt_are_listed_by_welfare():
    hunt = np.array([[4, 0], [3, 3]])
    found = psro.equilibria(np.array([hunt, hunt.T]))
    assert found[0].utility.tolist() == [4, 4]
    assert {round(solution.strategies[0][0], 6) for solution in found} >= {0, 1}
    assert all(solution.converged for solution in found)


def test_the_gambit_file_holds_the_same_game_whatever_the_names():
    payoffs = np.random.default_rng(0).normal(size=(3, 2, 3, 4)) * 1e-7
    game = pyspiel.load_nfg_game(to_nfg(payoffs, ['a" } { 9', "b\\", "c\nd"], 'the "game"'))
    np.testing.assert_array_equal([game.player_utilities(player) for player in range(3)], payoffs)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: psro.solve([[[0, np.nan]], [[0, 0]]]), r"NaN.*player 0.*\(0, 1\)"),
        (lambda: psro.solve(np.zeros((3, 2, 2))), r"\[n, k1"),
        (lambda: psro.solve(np.zeros((2, 2, 2)), "nsah"), "Did you mean 'nash'"),
        (lambda: psro.regret(np.zeros((2, 2, 2)), [[1, 0], [1]]), "lengths"),
        (lambda: psro.regret(np.zeros((2, 2, 2)), [[1, 0], [1, 1]]), "player 1 is not a probability"),
    ],
)
def test_bad_games_are_refused(call, message):
    with pytest.raises(econ_env.InputError, match=message):
        call()


@pytest.mark.parametrize("kind", ["general", "constant-sum", "full of ties"])
def test_a_large_game_of_two_players_is_solved_without_the_logit_path(kind):
    payoffs = np.random.default_rng(0).random((2, 120, 70))
    if kind == "constant-sum":
        payoffs[1] = 1 - payoffs[0]
    if kind == "full of ties":
        payoffs = (2 * payoffs).round() / 2
    first, second = quick_equilibrium(payoffs)
    assert (payoffs[0] @ second).max() - first @ payoffs[0] @ second < 1e-7
    assert (first @ payoffs[1]).max() - first @ payoffs[1] @ second < 1e-7
    assert psro.solve(payoffs).converged
