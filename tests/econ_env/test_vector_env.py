"""A vector env's worlds are the PettingZoo env's."""

import numpy as np
import pytest

import econ_env
from econ_env.parallel import EconomyEnv
from tests.econ_env import dm_bankruptcy
from tests.turn_games import Nim

WORLDS = 3
ECONOMIES = {
    **{name: lambda name=name: econ_env.make(name, horizon=3) for name in econ_env.names()},
    "bankruptcy": lambda: econ_env.make("dm_game-v0", horizon=5, **dm_bankruptcy.PARAMETERS),
    "leduc": lambda: econ_env.from_open_spiel("leduc_poker"),
    "nim": lambda: econ_env.from_parallel_env(Nim),
}


def drawn(env, infos, generator):
    actions = {}
    for role in env.economy.roles.values():
        for agent in role.agents:
            own = generator.uniform(*role.action_bounds, (WORLDS, len(role.default_action)))
            actions[agent] = (
                role.legalised(own.round().astype(int), infos[agent].get("action_mask")) if role.choices else own
            )
    return actions


def assert_shows(world, observations, infos, twin_observations, twin_infos):
    for agent, seen in twin_observations.items():
        np.testing.assert_allclose(observations[agent][world], seen, rtol=1e-6)
        for field, value in twin_infos[agent].items():
            np.testing.assert_allclose(infos[agent][field][world], value, rtol=1e-6)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("name", ECONOMIES)
def test_each_world_equals_the_pettingzoo_env_through_resets_and_leavers(name, mode):
    economy, generator = ECONOMIES[name](), np.random.default_rng(0)
    env, twins = econ_env.vector_env(economy, WORLDS, autoreset_mode=mode), [EconomyEnv(economy) for _ in range(WORLDS)]
    observations, infos = env.reset(seed=[7, 8, 9])
    for world, twin in enumerate(twins):
        assert_shows(world, observations, infos, *twin.reset(seed=7 + world))
    resets, ends_together, someone_left = 0, True, False
    for _ in range(25 if economy.horizon_is_cap else 12):
        actions = drawn(env, infos, generator)
        if name == "bankruptcy":
            actions = {agent: np.tile(dm_bankruptcy.action_of(agent), (WORLDS, 1)) for agent in env.agents}
        observations, rewards, terminated, truncated, infos = env.step(actions)
        over = np.all([terminated[agent] | truncated[agent] for agent in env.agents], axis=0)
        ends_together &= over.all() == over.any()
        for world, twin in enumerate(twins):
            if not twin.agents:
                assert_shows(world, observations, infos, *twin.reset())
                assert not any(own[agent][world] for own in (rewards, terminated, truncated) for agent in env.agents)
                continue
            seen, paid, ended, cut, told = twin.step({agent: actions[agent][world] for agent in twin.agents})
            for agent in env.agents:
                assert rewards[agent][world] == pytest.approx(paid.get(agent, 0.0))
                if agent in paid:
                    assert (terminated[agent][world], truncated[agent][world]) == (ended[agent], cut[agent])
                else:
                    someone_left = True
                    assert terminated[agent][world]
            resets += not twin.agents
            if mode == "SameStep" and not twin.agents:
                last = ({agent: own[key] for agent, own in infos.items()} for key in ("final_obs", "final_info"))
                assert_shows(world, *last, seen, told)
                seen, told = twin.reset()
            assert_shows(world, observations, infos, seen, told)
            assert [agent for agent in env.agents if infos[agent]["alive"][world]] == twin.agents
            np.testing.assert_allclose(env.state()[world], twin.state(), rtol=1e-6)
    assert resets >= 2 * WORLDS
    assert ends_together == (name not in ("leduc", "nim"))
    assert someone_left or name != "bankruptcy"


def test_one_seed_gives_each_world_its_own_episodes():
    env = econ_env.vector_env("auction-v0", 4)
    env.reset(seed=5)
    first = env.keys
    env.reset(options={"reset_mask": np.array([False, True, False, False])})
    assert np.array_equal(first, econ_env.episode_keys(5, 4))
    assert np.array_equal(env.keys, econ_env.episode_keys(5, [0, 5, 2, 3]))
    unseeded = [econ_env.vector_env("auction-v0", 4).reset()[0]["bidder_0"] for _ in range(2)]
    assert not np.array_equal(*unseeded)


def test_agents_are_views_of_their_roles_arrays():
    by_agent, by_role = (econ_env.vector_env("macro-v0", 5, by_role=own) for own in (False, True))
    for env in (by_agent, by_role):
        assert env.observation_space(env.agents[0]).contains(env.reset(seed=0)[0][env.agents[0]])
    actions = {name: by_role.action_space(name).sample() for name in by_role.agents}
    split = {
        agent: actions[name][:, n]
        for name, role in by_role.economy.roles.items()
        for n, agent in enumerate(role.agents)
    }
    for each, whole in zip(by_agent.step(split)[:4], by_role.step(actions)[:4], strict=True):
        assert np.array_equal(each["firm_1"], whole["firm"][:, 1])
        assert each["firm_0"].base is each["firm_1"].base is not None


def test_a_bad_action_is_named_and_changes_nothing_though_worlds_are_out_of_step():
    env, twin = (econ_env.vector_env("open_spiel:leduc_poker", WORLDS) for _ in range(2))
    for own in (env, twin):
        own.reset(seed=0)
        own.step({"player_0": [1, 1, 1], "player_1": [0, 0, 0]})
        _, infos = own.reset(options={"reset_mask": np.array([False, False, True])})
    good = drawn(env, infos, np.random.default_rng(0))
    for bad, cause in [
        ({"player_0": [0, 0, 0]}, "barred"),
        ({"player_1": [1, 1, 7]}, "player_1"),
        ({"player_1": [1]}, "shape"),
        ({"nobody": 0}, "Unknown agent"),
    ]:
        with pytest.raises(econ_env.InputError, match=cause):
            env.step(good | bad)
    env.step(good), twin.step(good)
    assert np.array_equal(env.state(), twin.state())


def test_the_actions_of_an_agent_that_has_left_are_ignored():
    env = econ_env.vector_env(ECONOMIES["bankruptcy"](), 2, autoreset_mode="Disabled")
    actions = {agent: np.tile(dm_bankruptcy.action_of(agent), (2, 1)) for agent in env.agents}
    env.reset(seed=0)
    for period in range(5):
        nonsense = {"firm_0": np.full((2, 4), np.nan)} if period >= dm_bankruptcy.BANKRUPT_STEP else {}
        env.step(actions | nonsense)
    with pytest.raises(econ_env.InputError, match="call reset"):
        env.step(actions)
