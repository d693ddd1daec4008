"""The chapter's claims, each turned into a statement about a 95% interval over runs.

The chapter gives no figures, so the thresholds are ours. A claim about a regime takes each seed's mean over the
three policies. A claim about QE compares QE1 and QE2 with no QE, seed by seed, and must hold for both.
"""

from collections.abc import Callable, Iterable

import numpy as np

from econ_env.economy import Array
from psro.intervals import Interval, mean_interval
from training.report.claims import Claim, Verdict, is_positive
from training.report.page import number, span
from training.studies.qe.treatments import POLICIES, REGIMES, Outcomes, early, late, overall

NEGLIGIBLE = 0.1  # an effect within this share of the level without QE counts as none
COLLAPSE = 0.5  # credit has collapsed when it is below this share of what it was
SMALLEST_BOOM = 100.0  # of credit: one firm's opening money
REPEATED = 1.5  # busts in the mean run
EASING = ("qe1", "qe2")

Measure = Callable[[Array], Array]


def shown(interval: Interval) -> str:
    return f"{number(interval.value)} {span(interval.low, interval.high)}"


def busts(credit: Array) -> Array:
    """How often each run's credit collapses from the peak of a boom. It must double again before the next."""
    counts, booming = np.zeros(len(credit)), np.zeros(len(credit), bool)
    extreme = np.zeros(len(credit))  # the peak of this boom, or the trough of this bust
    for level in credit.T:
        falls = booming & (level < COLLAPSE * extreme)
        rises = ~booming & (level >= np.maximum(extreme / COLLAPSE, SMALLEST_BOOM))
        counts += falls
        booming ^= falls | rises
        extreme = np.where(booming, np.maximum(extreme, level), np.minimum(extreme, level))
    return counts


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    return "fails" if "fails" in found else "undecided" if "undecided" in found else "holds"


def is_negligible(effect: Interval, margin: float) -> Verdict:
    """A test of equivalence: an interval that merely covers 0 does not show that there is no effect."""
    if -margin <= effect.low and effect.high <= margin:
        return "holds"
    return "fails" if effect.low > margin or effect.high < -margin else "undecided"


def is_present(effect: Interval, margin: float) -> Verdict:
    """No interval can exclude a small effect, so this claim never fails: more runs might yet show one."""
    return "holds" if effect.low > 0 or effect.high < 0 else "undecided"


def in_regime(outcomes: Outcomes, regime: bool, indicator: str, measure: Measure) -> Array:
    return np.mean([measure(outcomes[regime, policy][indicator]) for policy in POLICIES], axis=0)


def falls(claim: str, outcomes: Outcomes, regime: bool, indicator: str, share: float = 1.0) -> Claim:
    """The indicator ends below `share` of its early level."""
    first, last = (in_regime(outcomes, regime, indicator, measure) for measure in (early, late))
    evidence = f"early {shown(mean_interval(first))}, late {shown(mean_interval(last))}"
    return Claim(f"{claim}, {REGIMES[regime]}", is_positive(mean_interval(share * first - last)), evidence)


def most_fail(outcomes: Outcomes, regime: bool) -> Claim:
    failed = in_regime(outcomes, regime, "share ever bankrupt", lambda series: series[:, -1])
    evidence = f"share that fail at least once {shown(mean_interval(failed))}"
    return Claim(
        f"Most firms and banks go bankrupt, {REGIMES[regime]}", is_positive(mean_interval(failed - 0.5)), evidence
    )


def effect_of_qe(
    claim: str,
    outcomes: Outcomes,
    regime: bool,
    indicator: str,
    measure: Measure,
    judge: Callable[[Interval, float], Verdict],
) -> Claim:
    base = measure(outcomes[regime, "no_qe"][indicator])
    effects = {policy: mean_interval(measure(outcomes[regime, policy][indicator]) - base) for policy in EASING}
    verdict = all_of(judge(effect, NEGLIGIBLE * abs(base.mean())) for effect in effects.values())
    changes = ", ".join(f"{POLICIES[policy]} adds {shown(effect)}" for policy, effect in effects.items())
    return Claim(f"{claim}, {REGIMES[regime]}", verdict, f"no QE {number(base.mean())}; {changes}")


def cycles_repeat(outcomes: Outcomes) -> Claim:
    """The mean run has more than one bust under QE. That speaks for the claim only if it has not without QE."""
    counts = {policy: busts(outcomes[True, policy]["credit"]) for policy in POLICIES}
    repeat = {policy: is_positive(mean_interval(count - REPEATED)) for policy, count in counts.items()}
    verdict = all_of(repeat[policy] for policy in EASING)
    evidence = ", ".join(f"{POLICIES[policy]} {shown(mean_interval(count))}" for policy, count in counts.items())
    if verdict == "holds" and repeat["no_qe"] != "fails":
        verdict, evidence = "undecided", f"{evidence}; they repeat without QE too"
    return Claim(f"QE leads to repeated booms and busts, {REGIMES[True]}", verdict, f"busts in a run: {evidence}")


def regime_matters(outcomes: Outcomes) -> Claim:
    without, with_ = (in_regime(outcomes, regime, "utility", late) for regime in REGIMES)
    effect = mean_interval(with_ - without)
    evidence = f"without {number(without.mean())}; recapitalisation adds {shown(effect)}"
    verdict = is_present(effect, NEGLIGIBLE * abs(without.mean()))
    return Claim("The bankruptcy regime changes long-run utility", verdict, evidence)


def judge_claims(outcomes: Outcomes) -> list[Claim]:
    return [
        falls("Credit booms early and then collapses", outcomes, False, "credit", COLLAPSE),
        *(most_fail(outcomes, regime) for regime in REGIMES),
        *(falls("Employment decays", outcomes, regime, "employment") for regime in REGIMES),
        *(falls(f"{n.capitalize()} decays", outcomes, False, n) for n in ("consumer output", "capital output")),
        effect_of_qe("QE moves bond holdings", outcomes, False, "bonds", overall, is_present),
        effect_of_qe("QE moves deposits", outcomes, False, "deposits", overall, is_present),
        *(
            effect_of_qe(f"QE leaves long-run {name} alone", outcomes, False, name, late, is_negligible)
            for name in ("consumer output", "firms' profit", "utility")
        ),
        effect_of_qe("QE leaves long-run utility alone", outcomes, True, "utility", late, is_negligible),
        cycles_repeat(outcomes),
        regime_matters(outcomes),
    ]
