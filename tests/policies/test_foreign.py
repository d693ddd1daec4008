"""Functions, torch modules and Stable-Baselines3 models as policies."""

import sys

import numpy as np
import pytest
import stable_baselines3 as sb3
import torch
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from torch import nn

import econ_env
import policies
from policies.match import make_seat
from tests.helpers import ROOT, process

MACRO = econ_env.make("macro-v0", horizon=6)
FIELDS = len(MACRO.roles["firm"].observation_fields)
SEEN = np.random.default_rng(0).normal(size=(5, 8, 2, FIELDS)).astype(np.float32)  # [period, world, agent, field]


def actions_of(policy, seen=SEEN, economy=MACRO):
    player = next(own for own in policies.players(economy) if own.name == "firm" or len(economy.roles) == 1)
    seat = make_seat(economy, player, econ_env.episode_keys(0, seen.shape[1]))
    actor = policy.start(seat)
    return np.array([actor(own, np.zeros(seat.shape)) for own in seen])


def best(logits):
    return logits.detach().numpy().reshape(*SEEN.shape[:3], 2, 5).argmax(-1)


class Recurrent(nn.Module):
    def __init__(self, width, batch_first=False):
        super().__init__()
        self.lstm, self.head = nn.LSTM(FIELDS, width, batch_first=batch_first), nn.Linear(width, 10)
        self.squash = nn.functional.gelu

    def forward(self, seen, state=None):
        hidden, state = self.lstm(seen, state)
        return self.head(self.squash(10 * hidden)), state


def follow_the_first_field(seen):
    return np.stack([seen[..., 0] > 0, seen[..., 0] < 0], axis=-1)


def test_a_module_draws_as_the_same_neural_would():
    network = nn.Sequential(nn.Linear(FIELDS, 8), nn.ReLU(), nn.Linear(8, 10))
    assert np.array_equal(actions_of(policies.from_module(network)), actions_of(policies.Neural.from_torch(network)))


@pytest.mark.parametrize("kind", [nn.GRU, nn.LSTM, nn.RNN])
def test_stepping_a_chain_is_running_it_on_the_whole_sequence(kind):
    memory, head = kind(FIELDS, 8, num_layers=2), nn.Sequential(nn.LayerNorm(8), nn.Dropout(), nn.Linear(8, 10))
    policy = policies.from_module(nn.Sequential(memory, head), greedy=True)
    assert np.array_equal(actions_of(policy), best(head.eval()(memory(torch.tensor(SEEN).flatten(1, 2))[0])))
    assert not policy.stationary


@pytest.mark.parametrize("batch_first", [False, True])
def test_a_module_written_for_sequences_does_not_mix_its_rows(batch_first):
    module, whole = Recurrent(8, batch_first), torch.tensor(SEEN).flatten(1, 2)
    logits = module(whole.transpose(0, 1))[0].transpose(0, 1) if batch_first else module(whole)[0]
    assert np.array_equal(actions_of(policies.from_module(module, greedy=True)), best(logits))


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        ([nn.Linear(3, 10)], "fails on observations"),
        ([nn.Linear(FIELDS, 9)], "has 9 outputs, and the role needs 10"),
        ([nn.Linear(FIELDS, 10), nn.BatchNorm1d(10, track_running_stats=False)], "change with the other rows"),
    ],
)
def test_a_module_that_does_not_fit_is_refused_with_the_reason(layers, words):
    with pytest.raises(econ_env.InputError, match=words):
        policies.play(MACRO, {"firm": policies.from_module(nn.Sequential(*layers))})


@pytest.mark.slow
def test_what_another_process_can_load(tmp_path):
    standard = nn.Sequential(nn.LayerNorm(FIELDS), nn.LSTM(FIELDS, 8), nn.GRUCell(8, 8), nn.GELU(), nn.Linear(8, 10))
    saved = [
        policies.from_module(standard),
        policies.from_module(Recurrent(7)),
        policies.from_function(follow_the_first_field),
    ]
    for index, policy in enumerate(saved):
        policies.save(policy, tmp_path / str(index))
    code = f"""
import policies, econ_env
for index, allow in ((0, False), (1, False), (2, False), (1, True), (2, False), (2, True)):
    try:
        policy = policies.load({str(tmp_path)!r} + f"/{{index}}", allow_imports=allow)
        print(policies.play(econ_env.make("macro-v0", horizon=6), {{"firm": policy}}).returns["firm"].sum())
    except econ_env.InputError as error:
        print("refused" if "allow_imports" in str(error) else error)
"""
    finished = process(sys.executable, "-c", code, cwd=ROOT)
    first, second, third = (str(policies.play(MACRO, {"firm": own}).returns["firm"].sum()) for own in saved)
    assert finished.stdout.split() == [first, "refused", "refused", second, "refused", third], finished.stderr


def test_a_function_takes_a_batch_or_one_observation():
    batched = actions_of(policies.from_function(follow_the_first_field))
    single = policies.from_function(lambda seen: [int(seen[0] > 0), int(seen[0] < 0)], batched=False)
    assert np.array_equal(batched, actions_of(single)) and np.array_equal(batched[..., 0], SEEN[..., 0] > 0)
    with pytest.raises(econ_env.InputError, match="batched=False"):
        actions_of(policies.from_function(lambda seen: [1, 2]))


def test_a_lambda_or_a_hook_is_not_saved_in_silence(tmp_path):
    hooked = nn.Linear(FIELDS, 10)
    hooked.register_forward_hook(lambda module, inputs, output: -output)
    for policy in (policies.from_function(lambda seen: seen), policies.from_module(hooked)):
        with pytest.raises(econ_env.InputError, match="Cannot save the function"):
            policies.save(policy, tmp_path / "policy")


@pytest.mark.parametrize(
    ("algorithm", "name", "options"),
    [
        (sb3.PPO, "macro-v0", {}),
        (sb3.A2C, "savings-v0", {"policy_kwargs": {"activation_fn": nn.GELU}}),
        (sb3.SAC, "savings-v0", {"buffer_size": 10}),
        (sb3.TD3, "savings-v0", {"buffer_size": 10}),
        (sb3.DQN, "macro-v0", {"buffer_size": 10}),
    ],
)
def test_a_saved_sb3_model_acts_as_it_predicts(algorithm, name, options, tmp_path):
    economy = econ_env.make(name)
    player = economy.agents[0] if algorithm is not sb3.DQN else "central_bank_0"
    view = policies.RoleEnv(economy, player, actions="discrete" if algorithm is sb3.DQN else "native")
    model = algorithm("MlpPolicy", view, seed=0, **options)
    model.save(tmp_path / "model.zip")
    policy = policies.from_sb3(tmp_path / "model.zip", economy, player)
    seen = np.random.default_rng(1).normal(size=(20, *view.observation_space.shape)).astype(np.float32)
    seat = make_seat(economy, policies.profiles.find_player(economy, player), econ_env.episode_keys(0, 20))
    ours = policy.model_copy(update={"greedy": True}).start(seat)(seen[:, None], np.zeros(seat.shape))
    assert ours.ravel() == pytest.approx(model.predict(seen, deterministic=True)[0].ravel(), abs=1e-4)


def test_an_sb3_model_needs_the_normalizer_that_it_was_trained_behind(tmp_path):
    env = VecNormalize(DummyVecEnv([lambda: policies.RoleEnv(MACRO, "firm")]))
    model = sb3.PPO("MlpPolicy", env, n_steps=32, batch_size=32, n_epochs=1, seed=0).learn(32)
    model.save(tmp_path / "model.zip")
    env.save(tmp_path / "normalizer.pkl")
    with pytest.raises(econ_env.InputError, match="VecNormalize"):
        policies.from_sb3(tmp_path / "model.zip", MACRO, "firm")
    policy = policies.from_sb3(tmp_path / "model.zip", MACRO, "firm", normalizer=tmp_path / "normalizer.pkl")
    theirs = model.predict(env.normalize_obs(SEEN.reshape(-1, FIELDS)), deterministic=True)[0]
    assert np.array_equal(actions_of(policy.model_copy(update={"greedy": True})).reshape(-1, 2), theirs)
