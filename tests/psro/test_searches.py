"""The searches without gradients, and what the audit makes of them."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import econ_env
import policies
import psro
from policies import Constant
from policies.adjusted import Adjusted
from psro.exploitability import doubts as trust
from psro.responses.cross_entropy import search_timetables
from psro.responses.local_search import search_edits
from psro.responses.pipeline import Reply
from psro.schedule import Schedule
from tests.helpers import CREDIT
from tests.toys import Aim, Guess, Sow
from training import PPO

QUICK = {"episodes": 20, "cold_starts": 1, "selection_episodes": 50, "test_episodes": 200}


def gives_up(task):
    return policies.make("default")


def searched(search, economy, episodes, start=None):
    policy = search(psro.ResponseTask(economy, policies.players(economy)[0], {}, episodes, 0, start)).policy
    return policy, policies.play(economy, {"agent": policy}, 4000).returns["agent"].mean()


class Follower(policies.Policy):
    """Names the coin of `Guess`, or plays `Aim` as if it were always the first period."""

    def start(self, seat):
        return lambda seen, rewards: seen.astype(int) if seat.role.choices else 2.0 + 3 * seen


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
@pytest.mark.parametrize(("search", "episodes", "share"), [("timetables", 24000, 0.9), ("learner", 2000, 0.7)])
def test_each_kind_of_search_finds_the_firms_hidden_gain_in_credit(search, episodes, share):
    economy, folder = econ_env.make("macro-v0", **CREDIT), Path(__file__).with_name("credit_profile")
    profile = {role: policies.load(folder / f"{role}.safetensors") for role in economy.roles}
    find = search_timetables if search == "timetables" else PPO().best_response
    found = find(psro.ResponseTask(economy, policies.players(economy)[1], profile, episodes, 0)).policy
    deviations = {"firm": {"known": KnownTimetable(), "found": found}}
    gains = psro.measure_regret(economy, profile, deviations, episodes=500)["firm"].gains
    assert gains["found"] >= share * gains["known"] > 5


def test_the_audit_tries_the_strategies_that_it_is_given():
    settings = psro.AuditSettings(searches=(), **QUICK)
    given = {"agent": {"follower": Follower()}}
    found = psro.audit(Guess(), {"agent": Constant(action=(0,))}, gives_up, settings, strategies=given)["agent"]
    assert found.deviation == "agent's follower" and found.low < 2.5 < found.high


def test_the_audit_shows_the_deviation_in_natural_units_beside_the_old_play():
    settings = psro.AuditSettings(search_episodes=24000, **QUICK)
    found = psro.audit(Sow(), {"agent": Constant(action=(0,))}, gives_up, settings)["agent"]
    assert found.gain == pytest.approx(15) and not found.inconclusive
    assert found.behaviour.actions["choice"] == {"before": [0] * 30, "after": [50] * 15 + [0] * 15}
    assert "constant choice 50" in found.candidates
    budgets, gains = zip(*found.searches["timetable"], strict=True)
    assert budgets == (3000, 6000, 12000, 24000) and list(gains) == sorted(gains)


def test_an_audit_whose_gain_is_still_rising_is_inconclusive():
    settings = psro.AuditSettings(search_episodes=200, searches=("timetables",), **QUICK)
    found = psro.audit(Sow(horizon=100), {"agent": Constant(action=(0,))}, gives_up, settings)["agent"]
    assert found.gain < 45 and found.doubts == (trust.STILL_RISING,)


@pytest.mark.parametrize("learns", [False, True])
def test_an_audit_that_cannot_match_the_audited_policy_is_inconclusive(learns):
    settings = psro.AuditSettings(searches=(), **QUICK | {"episodes": 600})
    found = psro.audit(Guess(), {"agent": Follower()}, PPO().best_response if learns else gives_up, settings)["agent"]
    assert found.gain == 0 and found.doubts == (() if learns else (trust.NONE_CAME_NEAR,))


def sow(**settings):
    initial, budget = {"agent": {"idle": Constant(action=(0,))}}, {"episodes": 20, "search_episodes": 24000}
    audit = psro.AuditSettings(**QUICK | budget)
    settings = psro.Settings(**budget | settings)
    return psro.run(Sow(weather=0), gives_up, settings, initial=initial, audit_settings=audit)


def test_psro_answers_with_the_searches_too_unless_told_not_to():
    assert sow(epochs=1).solution.utility.tolist() == [15]
    plain = sow(epochs=2, searches=())
    assert plain.solution.utility.tolist() == [0] and plain.within_tolerance is None
    assert plain.found_by == {"agent": {"epoch 1": "trainer", "epoch 2": "trainer"}}


def test_under_a_tolerance_psro_takes_in_what_the_audit_finds_and_then_stops():
    result = sow(epochs=10, searches=(), tolerance=0.01)
    assert result.within_tolerance and len(result.solutions) == 2 and result.solution.utility.tolist() == [15]
    assert result.found_by["agent"]["epoch 1"].startswith("audit: ")
    assert [findings["agent"].gain for findings in result.audits.values()] == [15, 0]


def test_psro_says_when_the_epochs_ran_out_first():
    assert sow(epochs=1, search_episodes=40, tolerance=0.01).within_tolerance is False


def test_a_player_that_never_settles_is_set_aside_when_the_epochs_run_short():
    schedule = Schedule(["restless", "follower", "calm"], epochs=12, tolerance=0.01)
    shares, asked = {"restless": 0.2, "follower": 0.02, "calm": 0.001}, []
    for epoch in range(1, 11):
        asked.append(schedule.begin(epoch))
        schedule.finish({name: Reply(None, "", shares[name], 1.0) for name in asked[-1]})
    assert asked[0] == asked[4] == list(shares) and asked[5] == ["restless", "follower"]
    assert asked[6:9] == [["follower"], ["follower"], ["follower", "calm"]] and schedule.set_aside == "restless"


def test_a_player_that_unsettles_nobody_is_not_set_aside():
    schedule = Schedule(["slow", "calm", "calm too"], epochs=12, tolerance=0.01)
    for epoch in range(1, 13):
        schedule.finish({name: Reply(None, "", 0.2 * (name == "slow"), 1.0) for name in schedule.begin(epoch)})
    assert schedule.set_aside is None
