"""Palmer (2015), section 2.5: how near regret learners come to the best policy, by bins and episode length."""

import itertools
from typing import Any

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import derive_seed
from policies.savings.regret_learning import RegretLearning
from psro.intervals import Interval, mean_interval
from training.report.claims import Claim, Reproduction, Verdict, is_positive
from training.report.page import COLORS, Figure, Section, Table, number, span
from training.runners.progress import Bars
from training.studies.savings import fixed_rules, published
from training.studies.savings.lives import Lives, learn_from_regret, savings

Case = tuple[int, int]  # (bins N, periods D)

HEADLINE = ((3, 101), (5, 101), (11, 101), (95, 301))
SETTLING_EPISODES = 10
TRAPPED_EPISODES = 10
TOLERANCE = 0.04


def settled(lives: Lives) -> Array:
    """Each consumer's mean sacrifice value once learning has settled."""
    return lives.sacrifices[SETTLING_EPISODES + 1 :].mean(axis=0)


def shown(interval: Interval) -> str:
    return f"{interval.value:.3f} {span(interval.low, interval.high)}"


def is_near(interval: Interval, target: float) -> Verdict:
    if target - TOLERANCE <= interval.low and interval.high <= target + TOLERANCE:
        return "holds"
    return "fails" if interval.low > target + TOLERANCE or interval.high < target - TOLERANCE else "undecided"


def claims(lives: dict[Case, Lives], means: dict[Case, Interval]) -> list[Claim]:
    found = [
        Claim(
            f"With {case[0]} bins and {case[1]} periods the mean sacrifice is {published.REGRET[case]}, ± {TOLERANCE}.",
            is_near(means[case], published.REGRET[case]),
            shown(means[case]),
        )
        for case in HEADLINE
    ]
    steps = list(itertools.pairwise(case for case in lives if case[1] == 101 and case[0] <= 25))
    least = min((mean_interval(settled(lives[a]) - settled(lives[b])) for a, b in steps), key=lambda gain: gain.low)
    found.append(
        Claim("At 101 periods, each step up to 25 bins helps.", is_positive(least), f"The least gain: {shown(least)}")
    )
    path = lives[95, 301].sacrifices
    left = mean_interval(path[5] / path[0])
    found.append(
        Claim(
            "Five episodes can cut the sacrifice value to under a tenth (tested at 95 bins and 301 periods).",
            is_positive(Interval(0.1 - left.value, 0.1 - left.high, 0.1 - left.low)),
            f"The share left: {shown(left)}",
        )
    )
    return found


def trap(lives: Lives) -> dict[str, float | None]:
    """The consumers who refused their last `TRAPPED_EPISODES` fitted rules, and the others' mean sacrifice."""
    trapped = (lives.rules[-1] == lives.rules[-1 - TRAPPED_EPISODES]).all(axis=1)
    others = settled(lives)[~trapped]
    return {"trapped_share": float(trapped.mean()), "others_sacrifice": float(others.mean()) if len(others) else None}


def trap_table(lives: dict[Case, Lives]) -> Table:
    rows = [[*map(str, case), *map(number, trap(own).values())] for case, own in lives.items() if case[1] >= 101]
    caption = (
        "A consumer keeps its rule when the fitted one has a negative slope or target. "
        f"It counts as trapped if that happened in each of its last {TRAPPED_EPISODES} episodes."
    )
    return Table(["bins", "periods", "share trapped", "the others' mean sacrifice"], rows, caption)


def means_table(means: dict[Case, Interval], consumers: int, episodes: int) -> Table:
    def cell(case: Case) -> str:
        if case not in means:
            return ""
        return f"{means[case].value:.3f} ± {means[case].high - means[case].value:.3f}\n{published.REGRET[case]:.3f}"

    lengths = sorted({periods for _, periods in means})
    rows = [[str(bins), *(cell((bins, length)) for length in lengths)] for bins in dict(means.keys())]
    caption = (
        f"Mean sacrifice value of {consumers} consumers over their last {episodes - SETTLING_EPISODES} of {episodes} "
        "learning episodes, with its 95% margin. The published mean is below it."
    )
    return Table(["bins", *(f"{length} periods" for length in lengths)], rows, caption)


def means_figure(means: dict[Case, Interval]) -> Figure:
    def draw(axes: Any) -> None:
        by_length, against = axes[0]
        for bins, color in zip(dict(means.keys()), COLORS, strict=False):
            cases = [case for case in means if case[0] == bins]
            ours, _, highs = np.array([means[case] for case in cases]).T
            lengths, theirs = [case[1] for case in cases], [published.REGRET[case] for case in cases]
            by_length.errorbar(lengths, ours, highs - ours, fmt=".-", color=color)
            by_length.plot(lengths, theirs, "x:", color=color)
            against.errorbar(theirs, ours, highs - ours, fmt="o", markersize=4, color=color, label=f"{bins} bins")
        diagonal = np.array([0.04, 0.34])
        against.fill_between(diagonal, diagonal - TOLERANCE, diagonal + TOLERANCE, color="0.9", zorder=0)
        by_length.set(xlabel="periods in a learning episode", ylabel="mean sacrifice value", ylim=(0, None))
        against.set(xlabel="published", ylabel="ours")
        against.legend()

    caption = f"Left: ours (solid, with 95% intervals) and published (dotted). Right: the band is ± {TOLERANCE}."
    return Figure(caption, draw, columns=2, panel_height=3.6)


def lives_figure(lives: dict[Case, Lives]) -> Figure:
    best = savings(calibration="palmer").yardstick()
    cash = np.linspace(0.5, 2.5, 81)

    def draw(axes: Any) -> None:
        for case, path, rules in zip(HEADLINE, *axes, strict=True):
            sacrifices = lives[case].sacrifices
            path.fill_between(range(len(sacrifices)), *np.quantile(sacrifices, [0.1, 0.9], axis=1), alpha=0.25)
            path.plot(sacrifices.mean(axis=1), label="our mean")
            path.axhline(published.REGRET[case], color=COLORS[1], linestyle=":", label="published mean")
            path.set(title=f"{case[0]} bins, {case[1]} periods", xlabel="learning episodes", ylim=(0, 0.85))
            for propensity, target, income in lives[case].rules[-1, :30]:
                rules.plot(cash, np.minimum(income + propensity * (cash - target), cash), color=COLORS[0], alpha=0.25)
            rules.plot(cash, np.interp(cash, best.cash, best.consumption), color="black", label="best policy")
            rules.set(xlabel="cash", ylim=(0.45, 1.9))
        for panel, label in zip(axes[:, 0], ("sacrifice value", "consumption"), strict=True):
            panel.set_ylabel(label)
            panel.legend()

    caption = "Above: sacrifice values, with the 10th to 90th percentile. Below: some consumers' last rules."
    return Figure(caption, draw, rows=2, columns=len(HEADLINE))


def reproduce(seed: int, quick: bool, bars: Bars) -> Reproduction:
    """Regret learning's sacrifice values, by bins and periods (Palmer 2015, chapter 2)."""
    cases, consumers, episodes = (HEADLINE, 8, 12) if quick else (tuple(published.REGRET), 100, 35)
    lives = {}
    with bars.bar("Regret learning", len(cases)) as advance:
        for bins, periods in cases:
            policy = RegretLearning(bins=bins, periods=periods)
            lives[bins, periods] = learn_from_regret(policy, episodes, consumers, derive_seed(seed, "regret"))
            advance(1)
    means = {case: mean_interval(settled(own)) for case, own in lives.items()}
    rules, rules_table = fixed_rules.compare("palmer")
    entries = [
        {"bins": case[0], "periods": case[1], "published": published.REGRET[case], "sacrifice": mean._asdict()}
        | trap(lives[case])
        | {"mean_by_episode": lives[case].sacrifices.mean(axis=1).tolist()}
        for case, mean in means.items()
    ]
    return Reproduction(
        "Regret learning",
        published.SOURCE + ", chapter 2.",
        claims(lives, means),
        [
            Section("Tables 2.3 and 2.4", [means_table(means, consumers, episodes), means_figure(means)]),
            Section("Learning over a life", [lives_figure(lives), trap_table(lives)]),
            Section("The yardstick", [rules_table]),
        ],
        {"consumers": consumers, "episodes": episodes, "cases": entries, "fixed_rules": rules},
    )
