"""When a player's choices are said to make a difference."""

import numpy as np

from psro.games.scales import stands_out


def test_losses_stand_out_although_a_few_are_huge():
    losses = np.exp(np.random.default_rng(0).normal(0, 10, 200))
    assert losses.mean() < 2 * losses.std() / np.sqrt(len(losses))
    assert stands_out(losses, np.ones(200))


def test_a_fair_bet_does_not_stand_out_although_it_mostly_wins():
    bets = 1 - np.random.default_rng(0).exponential(size=(1000, 500))
    assert np.mean([stands_out(bet, np.ones(500)) for bet in bets]) < 0.005
