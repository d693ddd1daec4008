import numpy as np
import pytest

import econ_env
import policies
import psro
from policies import Constant
from psro.games.support_search import search
from psro.jobs import in_process
from tests.games import BIASED_RPS, action_probabilities, matrix_economy, spiel_regrets
from tests.helpers import SKILLS


def pure_strategies(payoffs):
    sizes = enumerate(np.shape(payoffs)[1:])
    return {f"player_{i}": {str(a): Constant(action=(a,)) for a in range(size)} for i, size in sizes}


def exact_best_response(payoffs, calls=None):
    def respond(task):
        roles = task.economy.roles
        strategies = [action_probabilities(task.others[name], role) for name, role in roles.items()]
        player = list(roles).index(task.player.name)
        best = psro.solvers.normal_form.pure_values(payoffs, strategies)[player].argmax()
        policy = Constant(action=(best,))
        if calls is not None:
            calls.append((task, policy))
        return policy

    return respond


def test_the_table_of_a_matrix_game_is_that_game():
    payoffs = np.random.default_rng(0).random((3, 2, 3, 4))
    game = psro.EmpiricalGame(matrix_economy(payoffs), pure_strategies(payoffs), episodes=2)
    np.testing.assert_allclose(game.payoffs(), payoffs)


def test_standard_errors_match_the_noise():
    game = psro.EmpiricalGame(matrix_economy(BIASED_RPS, noise=2), pure_strategies(BIASED_RPS), episodes=400)
    np.testing.assert_allclose(game.standard_errors(), 2 / 20, rtol=0.15)
    assert np.abs(game.payoffs() - BIASED_RPS).max() < 0.4


def test_only_missing_profiles_are_simulated_and_all_meet_the_same_shocks():
    steps = []

    def counting(jobs):
        for outcome in in_process(jobs):
            steps.append(outcome["steps"])
            yield outcome

    economy = econ_env.make("macro-v0", **SKILLS)
    strategies = {role: {"random": policies.make("random")} for role in economy.roles}
    strategies["firm"]["rule"] = policies.make("firm_rule")
    game = psro.EmpiricalGame(economy, strategies, episodes=5, runner=counting)
    before = game.payoffs()
    game.add("household", "random again", policies.make("random"))
    after = game.payoffs()
    game.payoffs()
    assert steps == [2 * 5 * 40, 2 * 5 * 40]
    np.testing.assert_array_equal(after, np.concatenate([before, before], axis=1))


def test_a_role_is_paid_the_sum_of_its_agents():
    economy, rule = econ_env.make("macro-v0", **SKILLS), {"random": policies.make("random")}
    by_role = psro.EmpiricalGame(economy, dict.fromkeys(economy.roles, rule)).payoffs().ravel()
    by_agent = psro.EmpiricalGame(economy, dict.fromkeys(economy.agents, rule)).payoffs().ravel()
    np.testing.assert_allclose(by_role, np.add.reduceat(by_agent, [0, 2, 4, 5]))


@pytest.mark.parametrize("seed", range(8))
def test_the_support_search_finds_an_equilibrium_of_the_whole_game(seed):
    payoffs = np.random.default_rng(seed).random((3, 6, 6, 6))
    game = psro.EmpiricalGame(matrix_economy(payoffs), pure_strategies(payoffs), episodes=1)
    solution = search(game, [[0]] * 3)
    assert solution.converged and spiel_regrets(payoffs, solution.strategies).max() < 1e-6


@pytest.mark.parametrize("searches", [(), ("timetables", "edits")])
def test_psro_with_exact_responses_is_the_double_oracle_and_ends_at_nash(searches):
    economy, start = matrix_economy(BIASED_RPS), {"rock": Constant(action=(0,))}
    initial = dict.fromkeys(economy.roles, start)
    settings = psro.Settings(epochs=3, searches=searches)
    result = psro.run(economy, exact_best_response(BIASED_RPS), settings, initial=initial)
    for name, role in economy.roles.items():
        np.testing.assert_allclose(action_probabilities(result.profile[name], role), [1 / 16, 10 / 16, 5 / 16])
    assert result.game.shape == (4, 4) and len(result.solutions) == 4


def test_a_best_response_starts_from_the_heaviest_trained_policy():
    economy, calls = matrix_economy(BIASED_RPS), []
    initial = {name: {"rock": Constant(action=(0,))} for name in economy.roles}
    psro.run(economy, exact_best_response(BIASED_RPS, calls), psro.Settings(epochs=3, searches=()), initial=initial)
    (first, paper), (second, _), (third, _) = calls[::2]
    assert first.start is None and second.start is paper
    assert third.start is paper  # it has 10/16 of the weight, though scissors came later
    calls.clear()
    psro.run(economy, exact_best_response(BIASED_RPS, calls), psro.Settings(epochs=2, warm_start=False))
    assert all(task.start is None for task, _ in calls)


def test_a_table_that_cannot_fit_is_refused_before_any_work():
    def no_work(jobs):
        raise AssertionError("work began")

    settings = psro.Settings(epochs=20, table="full")
    with pytest.raises(econ_env.InputError, match='85,766,121 profiles.*table = "support"'):
        psro.run(econ_env.make("macro-v0"), no_work, settings, players="agents", runner=no_work)
