"""No-regret learning and the Nash equilibrium among intervals, against true best responses."""

import numpy as np
import pytest

import econ_env
import policies
import psro
import training
from econ_env.errors import InputError
from policies import storage
from policies.grid import Grid
from psro.games.interval_game import mix_intervals
from tests.games import BIASED_RPS, action_probabilities, matrix_economy
from tests.private_values import AllPay, Below, Coordination, Cournot, FirstPrice, Proportional, PublicGood
from training.trainers.no_regret.trainer import NoRegret


def self_play(economy, episodes, seed=0, start=None):
    trained = NoRegret().train_all(training.JointTask(economy, episodes, seed, start=start))
    return {role: own.policy for role, own in trained.items()}


@pytest.mark.parametrize(
    ("economy", "episodes"), [(PublicGood(), 100_000), (PublicGood(agents=5), 100_000), (Cournot(agents=3), 1_000_000)]
)
def test_it_leaves_a_hundredth_of_what_random_play_does(economy, episodes):
    assert economy.true_gain(self_play(economy, episodes)) < 0.01 * economy.true_gain(
        {"agent": policies.make("random")}
    )


def test_the_zero_and_the_unit_of_rewards_change_nothing():
    usual, other = (self_play(PublicGood(**own), 20_000)["agent"] for own in ({}, {"unit": 1024.0, "zero": -4096.0}))
    assert np.allclose(usual.chances, other.chances, atol=1e-4)


@pytest.mark.parametrize("side", [0, 1])
def test_a_start_decides_between_two_equilibria(side):
    economy = Coordination()
    profile = self_play(economy, 20_000, start={"agent": policies.Constant(action=(side,))})
    assert economy.sampled(profile, 2000)[1].mean() == pytest.approx(side, abs=0.02)


def test_its_best_response_bids_half_the_value():
    economy = FirstPrice()
    task = psro.ResponseTask(
        economy, policies.players(economy, "agents")[0], {"agent": Proportional(slope=0.8)}, 10**6, 0
    )
    values, bids = economy.sampled({"agent": NoRegret().best_response(task).policy}, 5000)
    assert np.abs(bids - values / 2).mean() < 0.03


def test_it_says_why_it_cannot_learn():
    with pytest.raises(InputError, match="no_regret cannot learn in macro-v0: household has .* actions"):
        self_play(econ_env.make("macro-v0"), 100)
    economy = PublicGood()
    with pytest.raises(InputError, match="deviate together"):
        NoRegret().best_response(
            psro.ResponseTask(economy, policies.players(economy)[0], {"agent": Below(threshold=0.3)}, 100, 0)
        )


@pytest.mark.parametrize("agents", [2, 3, 6])
def test_intervals_find_the_mixed_equilibrium_of_an_all_pay_contest(agents):
    """There, bids have the distribution F(b) = b^(1 / (n − 1)) (Baye, Kovenock and de Vries 1996)."""
    economy = AllPay(agents=agents)
    profile, _ = mix_intervals(economy, 1_500_000, 0, {})
    bids, levels = economy.sampled(profile, 20_000)[1], np.array([0.1, 0.3, 0.6, 0.9])
    assert [(bids < level).mean() for level in levels] == pytest.approx(levels ** (1 / (agents - 1)), abs=0.02)
    assert economy.true_gain(profile) < 0.01


def test_the_same_solver_mixes_discrete_actions():
    economy = matrix_economy(BIASED_RPS)
    profile, _ = mix_intervals(economy, 3000, 0, {})
    for name, role in economy.roles.items():
        assert action_probabilities(profile[name], role) == pytest.approx([1 / 16, 10 / 16, 5 / 16], abs=0.01)


def test_grids_and_intervals_are_saved_like_any_policy(tmp_path):
    economy = AllPay()
    for policy in (self_play(economy, 5000)["agent"], mix_intervals(economy, 5000, 0, {})[0]["agent"]):
        storage.write(tmp_path / "policy.safetensors", policy)
        loaded = policies.load(tmp_path / "policy.safetensors")
        assert np.array_equal(*(economy.sampled({"agent": own}, 500)[1] for own in (policy, loaded)))


def test_a_mixture_plays_an_interval_as_that_would_play_alone():
    alone = policies.make("uniform", low=[0.2], high=[0.5])
    mixed = policies.make("independent", members=(alone, alone), weights=(0.5, 0.5))
    first, second = (AllPay().sampled({"agent": own}, 2000)[1] for own in (alone, mixed))
    assert np.array_equal(first, second) and first.mean() == pytest.approx(0.35, abs=0.01)


def test_tables_that_do_not_fit_are_refused():
    grid = self_play(PublicGood(), 2000)["agent"]
    with pytest.raises(InputError, match="sum to 1"):
        Grid.parse(dict(grid) | {"chances": 2 * grid.chances})
    with pytest.raises(InputError, match="not all in"):
        policies.play(AllPay(), {"agent": policies.make("uniform", low=[0.5], high=[1.5])})
