import json
import os
import sys

import numpy as np
import pytest

import psro
from tests.helpers import process

QUANTECON = """
import json, sys, numpy as np
import quantecon.game_theory as gt
games = [gt.NormalFormGame(np.moveaxis(payoffs, 0, -1)) for payoffs in json.load(sys.stdin)]
print(json.dumps([gt.vertex_enumeration(game) for game in games], default=np.ndarray.tolist))
"""


def as_set(profiles):
    return {tuple(np.concatenate(strategies).round(6) + 0.0) for strategies in profiles}


@pytest.mark.slow
def test_it_finds_what_quantecons_vertex_enumeration_finds():
    shapes = [(2, 2), (3, 5), (6, 4), (8, 8)]
    games = [np.random.default_rng(seed).random((2, *shape)).tolist() for shape in shapes for seed in range(4)]
    # QuantEcon's ufuncs cannot be imported for the first time with Numba off, and the rest is slow to compile.
    assert process(sys.executable, "-c", "import quantecon").returncode == 0
    answer = process(
        sys.executable, "-c", QUANTECON, input=json.dumps(games), env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert answer.returncode == 0, answer.stderr
    for payoffs, theirs in zip(games, json.loads(answer.stdout), strict=True):
        found = psro.equilibria(payoffs)
        assert found.complete and len(found) == len(theirs)
        assert as_set(own.strategies for own in found) == as_set(theirs)


@pytest.mark.parametrize(
    ("payoffs", "count"),
    [([np.diag([2, 1]), np.diag([1, 2])], 3), ([np.eye(2)] * 2, 3), ([np.eye(6)] * 2, 63)],
    ids=["battle of the sexes", "same side", "six sides"],
)
def test_equilibria_that_pay_the_same_are_distinct(payoffs, count):
    found = psro.equilibria(payoffs)
    assert len(found) == count and found.complete
    assert not psro.equilibria(payoffs, limit=2).complete


def test_it_says_when_the_list_may_be_incomplete():
    all_alike = np.zeros((2, 2, 2))
    all_alike[0, 0, 0] = all_alike[0, 1, 1] = 1
    three = np.array([np.indices((2, 2, 2)).sum(axis=0) % 3 == 0] * 3, float)
    large = np.random.default_rng(0).random((2, 14, 14))
    assert not any(psro.equilibria(game).complete for game in (all_alike, three, large))
    assert sum(own.utility[0] == 1 for own in psro.equilibria(three)) == 2


def test_a_game_that_dominance_solves_is_complete_for_any_number_of_players():
    found = psro.equilibria(np.indices((3, 3, 3)))
    assert found.complete and [own.utility.tolist() for own in found] == [[2, 2, 2]]
