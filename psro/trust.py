"""Signs that an audit stopped too soon, or could not have found what is there."""

from collections.abc import Mapping, Sequence

from econ_env.economy import Array
from psro.candidates import Candidate
from psro.intervals import mean_interval

STILL_RISING = "the gain was still rising"
NONE_CAME_NEAR = "no search from scratch came near the audited policy"

RISING_SHARE = 0.1  # of the gain
NEGLIGIBLE = 0.0025  # of the utility
NEAR_SHARE = 0.05  # of the way down to random play


def doubts(utility: float, winner: Array, early: Array, random: Array, fresh: Array | None = None) -> tuple[str, ...]:
    """Why an audit is inconclusive, given gains in each test episode.

    They are those of the winner, of the best deviation at half the budget, of random play, and of the best
    deviation that owes nothing to the audited policy. If searches cannot find a policy as good as the one that
    they judge, their finding nothing better says little.
    """
    found = []
    rise, negligible = mean_interval(winner - early), NEGLIGIBLE * abs(utility)
    if rise.low > 0 and rise.value > max(RISING_SHARE * winner.mean(), negligible) and winner.mean() > negligible:
        found.append(STILL_RISING)
    if fresh is None or mean_interval(fresh).high < -max(NEAR_SHARE * -random.mean(), negligible):
        found.append(NONE_CAME_NEAR)
    return tuple(found)


def search_curves(candidates: Sequence[Candidate], gains: Mapping[str, float]) -> dict[str, list[tuple[int, float]]]:
    """For each search, its best gain so far at each budget at which it was looked at."""
    curves = {}
    for search in dict.fromkeys(own.search for own in candidates if own.search):
        stages = [own for own in candidates if own.search == search]
        curves[search] = [
            (budget, max(gains[own.label] for own in stages if own.episodes <= budget))
            for budget in sorted({own.episodes for own in stages})
        ]
    return curves
