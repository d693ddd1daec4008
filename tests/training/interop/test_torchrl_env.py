"""The native TorchRL env, and its actors as policies."""

import numpy as np
import pytest
import torch
from tensordict import TensorDict
from tensordict.nn import AddStateIndependentNormalScale, NormalParamExtractor, TensorDictModule, TensorDictSequential
from torch import nn
from torchrl.collectors import Collector
from torchrl.envs import ObservationNorm, check_env_specs
from torchrl.modules import IndependentNormal, MultiAgentMLP, ProbabilisticActor, TanhDelta, TanhNormal

import econ_env
import policies
import training
from examples.torchrl_mappo import MAPPO, make_actor
from policies.stationary import exact_gain
from tests.econ_env import dm_bankruptcy

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

AUCTION = econ_env.make("auction-v0")
SEEN, LOC, SCALE, ACTION = (("bidder", name) for name in ("observation", "loc", "scale", "action"))


@pytest.mark.parametrize("name", [*econ_env.names(), "open_spiel:leduc_poker"])
def test_it_passes_the_spec_check_and_feeds_a_collector(name):
    economy = econ_env.make(name, **({} if ":" in name else {"horizon": 4}))
    env = training.torchrl_env(economy, worlds=3)
    check_env_specs(env)
    env.set_seed(0)
    policy = env.rand_action if ":" in name else None  # TorchRL's default draws from a copy of the spec, with no masks
    (batch,) = Collector(env, policy, frames_per_batch=72, total_frames=72)
    assert batch.shape == (3, 24) and (batch["next", "done"].sum(1) >= 3).all()
    assert batch["next", "truncated"].any() == economy.endless


def test_a_rollout_is_the_economys_own_with_a_flag_for_who_has_left():
    economy = econ_env.make("dm_game-v0", horizon=5, **dm_bankruptcy.PARAMETERS)
    actions = {
        name: np.array([[dm_bankruptcy.action_of(agent) for agent in role.agents]] * 2)
        for name, role in economy.roles.items()
    }
    env = training.torchrl_env(economy, worlds=2)
    env.set_seed(3)
    rollout = env.rollout(
        9, lambda tensordict: tensordict.update({(name, "action"): torch.tensor(own) for name, own in actions.items()})
    )
    state = economy.reset(econ_env.episode_keys(3, 2))
    for period in range(5):
        assert np.array_equal(rollout["firm", "observation"][:, period], economy.observe(state)["firm"])
        assert np.allclose(rollout["next", "firm", "reward"][:, period, :, 0], economy.step(state, actions)["firm"])
    assert rollout["next", "firm", "terminated"][0, :, 0, 0].tolist() == [False, False, True, True, True]
    assert rollout["firm", "mask"][0, :, 0].tolist() == [True, True, True, False, False]
    assert rollout["next", "done"][0, :, 0].tolist() == [False] * 4 + [True]


def bidder(*, shared=True, head=NormalParamExtractor, kind=TanhNormal, centralized=False, first=(), **options):
    outputs = 2 if head is NormalParamExtractor else 1
    network = MultiAgentMLP(
        1, outputs, 2, centralized=centralized, share_params=shared, depth=1, activation_class=nn.ELU
    )
    keys = {"param": LOC} if kind is TanhDelta else {"loc": LOC, "scale": SCALE}
    module = TensorDictSequential(*first, TensorDictModule(nn.Sequential(network, head()), [SEEN], list(keys.values())))
    return ProbabilisticActor(module, keys, [ACTION], distribution_class=kind, distribution_kwargs=options)


BIDDERS = {
    "squashed": lambda: bidder(low=0.1, high=0.8),
    "a network each": lambda: bidder(shared=False, low=0.0, high=1.0),
    "plain normal": lambda: bidder(kind=IndependentNormal, head=AddStateIndependentNormalScale),
    "deterministic": lambda: bidder(kind=TanhDelta, head=nn.Identity, low=0.0, high=1.0),
    "scaled": lambda: bidder(first=[ObservationNorm([0.5], [0.1], [SEEN], standard_normal=True)], low=0.0, high=1.0),
}


@pytest.mark.parametrize("name", BIDDERS)
def test_a_continuous_actor_draws_as_it_did_in_torchrl(name, tmp_path):
    torch.manual_seed(0)
    actor, quantiles = BIDDERS[name](), np.linspace(0.1, 0.9, 5)
    policies.save(policies.from_module(actor), tmp_path / "policy")
    assert (
        b"torchrl" not in (tmp_path / "policy").read_bytes() and b"tensordict" not in (tmp_path / "policy").read_bytes()
    )
    policy, seen = policies.load(tmp_path / "policy"), np.full((20_000, 2, 1), 0.9, np.float32)
    theirs = actor.get_dist(TensorDict({SEEN: torch.tensor(seen)}, [20_000])).sample().numpy().clip(0, 1)
    for agent in (0, 1):
        ours = policies.actions_at(policy, AUCTION, f"bidder_{agent}", seen[:, agent])
        assert np.quantile(ours, quantiles) == pytest.approx(np.quantile(theirs[:, agent], quantiles), abs=0.03)


@pytest.mark.parametrize(("name", "role"), [("macro-v0", "firm"), ("open_spiel:leduc_poker", "player_0")])
def test_a_discrete_actor_keeps_its_chances(name, role):
    env = training.torchrl_env(name, worlds=4)
    actor, seen = make_actor(env.economy.roles[role]), env.reset()
    theirs, masks = actor.get_dist(seen.clone()), seen.get((role, "action_mask"), None)
    policy = policies.from_module(actor)
    ours = policies.actions_at(policy, env.economy, role, seen[role, "observation"], chances=True, masks=masks)
    assert isinstance(policy, policies.Neural)
    assert ours.ravel() == pytest.approx(getattr(theirs, "base_dist", theirs).probs.detach().ravel(), abs=1e-5)


def test_an_actor_that_sees_more_than_its_own_observation_is_refused():
    with pytest.raises(econ_env.InputError, match="centralized"):
        policies.from_module(bidder(centralized=True))


@pytest.mark.parametrize(("name", "episodes"), [("auction-v0", 10_000), ("open_spiel:kuhn_poker", 3_000)])
def test_the_examples_mappo_halves_the_exact_gains_of_random_play(name, episodes):
    economy = econ_env.make(name)
    trained = MAPPO().train_all(training.JointTask(economy, episodes, 0))
    at_random, players = dict.fromkeys(economy.roles, policies.make("random")), policies.players(economy, "symmetric")
    after, before = (sum(exact_gain(economy, own, player) for player in players) for own in (trained, at_random))
    assert after < before / 2
