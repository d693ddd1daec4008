"""Other libraries' models that were really trained, saved and loaded, against their own actions in play."""

import numpy as np
import pytest
import stable_baselines3 as sb3
import torch
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from torch import nn
from torch.nn.utils import parametrizations

import econ_env
import policies
import training
from policies.match import Match
from tests.helpers import TINY

pytestmark = pytest.mark.slow

PLAYERS = {"savings-v0": "consumer", "macro-v0": "firm_0"}
ON_POLICY = {"n_steps": 16, "learning_rate": 0.01}
OFF_POLICY = {"buffer_size": 100, "learning_starts": 8, "batch_size": 8, "learning_rate": 0.01}
SETTINGS = {"PPO": ON_POLICY | {"batch_size": 16, "n_epochs": 2}, "A2C": ON_POLICY}
CASES = [
    *((algorithm, form) for algorithm in ("PPO", "A2C") for form in ("native", "discrete", "continuous")),
    ("DQN", "discrete"),
    *((algorithm, "continuous") for algorithm in ("SAC", "TD3", "DDPG")),
]


def trained(algorithm, env, path):
    settings = SETTINGS.get(algorithm, OFF_POLICY) | {"policy_kwargs": {"net_arch": [8]}, "seed": 0}
    model = getattr(sb3, algorithm)("MlpPolicy", env, **settings).learn(32)
    model.save(path)
    return model


def greedy(policy):
    return policy.model_copy(update={"base": greedy(policy.base)} if hasattr(policy, "base") else {"greedy": True})


def assert_plays_alike(economy, player, form, policy, predict):
    """The model in its view, and the policy in the economy, meet the same observations for a whole episode."""
    view = policies.RoleEnv(economy, player, actions=form)
    seen, role = view.reset(seed=3)[0], player.partition("_")[0]
    match = Match(
        economy, policies.catalog.default_profile(economy, {player: greedy(policy)}), econ_env.episode_keys(3, 1)
    )
    while not match.over:
        seen = view.step(predict(seen))[0]
        match.step()
        np.testing.assert_allclose(match.observations[role][0, 0], seen, atol=1e-4)


@pytest.mark.filterwarnings("error:This model")
@pytest.mark.parametrize("name", PLAYERS)
@pytest.mark.parametrize(("algorithm", "form"), CASES)
def test_each_algorithm_on_each_view_loads_as_it_was_trained(algorithm, form, name, tmp_path):
    economy, player = econ_env.make(name, horizon=10), PLAYERS[name]
    model = trained(algorithm, policies.RoleEnv(economy, player, actions=form), tmp_path / "model.zip")
    policies.save(policies.from_sb3(tmp_path / "model.zip", economy, player), tmp_path / "policy")
    policy = policies.load(tmp_path / "policy")
    assert_plays_alike(economy, player, form, policy, lambda seen: model.predict(seen, deterministic=True)[0])


@pytest.mark.parametrize("algorithm", ["PPO", "SAC"])
@pytest.mark.parametrize("scales_observations", [True, False])
def test_a_vec_normalize_is_asked_for_only_if_it_scaled_observations(algorithm, scales_observations, tmp_path):
    economy, path = econ_env.make("macro-v0", horizon=10), tmp_path / "model.zip"
    views = DummyVecEnv([lambda: policies.RoleEnv(economy, "firm_0", actions="continuous")])
    env = VecNormalize(views, norm_obs=scales_observations)
    model = trained(algorithm, env, path)
    for source in (model, path) if scales_observations else ():
        with pytest.raises(econ_env.InputError, match="VecNormalize"):
            policies.from_sb3(source, economy, "firm_0")
    policy = policies.from_sb3(path, economy, "firm_0", normalizer=env if scales_observations else None)
    assert_plays_alike(
        economy,
        "firm_0",
        "continuous",
        policy,
        lambda seen: model.predict(env.normalize_obs(seen), deterministic=True)[0],
    )


def test_a_copy_that_is_right_only_near_0_is_refused(tmp_path):
    class Capped(sb3.common.torch_layers.FlattenExtractor):
        def forward(self, observations):
            return super().forward(observations).clamp(max=6)

    class Rich(type(econ_env.make("savings-v0"))):
        def observe(self, state):
            return {"consumer": super().observe(state)["consumer"] + np.float32(20)}

    economy = Rich(horizon=5)
    options = {"features_extractor_class": Capped, "net_arch": []}
    model = sb3.PPO("MlpPolicy", policies.RoleEnv(economy, "consumer"), seed=0, policy_kwargs=options)
    with torch.no_grad():
        model.policy.action_net.weight.fill_(0.01)
    with pytest.raises(econ_env.InputError, match="would act otherwise"):
        policies.from_sb3(model, economy, "consumer")


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    "norm", [nn.utils.weight_norm, nn.utils.spectral_norm, parametrizations.weight_norm, parametrizations.spectral_norm]
)
def test_a_module_with_computed_weights_plays_saves_and_is_left_as_it_was(norm, tmp_path):
    economy, activation = econ_env.make("savings-v0", horizon=6), nn.Tanh()
    fields = len(economy.roles["consumer"].observation_fields)
    module = nn.Sequential(norm(nn.Linear(fields, 4)), activation, nn.Linear(4, 4), activation, nn.Linear(4, 2))
    seen, optimiser = torch.rand(5, fields), torch.optim.SGD(module.parameters(), 0.1)
    module(seen).sum().backward()
    optimiser.step()
    copies = policies.from_module(module), policies.Neural.from_torch(module)
    policies.save(copies[0], tmp_path / "policy")
    expected = module.eval()(seen).detach()
    np.testing.assert_allclose(policies.load(tmp_path / "policy").module(seen), expected, atol=1e-6)
    np.testing.assert_allclose(policies.neural.Network(copies[1].layers, "tanh")(seen.numpy()), expected, atol=1e-5)
    overrides = TINY | {"policies.consumer": copies[0]}
    assert training.run("simulate", {"env": "savings-v0"}, overrides=overrides, out=tmp_path / "run").methods


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_torchscript_is_refused_by_name():
    with pytest.raises(econ_env.InputError, match="TorchScript"):
        policies.from_module(torch.jit.trace(nn.Linear(2, 2), torch.zeros(1, 2)))
