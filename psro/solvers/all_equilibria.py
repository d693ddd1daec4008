"""Lists the Nash equilibria of a game, and says whether the list is complete."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from econ_env.economy import Array
from econ_env.utils.blas import one_blas_thread
from psro.solvers.logit_path import logit_path
from psro.solvers.normal_form import TOLERANCE, Solution, assess, checked_payoffs, rescaled

MAX_SUPPORT_PAIRS = 200_000  # ten strategies each
SEARCH_LIMIT = 20
TIE = 1e-9  # of a player's payoff range
BLENDS = (0.19, 0.47, 0.83)

Strategies = list[Array]


class Equilibria(list[Solution]):
    """A list of equilibria. It is `complete` only if the game provably has no others."""

    def __init__(self, solutions: Iterable[Solution] = (), complete: bool = False) -> None:
        super().__init__(solutions)
        self.complete = complete

    def __repr__(self) -> str:
        return f"Equilibria({list(self)}, complete={self.complete})"


def equilibria(payoffs: ArrayLike, *, paths: int = 8, limit: int | None = None) -> Equilibria:
    """Distinct Nash equilibria of a game in normal form.

    Strictly dominated strategies go first. If two players then have a choice, among up to ten strategies each, every
    pair of supports is tried, which finds all equilibria of a nondegenerate game. Otherwise the search covers all pure
    profiles and several logit paths, and keeps the best 20. Equilibria that pay the same and can be blended freely
    count as one.

    Parameters
    ----------
    payoffs
        An array `[player, k1, ..., kn]`: what each player gets when player i plays its strategy k_i.
    paths
        How many logit paths to follow from random priors.
    limit
        The most to return.

    Returns
    -------
    list of Solution
        By falling welfare, the sum of utilities. Its `complete` says whether the game provably has no others.

    Examples
    --------
    >>> import numpy as np
    >>> import psro
    >>> hunt = np.array([[4, 0], [3, 3]])  # the stag hunt
    >>> found = psro.equilibria([hunt, hunt.T])
    >>> len(found), found.complete
    (3, True)
    """
    table = checked_payoffs(payoffs)
    unit = rescaled(table)
    with one_blas_thread():
        candidates, complete = _enumerated(unit)
        if not complete:
            limit = limit or SEARCH_LIMIT
            candidates += [logit_path(unit), *(logit_path(unit, seed=1 + n, spreads=(3.0,)) for n in range(paths))]
            candidates += _pure(table, limit)
    solutions = sorted(
        (assess(table, candidate) for candidate in candidates), key=lambda solution: -solution.utility.sum()
    )
    found: list[Solution] = []
    for solution in solutions:
        if len(found) == limit:
            return Equilibria(found)
        if solution.converged and (complete or not any(_equivalent(table, solution, other) for other in found)):
            found.append(solution)
    return Equilibria(found, complete)


def _undominated(unit: Array) -> list[Array]:
    """Each player's strategies that survive the removal, again and again, of those that another always beats."""
    kept = [np.arange(size) for size in unit.shape[1:]]
    changed = True
    while changed:
        changed = False
        for player, remaining in enumerate(kept):
            rows = np.moveaxis(unit[player][np.ix_(*kept)], player, 0).reshape(len(remaining), -1)
            beaten = np.array([(rows > row + TIE).all(axis=1).any() for row in rows])
            kept[player] = remaining[~beaten]
            changed = changed or bool(beaten.any())
    return kept


def _enumerated(unit: Array) -> tuple[list[Strategies], bool]:
    """Equilibria by support enumeration, where that is possible, and whether they are all."""
    kept = _undominated(unit)
    choosing = [player for player, remaining in enumerate(kept) if len(remaining) > 1]

    def in_full(mixtures: dict[int, Array]) -> Strategies:
        strategies = [np.zeros(size) for size in unit.shape[1:]]
        for player, strategy in enumerate(strategies):
            strategy[kept[player]] = mixtures.get(player, 1.0)
        return strategies

    if not choosing:
        return [in_full({})], True
    sizes = [len(kept[player]) for player in choosing]
    if len(choosing) != 2 or math.comb(sum(sizes), sizes[0]) > MAX_SUPPORT_PAIRS:
        return [], False
    rows, columns = (unit[player][np.ix_(*kept)].reshape(sizes) for player in choosing)
    found, nondegenerate = [], True
    for size in range(1, min(sizes) + 1):
        pairs = itertools.product(*(itertools.combinations(range(count), size) for count in sizes))
        row_supports, column_supports = np.array(list(pairs)).swapaxes(0, 1)
        column_mixtures, row_is_content, row_ties = _making_indifferent(rows, row_supports, column_supports)
        row_mixtures, column_is_content, column_ties = _making_indifferent(columns.T, column_supports, row_supports)
        nondegenerate &= not (row_ties or column_ties)
        for pair in np.flatnonzero(row_is_content & column_is_content):
            found.append(in_full(dict(zip(choosing, (row_mixtures[pair], column_mixtures[pair]), strict=True))))
    return found, nondegenerate


def _making_indifferent(payoffs: Array, support: Array, other: Array) -> tuple[Array, Array, bool]:
    """For each pair of supports, the other's mixture that leaves this player indifferent among its own.

    Also whether that is a mixture to which the support is a best response, and whether any such mixture has more
    best responses than it has strategies, which makes the game degenerate.
    """
    pairs, size = support.shape
    systems = np.zeros((pairs, size + 1, size + 1))
    systems[:, :size, :size] = payoffs[support[:, :, None], other[:, None, :]]
    systems[:, :size, size], systems[:, size, :size] = -1.0, 1.0
    solvable = np.linalg.svd(systems, compute_uv=False)[:, -1] > 1e-12
    systems[~solvable] = np.eye(size + 1)
    solved = np.linalg.solve(systems, np.eye(size + 1)[-1])
    mixtures = np.zeros((pairs, payoffs.shape[1]))
    np.put_along_axis(mixtures, other, solved[:, :size], axis=1)
    leads = mixtures @ payoffs.T - solved[:, size:]
    content = solvable & (mixtures.min(axis=1) > -TIE) & (leads.max(axis=1) < TIE)
    ties = content & ((leads > -TIE).sum(axis=1) > (mixtures > TIE).sum(axis=1))
    return mixtures.clip(0), content, bool(ties.any())


def _pure(table: Array, limit: int) -> Iterator[Strategies]:
    stable = np.all([payoff == payoff.max(axis=player, keepdims=True) for player, payoff in enumerate(table)], axis=0)
    by_welfare = np.argsort(-table[:, stable].sum(axis=0), kind="stable")
    for profile in np.argwhere(stable)[by_welfare[:limit]]:
        yield [np.eye(size)[index] for size, index in zip(table.shape[1:], profile, strict=True)]


def _equivalent(payoffs: Array, first: Solution, second: Solution) -> bool:
    """Whether both, and blends of them, are equilibria that pay the same."""
    same = 10 * TOLERANCE * np.ptp(payoffs.reshape(len(payoffs), -1), axis=1)
    if np.any(abs(first.utility - second.utility) > same):
        return False
    pairs = list(zip(first.strategies, second.strategies, strict=True))
    return all(
        np.all(assess(payoffs, [share * a + (1 - share) * b for a, b in pairs]).regret <= same) for share in BLENDS
    )
