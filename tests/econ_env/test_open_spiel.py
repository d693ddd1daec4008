"""OpenSpiel's games as economies, against OpenSpiel's own Python algorithms."""

import copy
import pickle

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as spiel_policy
from open_spiel.python.algorithms import expected_game_score, exploitability, policy_aggregator

import econ_env
import policies
from policies.stationary import exact_gain
from tests import spiel
from tests.helpers import cli, results_of
from training import PPO
from training.trainers.ppo.learner import starting_network

GOOFSPIEL = "goofspiel(num_cards=3,imp_info=True)"
RANDOM = policies.make("random")


def gains(economy, profile):
    return [exact_gain(economy, profile, player) for player in policies.players(economy)]


@pytest.mark.parametrize("name", ["kuhn_poker(players=3)", "leduc_poker", GOOFSPIEL, "tic_tac_toe", "blackjack"])
def test_it_keeps_the_contract(name):
    econ_env.check_economy(econ_env.from_open_spiel(name))


@pytest.mark.parametrize("name", ["kuhn_poker", "leduc_poker", GOOFSPIEL, "matrix_pd", "first_sealed_auction"])
def test_random_play_earns_and_could_gain_what_open_spiel_says(name):
    economy, game = econ_env.from_open_spiel(name), pyspiel.load_game_as_turn_based(name)
    profile, uniform = dict.fromkeys(economy.roles, RANDOM), spiel_policy.UniformRandomPolicy(game)
    returns = policies.play(economy, profile, 8000).returns
    for own, value in zip(
        returns.values(), expected_game_score.policy_value(game.new_initial_state(), [uniform] * 2), strict=True
    ):
        assert abs(own.mean() - value) < 4 * own.std() / np.sqrt(8000)
    assert gains(economy, profile) == pytest.approx(exploitability.nash_conv(game, uniform, False).player_improvements)


def test_a_mixture_is_drawn_for_a_whole_episode_in_its_exact_gain():
    game = pyspiel.load_game("kuhn_poker")
    economy, weights = econ_env.from_open_spiel(game), (0.5, 0.2, 0.3)
    members = (
        policies.Constant(action=(0,)),
        policies.Constant(action=(1,)),
        starting_network(economy.roles["player_0"], PPO(), None, 0),
    )
    tables = [[spiel.theirs(game, economy, name, own) for own in members] for name in economy.roles]
    joint = policy_aggregator.PolicyAggregator(game).aggregate([0, 1], tables, [list(weights)] * 2)
    profile = dict.fromkeys(economy.roles, policies.Mixture(members=members, weights=weights))
    assert gains(economy, profile) == pytest.approx(exploitability.nash_conv(game, joint, False).player_improvements)


def test_a_policy_that_can_only_be_sampled_gets_nearly_its_exact_gain():
    game = pyspiel.load_game("kuhn_poker")
    economy, table = econ_env.from_open_spiel(game), spiel.after_cfr(game, 5)
    exact = exploitability.nash_conv(game, table, False).player_improvements
    assert gains(economy, dict.fromkeys(economy.roles, spiel.ours(table))) == pytest.approx(exact, abs=0.015)


def test_a_game_made_in_python_is_played_in_this_process():
    game = pyspiel.create_matrix_game([[3, 0, 1], [5, 1, 0]], [[3, 5, 0], [0, 1, 2]])
    economy = econ_env.from_open_spiel(game)
    profile = {"player_0": policies.Constant(action=(0,)), "player_1": policies.Constant(action=(2,))}
    assert [own.item() for own in policies.play(economy, profile).returns.values()] == [1, 0]
    assert gains(economy, profile) == [0, 5]
    assert gains(copy.deepcopy(economy), profile) == [0, 5]
    with pytest.raises(pickle.PicklingError, match="no name"):
        pickle.dumps(economy)


def test_two_profiles_are_dealt_the_same_cards():
    economy, cards = econ_env.from_open_spiel("leduc_poker"), []
    for moves in ([1, 1], [2, 2, 1]):  # two calls reach the public card, and so do two raises and a call
        state = economy.reset(econ_env.episode_keys(0, 50))
        for move in moves:
            wanted, masks = np.full((50, 1, 1), move), economy.legal(state)
            economy.step(state, {name: role.legalised(wanted, masks[name]) for name, role in economy.roles.items()})
        cards.append(economy.observe(state)["player_0"][:, 0, 2:14])
    assert np.array_equal(*cards) and (cards[0].sum(axis=1) == 2).all()


@pytest.mark.slow
def test_a_large_game_has_no_exact_gain():
    economy = econ_env.from_open_spiel("connect_four")
    assert gains(economy, dict.fromkeys(economy.roles, RANDOM)) == [None, None]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("kuhn_pokr", "Did you mean 'kuhn_poker'"),
        ("kuhn_poker(cards=9)", "cards"),
        ("mfg_crowd_modelling", "mean-field"),
        ("negotiation", "its own chance"),
        (3, "not 3"),
    ],
)
def test_what_cannot_be_played_is_refused(name, cause):
    with pytest.raises(econ_env.InputError, match=cause):
        econ_env.from_open_spiel(name)


@pytest.mark.slow
def test_a_scenario_names_a_game_and_its_run_is_audited_again(tmp_path):
    (tmp_path / "kuhn.toml").write_text('env = "open_spiel:kuhn_poker"')
    assert cli("train", tmp_path / "kuhn.toml", "--preset", "quick", "--out", tmp_path / "run").exit_code == 0
    assert cli("audit", tmp_path / "run", "--preset", "quick").exit_code == 0
    assert results_of(tmp_path / "run")["imarl"]["audit"]["player_0"]["exact"] > 0
