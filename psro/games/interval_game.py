"""A mixed equilibrium among strategies that ignore what they observe: intervals of an action, or discrete actions.

Learning dynamics circle such an equilibrium (Hopkins and Seymour 2002), so it takes a Nash solver. A payoff table for n
agents and k strategies would have kⁿ profiles. In its place, one agent plays each strategy in turn, among siblings in
which its rivals keep the strategies that they drew. With cₗ the number of rivals who drew strategy l, a regression

    payoff of k = vₖ + Σₗ bₖₗ (cₗ − E cₗ) + an error

gives the payoffs v and their slopes b at once, for any n. Each round solves that linear game, which is Newton's method
(Josephy 1979), and moves towards its solution. The intervals are drawn anew in each round, narrow where play is, and
the result is the mean of the later rounds.

An interval is valued at one of its edges: that at which rivals who play inside it do more harm, such as the upper one
for a price. Its mean payoff would be blind to a mixture that uses every other interval, though a constant could
exploit that.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import derive_seed, episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.basic import Constant, Random
from policies.match import Match, discounted_returns
from policies.mixture import Independent
from policies.policy import Actor, Policy, Seat
from policies.uniform import Uniform, drawn_actions
from psro.games.ranges import Ranges, ranges_for
from psro.solvers.linear_game import LinearGame

INTERVALS, FINAL_INTERVALS = 40, 96
ROUNDS, AVERAGED_ROUNDS = 20, 12
EARLY_SAMPLE = 0.25  # of an averaged round's
FEWEST_FAMILIES = 4  # for each strategy whose slopes are measured
EXPLORING = 0.1  # the chance that any of an agent's rivals draws from all strategies alike
DAMPING = 0.5
PATH_STEPS = 100  # a few times the usual. A noisy game is not worth the thousands that its path can wind for.
QUANTILES = 4000  # that stand for a role's mixture
SMALLEST_WEIGHT = 1e-4
POINT = 0.005  # of the space


class _Drawn(Policy):
    """Each agent keeps to the option `chosen[world, agent]`."""

    low: np.ndarray
    width: np.ndarray
    chosen: np.ndarray

    def start(self, seat: Seat) -> Actor:
        periods = itertools.count()
        low = self.low.take(self.chosen, 0)
        width = self.width.take(self.chosen, 0)
        return lambda observations, rewards: drawn_actions(low, width, seat.uniforms(next(periods), 1), seat)


class _Mixture(NamedTuple):
    ranges: Ranges
    weights: Array

    def quantiles(self) -> Array:
        """Actions `[row, part]`, evenly spread over the mixture."""
        shares = (np.arange(QUANTILES) + 0.5) / QUANTILES
        ends = self.weights.cumsum()
        options = np.searchsorted(ends, shares * ends[-1])
        inside = 1 - (ends[options] - shares * ends[-1]) / self.weights[options]
        return self.ranges.low[options] + inside[:, None] * self.ranges.width[options]


class _Play(NamedTuple):
    """A role's mixture, whatever the intervals: weighted actions."""

    actions: Array
    weights: Array

    def towards(self, mixture: _Mixture, share: float) -> "_Play":
        weights = np.concatenate([(1 - share) * self.weights, np.full(QUANTILES, share / QUANTILES)])
        return _Play(np.vstack([self.actions, mixture.quantiles()])[weights > 0], weights[weights > 0])

    def on_ranges(self, role: Role, count: int, shift: float) -> _Mixture:
        order = np.argsort(self.actions[:, 0], kind="stable")
        even = order[np.searchsorted(self.weights[order].cumsum(), (np.arange(QUANTILES) + 0.5) / QUANTILES)]
        ranges = ranges_for(role, self.actions[even], count, shift)
        return _Mixture(ranges, np.bincount(ranges.of(self.actions), self.weights, len(ranges.low)))


def _opening(economy: Economy, start: Mapping[str, Policy], seed: int) -> dict[str, _Play]:
    profile = {name: start.get(name, Random()) for name in economy.roles}
    match = Match(economy, profile, episode_keys(seed, min(QUANTILES, economy.batch_worlds)))
    rows = {name: np.reshape(own, (-1, own.shape[-1]))[:QUANTILES] for name, own in match.choose().items()}
    return {name: _Play(own.astype(float), np.full(len(own), 1 / len(own))) for name, own in rows.items()}


def _tried(ranges: Ranges) -> Array:
    """The constant actions that value them: the intervals' edges, or the discrete actions themselves."""
    return np.vstack([ranges.low, ranges.low[-1] + ranges.width[-1]]) if ranges.width.any() else ranges.low


def _rise_across_rivals(mixtures: Mapping[str, _Mixture], name: str, slopes: Array) -> float:
    """What the role gains by playing just above a rival's interval, in place of just below it."""
    edges = _tried(mixtures[name].ranges)[:, 0]
    rise = 0.0
    first = 0
    for (low, width), weights in mixtures.values():
        if width.any():
            below = (np.searchsorted(edges, low[:, 0], "right") - 1).clip(0)
            above = np.searchsorted(edges, (low + width * 0.999)[:, 0]).clip(0, len(edges) - 1)
            columns = first + np.arange(len(weights))
            rise += weights @ (slopes[above, columns] - slopes[below, columns])
        first += len(weights)
    return rise


class _Sampler:
    def __init__(self, economy: Economy, seed: int) -> None:
        self.economy = economy
        self.seed = seed
        self.generator = np.random.default_rng(seed)
        self.steps = 0

    def _payoffs(self, name: str, mixtures: Mapping[str, _Mixture], drawn: Mapping[str, Array], agents: Array) -> Array:
        """`[family, action]` of the role's `agents[family]`, while the others keep to `drawn[role][family, agent]`."""
        tried, parts = _tried(mixtures[name].ranges), []
        options = len(tried)
        keys = episode_keys(derive_seed(self.seed, self.steps), len(agents))
        size = max(self.economy.batch_worlds // options, 1)
        for batch in (slice(first, first + size) for first in range(0, len(agents), size)):
            chosen = {role: own[batch].repeat(options, axis=0) for role, own in drawn.items()}
            ranges = {role: own.ranges for role, own in mixtures.items()}
            worlds = np.arange(len(chosen[name]))
            low, width = ranges[name]
            chosen[name][worlds, agents[batch].repeat(options)] = len(low) + worlds % options
            ranges[name] = Ranges(np.vstack([low, tried]), np.vstack([width, np.zeros_like(tried)]))
            profile = {role: _Drawn(**own._asdict(), chosen=chosen[role]) for role, own in ranges.items()}
            returns = discounted_returns(self.economy, profile, keys[batch].repeat(options))
            parts.append(returns.by_role[name][worlds, agents[batch].repeat(options)].reshape(-1, options))
            self.steps += returns.steps
        return np.vstack(parts)

    def _fitted(self, name: str, mixtures: Mapping[str, _Mixture], families: int) -> tuple[Array, Array]:
        """The values of the role's options, and their slopes in all roles' weights."""
        roles = self.economy.roles
        exploring = EXPLORING / max(len(self.economy.agents) - 1, 1)
        agents = np.arange(families) % roles[name].count
        drawn = {}
        surprises = []
        rivals = []
        for role, mixture in mixtures.items():
            options, count = len(mixture.weights), roles[role].count
            chances = (1 - exploring) * mixture.weights / mixture.weights.sum() + exploring / options
            drawn[role] = self.generator.choice(options, (families, count), p=chances)
            places = drawn[role] + options * np.arange(families)[:, None]
            is_rival = np.ones((families, count), bool)
            if role == name:
                is_rival[np.arange(families), agents] = False
            counts = np.bincount(places[is_rival], minlength=families * options).reshape(families, options)
            rival_count = count - 1 if role == name else count
            rivals += [rival_count] * options
            surprises.append(counts - rival_count * mixture.weights)
        payoffs = self._payoffs(name, mixtures, drawn, agents)
        terms = np.hstack(surprises)
        centred = terms - terms.mean(axis=0)
        # The counts of a role sum to a constant. A slight ridge settles that, and any strategy that nobody drew.
        slopes = np.linalg.solve(
            centred.T @ centred + 1e-3 * np.eye(len(rivals)), centred.T @ (payoffs - payoffs.mean(0))
        )
        values = payoffs.mean(axis=0) - terms.mean(axis=0) @ slopes
        slopes = slopes.T * rivals
        if roles[name].choices:
            return values, slopes
        edges = slice(1, None) if _rise_across_rivals(mixtures, name, slopes) < 0 else slice(-1)
        return values[edges], slopes[edges]

    def solved(self, mixtures: Mapping[str, _Mixture], episodes: int) -> dict[str, _Mixture]:
        sizes = [len(mixture.weights) for mixture in mixtures.values()]
        families = max(episodes // sum(sizes), FEWEST_FAMILIES * sum(sizes))
        values, slopes = zip(*(self._fitted(name, mixtures, families) for name in mixtures), strict=True)
        weights = np.concatenate([mixture.weights for mixture in mixtures.values()])
        game = LinearGame(sizes, weights, np.concatenate(values), np.vstack(slopes))
        parts = game.split(game.nash(PATH_STEPS).clip(0))
        return {name: own._replace(weights=part) for (name, own), part in zip(mixtures.items(), parts, strict=True)}


def _is_pure(mixture: _Mixture, role: Role) -> bool:
    """Whether a continuous action has shrunk to a point. Narrower intervals would differ only by noise."""
    return not role.choices and np.ptp(mixture.quantiles()) < POINT * np.ptp(role.action_bounds)


def _as_policy(mixture: _Mixture) -> Policy:
    used = mixture.weights > SMALLEST_WEIGHT
    members = tuple(
        Uniform(low=low.tolist(), high=(low + width).tolist()) if width.any() else Constant(action=low.tolist())
        for low, width in zip(mixture.ranges.low[used], mixture.ranges.width[used], strict=True)
    )
    weights = mixture.weights[used] / mixture.weights[used].sum()
    return Independent(members=members, weights=tuple(weights.tolist())) if len(members) > 1 else members[0]


def fewest_episodes(economy: Economy) -> int:
    """What `mix_intervals` may spend on its smallest samples, whatever its budget."""
    return ROUNDS * FEWEST_FAMILIES * (len(economy.roles) * INTERVALS) ** 2


@one_blas_thread()
def mix_intervals(
    economy: Economy, episodes: int, seed: int, start: Mapping[str, Policy]
) -> tuple[dict[str, Policy], int]:
    """A mixture for each role, whose agents draw from it apart; and the periods that were simulated."""
    sampler = _Sampler(economy, seed)
    play = _opening(economy, start, seed)
    early = ROUNDS - AVERAGED_ROUNDS
    sample = episodes / (AVERAGED_ROUNDS + EARLY_SAMPLE * early)
    for number in range(ROUNDS):
        shift = sampler.generator.random()
        mixtures = {name: play[name].on_ranges(role, INTERVALS, shift) for name, role in economy.roles.items()}
        solution = sampler.solved(mixtures, int(sample * (EARLY_SAMPLE if number < early else 1)))
        share = DAMPING if number < early else 1 / (number - early + 1)
        play = {name: own.towards(solution[name], share) for name, own in play.items()}
        if all(_is_pure(solution[name], role) for name, role in economy.roles.items()):
            return {name: _as_policy(mixture) for name, mixture in solution.items()}, sampler.steps
    final = {name: play[name].on_ranges(role, FINAL_INTERVALS, 0.5) for name, role in economy.roles.items()}
    return {name: _as_policy(mixture) for name, mixture in final.items()}, sampler.steps
