import numpy as np
import pytest
from numba import njit

import econ_env
import policies
from econ_env.market_game.dynamics import advance
from policies.market_game import classifier_kernels as kernels
from policies.match import make_seat
from policies.profiles import find_player


def start(traders=1, horizon=100, **parameters):
    economy = econ_env.make("market_game-v0", horizon=horizon, traders={"count": traders})
    keys = econ_env.episode_keys(0, 1)
    seat = make_seat(economy, find_player(economy, "trader"), keys)
    return economy, economy.reset(keys), policies.make("market_classifier", **parameters).start(seat)


def run(economy, state, actor):
    """Yields each period's level of wealth, winning rule and utility, for the first trader."""
    rewards = np.zeros(state.wealth.shape)
    for _ in range(economy.horizon):
        rewards = economy.step(state, {"trader": actor(economy.observe(state)["trader"], rewards)})["trader"]
        yield *actor.systems.winner[0], rewards[0, 0]


def test_levels_of_wealth_are_the_papers():
    wealth = np.array([0, 1e-6, 0.124, 0.125, 0.374, 1, 2, 5.8, 5.9, 100])
    assert kernels.level_of(wealth).tolist() == [0, 1, 1, 2, 2, 5, 9, 24, 25, 25]


@pytest.mark.parametrize("in_advance", [True, False])
def test_strengths_follow_a_transcription_of_the_bucket_brigade(in_advance):
    economy, state, actor = start(horizon=500, breeding_interval=1e9, pay_in_advance=in_advance)
    strengths, previous, balance = np.full((26, 10), 0.5), None, 0
    for level, rule, utility in run(economy, state, actor):
        bucket = 0.05 * strengths[level, rule]
        strengths[level, rule] -= bucket * in_advance
        np.testing.assert_allclose(actor.systems.strengths[0], strengths)
        strengths[level, rule] += 0.05 * utility * in_advance
        if previous:
            strengths[previous] += 0.9 * bucket + balance
        strengths[level] *= 0.9995
        previous, balance = (level, rule), 0 if in_advance else 0.05 * utility - bucket


def test_the_auction_favours_the_strongest_unless_its_offer_is_ignored():
    strengths, keys = np.arange(10.0), econ_env.episode_keys(0, 4000)
    shares = np.bincount([kernels.auction(strengths, 0.0, 0.1, key) for key in keys]) / len(keys)
    np.testing.assert_allclose(shares[-2:], [0.09, 0.9], atol=0.015)
    assert len({kernels.auction(strengths, 0.0, 1.0, key) for key in keys[:200]}) == 10


def test_breeding_replaces_the_weakest_with_a_new_cross_of_two_parents():
    _, _, actor = start(mutation=0)
    children = set()
    for key in econ_env.episode_keys(0, 200):
        genes, strengths = np.array([0, 255, *range(100, 108)], np.uint8), np.array([4, 2, 0] + [1e-12] * 7)
        kernels.breed(genes, strengths, actor.settings, key)
        assert strengths[2] == 3 and genes[3:].tolist() == list(range(101, 108))
        children.add(int(genes[2]))
    assert children == {gene for cut in range(1, 8) for gene in (2**cut - 1, 256 - 2**cut)}


def test_rules_evolve_and_stay_distinct():
    economy, state, actor = start(horizon=3000)
    before = actor.systems.genes[0].copy()
    list(run(economy, state, actor))
    assert (actor.systems.genes[0] != before).any()
    assert all(len(set(genes)) == 10 for genes in actor.systems.genes[0, 1:])


@njit
def late_utility(systems, settings, state, periods):
    """The actor's and the economy's kernels in one compiled loop, which is several times faster than a `Match`."""
    rewards, total = np.zeros(state.wealth.size), 0.0
    for period in range(periods):
        noise, tremble = 0.4 - 0.3 * period / periods, 0.1 - 0.09 * period / periods
        shares = kernels.act(systems, settings, state.wealth.ravel(), rewards, period, noise, tremble)
        rewards = advance(state, shares.reshape(1, -1, 1), 0.25, 0.0, False).ravel()
        total += rewards.mean() * (period >= periods - 100_000)
    return total / 100_000


@pytest.mark.slow
def test_with_an_optimistic_start_it_reaches_mean_utility_048_in_model_1():
    economy, state, actor = start(traders=6, initial_strength=10, pay_in_advance=False)
    assert late_utility(actor.systems, actor.settings, state, 500_000) >= 0.48
    assert np.mean([economy.chain(actor.frozen(row), 1).mean_utility() for row in range(6)]) >= 0.48
