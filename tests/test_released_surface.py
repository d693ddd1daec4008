"""A program or a file from a release keeps working."""

import json

import pytest

import training
from policies.catalog import policy_type
from tests.helpers import ROOT
from tests.surface import surface
from training.experiments.reproduce import STUDIES
from training.scenarios.loading import scenario_names
from training.trainers.catalog import TRAINERS

RELEASED = json.loads((ROOT / "tests" / "released_surface.json").read_text())


def breaks(released, now):
    """Why a call that fits the `released` parameters may not fit those of `now`."""
    positional = [own.rstrip("=") for own in released if own[0] != "*"]
    if [own.rstrip("=") for own in now if own[0] != "*"][: len(positional)] != positional:
        return "its positional parameters changed"
    optional_then, optional_now = ({own.strip("*="): own.endswith("=") for own in each} for each in (released, now))
    if gone := optional_then.keys() - optional_now.keys():
        return f"it lost {gone}"
    if required := [name for name, optional in optional_now.items() if not optional and optional_then.get(name, True)]:
        return f"it now requires {required}"
    return None


def test_every_released_name_command_and_flag_still_takes_what_it_took():
    now = surface()
    assert not RELEASED.keys() - now.keys()
    assert not {name: reason for name, own in RELEASED.items() if (reason := breaks(own, now[name]))}


@pytest.mark.parametrize("now", [["b=", "a", "*c="], ["a", "b="], ["a", "b", "*c="], ["a", "b=", "*c=", "*d"]])
def test_that_check_can_fail(now):
    assert breaks(["a", "b=", "*c="], now) and not breaks(["a", "b=", "*c="], ["a", "b=", "e=", "*c=", "*d="])


def test_released_scenarios_and_studies_keep_their_names():
    savings = {"savings", "savings-palmer", "savings-search", "market-game", "market-game-clearing", "beliefs"}
    assert savings | {"skills", "credit", "large", "dm_game", "banking"} <= set(scenario_names())
    assert {"beliefs", "dm-game", "market-game", "qe", "regret-learning", "social-learning"} <= set(STUDIES.names())


def test_every_reference_that_a_saved_file_can_hold_still_resolves():
    assert policy_type("training.rllib.module_policy:RLlibModule").__name__ == "RLlibModule"
    assert TRAINERS.load("training.ppo.trainer:PPO") is TRAINERS.load("ppo") is training.PPO
    assert TRAINERS.load("training.ppo.trainer:PPO.best_response") is training.PPO.best_response
    assert TRAINERS.load("training.rllib.trainer:RLlib.best_response") is training.RLlib.best_response
