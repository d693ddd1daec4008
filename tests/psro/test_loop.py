"""PSRO with its searches, and under a tolerance."""

import psro
from policies import Constant
from psro.responder import Reply
from psro.schedule import Schedule
from tests.toys import QUICK, Sow, gives_up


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
