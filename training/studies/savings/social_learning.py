"""Palmer (2015), Table 3.2: how often a search over 400 rules ends near the best policy, alone or together."""

import itertools
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from econ_env.economy import Array
from econ_env.keyed import derive_seed
from econ_env.savings.problem import SAVINGS_POINTS
from policies.savings import boards
from policies.savings.search import IndividualSearch, Search, SocialLearning
from psro.intervals import Interval, mean_interval
from training.report.claims import Claim, Reproduction, Verdict, is_positive
from training.report.figure import COLORS, Figure
from training.report.page import Section, Table, span
from training.runners.progress import Bars
from training.storage.keeping import Keep, unkept
from training.studies.readings import stored, verdicts_table
from training.studies.savings import fixed_rules, published
from training.studies.savings.lives import COARSE_POINTS, rule_sacrifices, search, search_periods

CUTOFF = 0.05
# Two rules lie 0.001 above the cutoff, and the paper's values of good rules are 0.001 below ours.
LOOSE_CUTOFF = 0.052
CROWD = 100
RUNS = {1: 400, 10: 400, 50: 100, 200: 100}  # by trials
LONGEST_SEARCH = 80_000  # periods; a lone consumer's longest would take 4 million
METHODS = {
    "individual": "individual search",
    "absolute": "one board, absolute estimator",
    "relative": "one board, relative estimator",
}


class Case(NamedTuple):
    method: str
    length: int  # N
    trials: int  # M

    @property
    def policy(self) -> Search:
        if self.method == "individual":
            return IndividualSearch(trials=self.trials)
        return SocialLearning.parse({"trials": self.trials, "estimator": self.method})

    @property
    def consumers(self) -> int:
        return 1 if self.method == "individual" else CROWD

    @property
    def periods(self) -> int:
        return search_periods(self.policy, self.length, self.consumers)

    @property
    def played_as(self) -> "Case":
        """One board gathers the same evidence as a lone consumer, so it stands in where that would take too long."""
        return self._replace(method="absolute") if self.periods > LONGEST_SEARCH else self

    def published(self, table: dict[str, Any]) -> float:
        return table[self.method][published.TRIAL_LENGTHS.index(self.length)][published.TRIAL_COUNTS.index(self.trials)]


Sacrifices = dict[Case, Array]  # of the rule that each run chose


def success_rate(sacrifices: Array, cutoff: float = CUTOFF) -> Interval:
    """With Wilson's 95% interval."""
    test = stats.binomtest(int((sacrifices <= cutoff).sum()), len(sacrifices))
    return Interval(float(test.statistic), *map(float, test.proportion_ci(method="wilson")))


def success_score(case: Case, sacrifices: Array, cutoff: float) -> float:
    """Our success rate less the published one, in standard errors of the difference."""
    rates = np.array([np.mean(sacrifices <= cutoff), case.published(published.SUCCESS_RATES)])
    runs = np.array([len(sacrifices), published.SEARCH_RUNS])
    pooled = np.average(rates, weights=runs)
    return float((rates[0] - rates[1]) / np.sqrt(pooled * (1 - pooled) * (1 / runs).sum())) if 0 < pooled < 1 else 0.0


def sacrifice_score(case: Case, sacrifices: Array) -> float:
    """The same for the mean sacrifice. The paper gives no spread, so ours stands for both."""
    error = max(sacrifices.std(ddof=1), 1e-9) * np.sqrt(1 / len(sacrifices) + 1 / published.SEARCH_RUNS)
    return float((sacrifices.mean() - case.published(published.MEAN_SACRIFICES)) / error)


def agreement(claim: str, scores: list[float]) -> Claim:
    """Holds unless a χ² test over the cells rejects it at 5%."""
    chance = stats.chi2.sf(np.square(scores).sum(), len(scores))
    within = sum(abs(score) < 1.96 for score in scores)
    evidence = f"{within} of {len(scores)} cells are within their 95% margin; jointly p = {chance:.2g}"
    return Claim(claim, "holds" if chance >= 0.05 else "fails", evidence)


def contrast(found: Sacrifices, method: str, other: str) -> Interval:
    """One method's success rate less another's, averaged over the cells that both ran."""
    cases = [case for case in found if case.played_as.method == method == case.method]
    pairs = [(found[case], found[case._replace(method=other)]) for case in cases]
    rates = np.array([[np.mean(own <= CUTOFF) for own in pair] for pair in pairs])
    runs = np.array([list(map(len, pair)) for pair in pairs])
    gain, margin = np.mean(rates[:, 0] - rates[:, 1]), 1.96 * np.sqrt((rates * (1 - rates) / runs).sum()) / len(pairs)
    return Interval(gain, gain - margin, gain + margin)


def is_equal(difference: Interval) -> Verdict:
    """An interval that merely covers 0 does not show that two success rates are equal. It must be narrow too."""
    if difference.low > 0 or difference.high < 0:
        return "fails"
    return "holds" if difference.high - difference.low <= 0.1 else "undecided"


def claims(found: Sacrifices) -> list[Claim]:
    marked = []
    for method, name in METHODS.items():
        cells = [(case, own) for case, own in found.items() if case.method == method]
        for cutoff, words in ((CUTOFF, "success rates"), (LOOSE_CUTOFF, f"success rates, if cut at {LOOSE_CUTOFF},")):
            scores = [success_score(case, own, cutoff) for case, own in cells]
            marked.append(agreement(f"{name.capitalize()}: {words} are Table 3.2's.", scores))
        scores = [sacrifice_score(case, own) for case, own in cells]
        marked.append(agreement(f"{name.capitalize()}: mean sacrifices are Table 3.2's.", scores))
    alone, relative = contrast(found, "individual", "absolute"), contrast(found, "relative", "absolute")
    return [
        *marked,
        Claim(
            f"{CROWD} consumers on one board succeed as often as one alone, in 1/{CROWD} of the time.",
            is_equal(alone),
            f"Alone less together: {alone.value:.3f} {span(alone.low, alone.high)}",
        ),
        Claim(
            "The relative estimator succeeds more often than the absolute one.",
            is_positive(relative),
            f"Relative less absolute: {relative.value:.3f} {span(relative.low, relative.high)}",
        ),
    ]


def entry(case: Case, sacrifices: Array) -> dict[str, Any]:
    return case._asdict() | {
        "periods": case.periods,
        "runs": len(sacrifices),
        "played_as": case.played_as.method,
        "success": success_rate(sacrifices)._asdict(),
        "loose_success": success_rate(sacrifices, LOOSE_CUTOFF)._asdict(),
        "published_success": case.published(published.SUCCESS_RATES),
        "sacrifice": mean_interval(sacrifices)._asdict(),
        "published_sacrifice": case.published(published.MEAN_SACRIFICES),
    }


def method_table(method: str, entries: list[dict[str, Any]]) -> Table:
    def shown(interval: dict[str, float], digits: int) -> str:
        return "{value:.{0}f}\n[{low:.{0}f}, {high:.{0}f}]".format(digits, **interval)

    rows = [
        [
            *(f"{own[key]:,}" for key in ("length", "trials", "periods")),
            f"{own['runs']}" + ("" if own["played_as"] == method else "\non one board"),
            f"{own['published_success']:.2f}",
            shown(own["success"], 2),
            shown(own["loose_success"], 2),
            f"{own['published_sacrifice']:.3f}",
            shown(own["sacrifice"], 3),
        ]
        for own in entries
        if own["method"] == method
    ]
    successes = ["published success", "ours", f"ours, cut at {LOOSE_CUTOFF}"]
    columns = ["N", "trials", "periods, at N a trial", "runs", *successes, "published sacrifice", "ours"]
    return Table(columns, rows, f"{METHODS[method].capitalize()}, with 95% intervals.")


def success_figure(found: Sacrifices) -> Figure:
    def draw(axes: Any) -> None:
        for panel, (method, name) in zip(axes[0], METHODS.items(), strict=True):
            for length, color in zip(published.TRIAL_LENGTHS, COLORS, strict=False):
                cases = [Case(method, length, trials) for trials in published.TRIAL_COUNTS]
                theirs = [case.published(published.SUCCESS_RATES) for case in cases]
                panel.plot(published.TRIAL_COUNTS, theirs, "x:", color=color, label=f"N = {length}")
                if cases := [case for case in cases if case in found]:
                    rate, low, high = np.array([success_rate(found[case]) for case in cases]).T
                    margins = np.maximum([rate - low, high - rate], 0)
                    panel.errorbar([case.trials for case in cases], rate, margins, fmt=".-", color=color)
            panel.set(title=name, xscale="log", xlabel="trials of each rule", ylim=(0, 1.03))
            panel.set_xticks(published.TRIAL_COUNTS, map(str, published.TRIAL_COUNTS))
            panel.minorticks_off()
        axes[0, 0].set_ylabel("success rate")
        axes[0, 0].legend(loc="upper left")

    caption = f"Runs that end within {CUTOFF} of the best policy: ours (solid, with 95% intervals), published (dotted)."
    return Figure(caption, draw, columns=3, panel_height=3.2)


def choices_figure(chosen: dict[Case, Array], sacrifices: Array) -> Figure:
    trials = min(10, max(case.trials for case in chosen))

    def draw(axes: Any) -> None:
        grid = [values.reshape(20, 20) for values in (boards.PROPENSITIES, boards.TARGETS, sacrifices)]
        for panel, (method, name) in zip(axes[0], METHODS.items(), strict=True):
            panel.contour(*grid, levels=[CUTOFF, 0.2, 0.4], colors="0.4", linewidths=0.8).clabel()
            rules = chosen[Case(method, 20, trials)]
            shares = np.bincount(rules, minlength=boards.RULES) / len(rules)
            panel.scatter(boards.PROPENSITIES, boards.TARGETS, 900 * shares, alpha=0.6, linewidths=0)
            panel.set(title=name, xlabel="propensity to consume", xlim=(0, 1.02), ylim=(0.95, 2.2))
        axes[0, 0].set_ylabel("target cash")

    caption = f"The rules chosen after {trials} trials of each with N = 20, over contours of the sacrifice value."
    return Figure(caption, draw, columns=3, panel_height=3.2)


def settle(case: Case, closing_period: bool, runs: int, seed: int) -> Array:
    """The rule that each run settles on.

    Equation 3.8 sums over t = 0 to N, and so has a `closing_period`. The paper's counts of periods leave it out.
    """
    return search(case.policy, case.length + closing_period, case.consumers, runs, seed)


def choices(
    cases: list[Case], closing_period: bool, seed: int, quick: bool, bars: Bars, keep: Keep
) -> dict[Case, Array]:
    runs = {case: 20 if quick else RUNS[case.trials] for case in cases if case == case.played_as}
    work = {case: count * case.length * case.trials for case, count in runs.items()}
    chosen = {}
    with bars.bar(f"Trials of {'N + 1' if closing_period else 'N'} periods", sum(work.values())) as advance:
        for case, count in runs.items():
            chosen[case] = keep(
                f"{case}/{closing_period}", partial(settle, case, closing_period, count, derive_seed(seed, *case))
            )
            advance(work[case])
    return {case: chosen[case.played_as] for case in cases}


def reproduce(seed: int, quick: bool, bars: Bars, keep: Keep = unkept) -> Reproduction:
    """Individual search and social learning over 400 rules (Palmer 2015, Table 3.2)."""
    lengths, counts = ((10, 20), (1,)) if quick else (published.TRIAL_LENGTHS, published.TRIAL_COUNTS)
    cases = [Case(*case) for case in itertools.product(METHODS, lengths, counts)]
    chosen, chosen_sooner = (
        choices(cases, closing_period, seed, quick, bars, keep) for closing_period in (True, False)
    )
    sacrifices = rule_sacrifices(COARSE_POINTS if quick else SAVINGS_POINTS)
    found, shorter = ({case: sacrifices[rules[case]] for case in cases} for rules in (chosen, chosen_sooner))
    readings = {"trials of N + 1 periods": claims(found), "trials of N periods": claims(shorter)}
    caption = "Equation 3.8 has N + 1 periods, and so does the rest of this report. The paper's period counts have N."
    entries = [entry(case, own) for case, own in found.items()]
    rules, rules_table = fixed_rules.compare("allen_carroll")
    borderline = ", ".join(
        f"({boards.PROPENSITIES[rule]:g}, {boards.TARGETS[rule]:g}) at {sacrifices[rule]:.4f}"
        for rule in np.flatnonzero((sacrifices > CUTOFF) & (sacrifices <= LOOSE_CUTOFF))
    )
    notes = [
        f"Each published figure rests on {published.SEARCH_RUNS} runs. Where a lone consumer would need more than "
        f"{LONGEST_SEARCH:,} periods, our runs on one board stand in: they gather the same evidence.",
        f"The paper's cutoff is {CUTOFF}. The looser one was chosen after seeing the results, to show how much "
        f"hangs on these rules: {borderline}.",
    ]
    return Reproduction(
        "Individual search and social learning",
        published.SOURCE + ", chapter 3.",
        claims(found),
        [
            Section("Verdicts by length of trial", [verdicts_table(readings, caption)]),
            Section("Table 3.2", [success_figure(found), *notes, *(method_table(m, entries) for m in METHODS)]),
            Section("Where the search ends", [choices_figure(chosen, sacrifices)]),
            Section("The yardstick", [rules_table]),
        ],
        {
            "cases": entries,
            "shorter_cases": [entry(case, outcomes) for case, outcomes in shorter.items()],
            "readings": stored(readings),
            "fixed_rules": rules,
        },
    )
