"""The search by one-shot deviations: policy iteration on cells of the observation.

A policy is a best response if no single change, in one period, pays (Blackwell 1965). With A(x, k) the gain from taking
option k once, on observing x, what such changes could add is

    R = Σₜ βᵗ E[maxₖ A(xₜ, k)].

A round samples A, and gives each cell of the observation its best option. Over several periods R is only of first
order, so the rounds repeat from the revised policy until little is left. The last R says how much may have been missed.
"""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Role
from econ_env.keyed import derive_seed, episode_keys
from policies.basic import Random
from policies.cells import grow_cells
from policies.policy import Policy
from policies.revised import Revised
from psro import budgets
from psro.games.ranges import all_actions, has_few_actions
from psro.responses.one_shot import Options, Shots, Survey, one_shots, survey
from psro.responses.oracle import ResponseTask, Trained, UnsuitedError
from psro.responses.tally import Pooling, Tally

FEWEST_IN_A_CELL = 50  # families
MOST_CELLS = 1024
FEWEST_FAMILIES = 1000  # in a round. Fewer would miss what is rare.
SAMPLES_IN_BUDGET = 64  # of the size that a round begins with
CLEAR = 0.5  # of the high figure: if the low one is surely more, a round's sample is mostly signal
TREMBLING = 0.25

SHIFTS = (0.001, 0.3)  # the least and the most, of the space's width
SHIFT_COUNT = 7  # in each direction
LEVEL_COUNTS = (4, 128)
EPISODES_PER_LEVEL = 25_000  # of the budget, for each cell
HAIR = 1e-5  # of the space's width


def discrete_options(role: Role) -> Options:
    """Every action; or where they are many, changes of one part at a time."""
    parts = len(role.choices)
    if has_few_actions(role):
        offset = all_actions(role)
        return Options(np.zeros(offset.shape, bool), offset)
    places = np.eye(parts).repeat(role.choices, axis=0)
    return Options(places == 0, places * np.concatenate([np.arange(size) for size in role.choices])[:, None])


def _levels(played: Array, low: float, high: float, count: int, generator: np.random.Generator) -> Array:
    """Values for one part: a hair to each side of those that are often `played`, where payoffs may jump; others spread
    as play is; and the rest over the whole space.
    """
    values, times = np.unique(played, return_counts=True)
    often = np.argsort(-times, kind="stable")[: min(np.count_nonzero(times > 0.002 * len(played)), count // 3)]
    atoms = np.add.outer(values[often], HAIR * (high - low) * np.array([-1, 1])).ravel()
    rest = count - len(atoms)
    as_played, even = ((np.arange(size) + generator.random()) / size for size in (rest // 2, rest - rest // 2))
    return np.concatenate([atoms, np.quantile(played, as_played), low + even * (high - low)]).clip(low, high)


def _continuous_options(role: Role, played: Array, levels: int, generator: np.random.Generator) -> Options:
    """Small and large shifts of each part, and fixed levels of the whole action. They differ from round to round."""
    low, high = role.action_bounds
    sizes = SHIFTS[0] * (SHIFTS[1] / SHIFTS[0]) ** ((np.arange(SHIFT_COUNT) + generator.random()) / SHIFT_COUNT)
    shifts = np.kron(np.diag(high - low), np.concatenate([sizes, -sizes])[:, None])
    by_part = [_levels(*part, levels, generator) for part in zip(played.T, low, high, strict=True)]
    fixed = np.column_stack([generator.permutation(values) for values in by_part])
    return Options(np.vstack([np.ones(shifts.shape, bool), np.zeros(fixed.shape, bool)]), np.vstack([shifts, fixed]))


class Revision(NamedTuple):
    policy: Policy
    gain: float  # over the policy that was sampled, to first order. It errs low.
    remaining: float  # R for the revised policy. It errs high.
    before: float  # and for the one that was sampled


class Reviser:
    """Samples the one-shot deviations of the task's player, and counts the episodes."""

    def __init__(self, task: ResponseTask, start: Policy) -> None:
        economy, player = task.economy, task.player
        self.task = task
        self.role = economy.roles[player.role]
        self.generator = np.random.default_rng(task.seed)
        if player.team_size > 1:  # its gains may need several agents to change at once
            raise UnsuitedError
        self.survey = self._surveyed(start)
        self.budget, self.episodes, self.steps = budgets.one_shot_episodes(economy, task.episodes), 0, self.survey.steps
        self.cells_needed = self.survey.cells_needed
        if not len(self.survey.points) or self.cells_needed > MOST_CELLS:
            raise UnsuitedError
        self.levels = int(np.clip(self.budget / self.cells_needed / EPISODES_PER_LEVEL, *LEVEL_COUNTS))
        families = max(FEWEST_FAMILIES, FEWEST_IN_A_CELL * int(self.cells_needed))
        self.first_sample = max(families * len(self._options().keep), self.budget // SAMPLES_IN_BUDGET)
        if 2 * self.first_sample > self.budget:
            raise UnsuitedError

        points = self.survey.points
        if self.role.choices:  # the cells must also tell apart what a slip leads to
            slipping = self._surveyed(Random())
            points = np.vstack([points, slipping.points])
            self.steps = self.steps + slipping.steps
        self.pooling = Pooling(*grow_cells(points, len(points) // MOST_CELLS // 2), points)

    def _surveyed(self, policy: Policy) -> Survey:
        economy, player = self.task.economy, self.task.player
        profile = player.deviating(economy, self.task.others, policy)
        return survey(economy, profile, player, self.task.seed)

    def _options(self) -> Options:
        """The first keeps the action as it is."""
        role, parts = self.role, len(self.role.default_action)
        if role.choices:
            others = discrete_options(role)
        else:
            others = _continuous_options(role, self.survey.actions, self.levels, self.generator)
        return Options(np.vstack([np.ones(parts, bool), others.keep]), np.vstack([np.zeros(parts), others.offset]))

    def _gains(self, shots: Shots) -> Array:
        """`[family, option]`. Where every action is an option, the one that keeps it needs no sibling of its own."""
        if not self.lists_all_actions:
            return shots.returns - shots.returns[:, :1]
        usual = np.ravel_multi_index(tuple(shots.actions.T), self.role.choices)
        kept = shots.returns[np.arange(len(shots.returns)), usual].reshape(-1, 1)
        return np.hstack([kept, shots.returns]) - kept

    @property
    def lists_all_actions(self) -> bool:
        return has_few_actions(self.role)

    @property
    def parts_apart(self) -> int:
        """How many parts of the action change one at a time. A cell then gains from only one of them."""
        return 1 if self.lists_all_actions else len(self.role.default_action)

    @property
    def has_budget(self) -> bool:
        return self.budget - self.episodes >= self.first_sample

    def revised(self, policy: Policy, negligible: float) -> Revision:
        """The sample doubles until it clearly shows how to gain, what remains is `negligible`, or the budget ends."""
        economy = self.task.economy
        player = self.task.player
        options = self._options()
        profile = player.deviating(economy, self.task.others, policy)
        trembling = TREMBLING if self.role.choices else 0
        tally = Tally(self.pooling, self.cells_needed, len(options.keep))
        played = Options(options.keep[1:], options.offset[1:]) if self.lists_all_actions else options
        siblings = len(played.keep)
        families = decisions = 0
        while True:
            episodes = max(min(families * siblings, self.budget - self.episodes), self.first_sample)
            keys = episode_keys(derive_seed(self.task.seed, "one shot", self.episodes), episodes // siblings)
            for shots in one_shots(economy, profile, player, self.survey, played, keys, trembling):
                tally.add(shots.points, self._gains(shots), shots.on_path)
                decisions = decisions + len(shots.points)
                self.steps = self.steps + shots.steps
            families = families + len(keys)
            self.episodes = self.episodes + episodes
            best = tally.best()
            gain, remaining = (decisions / families * figure for figure in (best.low, best.high))
            if remaining <= negligible or best.low - 2 * best.error > CLEAR * best.high or not self.has_budget:
                break
        if best.options.any():
            table = {"keep": options.keep[best.options], "offset": options.offset[best.options]}
            cells = self.pooling.cells._asdict()
            policy = Revised(base=policy, observed=len(self.role.observation_fields), **cells, **table)
        sure_gain = decisions / families * max(best.low - 2 * best.error, 0.0)
        return Revision(policy, gain, max(remaining - sure_gain, 0.0), remaining)

    def rounds(self, start: Policy, negligible: float = 0.0, share: float = 0.0) -> list[Revision]:
        """Revise until the budget is spent, or what remains is `negligible` or a `share` of what has been gained."""
        found = [self.revised(start, negligible)]
        while found[-1].before > (enough := max(negligible, share * sum(own.gain for own in found))):
            if not self.has_budget:
                break
            found.append(self.revised(found[-1].policy, enough))
        return found


def search_one_shots(task: ResponseTask) -> Trained:
    """The task's `start`, revised for as long as the budget lasts."""
    assert task.start is not None
    reviser = Reviser(task, task.start)
    return Trained(reviser.rounds(task.start)[-1].policy, steps=reviser.steps)
