import json
import sys

import numpy as np
import pytest
import torch
from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.core.columns import Columns
from ray.rllib.env.env_context import EnvContext
from ray.tune.registry import ENV_CREATOR, _global_registry

import econ_env
import policies
import psro
import training
from policies.match import make_seat
from policies.profiles import find_player
from tests.econ_env import dm_bankruptcy
from tests.games import action_probabilities, matrix_economy, mixed
from tests.helpers import TINY, cli, flags, process
from tests.training import rllib_configs
from training import JointTask, RLlib
from training.rllib.config import default_config
from training.rllib.envs import EconomyMultiAgentEnv, Setup

pytestmark = pytest.mark.slow

CONFIGS = "tests.training.rllib_configs"


@pytest.fixture(scope="module", autouse=True)
def ray_instance():
    with training.start_ray(workers=2):
        training.register_envs()
        yield


def short_economy():
    return econ_env.make("macro-v0", horizon=6)


def firm_task(economy, episodes, start=None):
    others = dict.fromkeys(economy.roles, policies.make("default"))
    return psro.ResponseTask(economy, find_player(economy, "firm"), others, episodes, 0, start)


def firm_utility(economy, policy):
    profile = dict.fromkeys(economy.roles, policies.make("default")) | {"firm": policy}
    return policies.play(economy, profile, 50).returns["firm"].sum(axis=1).mean()


def by_role(config, name="macro-v0", **parameters):
    roles = set(econ_env.make(name, **parameters).roles)
    config.environment(name, env_config=parameters).debugging(seed=0)
    return config.multi_agent(policies=roles, policy_mapping_fn=lambda agent, *_, **__: agent.rpartition("_")[0])


def test_compare_runs_and_its_policies_play_without_ray(tmp_path):
    assert cli("compare", "--trainer", "rllib", "--out", tmp_path, *flags(TINY)).exit_code == 0
    results = json.loads((tmp_path / "results.json").read_text())
    assert all(results["psro"]["curves"]["firm"]) and results["imarl"]["audit"]["firm"]
    code = (
        "import sys; sys.modules['ray'] = None; import policies, training\n"
        f"run = training.open_run({str(tmp_path)!r})\n"
        "print([len(policies.play(run.economy(), run.profile(method)).returns) for method in run.methods])"
    )
    assert process(sys.executable, "-c", code).stdout == "[4, 4]\n"


@pytest.mark.parametrize(("config", "then"), [(None, None), (f"{CONFIGS}:remote_appo", f"{CONFIGS}:appo")])
def test_ppo_and_appo_with_a_remote_runner_return_what_they_learnt_and_a_warm_start_keeps_it(config, then):
    economy = econ_env.make("macro-v0", horizon=10)
    trained = RLlib(config).best_response(firm_task(economy, 360))
    random, best = (firm_utility(economy, p) for p in (policies.make("random"), policies.Constant(action=(0, 4))))
    assert firm_utility(economy, trained.policy) > (random + best) / 2
    again = RLlib(then).best_response(firm_task(economy, 20, trained.policy))
    assert firm_utility(economy, again.policy) > (random + best) / 2


def test_a_remote_runner_that_is_behind_with_its_messages_still_plays_the_warm_start():
    economy = econ_env.make("macro-v0", horizon=10)
    start = RLlib().best_response(firm_task(economy, 360)).policy
    config = default_config(20, 10, batched=False).env_runners(num_env_runners=1)
    config.env_runners(max_requests_in_flight_per_env_runner=0)  # RLlib then drops every message that need not wait
    (_, first_payoff), *_ = RLlib(config).best_response(firm_task(economy, 20, start)).curve
    assert first_payoff > (firm_utility(economy, policies.make("random")) + firm_utility(economy, start)) / 2


def test_it_answers_the_whole_mixture():
    own = np.array([[1.0, 0.0], [0.0, 4.0]])
    economy = matrix_economy([own, own])
    task = psro.ResponseTask(economy, policies.players(economy)[0], {"player_1": mixed(0.6, 0.4)}, 400, 0)
    assert action_probabilities(RLlib().best_response(task).policy, economy.roles["player_0"])[1] > 0.8


def test_an_opponents_mixture_is_drawn_once_an_episode():
    economy = short_economy()
    firms = policies.Mixture(members=tuple(policies.Constant(action=(2, p)) for p in (0, 4)), weights=(0.5, 0.5))
    others = dict.fromkeys(economy.roles, policies.make("default")) | {"firm": firms}
    env = EconomyMultiAgentEnv({"setup": Setup(economy, (find_player(economy, "central_bank"),), others)})
    column, seen = economy.roles["central_bank"].column("total_price_0"), set()
    for episode in range(20):
        env.reset(seed=None if episode else 0)
        seen.add(tuple(env.step({"central_bank_0": [2]})[0]["central_bank_0"][column] for _ in range(6)))
    assert seen == {(-1,) * 6, (1,) * 6}


def rllibs_own_logits(algorithm, agent):
    """One episode's raw observations and the logits that RLlib's env runner computed from them."""
    runner, raw = algorithm.env_runner, []
    for connector in runner._env_to_module.connectors:
        connector._update_stats = False
    env = runner.env.envs[0].unwrapped
    observe = env._observations
    env._observations = lambda: raw.append(observe()) or raw[-1]
    episode = runner.sample(num_episodes=runner.num_envs)[0]
    logits = np.array(episode.agent_episodes[agent].get_extra_model_outputs(Columns.ACTION_DIST_INPUTS))
    return np.array([seen[agent] for seen in raw[: len(logits)]]), logits


@pytest.mark.parametrize("name", ["ppo", "filtered", "recurrent", "swish"])
def test_a_trained_policy_has_rllibs_probabilities_after_saving(name, monkeypatch, tmp_path):
    economy, captured, stop = short_economy(), [], Algorithm.stop
    monkeypatch.setattr(Algorithm, "stop", lambda own: (captured.append(rllibs_own_logits(own, "firm_1")), stop(own)))
    policies.save(RLlib(f"{CONFIGS}:{name}").train_all(JointTask(economy, 24, 0))["firm"].policy, tmp_path / "p")
    policy, (observations, logits) = policies.load(tmp_path / "p", allow_imports=True), captured[0]
    role, expected = economy.roles["firm"], torch.tensor(logits).view(-1, 2, 5).softmax(-1).numpy()

    if name == "ppo":
        found = np.stack(policy.probabilities(role, observations), axis=1)
    elif name == "filtered":
        found = np.stack(policy.network.probabilities(role, policy.inputs(observations[:, None], (1,))), axis=1)
    else:
        with pytest.raises(econ_env.InputError, match="allow-imports"):
            policies.load(tmp_path / "p")
        actor, rows = policy.start(make_seat(economy, find_player(economy, "firm_1"), econ_env.episode_keys(0, 1))), []
        for seen in observations:
            actor(seen[None, None], np.zeros((1, 1)))
            rows.append(actor.outputs[Columns.ACTION_DIST_INPUTS][0]["firm_1"])
        found = torch.tensor(np.array(rows)).view(-1, 2, 5).softmax(-1).numpy()
        assert np.isfinite(firm_utility(economy, policy))
    assert np.ptp(expected) > 0.01
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_dqn_gets_a_flat_action_space():
    economy = short_economy()
    assert np.isfinite(firm_utility(economy, RLlib(rllib_configs.dqn).best_response(firm_task(economy, 12)).policy))


def test_a_config_that_a_policy_could_not_find_again_is_refused_before_training():
    with pytest.raises(econ_env.InputError, match="module:object"):
        RLlib(rllib_configs.recurrent()).best_response(firm_task(short_economy(), 10**6))


def test_a_config_that_rllib_refuses_is_the_users_mistake():
    with pytest.raises(econ_env.InputError, match="minibatch_size"):
        RLlib(rllib_configs.ppo().training(minibatch_size=1000)).best_response(firm_task(short_economy(), 10))


def test_env_runners_draw_different_shocks_and_the_same_ones_again():
    def first_shocks(runners):
        config = rllib_configs.ppo().env_runners(num_env_runners=runners, num_envs_per_env_runner=2)
        config = by_role(config, horizon=3)
        algorithm = config.build_algo()
        sampled = algorithm.env_runner_group.foreach_env_runner(
            lambda runner: [own.get_infos(-1)["firm_0"]["productivity"] for own in runner.sample(num_timesteps=12)],
            local_env_runner=False,
        )
        algorithm.stop()
        return sampled

    first, second = first_shocks(2)
    assert len({*first, *second}) == len(first + second) >= 8
    assert first_shocks(1) in ([first], [second])


@pytest.mark.parametrize("name", econ_env.names())
def test_every_registered_env_keeps_its_agents_in_order_and_ends_with_one_flag(name):
    env = _global_registry.get(ENV_CREATOR, name)(EnvContext({"horizon": 2}, worker_index=0))
    economy = econ_env.make(name, horizon=2)
    assert list(env.reset(seed=0)[0]) == env.possible_agents == economy.agents
    for _ in range(2):
        _, _, terminated, truncated, _ = env.step({agent: env.action_spaces[agent].sample() for agent in env.agents})
    assert (terminated["__all__"], truncated["__all__"]) == (not economy.endless, economy.endless)


@pytest.mark.parametrize("horizon", [dm_bankruptcy.BANKRUPT_STEP, dm_bankruptcy.BANKRUPT_STEP + 2])
def test_it_samples_and_learns_through_a_bankruptcy_on_the_last_step_too(horizon, monkeypatch):
    step = EconomyMultiAgentEnv.step

    def scripted(env, actions):
        return step(env, {agent: dm_bankruptcy.action_of(agent) for agent in actions})

    monkeypatch.setattr(EconomyMultiAgentEnv, "step", scripted)
    config = by_role(rllib_configs.ppo(), "dm_game-v0", horizon=horizon, **dm_bankruptcy.PARAMETERS)
    algorithm = config.build_algo()
    for episode in algorithm.env_runner.sample(num_episodes=2):
        failed, survivor = (episode.agent_episodes[firm] for firm in (dm_bankruptcy.BANKRUPT_FIRM, "firm_1"))
        assert episode.is_done and episode.env_steps() == horizon
        assert failed.is_terminated and len(failed) == dm_bankruptcy.BANKRUPT_STEP
        assert failed.get_rewards(-1) == dm_bankruptcy.FATAL_REWARD
        assert survivor.is_truncated and not survivor.is_terminated and len(survivor) == horizon
    losses = [algorithm.train()["learners"][role]["total_loss"] for role in ("consumer", "firm")]
    algorithm.stop()
    assert np.isfinite(losses).all()


@pytest.mark.parametrize("name", ["dm_game-v0", "savings-v0", "banking-v0"])
def test_the_trainer_works_in_other_economies(name):
    economy = econ_env.make(name, horizon=8, **({"households": {"count": 10}} if name == "banking-v0" else {}))
    profile = {role: own.policy for role, own in RLlib().train_all(JointTask(economy, 20, 0)).items()}
    assert list(profile) == list(economy.roles)
    assert all(np.isfinite(returns).all() for returns in policies.play(economy, profile).returns.values())


def test_joint_training_goes_on_from_the_networks_that_fit_and_warns_of_the_rest(monkeypatch):
    economy = short_economy()
    first = {role: own.policy for role, own in RLlib().train_all(JointTask(economy, 20, 0)).items()}
    narrow = training.PPO(hidden=(3,)).train_all(JointTask(economy, 10, 0))["government"].policy
    mixture = policies.Mixture(members=(policies.make("default"), first["firm"]), weights=(0.6, 0.4))
    start = first | {"firm": mixture, "central_bank": policies.make("taylor"), "government": narrow}
    monkeypatch.setattr("training.rllib.trainer._run", lambda *_: (dict.fromkeys(economy.roles, ()), 0))
    monkeypatch.setattr("training.rllib.trainer.check_updated", lambda *_: None)  # so that the start itself comes back
    with pytest.warns(UserWarning, match="from nothing") as caught:
        trained = RLlib().train_all(JointTask(economy, 20, 1, start=start))
    for role in ("household", "firm"):
        np.testing.assert_array_equal(trained[role].policy.layers[0][0], first[role].layers[0][0])
        assert not trained[role].notes
    assert "only a network" in trained["central_bank"].notes[0] and "other layers" in trained["government"].notes[0]
    assert sum("from nothing" in str(warning.message) for warning in caught) == 2
