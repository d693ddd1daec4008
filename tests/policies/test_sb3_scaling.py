"""Each usual way to scale observations, for a model that is live, saved or loaded again."""

import warnings

import numpy as np
import pytest
import stable_baselines3 as sb3
import torch
from gymnasium import wrappers
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize
from torch import nn

import econ_env
import policies

pytestmark = pytest.mark.slow

ECONOMIES = {"savings-v0": "consumer", "macro-v0": "firm"}
WAYS = {
    "VecNormalize": lambda env: VecMonitor(VecNormalize(DummyVecEnv([lambda: env]))),
    "NormalizeObservation": wrappers.NormalizeObservation,
    "RescaleObservation": lambda env: wrappers.RescaleObservation(env, np.float32(0), np.float32(1)),
    "TransformObservation": lambda env: wrappers.TransformObservation(env, lambda seen: 3 * seen - 20, None),
}


def trained(name, algorithm, wrap, path):
    economy = econ_env.make(name, horizon=10)
    env = wrap(policies.RoleEnv(economy, ECONOMIES[name], actions="discrete"))
    options = {"n_steps": 64, "n_epochs": 1} if algorithm is sb3.PPO else {"learning_starts": 32, "buffer_size": 100}
    model = algorithm("MlpPolicy", env, seed=0, **options).learn(64)
    model.save(path)
    return economy, env, model


@pytest.mark.parametrize("algorithm", [sb3.PPO, sb3.DQN])
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", ECONOMIES)
def test_a_scaled_model_is_never_taken_in_silence(name, way, algorithm, tmp_path):
    economy, env, model = trained(name, algorithm, WAYS[way], path := tmp_path / "model.zip")
    with pytest.raises(econ_env.InputError, match=way):
        policies.from_sb3(model, economy, ECONOMIES[name])
    with warnings.catch_warnings(action="error", category=UserWarning):
        for source in (path, algorithm.load(path)):
            with pytest.raises((econ_env.InputError, UserWarning), match="scaled"):
                policies.from_sb3(source, economy, ECONOMIES[name])
        policies.from_sb3(path, economy, ECONOMIES[name], normalizer=env)  # which is checked against the model


def test_where_one_field_could_be_a_score_as_well_it_says_so(tmp_path):
    economy, _, _ = trained("savings-v0", sb3.DQN, lambda env: env, path := tmp_path / "model.zip")
    with pytest.warns(UserWarning, match="cannot be told"):
        policies.from_sb3(path, economy, "consumer")
    with warnings.catch_warnings(action="error", category=UserWarning):
        policies.from_sb3(path, economy, "consumer", normalizer=False)


@pytest.mark.parametrize(("name", "algorithm"), [("savings-v0", sb3.PPO), ("macro-v0", sb3.PPO), ("macro-v0", sb3.DQN)])
def test_an_unscaled_model_is_taken_in_silence(name, algorithm, tmp_path):
    economy, _, model = trained(name, algorithm, lambda env: env, path := tmp_path / "model.zip")
    with warnings.catch_warnings(action="error", category=UserWarning):
        for source in (model, path, algorithm.load(path)):
            assert isinstance(policies.from_sb3(source, economy, ECONOMIES[name]), policies.Policy)


def test_a_scaling_that_is_not_linear_is_refused(tmp_path):
    def squash(env):
        return wrappers.TransformObservation(env, lambda seen: np.cos(5 * seen), None)

    economy, env, model = trained("macro-v0", sb3.PPO, squash, tmp_path / "model.zip")
    with pytest.raises(econ_env.InputError, match="not linear"):
        policies.from_sb3(model, economy, "firm", normalizer=env)


def test_maskable_ppo_keeps_its_chances_under_a_mask():
    economy = econ_env.from_open_spiel("leduc_poker")
    view, mask = policies.RoleEnv(economy, "player_0"), np.array([False, True, True])
    model = MaskablePPO("MlpPolicy", ActionMasker(view, lambda _: mask), n_steps=64, learning_rate=0.01, seed=0).learn(
        64
    )
    seen = view.reset(seed=0)[0][None]
    theirs = model.policy.get_distribution(torch.tensor(seen), mask).distribution.probs.detach().numpy()
    ours = policies.actions_at(
        policies.from_sb3(model, economy, "player_0"), economy, "player_0", seen, chances=True, masks=[mask]
    )
    assert ours == pytest.approx(theirs, abs=1e-5)


def test_a_module_with_compiled_parts_saves_and_stays_compiled_itself(tmp_path):
    inner = nn.Sequential(torch.compile(nn.Linear(1, 8), backend="eager"), nn.Tanh())
    network = nn.Sequential(torch.compile(inner, backend="eager"), nn.Linear(8, 2))
    network[1].compile(backend="eager")
    policies.save(policies.from_module(network, greedy=True), tmp_path / "policy")
    bid = policies.actions_at(policies.load(tmp_path / "policy"), "auction-v0", "bidder", [0.5])
    mean = nn.functional.linear(torch.tanh(inner[0]._orig_mod(torch.tensor([0.5]))), *network[1].parameters())[0]
    assert bid == pytest.approx([(mean.item() + 1) / 2], abs=1e-6)
