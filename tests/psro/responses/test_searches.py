"""The searches without gradients."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import econ_env
import policies
import psro
from policies import Constant
from policies.adjusted import Adjusted
from psro.responses.cross_entropy import search_timetables
from psro.responses.local_search import search_edits
from psro.responses.searches import SEARCHES, Search
from tests.helpers import CREDIT
from tests.toys import QUICK, Aim, Follower, Guess, Sow, gives_up
from training import PPO


def searched(search, economy, episodes, start=None):
    policy = search(psro.ResponseTask(economy, policies.players(economy)[0], {}, episodes, 0, start)).policy
    return policy, policies.play(economy, {"agent": policy}, 4000).returns["agent"].mean()


def test_a_timetable_finds_a_payoff_that_comes_late():
    policy, _ = searched(search_timetables, Sow(), 6000)
    assert policy.offset.ravel().tolist() == [1] * 15 + [0] * 15


def test_a_timetable_of_continuous_actions_comes_near_the_best_blind_play():
    best = -5 * 3**2 / 12  # the variance of what it cannot see
    assert searched(search_timetables, Aim(), 12000)[1] > 1.5 * best


def test_edits_add_to_a_policy_what_no_timetable_could_do_alone():
    assert searched(search_edits, Aim(), 24000, Follower())[1] > -0.3  # from -48, and -3.75 for any timetable


def test_edits_leave_a_best_policy_as_it_is():
    start = Follower()
    assert searched(search_edits, Guess(), 2000, start)[0] is start


def test_an_adjusted_policy_follows_its_table_and_survives_saving(tmp_path):
    keep, offset = np.array([True, False, True])[:, None, None], np.array([1.0, 7, 20])[:, None, None]
    policy = Adjusted(base=Constant(action=(2.0,)), keep=keep, offset=offset, slopes=np.zeros((1, 1)))
    policies.save(policy, tmp_path / "adjusted.safetensors")
    match = policies.match.Match(Aim(), {"agent": policies.load(tmp_path / "adjusted.safetensors")}, np.ones(1, "u8"))
    assert [(match.step(), match.actions["agent"].item())[1] for _ in range(4)] == [3, 7, 10, 10]


class KnownTimetable(policies.Policy):
    """Wages by firm and quarter, at the highest price. A search that is not the audit's found them."""

    def start(self, seat):
        wages = ("4444443444444440400000000000000000000004", "4344000001000000000023333333333333333330")
        quarters = itertools.count()

        def act(observations, rewards):
            quarter = next(quarters)
            return np.broadcast_to([[int(own[quarter]), 4] for own in wages], (*seat.shape, 2))

        return act


@pytest.mark.slow
@pytest.mark.parametrize(
    ("search", "episodes", "seeds", "share"), [("timetables", 24000, 1, 0.9), ("learner", 2000, 3, 0.75)]
)
def test_each_kind_of_search_finds_the_firms_hidden_gain_in_credit(search, episodes, seeds, share):
    economy, folder = econ_env.make("macro-v0", **CREDIT), Path(__file__).with_name("credit_profile")
    profile = {role: policies.load(folder / f"{role}.safetensors") for role in economy.roles}
    find = search_timetables if search == "timetables" else PPO().best_response
    tasks = [psro.ResponseTask(economy, policies.players(economy)[1], profile, episodes, seed) for seed in range(seeds)]
    deviations = {"firm": {"known": KnownTimetable(), **{f"seed {task.seed}": find(task).policy for task in tasks}}}
    gains = psro.measure_regret(economy, profile, deviations, episodes=500)["firm"].gains
    known = gains.pop("known")
    assert max(gains.values()) >= share * known > 5  # the audit too keeps the best of three trainings


@pytest.mark.slow
def test_the_whole_audit_finds_what_an_independent_search_of_timetables_does_against_the_cartel():
    economy, folder = econ_env.make("macro-v0", **CREDIT), Path(__file__).with_name("credit_profile")
    profile = {role: policies.load(folder / f"{role}.safetensors") for role in economy.roles}
    found = psro.audit(economy, profile, PPO(), held=["household", "central_bank", "government"])["firm"]
    deviations = {"firm": {"known": KnownTimetable(), "audit": found.policy}}
    gains = psro.measure_regret(economy, profile, deviations, episodes=500)["firm"].gains
    assert gains["audit"] >= 0.97 * gains["known"]


def test_a_search_that_is_listed_serves_psro_and_the_audit(monkeypatch):
    monkeypatch.setitem(SEARCHES, "oracle", Search("told", lambda task: Follower(), is_local=False))
    settings = psro.AuditSettings(searches=["oracle"], **QUICK)
    assert psro.audit(Guess(), {"agent": Constant(action=(0,))}, gives_up, settings)["agent"].deviation == "told"
    assert (
        psro.run(Guess(), gives_up, psro.Settings(epochs=1, searches=["oracle"])).found_by["agent"]["epoch 1"] == "told"
    )


def test_an_exact_answer_does_not_change_the_search():
    class Endless(Sow):
        endless = True

    class Solved(Endless):
        def gaps(self, role, decide, agents=()):
            return {"distance": 0.0}

    plain, solved = (searched(search_timetables, kind(), 200)[0] for kind in (Endless, Solved))
    assert len(plain.offset) > 1 and (plain.offset == solved.offset).all()
