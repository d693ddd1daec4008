"""Marks what Palmer (2015), section 2.5, claims of regret learners."""

import itertools

import numpy as np
from scipy import stats

from econ_env.economy import Array
from psro.intervals import Interval, mean_interval
from training.report.claims import Claim, Verdict, is_positive
from training.report.page import span
from training.studies.savings import published
from training.studies.savings.lives import Lives

Case = tuple[int, int]  # (bins N, periods D)

HEADLINE = ((3, 101), (5, 101), (11, 101), (95, 301))
UPTURN = ((3, 72), (3, 301))  # from the lowest published mean with three bins to the last
SETTLING_EPISODES = 10  # the paper's learners settle within 5 to 10
TRAPPED_EPISODES = 10  # too many refusals in a row to be chance
TOLERANCE = 0.04  # a twentieth of the sacrifice value that learners start from


def settled(lives: Lives) -> Array:
    """Each consumer's mean sacrifice value once learning has settled."""
    return lives.sacrifices[SETTLING_EPISODES + 1 :].mean(axis=0)


def trapped(lives: Lives) -> Array:
    """Whether each consumer refused its last `TRAPPED_EPISODES` fitted rules."""
    return (lives.rules[-1] == lives.rules[-1 - TRAPPED_EPISODES]).all(axis=1)


def persistence(lives: Lives) -> float:
    """The correlation of a consumer's rank in one settled episode with its rank in the next."""
    ranks = stats.rankdata(lives.sacrifices[SETTLING_EPISODES + 1 :], axis=1)
    return float(np.corrcoef(ranks[:-1].ravel(), ranks[1:].ravel())[0, 1])


def within_margin(case: Case, lives: Lives, among: int = 1) -> bool:
    """Whether our mean and the published one differ by sampling error alone, at 95% for so many cases at once.

    The paper gives no error, so our spread between consumers stands for its own too.
    """
    means = settled(lives)
    ours = mean_interval(means, among)
    margin = (ours.high - ours.value) * np.sqrt(1 + len(means) / published.REGRET_CONSUMERS)
    return bool(abs(ours.value - published.REGRET[case]) <= margin)


def shown(interval: Interval) -> str:
    return f"{interval.value:.3f} {span(interval.low, interval.high)}"


def is_near(interval: Interval, target: float) -> Verdict:
    if target - TOLERANCE <= interval.low and interval.high <= target + TOLERANCE:
        return "holds"
    return "fails" if interval.low > target + TOLERANCE or interval.high < target - TOLERANCE else "undecided"


def near_published(case: Case, lives: Lives) -> Claim:
    mean, target = mean_interval(settled(lives)), published.REGRET[case]
    claim = f"With {case[0]} bins and {case[1]} periods the mean sacrifice is {target}, ± {TOLERANCE}."
    return Claim(claim, is_near(mean, target), shown(mean))


def same_means(by_case: dict[Case, Lives]) -> Claim:
    """Cases share their incomes, so they are tested by Bonferroni's bound, which needs no independence."""
    within = sum(within_margin(case, lives) for case, lives in by_case.items())
    near = sum(abs(settled(lives).mean() - published.REGRET[case]) <= TOLERANCE for case, lives in by_case.items())
    return Claim(
        "The means are those of Tables 2.3 and 2.4, up to sampling error.",
        "holds" if all(within_margin(case, lives, len(by_case)) for case, lives in by_case.items()) else "fails",
        f"{within} of {len(by_case)} cells are within their 95% margin, and {near} within {TOLERANCE}",
    )


def more_bins_help(by_case: dict[Case, Lives]) -> Claim:
    means = [settled(lives) for (bins, periods), lives in by_case.items() if periods == 101 and bins <= 25]
    least = min((mean_interval(fewer - more) for fewer, more in itertools.pairwise(means)), key=lambda gain: gain.low)
    return Claim("At 101 periods, each step up to 25 bins helps.", is_positive(least), f"Least gain: {shown(least)}")


def upturn(shorter: Lives, longer: Lives) -> Claim:
    rise = mean_interval(settled(longer) - settled(shorter))
    claim = f"With three bins, the mean rises again from {UPTURN[0][1]} periods to {UPTURN[1][1]}."
    return Claim(claim, is_positive(rise), f"The rise: {shown(rise)}")


def fast_start(lives: Lives) -> Claim:
    left = mean_interval(lives.sacrifices[5] / lives.sacrifices[0])
    return Claim(
        "Five episodes can cut the sacrifice value to under a tenth (tested at 95 bins and 301 periods).",
        is_positive(Interval(0.1 - left.value, 0.1 - left.high, 0.1 - left.low)),
        f"The share left: {shown(left)}",
    )


def nobody_is_stuck(by_case: dict[Case, Lives]) -> Claim:
    shares = np.array([trapped(lives).mean() for lives in by_case.values()])
    return Claim(
        f"Nobody gets stuck with a rule (we ask that nobody keeps one for its last {TRAPPED_EPISODES} episodes).",
        "fails" if shares.any() else "holds",
        f"Some do in {np.count_nonzero(shares)} of {len(shares)} cells: {shares.mean():.1%} of all consumers, "
        f"and at most {shares.max():.0%} in a cell",
    )


def claims(by_case: dict[Case, Lives]) -> list[Claim]:
    return [
        *(near_published(case, by_case[case]) for case in HEADLINE),
        same_means(by_case),
        more_bins_help(by_case),
        *([upturn(*(by_case[case] for case in UPTURN))] if by_case.keys() >= set(UPTURN) else []),
        fast_start(by_case[95, 301]),
        nobody_is_stuck(by_case),
    ]
