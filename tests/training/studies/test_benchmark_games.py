"""The yardsticks of the benchmark's version 2, against equilibria and best responses that are worked out here."""

import itertools
from collections.abc import Callable

import numpy as np
import pytest
from scipy import optimize, stats

import econ_env
import policies
from policies.mixture import Independent
from training.pipeline.benchmark_trials import NoScoreError
from training.studies.benchmark import all_pay, attack, beach, contest, edgeworth, entry_exit

pytestmark = pytest.mark.slow


class Rule(policies.Policy):
    """`function` takes observations, a uniform draw for each agent, and the period."""

    anonymous = True
    function: Callable

    def start(self, seat):
        periods = itertools.count()

        def act(seen, rewards):
            period = next(periods)
            actions = self.function(seen.astype(float), seat.uniforms(period, 1)[..., 0], period)
            return np.reshape(actions, (*seat.shape, 1)).astype(seat.role.action_dtype)

        return act


def prices():
    """Each price p earns 0.04, where one that is undercut with chance F earns p (0.6 (1 − F) + (0.4 − p) F)."""
    grid = np.linspace(0.04 / 0.6, 0.2, 100_001)
    undercut = (0.6 - 0.04 / grid) / (0.2 + grid)
    return Rule(function=lambda seen, draw, period: np.interp(draw, undercut, grid))


def threshold():
    below = (np.arange(4000) + 0.5) / 4000  # the chance that another's signal is under one's own

    def return_at(signal):
        strength = signal + attack.NOISE * (1 - 2 * below)
        return stats.binom.sf(np.floor(8 * strength - 1), 7, below).mean() - attack.COST

    level = optimize.brentq(return_at, 0, 1.2)
    return Rule(function=lambda signal, draw, period: signal < level)


def cutoffs():
    """The Markov equilibrium, by backward induction. Arrays are [own state, rival's state]."""
    found, value = np.full((5, 2, 2), 0.5), np.zeros((2, 2))
    for period in reversed(range(5)):
        for _ in range(500):
            rival = found[period].T
            out, active = ((1 - rival) * value[own, 0] + rival * value[own, 1] for own in (0, 1))
            extra = active - out + 1.2 - 0.8 * rival - np.array([[0.5], [0.0]])
            found[period] += 0.2 * (extra.clip(0, 1) - found[period])
        value = out + found[period] * (extra - found[period] / 2)
    return Rule(function=lambda s, draw, t: s[..., 3] < found[t, s[..., 1].astype(int), s[..., 2].astype(int)])


def walks():
    """Online mirror descent on the mean field."""
    scores = np.zeros((6, 7, 3))
    for _ in range(3000):
        chances, crowds, later = np.exp(scores - scores.max(axis=2, keepdims=True)), [np.full(7, 1 / 7)], 0
        chances /= chances.sum(axis=2, keepdims=True)
        for now in chances:
            crowds.append(np.bincount(beach.NEXT.ravel(), (crowds[-1][:, None] * now).ravel()))
        for period in reversed(range(6)):
            values = (later - beach.DISTANCE - beach.CROWDING * crowds[period + 1])[beach.NEXT] - beach.EFFORT
            scores[period], later = scores[period] + 0.1 * values, (chances[period] * values).sum(axis=1)
    edges = chances.cumsum(axis=2)[..., :2]
    return Rule(function=lambda s, draw, t: (draw[..., None] > edges[t, np.rint(6 * s[..., 1]).astype(int)]).sum(-1))


GAMES = {
    contest: (contest.Contest, lambda: policies.Constant(action=(3 / 16,))),
    all_pay: (all_pay.AllPay, lambda: Rule(function=lambda value, draw, period: value**2 / 2)),
    attack: (attack.Attack, threshold),
    edgeworth: (edgeworth.Edgeworth, prices),
    entry_exit: (entry_exit.EntryExit, cutoffs),
    beach: (beach.Beach, walks),
}


def gain(module, policy):
    game = GAMES[module][0]()
    return module.yardstick(game, {game.player: policy})[game.player]


@pytest.mark.parametrize("module", GAMES, ids=lambda module: module.__name__.rpartition(".")[2])
def test_the_equilibrium_gains_next_to_nothing_and_earns_the_declared_payoff(module):
    game, policy = GAMES[module][0](), GAMES[module][1]()
    econ_env.check_economy(game)
    earned = policies.play(game, {game.player: policy}, 100_000 // game.horizon).returns[game.player].mean()
    assert abs(earned) == pytest.approx(game.payoff, rel=0.02)
    assert abs(gain(module, policy)) < 0.002 * game.payoff < 0.1 * gain(module, policies.make("random"))


def constants(kind, *actions):
    return kind(members=tuple(policies.Constant(action=(own,)) for own in actions), weights=(0.5, 0.5))


@pytest.mark.parametrize(
    ("module", "policy", "expected"),
    [
        (contest, policies.Constant(action=(1 / 12,)), 1 / 4 - 1 / 6),  # against 1/4 in all, the best effort is 1/4
        (all_pay, policies.Constant(action=(0.0,)), 1 / 2 - 1 / 4),
        # A lone attack succeeds where θ < 1/8. That is sure for signals under −0.075, and worth its cost up to 0.165.
        (attack, policies.Constant(action=(0,)), 0.6 * 0.425 / 2 + 0.3 * 0.24 / 2),
        (edgeworth, constants(Independent, 0.1, 0.2), 0.08 - (0.045 + 0.06 + 0.04 + 0.08) / 4),
        (edgeworth, constants(policies.Mixture, 0.1, 0.2), 0.08 - (0.045 + 0.08) / 2),  # they always tie
    ],
)
def test_gains_in_closed_form(module, policy, expected):
    assert gain(module, policy) == pytest.approx(expected, rel=0.02)


class Grudging(policies.Policy):
    """Out until the rival has once been out, and then in for ever."""

    anonymous = True

    def start(self, seat):
        periods, provoked = itertools.count(), np.zeros(seat.shape, bool)

        def act(seen, rewards):
            provoked[:] |= (seen[..., 2] == 0) & (next(periods) > 0)
            return provoked[..., None].astype(int)

        return act


def test_the_best_response_in_entry_and_exit_sees_what_its_rival_remembers():
    """Always active, a firm keeps the market to itself: 5 × 0.7 − 0.5. Two grudging firms earn 4 × −0.1 − 0.5."""
    assert 3.9 <= gain(entry_exit, Grudging()) + 0.02 < 4.1


def test_bathers_who_share_a_draw_have_no_score():
    assert gain(beach, constants(Independent, 0, 2)) > 0
    with pytest.raises(NoScoreError, match="share a draw"):
        gain(beach, constants(policies.Mixture, 0, 2))
