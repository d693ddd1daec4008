"""What a variant of PSRO can see and do, and PSRO on a budget of steps."""

import copy
import pickle

import numpy as np
import pytest
from gymnasium import spaces

import econ_env
import policies
import psro
from econ_env.errors import InputError
from econ_env.parallel import EconomyEnv
from policies.match import Match
from policies.stationary import exact_gain
from psro.responses.oracle import respond
from tests.private_values import Cournot, PrivateValues

ALONE = {"searches": (), "episodes": 10, "payoff_episodes": 20}


def constant(action):
    return policies.Constant(action=(action,))


class Chicken(PrivateValues):
    space = spaces.Discrete(2)

    def payoffs(self, draws, actions):
        return np.array([[0.0, 7.0], [2.0, 6.0]])[actions, actions[:, ::-1]]


@pytest.mark.parametrize("players", ["symmetric", "agents"])
def test_a_task_shows_the_epoch_the_populations_and_the_target_and_every_policy_joins(players):
    tasks = []

    def several(task):
        tasks.append(task)
        return [constant(0.1 * task.epoch), psro.Trained(constant(0.9), steps=0)]

    settings = psro.Settings(epochs=2, target_solver="uniform", **ALONE)
    result = psro.run(Cournot(), several, settings, players=players)
    last, name = tasks[-1], result.game.players[-1].name
    assert last.epoch == 2 and list(last.populations[name]) == ["random", "epoch 1, extra 1", "epoch 1"]
    np.testing.assert_allclose(last.meta_strategy[name], [1 / 3] * 3)
    assert result.game.shape[-1] == 5 and result.solution.converged and result.solution.strategies[-1].min() == 0


def test_a_policy_that_loses_to_a_search_still_joins_if_it_is_one_of_several():
    settings = psro.Settings(epochs=1, episodes=10, search_episodes=400, searches=("timetables",))
    result = psro.run(Cournot(), lambda task: [constant(1.0), constant(0.99)], settings)
    population = result.game.strategies["agent"]
    assert result.found_by["agent"]["epoch 1"].startswith("timetable")
    assert [population[f"epoch 1, extra {number}"].action for number in (1, 2)] == [(1.0,), (0.99,)]


@pytest.mark.parametrize("players", ["symmetric", "agents"])
def test_a_task_can_be_turned_against_other_policies(players):
    earned = []

    def looking(task):
        other = task.against(dict.fromkeys(task.populations, constant(0)))
        profile = {**other.others, task.player.name: constant(1)}
        earned.append(policies.play(other.economy, profile, 5).returns["agent"][:, task.player.agents].mean())
        return constant(1)

    psro.run(Chicken(), looking, psro.Settings(epochs=1, **ALONE), players=players)
    assert set(earned) == {2.0}


def test_correlated_play_is_a_target_and_a_profile_that_can_be_saved(tmp_path):
    economy, met = Chicken(), []

    def joint_play(profile):
        match = Match(economy, profile, econ_env.episode_keys(3, 4000))
        match.step()
        return np.bincount(match.actions["agent"][..., 0] @ [2, 1], minlength=4) / 4000

    def watching(task):
        met.append(joint_play(task.others))
        return constant(1)

    initial = {"agent": {"dare": constant(0), "yield": constant(1)}}
    settings = psro.Settings(epochs=1, solver="cce", **ALONE)
    result = psro.run(economy, watching, settings, players="agents", initial=initial)
    for name, policy in result.profile.items():
        policies.save(policy, tmp_path / f"{name}.safetensors")
    loaded = {name: policies.load(tmp_path / f"{name}.safetensors") for name in result.profile}
    for shares in (met[0], joint_play(loaded)):
        assert shares[0] == 0 and shares == pytest.approx([0, 0.25, 0.25, 0.5], abs=0.03)
    with pytest.raises(InputError, match="payoff table"):
        psro.run(economy, watching, psro.Settings(target_solver="cce"), players="symmetric")


def test_correlated_play_has_no_exact_gain_that_takes_the_draws_for_independent():
    economy, fields = econ_env.make("sales-v0"), {"weights": (0.5, 0.5), "signals": (0.5, 0.5), "picks": (0, 1)}
    policy = policies.make("correlated", members=(constant(0.5), constant(0.9)), **fields)
    assert exact_gain(economy, dict.fromkeys(economy.agents, policy), policies.players(economy, "agents")[0]) is None


@pytest.mark.parametrize("players", ["symmetric", "agents"])
def test_on_a_budget_it_ends_as_the_run_of_the_epochs_that_fit(players):
    def oracle(task):
        return constant(0.1 * task.epoch)

    def run(**settings):
        return psro.run(Cournot(agents=3), oracle, psro.Settings(constants=0, **ALONE, **settings), players=players)

    whole = run(epochs=3)
    cut = run(epochs=9, max_steps=sum(whole.steps[-1].values()) + 1)
    assert cut.out_of_steps and cut.steps == whole.steps and cut.found_by == whole.found_by
    assert cut.game.shape == whole.game.shape and cut.profile == whole.profile


def play(task, episodes):
    policies.play(task.economy, {"firm": policies.make("random")}, episodes)


def through_pettingzoo(task):
    env = EconomyEnv(task.economy)
    env.reset(seed=0)
    while env.agents:
        env.step({agent: env.action_space(agent).sample() for agent in env.agents})


@pytest.mark.parametrize(
    ("work", "claim", "charged"),
    [
        (lambda task: play(task, 30), None, 120),
        (lambda task: play(task, 30), 1, 120),
        (lambda task: play(task, 2), None, 8),
        (lambda task: play(task, 2), 500, 500),  # it may have simulated elsewhere too
        (lambda task: play(copy.deepcopy(task), 30), 0, 120),
        (lambda task: (play(task, 2), pickle.dumps(task.economy)), None, 40),  # and a copy was sent away
        (lambda task: None, None, 40),
        (through_pettingzoo, 0, 4),
    ],
)
def test_a_trainer_is_charged_the_steps_that_it_took(work, claim, charged):
    economy = econ_env.make("macro-v0", horizon=4)
    task = psro.ResponseTask(economy, policies.players(economy)[1], {}, episodes=10, seed=0)

    def trainer(task):
        work(task)
        return psro.Trained(policies.make("random"), steps=claim)

    assert respond(trainer, task, keep_earlier=False)["steps"] == charged and not economy._step_counts
