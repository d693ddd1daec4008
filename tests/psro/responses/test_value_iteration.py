"""The table search, where networks and edits miss the best response."""

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import exploitability
from open_spiel.python.algorithms.expected_game_score import policy_value

import econ_env
import policies
import psro
from policies.stationary import exact_gain
from policies.tabular import Tabular
from psro.responses.value_iteration import search_table
from tests import spiel

pytestmark = pytest.mark.slow


class Scrambled(policies.Policy):
    """A price for each pair of last prices, with no pattern for a network to follow."""

    stationary = anonymous = True

    def start(self, seat):
        return lambda seen, _: (np.rint(1000 * seen.astype(float)) @ [7, 13]).astype(int)[..., None] % 15


def test_it_finds_the_best_response_to_a_table_of_prices():
    economy, profile = econ_env.make("pricing-v0"), {"firm": Scrambled()}
    player = policies.players(economy, "agents")[0]
    found = search_table(psro.ResponseTask(economy, player, profile, 4000, 0)).policy
    assert isinstance(found, Tabular)
    assert exact_gain(economy, profile | {player.name: found}, player) < 0.05 * exact_gain(economy, profile, player)


def test_it_finds_half_of_the_exact_gain_in_leduc_poker_against_twenty_rounds_of_cfr():
    game = pyspiel.load_game("leduc_poker")
    economy, table = econ_env.from_open_spiel(game), spiel.after_cfr(game, 20)
    exact = exploitability.nash_conv(game, table, return_only_nash_conv=False).player_improvements[1]
    profile, second = dict.fromkeys(economy.roles, spiel.ours(table)), policies.players(economy)[1]
    found = search_table(psro.ResponseTask(economy, second, profile, 48_000, 0)).policy
    deviation = spiel.theirs(game, economy, second.name, found)
    after, before = (policy_value(game.new_initial_state(), [table, own])[1] for own in (deviation, table))
    assert after - before > exact / 2
