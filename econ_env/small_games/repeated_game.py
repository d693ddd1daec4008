"""Exact payoffs and best responses in an endless symmetric game of two players who remember one period.

A state is the last pair of actions as one player sees it, numbered own × actions + rival. A table holds the chances
`[state, action]` of a stationary rule.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from econ_env.economy import Array, Role
from econ_env.exact import Play
from econ_env.small_games.sampling import lotteries, sampled_actions

FIRST_DRAWS = 1024  # in every state: enough to tell which rules are random, and where play goes
FURTHER_DRAWS = 2**20  # of a random rule, spread over the states as play visits them
MAX_BELIEFS = 2048  # sets of the rival's rules that a best response may come to suspect; each takes milliseconds
IMPROVEMENT = 1e-12  # the least that policy iteration takes for one, so that rounding cannot make it cycle

Tables = dict[int, list[Array]]
"""For each player, a table for each of its rules."""


class TooManyBeliefsError(Exception):
    pass


def is_pure(table: Array) -> bool:
    return bool((np.count_nonzero(table, axis=1) == 1).all())


def as_chances(counts: Tables) -> Tables:
    return {player: [c / c.sum(axis=1, keepdims=True) for c in rules] for player, rules in counts.items()}


@dataclass(frozen=True)
class RepeatedGame:
    role: Role
    rewards: Array  # [own action, rival's action]
    discount: float
    opening: Array  # the chance of each state, as player 0 sees it
    observations: Array  # [state, field]

    @functools.cached_property
    def mirror(self) -> Array:
        """Each state as the rival sees it."""
        return np.arange(self.rewards.size).reshape(self.rewards.shape).T.ravel()

    def opening_of(self, player: int) -> Array:
        return self.opening[self.mirror] if player else self.opening

    def _discounted_flow(self, table: Array, replies: Array) -> Array:
        """I − δP, where the rival's `replies[state, action]` are by the player's own states."""
        moves = (table[:, :, None] * replies[:, None, :]).reshape(len(table), -1)
        return np.eye(len(table)) - self.discount * moves

    def visits(self, player: int, table: Array, rival: Array) -> Array:
        """The discounted number of periods in each of the player's states."""
        return np.linalg.solve(self._discounted_flow(table, rival[self.mirror]).T, self.opening_of(player))

    def payoff(self, player: int, table: Array, rival: Array) -> float:
        return float(self.visits(player, table, rival) @ ((table @ self.rewards) * rival[self.mirror]).sum(axis=1))

    def _solve(self, rewards: Array, replies: Array) -> tuple[Array, Array]:
        """The best table and its values, by policy iteration. Where `replies` sum to 0, `rewards` are the last."""
        states, actions = np.arange(len(rewards)), rewards.argmax(axis=1)
        while True:
            table = np.eye(len(self.rewards))[actions]
            values = np.linalg.solve(self._discounted_flow(table, replies), rewards[states, actions])
            worth = rewards + self.discount * replies @ values.reshape(self.rewards.shape).T
            better = worth.max(axis=1) > worth[states, actions] + IMPROVEMENT * (1 + np.abs(values).max())
            if not better.any():
                return table, values
            actions = np.where(better, worth.argmax(axis=1), actions)

    def best_reply(self, rival: Array) -> tuple[Array, Array]:
        """The best table against one rule, and its values by state."""
        return self._solve(rival[self.mirror] @ self.rewards.T, rival[self.mirror])

    def _best_values_against_pure_rules(self, rivals: Sequence[Array], weights: Sequence[float]) -> Array:
        """The player does not know which rule the rival drew, and strikes out each that a move contradicts."""
        moves, chances = np.array([rival[self.mirror].argmax(axis=1) for rival in rivals]), np.array(weights)
        solved: dict[tuple[int, ...], Array] = {}

        def weighted_values(suspects: Array) -> Array:
            if (key := tuple(suspects.tolist())) in solved:
                return solved[key]
            if len(solved) >= MAX_BELIEFS:
                raise TooManyBeliefsError
            rewards, replies = np.zeros((2, *rivals[0].shape))
            for state, possible in enumerate(moves[suspects].T):
                for move in set(possible.tolist()):
                    left = suspects[possible == move]
                    rewards[state] += chances[left].sum() * self.rewards[:, move]
                    if len(left) == len(suspects):
                        replies[state, move] = 1
                    else:
                        rewards[state] += self.discount * weighted_values(left).reshape(self.rewards.shape)[:, move]
            solved[key] = self._solve(rewards, replies)[1]
            return solved[key]

        return weighted_values(np.arange(len(rivals)))

    def best_payoff(self, player: int, rivals: Sequence[Array], weights: Sequence[float]) -> float | None:
        """None against a mixture with random members, where beliefs would range over a continuum."""
        if len(rivals) == 1:
            return float(self.opening_of(player) @ self.best_reply(rivals[0])[1])
        if not all(map(is_pure, rivals)):
            return None
        try:
            return float(self.opening_of(player) @ self._best_values_against_pure_rules(rivals, weights))
        except TooManyBeliefsError:
            return None

    def _count(self, profile: Sequence[Play], draws: Array, counts: Tables) -> None:
        """Ask each rule `draws[state]` more times, unless it has proved pure."""
        states, actions = np.arange(len(draws)).repeat(draws), len(self.rewards)
        for play in profile:
            for index, rule in enumerate(play.rules):
                if all(is_pure(counts[player][index]) for player in play.agents):
                    continue
                chosen = sampled_actions(self.role, play, rule, self.observations[states])
                for player, column in zip(play.agents, chosen.T, strict=True):
                    tally = np.bincount(states * actions + column, minlength=len(draws) * actions)
                    counts[player][index] += tally.reshape(-1, actions)

    def _busy_states(self, tables: Tables) -> Array:
        """The share of discounted time in each state, from either side, in play and under best replies."""
        visits = np.zeros(len(self.opening))
        for player, rules in tables.items():
            for rival in tables[1 - player]:
                visits += np.mean([self.visits(player, table, rival) for table in rules], axis=0)
                visits += self.visits(player, self.best_reply(rival)[0], rival)
        return np.maximum(visits + visits[self.mirror], 0) / (2 * visits.sum())

    def gain(self, profile: Sequence[Play], players: Sequence[int], together: bool) -> float | None:
        """As `Economy.exact_gain`."""
        together = together and len(players) == 2
        weights = {player: play.weights for play in profile for player in play.agents}
        shape = (len(self.opening), len(self.rewards))
        counts = {player: [np.zeros(shape) for _ in chances] for player, chances in weights.items()}
        self._count(profile, np.full(shape[0], FIRST_DRAWS), counts)
        faced = [] if together else [counts[1 - player] for player in players]
        if any(len(rules) > 1 and not all(map(is_pure, rules)) for rules in faced):
            return None
        if not all(is_pure(table) for rules in counts.values() for table in rules):
            self._count(profile, np.ceil(FURTHER_DRAWS * self._busy_states(as_chances(counts))).astype(int), counts)
        tables = as_chances(counts)

        pairs = sum(chance * np.outer(left[0], left[1]) for chance, left in lotteries(profile))
        payoffs = np.zeros(2)
        for pair in np.argwhere(pairs):
            first, second = tables[0][pair[0]], tables[1][pair[1]]
            both = self.payoff(0, first, second), self.payoff(1, second, first)
            payoffs += np.asarray(pairs)[tuple(pair)] * np.array(both)
        if together:
            return max(float((self.rewards + self.rewards.T).max() / (1 - self.discount) - payoffs.sum()), 0.0)
        gains = []
        for player in players:
            if (best := self.best_payoff(player, tables[1 - player], weights[1 - player])) is None:
                return None
            gains.append(max(best - payoffs[player], 0.0))
        return float(np.mean(gains))
