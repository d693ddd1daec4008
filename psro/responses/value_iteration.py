"""A search for games with few distinct states: fit a Markov decision process from play, and solve it.

Rounds of play alternate with value iteration on the counts so far (certainty equivalence). Play follows the
optimistic solution, with some random actions. It finds plans of many steps, each of which loses on its own.
"""

import itertools
import math
from functools import reduce

import numpy as np
from scipy import sparse

from econ_env.action_forms import levels
from econ_env.economy import Array
from econ_env.keyed import Keys, derive, derive_seed, episode_keys, uniforms
from econ_env.utils.blas import one_blas_thread
from policies.basic import Default, Random
from policies.match import Match, batches
from policies.policy import Actor, Policy, Seat
from policies.tabular import Tabular, fingerprints
from psro.responses.oracle import Milestones, ResponseTask, Trained, UnsuitedError

MAX_PAIRS = 200_000  # of a state and an action: no budget would visit more of them often enough
PILOT_EPISODES = 64
MAX_NOVELTY = 0.9  # the share of the pilot's decisions at which the state was new; above it, states do not recur
ROUNDS = 16
PATIENCE = 3  # rounds in a row that try nothing new and change no action, after which the search ends
EXPLORATION = 0.25  # the chance of a random action: most of a plan of a few steps still gets played
ENDED = -1  # in place of a next state


class _Exploring(Policy):
    anonymous = True
    base: Policy

    def start(self, seat: Seat) -> Actor:
        planned = self.base.start(seat)
        random = Random().start(seat)
        periods = itertools.count()
        keys = derive(seat.keys, "exploring")

        def act(observations: Array, rewards: Array) -> Array:
            explores = uniforms(keys, next(periods), 1) < EXPLORATION
            return np.where(explores, random(observations, rewards), planned(observations, rewards))

        return act


class FittedModel:
    """What has followed each action in each state. Periods in which the player has no choice are skipped over."""

    def __init__(self, task: ResponseTask) -> None:
        self.task, self.role = task, task.economy.roles[task.player.role]
        self.levels = levels(self.role)
        self.options = math.prod(map(len, self.levels))
        if task.player.team_size > 1 or self.options > MAX_PAIRS:
            raise UnsuitedError
        self.numbers: dict[int, int] = {}  # of the states, by fingerprint
        self.observations: list[Array] = []
        self.first_period: list[int] = []
        self.allowed: list[Array] = []  # each state's legal joint options
        self.counts, self.reward_sums, self.reward_squares = np.zeros((3, MAX_PAIRS))
        self.successors = sparse.csr_array((MAX_PAIRS, MAX_PAIRS // self.options))  # discounted counts
        self.periods = self.steps = 0

    def _states(self, observations: Array, legal: Array | None, period: int) -> Array:
        distinct, places, rows = np.unique(fingerprints(observations), return_index=True, return_inverse=True)
        for fingerprint, place in zip(distinct.tolist(), places, strict=True):
            if fingerprint not in self.numbers:
                self.numbers[fingerprint] = len(self.numbers)
                self.observations.append(observations[place])
                self.first_period.append(period)
                parts = [] if legal is None else [legal[place, part] for part in self.role.option_slices]
                self.allowed.append(
                    reduce(np.logical_and.outer, parts).ravel() if parts else np.ones(self.options, bool)
                )
        if len(self.numbers) * self.options > MAX_PAIRS:
            raise UnsuitedError
        return np.array([self.numbers[fingerprint] for fingerprint in distinct.tolist()], int)[rows]

    def _options(self, actions: Array) -> Array:
        """The number of the joint option that is nearest to each of `actions[row, part]`."""
        nearest = [
            np.abs(part[:, None] - grid).argmin(axis=1) for part, grid in zip(actions.T, self.levels, strict=True)
        ]
        return np.ravel_multi_index(nearest, [len(grid) for grid in self.levels])

    @one_blas_thread()
    def play(self, policy: Policy, keys: Keys) -> None:
        economy, player, name = self.task.economy, self.task.player, self.role.name
        match = Match(economy, player.deviating(economy, self.task.others, policy), keys)
        ours = np.arange(len(keys)), player.members(economy, keys)[:, 0]
        discounts, log = self.role.discounts[ours[1]], []
        while True:
            choosing = match.has_choice(name)[ours]
            states = np.full(len(keys), ENDED)
            legal = match.legal[name][ours][choosing] if name in match.legal else None
            states[choosing] = self._states(match.observations[name][ours][choosing], legal, match.period)
            if match.over:
                break
            match.step()
            log.append((states, self._options(np.asarray(match.actions[name])[ours]), match.rewards[name][ours]))
        self.periods, self.steps = max(self.periods, match.period), self.steps + match.period * len(keys)

        following = states
        earned = np.zeros(len(keys))
        weight = np.ones(len(keys))
        found = []
        for states, options, rewards in reversed(log):
            earned = rewards + discounts * earned
            weight = discounts * weight
            chose = states != ENDED
            found.append([array[chose] for array in (states * self.options + options, earned, weight, following)])
            # A choice ends the stretch that the choice before it is credited with.
            following = np.where(chose, states, following)
            earned = np.where(chose, 0.0, earned)
            weight = np.where(chose, 1.0, weight)
        self._count(*map(np.concatenate, zip(*found, strict=True)))

    def _count(self, pairs: Array, rewards: Array, weights: Array, following: Array) -> None:
        for total, values in ((self.counts, None), (self.reward_sums, rewards), (self.reward_squares, rewards**2)):
            total += np.bincount(pairs, values, MAX_PAIRS)
        goes_on = following != ENDED
        self.successors += sparse.csr_array(
            (weights[goes_on], (pairs[goes_on], following[goes_on])), self.successors.shape
        )

    def solved(self, base: Policy, *, optimistic: bool) -> Tabular:
        """The best table. An optimist adds a standard error to each reward, and expects the best of what is untried."""
        states = len(self.numbers)
        pairs = slice(states * self.options)
        shape = (states, self.options)
        tried = self.counts[pairs].reshape(shape) > 0
        counts = np.maximum(self.counts[pairs], 1)
        rewards = self.reward_sums[pairs] / counts
        successors = self.successors[pairs, :states]
        if optimistic:
            mean, square = (total.sum() / self.counts.sum() for total in (self.reward_sums, self.reward_squares))
            rewards = rewards + np.sqrt(max(square - mean**2, 0.0) / counts)
        untried = np.array(self.allowed) & ~tried
        known = tried.any(axis=1) | optimistic
        values = np.zeros(states)
        best = np.zeros(states, int)
        # A state's action is the best with as many periods to go as there were when it was first met.
        to_go = self.periods if self.task.economy.endless else self.periods - np.array(self.first_period)
        for sweep in range(1, self.periods + 1):
            action_values = np.where(tried, (rewards + successors @ values / counts).reshape(shape), -np.inf)
            if optimistic:
                action_values[untried] = rewards[tried.ravel()].max() + self.role.discounts.max() * values.max()
            values = action_values.max(axis=1)
            values[~known] = values[known].min()
            best = np.where(sweep <= np.maximum(to_go, 1), action_values.argmax(axis=1), best)
        indices = np.unravel_index(best[known], [len(grid) for grid in self.levels])
        actions = np.column_stack([grid[index] for grid, index in zip(self.levels, indices, strict=True)])
        return Tabular(base=base, observations=np.array(self.observations)[known], actions=actions)


def search_table(task: ResponseTask) -> Trained:
    """The best action in each state that play reaches, and the default action in any other."""
    model = FittedModel(task)
    milestones = Milestones(task.episodes)
    keys = episode_keys(derive_seed(task.seed, "table"), task.episodes)
    played = min(PILOT_EPISODES, task.economy.batch_worlds, task.episodes)
    model.play(Random(), keys[:played])
    if len(model.numbers) >= MAX_NOVELTY * model.counts.sum():
        raise UnsuitedError
    table = model.solved(Default(), optimistic=False)
    unchanged = 0
    explorer: Policy = Random()
    for share in np.array_split(keys[played:], ROUNDS):
        milestones.offer(played, table)
        tried = np.count_nonzero(model.counts)
        try:
            for batch in batches(task.economy, share):
                model.play(explorer, batch)
        except UnsuitedError:  # the states were many after all
            break
        before = table
        table = model.solved(Default(), optimistic=False)
        played = played + len(share)
        if np.count_nonzero(model.counts) == tried and np.array_equal(before.actions, table.actions):
            unchanged += 1
        else:
            unchanged = 0
        if unchanged == PATIENCE:
            break
        explorer = _Exploring(base=model.solved(Random(), optimistic=True))
    return Trained(table, steps=model.steps, earlier=milestones.finish(table))
