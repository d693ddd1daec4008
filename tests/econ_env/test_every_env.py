"""The contract that every registered economy keeps."""

import contextlib
import pickle

import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import data_equivalence
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.utils import parallel_to_aec

import econ_env
import policies
from policies.catalog import fixed_rules
from policies.match import Match
from training.scenarios.schema import Scenario

HORIZON = 12
WITHOUT_CHANCE = {"sales-v0"}  # where every seed must give the same episode

pytestmark = pytest.mark.parametrize("name", econ_env.names())


def make(name, **keywords):
    return econ_env.parallel_env(name, horizon=HORIZON, **keywords)


def extreme(space, high):
    if isinstance(space, spaces.Box):
        return space.high if high else space.low
    return (space.n if isinstance(space, spaces.Discrete) else space.nvec) * high - high


def random_actions(env, period):
    for index, agent in enumerate(env.agents):
        env.action_space(agent).seed(1000 * period + index)
    return {agent: env.action_space(agent).sample() for agent in env.agents}


def finish(env, first=0):
    return [env.step(random_actions(env, period)) for period in range(first, HORIZON) if env.agents]


def episode(env, seed):
    return [env.reset(seed=seed), *finish(env)]


def test_passes_the_parallel_api_test(name):
    parallel_api_test(make(name), num_cycles=2 * HORIZON)


def test_passes_the_parallel_seed_test(name):
    parallel_seed_test(lambda: make(name), num_cycles=HORIZON)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_its_aec_conversion_passes_the_api_test(name):
    api_test(parallel_to_aec(make(name)), num_cycles=HORIZON)


@pytest.mark.slow
def test_it_keeps_the_contract(name):
    econ_env.check_economy(name)


def test_the_env_stays_in_its_spaces(name):
    env = make(name)
    for observations, *_ in episode(env, 1):
        assert all(env.observation_space(agent).contains(own) for agent, own in observations.items())
    assert env.state_space.contains(env.state())


def test_every_step_covers_exactly_the_acting_agents(name):
    env = make(name)
    env.reset(seed=2)
    for period in range(HORIZON):
        acting = list(env.agents)
        outputs = env.step(random_actions(env, period))
        assert all(list(output) == acting for output in outputs)
        _, _, terminated, truncated, _ = outputs
        assert env.agents == [agent for agent in acting if not (terminated[agent] or truncated[agent])]
        assert not any(terminated[agent] and truncated[agent] for agent in acting)
    assert env.agents == []
    assert any(truncated.values()) == env.economy.endless
    with pytest.raises(econ_env.InputError, match="reset"):
        env.step({})


def test_a_pickled_env_continues_identically(name):
    env = make(name)
    env.reset(seed=3)
    for period in range(5):
        env.step(random_actions(env, period))
    copy = pickle.loads(pickle.dumps(env))
    assert data_equivalence([finish(copy, 5), episode(copy, None)], [finish(env, 5), episode(env, None)], exact=True)


def test_pickled_copies_of_an_unseeded_env_meet_different_shocks(name):
    env = make(name)
    env.reset()
    view = policies.RoleEnv(env.economy, env.possible_agents[0])
    copies = [pickle.loads(pickle.dumps((env, view))) for _ in range(3)]
    for own, own_view in copies:
        own.reset()
        own_view.reset()
    assert len({int(key) for own, v in copies for key in (own._state.keys[0], v._table.match.state.keys[0])}) == 6


@pytest.mark.slow
def test_a_subclass_keeps_the_fixed_rules(name):
    economy = econ_env.make(name, horizon=HORIZON)
    subclass = type("Mine", (type(economy),), {})(horizon=HORIZON)
    for role in economy.roles.values():
        assert fixed_rules(subclass, role).keys() == fixed_rules(economy, role).keys()
    learners = {own: policies.make("q_learning") for own, role in economy.roles.items() if role.choices}
    for profile in ({}, learners):
        assert data_equivalence(*(policies.play(own, profile, 2).returns for own in (economy, subclass)), exact=True)


def test_the_array_api_steps_past_the_horizon_only_in_an_endless_economy(name):
    economy = econ_env.make(name, horizon=2)
    match = Match(economy, dict.fromkeys(economy.roles, policies.make("default")), econ_env.episode_keys(0, 2))
    match.step()
    match.step()
    with contextlib.nullcontext() if economy.endless else pytest.raises(econ_env.InputError, match="reset"):
        economy.step(match.state, match.actions)


@pytest.mark.filterwarnings("error")
def test_its_defaults_get_no_warning(name):
    economy = econ_env.make(name)
    econ_env.make(name, **Scenario(economy=economy.parameters()).table()["economy"])


def test_seed_zero_is_a_seed(name):
    env = make(name)
    assert data_equivalence(episode(env, 0), episode(env, 0), exact=True)
    assert data_equivalence(episode(env, 0), episode(make(name), 0), exact=True)
    assert data_equivalence(episode(env, 0), episode(env, 1), exact=True) == (name in WITHOUT_CHANCE)


@pytest.mark.slow
def test_unseeded_resets_differ(name):
    env = make(name)
    # Some economies have few possible histories, so one repeat proves nothing.
    assert (len({repr(episode(env, None)) for _ in range(4)}) == 1) == (name in WITHOUT_CHANCE)
    assert (len({repr(episode(make(name), None)) for _ in range(4)}) == 1) == (name in WITHOUT_CHANCE)


@pytest.mark.parametrize("mistake", ["too high", "negative", "nan", "missing", "length", "text", "none"])
def test_a_bad_action_is_refused_and_changes_nothing(name, mistake):
    env, twin = make(name), make(name)
    env.reset(seed=4)
    twin.reset(seed=4)
    actions, agent = random_actions(env, 0), env.agents[-1]
    space = env.action_space(agent)
    actions[agent] = {
        "too high": extreme(space, 1) + 1,
        "negative": extreme(space, 0) - 1,
        "nan": extreme(space, 1) * np.nan,
        "length": np.append(actions[agent], 0),
        "text": "up",
    }.get(mistake)
    if mistake == "missing":
        del actions[agent]
    with pytest.raises(ValueError, match=agent):
        env.step(actions)
    assert data_equivalence(finish(env), finish(twin), exact=True)


def test_the_env_is_one_world_of_the_batch(name):
    economy, env = econ_env.make(name, horizon=HORIZON), make(name)
    played = policies.play(economy, dict.fromkeys(economy.roles, policies.make("default")), episodes=3, seed=7)
    for number in range(3):
        env.reset(seed=None if number else 7)
        for period in range(HORIZON):
            defaults = {a: role.default_action for role in economy.roles.values() for a in role.agents}
            _, rewards, *_ = env.step({agent: defaults[agent] for agent in env.agents})
            for role_name, role in economy.roles.items():
                expected = played[role_name, "reward"][number, period]
                np.testing.assert_array_equal([rewards.get(agent, np.nan) for agent in role.agents], expected)


def test_a_shortcut_for_one_world_changes_nothing(name):
    env = make(name, **({"households": {"count": 3}} if name == "macro-v0" else {}))
    plain = econ_env.parallel_env(name, render_mode="ansi", **env.economy.parameters())  # which takes none
    assert data_equivalence(episode(env, 0), episode(plain, 0), exact=True)


def test_a_world_does_not_depend_on_its_batch(name):
    economy = econ_env.make(name, horizon=HORIZON)
    few, many = (policies.play(economy, episodes=count, seed=5).returns for count in (2, 5))
    for role in economy.roles:
        np.testing.assert_array_equal(few[role], many[role][:2])


def test_its_parameters_build_it_again(name):
    economy = econ_env.make(name)
    assert econ_env.make(name, **economy.parameters()).params == economy.params


def test_rendering_names_every_agent(name, capsys):
    env = make(name, render_mode="ansi")
    episode(env, 0)
    assert all(agent in env.render() for agent in env.possible_agents)
    episode(make(name, render_mode="human"), 0)
    assert f"period {HORIZON} of {HORIZON}" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_it_draws_its_episode(name):
    env = make(name, render_mode="rgb_array")
    env.reset(seed=0)
    empty = env.render()
    finish(env)
    drawn = env.render()
    assert empty.shape == drawn.shape == (480, 720, 3) and drawn.dtype == np.uint8
    assert (drawn[..., 2] > drawn[..., 0].astype(int) + 100).sum() > 20  # the lines are blue


def test_its_docstring_has_the_common_headings(name):
    text = type(econ_env.make(name)).__doc__
    assert all(f"## {h}" in text for h in ("Actions", "Observations", "Rewards", "Start", "End", "Arguments"))
