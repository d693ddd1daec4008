"""Symmetric players, on games whose equilibria are known."""

from typing import NamedTuple

import numpy as np
import pytest
from gymnasium import spaces

import econ_env
import policies
import psro
from examples.own_economy import Cournot
from policies import Constant
from policies.mixture import Independent
from policies.stationary import exact_gain
from psro.games.symmetric_game import SymmetricGame
from psro.games.symmetric_nash import search
from tests.games import BIASED_RPS, matrix_economy
from training import PPO

ACTIONS = {str(action): Constant(action=(action,)) for action in range(3)}


class CrowdParams(econ_env.Params):
    horizon: int = 1
    count: int = 3
    game: str = "congestion"


class State(NamedTuple):
    keys: np.ndarray


class Crowd(econ_env.Economy):
    """One round among many. Each agent sees only its stake, which rises from 1 for the first to 2 for the last."""

    params_type = CrowdParams

    def make_roles(self):
        fields = {"observation_fields": ("stake",), "action_fields": ("choice",), "default_action": (0,)}
        options = spaces.Discrete(2 if self.params.game in ("volunteer", "stakes") else 3)
        return [econ_env.Role(name="agent", count=self.params.count, action_space=options, **fields)]

    def reset(self, keys):
        return State(keys)

    def observe(self, state):
        stakes = np.linspace(1, 2, self.params.count, dtype=np.float32)
        return {"agent": np.tile(stakes[:, None], (len(state.keys), 1, 1))}

    def advance(self, state, actions):
        chosen = np.eye(3)[actions["agent"][..., 0]]
        others = (chosen.sum(axis=1, keepdims=True) - chosen) / (self.params.count - 1)
        if self.params.game == "congestion":  # three roads, which slow down at different rates
            values = -others * [1, 2, 4]
        elif self.params.game == "cyclic":
            values = others @ BIASED_RPS[0].T
        elif self.params.game == "stakes":
            values = np.linspace(1, 2, self.params.count)[:, None] * [0, 1, 0]
        else:  # all get 1 if anyone volunteers, which costs 0.3
            values = np.where([True, False, False], others[..., 1:2] > 0, 0.7)
        return {"agent": (values * chosen).sum(axis=2)}


def solved(game, count, options, episodes=4000):
    strategies = {"agent": dict(list(ACTIONS.items())[:options])}
    result = psro.run(
        Crowd(game=game, count=count),
        None,
        psro.Settings(epochs=0, payoff_episodes=episodes),
        players="symmetric",
        initial=strategies,
    )
    return result.solution.strategies[0], result.game.evaluations


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 10, 100])
def test_a_congestion_game(count):
    mixture, evaluations = solved("congestion", count, 3)
    np.testing.assert_allclose(mixture, np.array([4, 2, 1]) / 7, atol=0.02)
    assert evaluations < 300


@pytest.mark.slow
@pytest.mark.parametrize("count", [3, 10, 100])
def test_the_volunteers_dilemma(count):
    assert solved("volunteer", count, 2)[0][1] == pytest.approx(1 - 0.3 ** (1 / (count - 1)), rel=0.08)


def test_a_cyclic_game_within_a_role_and_one_between_two_roles():
    exact = np.array([1, 10, 5]) / 16
    np.testing.assert_allclose(solved("cyclic", 10, 3)[0], exact, atol=0.02)
    game = SymmetricGame(matrix_economy(BIASED_RPS), {"player_0": ACTIONS, "player_1": ACTIONS}, episodes=500)
    np.testing.assert_allclose(search(game, [[np.eye(3)[0]] * 2]).strategies, [exact] * 2, atol=0.07)


def test_each_agent_draws_its_own_strategy():
    crowd = Independent(members=tuple(ACTIONS.values())[:2], weights=(0.7, 0.3))
    match = policies.match.Match(Crowd(count=1000), {"agent": crowd}, econ_env.episode_keys(0, 5))
    match.step()
    np.testing.assert_allclose(match.actions["agent"].mean(axis=(1, 2)), 0.3, atol=0.05)


@pytest.mark.parametrize(("firms", "quantity"), [(2, 4), (3, 3), (5, 2)])
def test_psro_gives_the_cournot_outcome_and_not_the_cartels(firms, quantity):
    economy, settings = (
        Cournot(firms=firms),
        psro.Settings(epochs=4, episodes=400, search_episodes=400, payoff_episodes=200),
    )
    profile = psro.run(economy, PPO().best_response, settings, players="symmetric").profile
    match = policies.match.Match(economy, profile, econ_env.episode_keys(0, 200))
    match.step()
    assert match.actions["firm"].mean() == pytest.approx(quantity, abs=0.25)  # the cartel makes 6 in all


def test_regret_is_one_agents_gain():
    cartel, deviations = {"firm": Constant(action=(2,))}, {"firm": {"more": Constant(action=(4,))}}
    alone, together = (
        psro.measure_regret(Cournot(firms=3), cartel, deviations, players=kind)["firm"]
        for kind in ("symmetric", "roles")
    )
    assert alone.regret == pytest.approx(5 * (4 * 4 - 2 * 6), abs=0.3) and together.regret == 0
    assert alone.utility == pytest.approx(5 * 2 * 6, abs=0.3)


@pytest.mark.parametrize("count", [4, 200])
def test_the_audit_gives_the_mean_gain_and_who_gains_most(count):
    settings = psro.AuditSettings(episodes=20, search_episodes=20, cold_starts=1)
    found = psro.audit(
        Crowd(game="stakes", count=count), {"agent": ACTIONS["0"]}, PPO().best_response, settings, players="symmetric"
    )["agent"]
    assert found.gain == pytest.approx(1.5, abs=0.05)
    assert found.most_tempted[:2] == (f"agent_{count - 1}", 2)


class ByIndex(policies.Policy):
    """It needs the economy that it was made for, with its one agent."""

    def start(self, seat):
        assert seat.agents == (0,) and seat.role.count == 1
        return lambda observations, rewards: np.ones((*seat.shape, 1), int)


def test_any_trainer_gets_a_task_for_one_agent_that_is_paid_its_own_return(tmp_path):
    def trainer(task):
        env = policies.RoleEnv(task.economy, task.player.name, task.others)
        for seed in range(20):
            stake = env.reset(seed=seed)[0].item()
            assert env.step(1)[1:3] == (pytest.approx(stake), True)
        return ByIndex()

    economy, settings = Crowd(game="stakes", count=5), psro.Settings(epochs=1, searches=())
    policies.save(psro.run(economy, trainer, settings, players="symmetric").profile["agent"], tmp_path / "policy")
    returns = policies.play(economy, {"agent": policies.load(tmp_path / "policy")}).returns["agent"]
    assert returns.tolist() == [[1, 1.25, 1.5, 1.75, 2]]


def test_a_profile_by_agents_is_refused():
    profile = {"firm": ACTIONS["0"], "firm_0": ACTIONS["1"]}
    with pytest.raises(econ_env.InputError, match="one policy for the whole role"):
        psro.measure_regret(Cournot(), profile, {"firm": ACTIONS}, players="symmetric")


@pytest.mark.slow
def test_a_support_of_forty_prices_is_varians_distribution():
    economy, prices = econ_env.make("sales-v0"), np.linspace(0, 1, 61)
    grid = {str(price): Constant(action=(price,)) for price in prices}
    settings = psro.Settings(epochs=0, payoff_episodes=2)
    result = psro.run(economy, None, settings, players="symmetric", initial={"shop": grid})
    weights = result.solution.strategies[0]
    assert result.solution.converged and result.solution.regret[0] < 1e-6
    midway = np.cumsum(weights) - weights / 2
    np.testing.assert_allclose(midway[21:], 1 - (1 - prices[21:]) / (2 * prices[21:]), atol=0.01)


@pytest.mark.parametrize(
    ("solver", "expected"),
    [
        ("uniform", [1, 1, 1]),
        ("regularized_replicator", [4, 2, 1]),
        (lambda table: [np.eye(3)[-1]] * len(table), [0, 0, 1]),
    ],
)
def test_any_solver_of_tables_serves_symmetric_players(solver, expected):
    settings = psro.Settings(epochs=0, payoff_episodes=1000, solver=solver)
    found = psro.run(Crowd(count=10), None, settings, players="symmetric", initial={"agent": ACTIONS}).solution
    np.testing.assert_allclose(found.strategies[0], np.divide(expected, sum(expected)), atol=0.04)
    assert not found.converged or solver == "regularized_replicator"


class Gamble(Crowd):
    """Option 1 gains a sure 0.01. Option 2 gains nothing, but is so noisy that it often looks best."""

    def advance(self, state, actions):
        luck = 100 * (self.draws(state, "luck") - 0.5)
        return {"agent": np.choose(actions["agent"][..., 0], [0 * luck, 0 * luck + 0.01, luck])}


def test_a_small_sure_gain_is_not_hidden_behind_a_large_doubtful_one():
    for seed in range(10):
        game = SymmetricGame(Gamble(), {"agent": ACTIONS}, episodes=100, seed=seed)
        assert search(game, [[np.eye(3)[0]]]).strategies[0][0] == 0


def test_payoffs_get_more_episodes_until_close_strategies_can_be_told_apart():
    bids = {
        str(share): policies.from_function(lambda seen, share=share: share * seen) for share in (0.9, 0.6, 0.5, 0.55)
    }
    for players in ("symmetric", "agents"):
        result = psro.run(
            econ_env.make("auction-v0"), None, psro.Settings(epochs=0), players=players, initial={"bidder": bids}
        )
        assert result.game.episodes > 1000 and result.solution.strategies[0][2] == 1


@pytest.mark.slow
def test_psro_spreads_prices_as_varians_equilibrium_does():
    economy = econ_env.make("sales-v0")
    settings = psro.Settings(epochs=10, search_episodes=50_000, searches=(), constants=20)
    result = psro.run(economy, lambda task: Constant(action=(1.0,)), settings, players="symmetric")
    assert exact_gain(economy, result.profile, policies.players(economy, "symmetric")[0]) < 0.0125
