"""Each of RLlib's multi-agent options works or is refused, on both paths."""

import numpy as np
import pytest
from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.algorithms.dqn import DQNConfig
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module.rl_module import RLModuleSpec

import econ_env
import training

pytestmark = pytest.mark.slow

LEAGUE = ["main", "r0", "r1", "r2"]


@pytest.fixture(scope="module", autouse=True)
def ray():
    with training.start_ray():
        training.register_envs()
        yield


def by_episode(agent, episode, **_):
    return "main" if agent == "firm_0" else LEAGUE[1 + int(episode.id_, 16) % 3]


def league(kind=training.BatchedPPOConfig, **options):
    config = kind().environment("pricing-v0", env_config={"horizon": 4}).env_runners(num_env_runners=0)
    config.multi_agent(**{"policies": LEAGUE, "policy_mapping_fn": by_episode} | options)
    config.rl_module(model_config={"fcnet_hiddens": [8]}).debugging(seed=0)
    return config.training(train_batch_size_per_learner=128, minibatch_size=128, num_epochs=1, lr=0.01)


def changed_by_training(algorithm, part="pi."):
    def weights():
        modules = algorithm.learner_group.get_weights().items()
        return {name: np.concatenate([own[key].ravel() for key in own if part in key]) for name, own in modules}

    before = weights()
    algorithm.train()
    return sorted(name for name, own in weights().items() if not np.array_equal(own, before[name]))


@pytest.mark.parametrize("kind", [training.BatchedPPOConfig, PPOConfig])
def test_every_opponent_of_a_league_trains_unless_it_is_frozen(kind):
    assert changed_by_training(league(kind).build_algo()) == LEAGUE
    for chosen in (["main", "r1"], lambda name, batch=None: name in ("main", "r1")):
        assert changed_by_training(league(kind, policies_to_train=chosen).build_algo(), part="") == ["main", "r1"]


def test_a_module_that_is_added_plays_and_trains_also_after_a_checkpoint(tmp_path):
    algorithm = league().build_algo()
    algorithm.train()
    spec = RLModuleSpec.from_module(algorithm.get_module("main"))
    algorithm.add_module(
        "new", spec, new_agent_to_module_mapping_fn=lambda agent, *_, **__: "main" if agent == "firm_0" else "new"
    )
    algorithm.remove_module("r0")
    assert changed_by_training(algorithm) == ["main", "new"]
    assert changed_by_training(Algorithm.from_checkpoint(algorithm.save_to_path(tmp_path))) == ["main", "new"]


def test_settings_for_one_module_and_counting_by_agents_take_effect():
    config = league(count_steps_by="agent_steps").rl_module(
        algorithm_config_overrides_per_module={"r1": PPOConfig.overrides(lr=0.0)}
    )
    algorithm = config.build_algo()
    assert changed_by_training(algorithm) == ["main", "r0", "r2"]
    assert algorithm.train()["env_runners"]["num_agent_steps_sampled_lifetime"] == {"firm_0": 128, "firm_1": 128}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"policies_to_train": []}, "updates nothing"),
        ({"observation_fn": lambda **_: {}}, "observation_fn"),
        ({"policies": ["main", "r0", "r1"]}, "Unknown module"),
    ],
)
def test_the_batched_path_refuses_what_could_not_work(options, cause):
    with pytest.raises(econ_env.InputError, match=cause):
        league(**options).build_algo().train()


@pytest.mark.parametrize("kind", [training.BatchedPPOConfig, PPOConfig])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda config: config.multi_agent(policies_to_train=["main"]), "untrained"),
        (lambda config: config.multi_agent(policies_to_train=lambda *_: False), "updated nothing"),
        (lambda config: config.multi_agent(observation_fn=lambda **_: {}), "observation_fn"),
        (lambda config: config.rl_module(algorithm_config_overrides_per_module={"firm": {"lr": 1}}), "would be lost"),
        (lambda config: config.training(lr=0.0), "updated nothing"),
    ],
)
def test_a_trainer_refuses_what_would_not_train(kind, change, cause):
    config = (
        kind().env_runners(num_env_runners=0).training(train_batch_size_per_learner=16, minibatch_size=16, num_epochs=1)
    )
    with pytest.raises((econ_env.InputError, econ_env.SimulationError), match=cause):
        training.RLlib(change(config)).train_all(training.JointTask(econ_env.make("pricing-v0", horizon=4), 6, 0))


def test_a_trainer_says_that_it_replaces_a_mapping():
    with pytest.warns(UserWarning, match="policy_mapping_fn are not used"):
        training.RLlib(league())


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("kind", [PPOConfig, DQNConfig, training.BatchedPPOConfig])
def test_a_config_without_a_mapping_of_its_own_gets_no_warning(kind):
    training.RLlib(kind())


def dqn():
    return DQNConfig().env_runners(num_env_runners=0).training(num_steps_sampled_before_learning_starts=100_000)


def test_a_budget_that_ends_before_learning_starts_is_an_error():
    with pytest.raises(econ_env.SimulationError, match="updated nothing for firm"):
        training.RLlib(dqn).train_all(training.JointTask(econ_env.make("pricing-v0", horizon=4), 6, 0))
