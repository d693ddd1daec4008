"""The bulletin boards on which searching consumers post the results of their trials (Palmer 2015, section 3.3)."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys, uniform
from econ_env.utils.jit import kernel

PROPENSITIES = np.repeat(np.arange(1, 21) / 20, 20)  # κ of each rule: 0.05 to 1
TARGETS = np.tile(np.arange(10, 30) / 10, 20)  # m̄ of each rule: 1 to 2.9
RULES = len(TARGETS)
SPEND_EVERYTHING = RULES - 20  # κ = m̄ = 1


class Wiring(NamedTuple):
    """Agent i reads board `reads[i]`, and posts to the boards `posts[first_post[i] : first_post[i + 1]]`."""

    reads: Array
    first_post: Array
    posts: Array


def one_board(agents: int) -> Wiring:
    return Wiring(np.zeros(agents, np.int64), np.arange(agents + 1), np.zeros(agents, np.int64))


def own_boards(agents: int, links: Iterable[tuple[int, int]] = ()) -> Wiring:
    """Each agent posts to its own board and to its neighbours', who do not pass it on."""
    pairs = {(agent, agent) for agent in range(agents)} | {pair for a, b in links for pair in ((a, b), (b, a))}
    posters, boards = np.array(sorted(pairs)).T
    return Wiring(np.arange(agents), np.searchsorted(posters, np.arange(agents + 1)), boards.copy())


class Boards(NamedTuple):
    begun: Array  # [world, board, rule]: trials, those under way included
    finished: Array  # [world, board, rule]
    totals: Array  # [world, board, rule]: the sum of the finished trials' scores
    open_rules: Array  # [world, board]: how many rules still need a trial


def blank_boards(worlds: int, wiring: Wiring) -> Boards:
    shape = (worlds, wiring.reads.max() + 1, RULES)
    return Boards(np.zeros(shape, np.int32), np.zeros(shape, np.int32), np.zeros(shape), np.full(shape[:2], RULES))


@kernel
def post(boards: Boards, wiring: Wiring, rules: Array, trying: Array, scores: Array) -> None:
    """Record the trials that have just ended. The last three arrays are `[world, agent]`."""
    for world in range(rules.shape[0]):
        for agent in range(rules.shape[1]):
            if trying[world, agent]:
                for entry in range(wiring.first_post[agent], wiring.first_post[agent + 1]):
                    boards.finished[world, wiring.posts[entry], rules[world, agent]] += 1
                    boards.totals[world, wiring.posts[entry], rules[world, agent]] += scores[world, agent]


@kernel
def best_rule(totals: Array, finished: Array) -> int:
    """The rule with the highest mean score on one board. On a blank board it is to spend everything."""
    best, chosen = -np.inf, SPEND_EVERYTHING
    for rule in range(len(totals)):
        if finished[rule] and totals[rule] / finished[rule] > best:
            best, chosen = totals[rule] / finished[rule], rule
    return chosen


@kernel
def choose(boards: Boards, wiring: Wiring, trials: int, keys: Keys, turns: Array, rules: Array, trying: Array) -> None:
    """In the order of `turns`, each agent takes a random rule that has had too few trials, or else the best rule."""
    begun, open_rules = boards.begun, boards.open_rules
    for world in range(rules.shape[0]):
        for agent in turns[world]:
            own = wiring.reads[agent]
            trying[world, agent] = open_rules[world, own] > 0
            if not trying[world, agent]:
                rules[world, agent] = best_rule(boards.totals[world, own], boards.finished[world, own])
                continue
            attempt, rule = 0, -1
            while rule < 0 or begun[world, own, rule] >= trials:
                attempt, rule = attempt + 1, int(uniform(keys[world, agent], attempt) * RULES)
            rules[world, agent] = rule
            for entry in range(wiring.first_post[agent], wiring.first_post[agent + 1]):
                board = wiring.posts[entry]
                begun[world, board, rule] += 1
                open_rules[world, board] -= begun[world, board, rule] == trials
