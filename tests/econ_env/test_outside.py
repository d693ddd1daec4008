"""An outside environment stays the same game, or is refused with the reason."""

import numpy as np
import pytest
from gymnasium import spaces
from pettingzoo import ParallelEnv
from pettingzoo.utils import BaseParallelWrapper
from pettingzoo.utils.conversions import turn_based_aec_to_parallel

import econ_env
import policies
import psro
import training
from econ_env.parallel import EconomyEnv
from tests.turn_games import Nim


class Coins(ParallelEnv):
    """Five rounds: see a fair coin, and earn 1 for naming it."""

    metadata, possible_agents = {}, ["a"]
    cut = False

    def observation_space(self, agent):
        return spaces.Box(0, 1, (1,))

    def action_space(self, agent):
        return spaces.Discrete(2)

    def reseed(self, seed):
        self.generator = np.random.default_rng(seed)

    def look(self):
        self.coin = int(self.generator.random() < 0.5)
        return {"a": np.float32([self.coin])}

    def pay(self, won):
        return float(won)

    def reset(self, seed=None, options=None):
        self.reseed(seed)
        self.round, self.agents = 0, ["a"]
        return self.look(), {"a": {}}

    def step(self, actions):
        paid, self.round = self.pay(actions["a"] == self.coin), self.round + 1
        over = self.round == 5
        self.agents = [] if over else ["a"]
        return self.look(), {"a": paid}, {"a": over and not self.cut}, {"a": over and self.cut}, {"a": {}}


def coins(**changes):
    return type("Changed", (Coins,), changes)


def mean_payoff(factory):
    return policies.play(econ_env.from_parallel_env(factory), {"a": policies.make("random")}, 300).returns["a"].mean()


ONE = Coins()
FAULTS = {
    "one shared env": (lambda: ONE, "shared environment"),
    "wrappers round one env": (lambda: BaseParallelWrapper(ONE), "shared environment"),
    "a generator on the class": (
        coins(reseed=lambda env, seed: setattr(type(env), "generator", np.random.default_rng(seed))),
        "share their state",
    ),
    "a fixed seed": (coins(__init__=lambda env: Coins.reseed(env, 7), reseed=lambda env, seed: None), "same shocks"),
    "no agents": (coins(possible_agents=None), "possible_agents"),
    "a sequence": (coins(observation_space=lambda env, agent: spaces.Sequence(spaces.Discrete(2))), "no fixed size"),
    "two rewards": (coins(pay=lambda env, won: np.ones(2)), "one number"),
    "a wrong shape": (coins(look=lambda env: {"a": np.ones(3)}), "does not fit"),
    "the old API": (coins(reset=lambda env, seed: {"a": np.ones(1)}), "2 dicts"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_assumption_is_named(fault):
    factory, message = FAULTS[fault]
    with pytest.raises(econ_env.InputError, match=message):
        econ_env.from_parallel_env(factory)


def test_a_number_that_is_not_finite_is_blamed_on_the_environment():
    with pytest.raises(econ_env.SimulationError, match="gave a an observation"):
        econ_env.from_parallel_env(coins(look=lambda env: {"a": np.array([np.inf])}))
    with pytest.raises(econ_env.SimulationError, match="gave a a reward"):
        econ_env.from_parallel_env(coins(pay=lambda env, won: np.nan))


@pytest.mark.parametrize(
    ("factory", "message"),
    [
        (coins(reseed=lambda env, seed: Coins.reseed(env, None)), "ignores the seed"),
        (coins(generator=np.random, reseed=lambda env, seed: np.random.seed(seed)), "global random"),  # noqa: NPY002
    ],
)
def test_shocks_that_no_seed_controls_get_a_warning_and_the_right_payoff(factory, message):
    with pytest.warns(UserWarning, match=message):
        assert mean_payoff(factory) == pytest.approx(2.5, abs=0.4)


@pytest.mark.filterwarnings("error")
def test_a_sound_environment_gets_no_warning_and_may_pay_in_arrays():
    assert mean_payoff(coins(pay=lambda env, won: np.array([won], float))) == mean_payoff(Coins)


@pytest.mark.parametrize("cut", [False, True])
def test_a_truncation_stays_one_in_every_view(cut):
    economy = econ_env.from_parallel_env(coins(cut=cut))
    env, single, vector = (
        EconomyEnv(economy),
        policies.RoleEnv(economy, "a"),
        policies.RoleVectorEnv(economy, "a", worlds=1),
    )
    for view, action, flag in (
        (env, {"a": 0}, dict.popitem),
        (single, 0, np.ravel),
        (vector, np.zeros(1, int), np.ravel),
    ):
        view.reset(seed=0)
        _, _, terminated, truncated, _ = [view.step(action) for _ in range(5)][-1]
        assert (flag(terminated)[-1], flag(truncated)[-1]) == (not cut, cut)


def wrapped_macro():
    return BaseParallelWrapper(econ_env.parallel_env("macro-v0", horizon=6))


def test_a_wrapper_round_a_built_in_economy_says_what_it_loses_and_keeps_the_default_actions(tmp_path):
    with pytest.warns(UserWarning, match="do not carry over"):
        played = policies.play(econ_env.from_parallel_env(wrapped_macro))
    assert played.returns["household_0"] > 10
    with pytest.warns(UserWarning) as warned:
        training.run(
            "simulate",
            {"env": f"{__name__}:wrapped_macro"},
            out=tmp_path,
            overrides={"evaluation.recorded_episodes": 2},
        )
    assert any("no fixed rules" in str(own.message) for own in warned)


NIMS = {"observation": Nim, "infos": lambda: Nim("infos"), "converted": lambda: turn_based_aec_to_parallel(Nim())}


@pytest.mark.parametrize("form", NIMS)
@pytest.mark.parametrize("name", ["random", "default", "roth_erev", "q_learning"])
def test_every_fixed_policy_plays_legal_moves(form, name):
    economy = econ_env.from_parallel_env(NIMS[form])
    profile = dict.fromkeys(economy.roles, policies.Mixture(members=(policies.make(name),) * 2, weights=(0.5, 0.5)))
    assert (abs(policies.play(economy, profile, 30).returns["first"]) == 1).all()


def random_nim(stones=7, last=1):
    """The mover's expected return when both pick uniformly among the legal moves."""
    moves = [take for take in (1, 2, 3) if take <= stones and take != last]
    return np.mean([-random_nim(stones - take, take) for take in moves]) if moves else -1.0


def test_random_play_is_uniform_over_the_legal_moves():
    economy = econ_env.from_parallel_env(Nim)
    returns = policies.play(economy, dict.fromkeys(economy.roles, policies.make("random")), 2000).returns["first"]
    assert returns.mean() == pytest.approx(random_nim(), abs=0.07)


@pytest.mark.slow
def test_the_learner_and_the_searches_keep_to_the_masks_and_find_the_win():
    economy = econ_env.from_parallel_env(NIMS["infos"])
    settings = psro.AuditSettings(episodes=400, search_episodes=400, cold_starts=1, selection_episodes=50)
    profile = dict.fromkeys(economy.roles, policies.make("random"))
    found = psro.audit(economy, profile, training.PPO().best_response, settings)["first"]
    assert found.utility + found.gain == pytest.approx(1)
    assert found.candidates["cold start 1, greedy"] == max(found.candidates.values())


def test_a_users_policy_that_ignores_the_mask_is_stopped():
    class Stubborn(policies.Policy):
        def start(self, seat):
            return lambda observations, rewards: np.zeros((*seat.shape, 1), int)

    with pytest.raises(econ_env.InputError, match="first.*action mask"):
        policies.play(econ_env.from_parallel_env(Nim), {"first": Stubborn()})


def test_the_gymnasium_view_shows_the_mask():
    _, info = policies.RoleEnv(econ_env.from_parallel_env(Nim), "first").reset(seed=0)
    assert info["action_mask"].tolist() == [0, 1, 1]
