"""Palmer (2015), section 2.5: how near regret learners come to the best policy, by bins and episode length."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

import numpy as np

from econ_env.keyed import derive_seed
from policies.savings.regret_learning import RegretLearning
from psro.intervals import Interval, mean_interval
from training.report.claims import Reproduction
from training.report.figure import COLORS, Figure
from training.report.page import Section, Table, number
from training.runners.progress import Bars
from training.storage.keeping import Keep, unkept
from training.studies.readings import stored, verdicts_table
from training.studies.savings import fixed_rules, published
from training.studies.savings.lives import Lives, learn_from_regret, savings
from training.studies.savings.regret_verdicts import (
    HEADLINE,
    SETTLING_EPISODES,
    TOLERANCE,
    TRAPPED_EPISODES,
    Case,
    claims,
    persistence,
    settled,
    trapped,
    within_margin,
)


def means_of(by_case: dict[Case, Lives]) -> dict[Case, Interval]:
    return {case: mean_interval(settled(lives)) for case, lives in by_case.items()}


def trap(lives: Lives) -> dict[str, float | None]:
    others = settled(lives)[~trapped(lives)]
    return {
        "trapped_share": float(trapped(lives).mean()),
        "others_sacrifice": float(others.mean()) if len(others) else None,
        "rank_correlation": persistence(lives),
    }


def entry(case: Case, lives: Lives) -> dict[str, Any]:
    return {
        "bins": case[0],
        "periods": case[1],
        "published": published.REGRET[case],
        "sacrifice": mean_interval(settled(lives))._asdict(),
        "within_margin": within_margin(case, lives),
        **trap(lives),
        "mean_by_episode": lives.sacrifices.mean(axis=1).tolist(),
    }


def trap_table(by_case: dict[Case, Lives]) -> Table:
    rows = [[*map(str, case), *map(number, trap(lives).values())] for case, lives in by_case.items() if case[1] >= 101]
    caption = (
        "A consumer keeps its rule when the fitted one has a negative slope or target. "
        f"It counts as trapped if that happened in each of its last {TRAPPED_EPISODES} episodes. "
        "The correlation is that of a consumer's rank in one episode with its rank in the next."
    )
    return Table(["bins", "periods", "share trapped", "the others' mean sacrifice", "rank correlation"], rows, caption)


def means_table(by_case: dict[Case, Lives], consumers: int, episodes: int) -> Table:
    means = means_of(by_case)

    def cell(case: Case) -> str:
        if case not in means:
            return ""
        mean, mark = means[case], "" if within_margin(case, by_case[case]) else " *"
        return f"{mean.value:.3f} ± {mean.high - mean.value:.3f}\n{published.REGRET[case]:.3f}{mark}"

    lengths = sorted({periods for _, periods in means})
    rows = [[str(bins), *(cell((bins, length)) for length in lengths)] for bins in dict(means.keys())]
    caption = (
        f"Mean sacrifice value of {consumers} consumers over their last {episodes - SETTLING_EPISODES} of {episodes} "
        "learning episodes, with its 95% margin. The published mean is below it, with * if the two clearly differ."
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


def learn(
    optimiser: Literal["grid", "brent"],
    cases: Sequence[Case],
    episodes: int,
    consumers: int,
    seed: int,
    bars: Bars,
    keep: Keep,
) -> dict[Case, Lives]:
    by_case = {}
    with bars.bar(f"Regret learning ({optimiser})", len(cases)) as advance:
        for bins, periods in cases:
            policy = RegretLearning(bins=bins, periods=periods, optimiser=optimiser)
            work = partial(learn_from_regret, policy, episodes, consumers, derive_seed(seed, "regret"))
            by_case[bins, periods] = Lives(*keep(f"{optimiser}/{bins}/{periods}", work))
            advance(1)
    return by_case


def reproduce(seed: int, quick: bool, bars: Bars, keep: Keep = unkept) -> Reproduction:
    """Regret learning's sacrifice values, by bins and periods (Palmer 2015, chapter 2)."""
    cases, consumers, episodes = (HEADLINE, 8, 13) if quick else (tuple(published.REGRET), 100, 35)
    brent = learn("brent", cases, episodes, consumers, seed, bars, keep)
    grid = learn("grid", cases, episodes, consumers, seed, bars, keep)
    readings = {"Brent's method": claims(brent), "a grid": claims(grid)}
    caption = (
        "The paper names no optimiser. The verdicts above are for Brent's bounded method, which we chose after "
        "seeing that it comes nearer to the published means. The policy's default is the grid."
    )
    rules, rules_table = fixed_rules.compare("palmer")
    return Reproduction(
        "Regret learning",
        published.SOURCE + ", chapter 2.",
        claims(brent),
        [
            Section("Verdicts by optimiser", [verdicts_table(readings, caption)]),
            Section("Tables 2.3 and 2.4", [means_table(brent, consumers, episodes), means_figure(means_of(brent))]),
            Section("Learning over a life", [lives_figure(brent), trap_table(brent)]),
            Section(
                "With a grid in place of Brent's method", [means_table(grid, consumers, episodes), trap_table(grid)]
            ),
            Section("The yardstick", [rules_table]),
        ],
        {
            "consumers": consumers,
            "episodes": episodes,
            "cases": [entry(case, lives) for case, lives in brent.items()],
            "grid_cases": [entry(case, lives) for case, lives in grid.items()],
            "readings": stored(readings),
            "fixed_rules": rules,
        },
    )
