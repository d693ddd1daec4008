"""Where the searches without gradients try their candidates: many at once, all on the same shocks."""

import math
from collections.abc import Sequence

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys, derive_seed, episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.adjusted import Adjusted, Changes, changed_actor
from policies.match import Match, columns, discounted_returns
from policies.policy import Actor, Policy, Seat
from psro import budgets
from psro.responses.oracle import ResponseTask

MAX_ROWS = 100  # of a timetable; in a longer episode a row covers several periods
MAX_SEPARATE_AGENTS = 8  # a larger player's agents share one table
PILOT_EPISODES = 8  # it needs only rough lengths and spreads


class _Candidates(Policy):
    """`base` under the set of changes that `chosen[world]` picks."""

    base: Policy
    stacked: tuple[np.ndarray, np.ndarray, np.ndarray]
    chosen: np.ndarray
    stretch: int

    @property
    def anonymous(self) -> bool:  # type: ignore[override]
        keep = self.stacked[0]
        return keep.shape[2] == 1 and (self.base.anonymous or not keep.any())

    def start(self, seat: Seat) -> Actor:
        return changed_actor(self.base, Changes(*self.stacked), self.chosen, self.stretch, seat)


class Rollouts:
    """Plays changes to `base` for the task's player, and counts the episodes against the task's budget.

    A pilot shows how long episodes last, which sets the table's rows, and what the player observes.
    """

    def __init__(self, task: ResponseTask, base: Policy) -> None:
        self.task, self.role = task, task.economy.roles[task.player.role]
        self.generator = np.random.default_rng(task.seed)
        self.episodes = self.steps = self._keys_drawn = 0
        periods, observations = self._pilot(base)
        self.repeats = budgets.search_repeats(task.economy, periods, task.episodes)
        self.budget = task.episodes // self.repeats
        self.centre, self.spread = observations.mean(axis=0), observations.std(axis=0)

        agents = self.role.count if 1 < task.player.team_size <= MAX_SEPARATE_AGENTS else 1
        if task.economy.stationary:
            periods = agents = 1
        elif task.economy.endless:  # the last row holds to the end, so that no table plays on the horizon's cut
            periods = math.ceil(periods / 2)
        self.stretch = math.ceil(periods / MAX_ROWS)
        self.shape = (math.ceil(periods / self.stretch), agents, len(self.role.default_action))
        self.base, self.opening = self._separated(base)

    @property
    def spent(self) -> bool:
        return self.episodes >= self.task.episodes

    def _fresh_keys(self, count: int) -> Keys:
        self._keys_drawn += count
        return episode_keys(derive_seed(self.task.seed, "arena"), range(self._keys_drawn - count, self._keys_drawn))

    def _pilot(self, policy: Policy) -> tuple[int, Array]:
        """The length of the longest episode, and the player's observations `[row, field]`."""
        economy, player = self.task.economy, self.task.player
        keys = self._fresh_keys(min(PILOT_EPISODES, economy.batch_worlds))
        where = columns(economy, player)
        seen = []
        with one_blas_thread():
            match = Match(economy, player.deviating(economy, self.task.others, policy), keys)
            while not match.over:
                seen.append(match.observations[player.role][:, where][match.living(player.role)[:, where]])
                match.step()
        self.episodes = len(keys)
        self.steps = len(keys) * match.period
        return match.period, np.concatenate(seen).astype(np.float64)

    def _separated(self, policy: Policy) -> tuple[Policy, Changes]:
        """`policy` as a base and changes of our shape. Changes that it has already are carried on, not wrapped."""
        if isinstance(policy, Adjusted) and policy.stretch == self.stretch:
            keep, offset, slopes = policy.changes
            if keep.shape[1] > 1 and len(self.task.player.agents) == 1:
                keep, offset = keep[:, self.task.player.agents], offset[:, self.task.player.agents]
            if len(keep) <= self.shape[0] and keep.shape[1] <= self.shape[1]:
                rows = np.minimum(np.arange(self.shape[0]), len(keep) - 1)
                keep, offset = (np.broadcast_to(array[rows], self.shape).copy() for array in (keep, offset))
                return policy.base, Changes(keep, offset, slopes)
        no_slopes = np.zeros((len(self.role.observation_fields), self.shape[2]))
        return policy, Changes(np.ones(self.shape, bool), np.zeros(self.shape), no_slopes)

    def policy(self, changes: Changes) -> Adjusted:
        return Adjusted(base=self.base, stretch=self.stretch, **changes._asdict())

    def play(self, candidates: Sequence[Changes], episodes: int) -> Array:
        """The player's payoffs `[candidate, episode]`, on episodes that no earlier call has met."""
        economy, player = self.task.economy, self.task.player
        keep, offset, slopes = map(np.array, zip(*candidates, strict=True))
        keys = np.tile(self._fresh_keys(episodes * self.repeats), len(candidates))
        chosen = np.arange(len(candidates)).repeat(episodes * self.repeats)
        payoffs = np.empty(len(keys))
        for first in range(0, len(keys), economy.batch_worlds):
            worlds = slice(first, first + economy.batch_worlds)
            policy = _Candidates(
                base=self.base, stacked=(keep, offset, slopes), chosen=chosen[worlds], stretch=self.stretch
            )
            returns = discounted_returns(economy, player.deviating(economy, self.task.others, policy), keys[worlds])
            payoffs[worlds] = player.payoffs(economy, returns.by_role, keys[worlds])
            self.steps += returns.steps
        self.episodes += len(keys)
        return payoffs.reshape(len(candidates), episodes, self.repeats).mean(axis=2)
