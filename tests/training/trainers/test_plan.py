"""The plan of a training, by table, and the stages that carry it out."""

import numpy as np
import pytest
from gymnasium import spaces

import econ_env
import policies
import psro
from policies import storage
from policies.views.held_players import HeldPlayersView
from tests.regulator import Regulator
from tests.toys import GuessParams, State
from training import PPO, JointTask
from training.trainers.actor_critic.stage import ActorCriticTraining
from training.trainers.plan import plan_joint, plan_response

ROUGH, STRAIGHT, KINKS = "PPO", "the actor-critic with straight rules", "the actor-critic with kinks"


@pytest.mark.parametrize(
    ("name", "episodes", "is_started", "expected"),
    [
        ("macro-v0", 4000, False, {ROUGH: 4000}),
        ("macro-v0", 4000, True, {ROUGH: 4000}),
        ("savings-v0", 40, False, {ROUGH: 40}),
        ("savings-v0", 2000, False, {ROUGH: 400, STRAIGHT: 400, KINKS: 1200}),
        ("savings-v0", 2000, True, {KINKS: 2000}),
        ("monetary-v0", 1000, False, {ROUGH: 1000}),
        ("monetary-v0", 1000, True, {KINKS: 1000}),
        ("monetary-v0", 16_000, False, {ROUGH: 100, STRAIGHT: 3975, KINKS: 11_925}),
        ("auction-v0", 160_000, False, {ROUGH: 20_000, STRAIGHT: 35_000, KINKS: 105_000}),
    ],
)
def test_who_trains_on_what_budget(name, episodes, is_started, expected):
    economy = econ_env.make(name)
    plan = plan_joint(PPO(), economy, episodes, economy.roles if is_started else ())
    assert {stage.learner: stage.episodes for stage in plan.stages} == expected
    assert bool(plan.skipped) == (len(expected) == 1 and ROUGH in expected and name != "macro-v0")


@pytest.mark.parametrize("name", ["savings-v0", "monetary-v0", "auction-v0"])
def test_a_skipped_stage_names_the_least_budget_that_would_have_it(name):
    economy = econ_env.make(name)
    (sentence,) = plan_joint(PPO(), economy, 20).skipped
    needed = int(sentence.split("budget of ")[1].split()[0].replace(",", ""))
    assert plan_joint(PPO(), economy, needed - 1).skipped and not plan_joint(PPO(), economy, needed).skipped
    assert PPO().train_all(JointTask(economy, 20, 0))[next(iter(economy.roles))].notes == (sentence,)


def test_memory_is_checked_for_the_batches_that_will_be_played():
    crowded = econ_env.make("aiyagari-v0", households={"count": 10_000})
    PPO().check_batch(crowded, 16_000)
    with pytest.raises(econ_env.InputError, match="A batch of 100 episodes"):
        PPO(batch_episodes=100).check_batch(crowded, 16_000)


def test_a_warm_response_goes_straight_to_the_kinks():
    economy = econ_env.make("savings-v0")
    plan = plan_response(PPO(), economy, policies.players(economy)[0], 2000, started=True)
    assert [stage.learner for stage in plan.stages] == [KINKS] and plan.stages[0].is_alone


class Files:
    """Keeps every state that it is offered, through the files' own encoding."""

    def __init__(self, folder, saved=None):
        self.folder, self.saved, self.paths = folder, saved, []

    def load(self):
        return self.saved and storage.read(self.saved)

    def offer(self, state):
        self.paths.append(self.folder / f"{self.saved is None}-{len(self.paths)}.safetensors")
        storage.write(self.paths[-1], state())


@pytest.mark.slow
def test_every_stage_resumes_from_its_checkpoint_to_the_same_weights(tmp_path):
    economy, first = Regulator(), Files(tmp_path)
    whole = PPO().train_all(JointTask(economy, 1500, 0, checkpoint=first))["planner"]
    by_stage = {storage.read(path)[0]["stages"]: place for place, path in enumerate(first.paths[:-2])}
    assert list(by_stage) == [0, 1, 2]
    for place in by_stage.values():
        second = Files(tmp_path, first.paths[place - 1])
        resumed = PPO().train_all(JointTask(economy, 1500, 0, checkpoint=second))["planner"]
        assert len(second.paths) == len(first.paths) - place
        np.testing.assert_array_equal(resumed.policy.layers[0][0], whole.policy.layers[0][0])
        np.testing.assert_array_equal(resumed.curve, whole.curve)
        assert resumed.steps == whole.steps


@pytest.mark.slow
def test_a_result_that_is_worse_than_its_start_is_thrown_away_and_that_is_said(monkeypatch):
    economy = Regulator()
    (planner,) = policies.players(economy)
    start = PPO().train_all(JointTask(economy, 1500, 0))["planner"].policy
    harmful = policies.Neural(layers=((np.zeros((4, 3)), np.full(4, 0.5)),), greedy=True)
    monkeypatch.setattr(ActorCriticTraining, "policies", lambda self: {planner: harmful})
    trained = PPO().best_response(psro.ResponseTask(economy, planner, {}, 1000, 0, start))
    np.testing.assert_array_equal(trained.policy.layers[0][0], start.layers[0][0])
    assert trained.notes == (f"The result of {KINKS} was thrown away, since planner did better before it.",)
    assert not trained.settled


@pytest.mark.slow
def test_a_rule_that_is_still_on_its_way_is_said_not_to_have_settled():
    economy, start = Regulator(), {"planner": policies.Constant(action=(0.9, -0.9))}
    short, long = (PPO().train_all(JointTask(economy, budget, 0, start=start))["planner"] for budget in (600, 8000))
    assert not short.settled and "had not settled" in short.notes[0] and economy.excess_loss(short.policy) > 0.1
    assert economy.excess_loss(long.policy) < economy.excess_loss(short.policy) / 10


class Run(econ_env.Economy):
    """Each of 30 depositors sees a bank's strength closely. Withdrawing pays if more than that share of them do."""

    params_type = GuessParams

    def make_roles(self):
        fields = {"observation_fields": ("signal",), "action_fields": ("withdraw",), "default_action": (0,)}
        return [econ_env.Role(name="depositor", count=30, action_space=spaces.Discrete(2), **fields)]

    def reset(self, keys):
        return State(keys, np.zeros(1, int), np.zeros(len(keys)))

    def strength(self, state):
        return 2 * self.draws(state, "strength") - 0.5

    def observe(self, state):
        signals = self.strength(state) + 0.2 * (self.draws(state, "noise", 30) - 0.5)
        return {"depositor": signals[..., None].astype(np.float32)}

    def advance(self, state, actions):
        withdraws = actions["depositor"][..., 0]
        fails = withdraws.mean(axis=1, keepdims=True) > self.strength(state)
        state.period[0] += 1
        return {"depositor": withdraws * (fails - 0.4)}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_crowd_with_one_common_shock_learns_the_threshold_of_the_global_game(seed):
    economy = Run(horizon=1)
    policy = PPO().train_all(JointTask(economy, 100_000, seed))["depositor"].policy
    signals = np.array([[-0.3], [0.5], [0.7], [1.3]], np.float32)  # Morris and Shin's threshold is 1 − 0.4
    chances = policy.probabilities(economy.roles["depositor"], signals)[0][:, 1]
    np.testing.assert_allclose(chances, [1, 1, 0, 0], atol=0.1)


def test_a_start_that_cannot_play_is_refused_or_in_a_view_is_said_to_be_left_out():
    economy, start = econ_env.make("monetary-v0", horizon=4), {"firm": policies.make("monetary_optimal")}
    view = HeldPlayersView(economy, {"central_bank": policies.make("default")})
    assert "firm began from nothing" in PPO().train_all(JointTask(view, 8, 0, start=start))["firm"].notes[-1]
    with pytest.raises(econ_env.InputError, match="cannot play firm"):
        PPO().train_all(JointTask(econ_env.make("macro-v0"), 8, 0, start=start))
