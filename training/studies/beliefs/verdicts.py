"""Marks the thesis's claims. Its results are heat maps without figures, so only its statements can be tested."""

from collections.abc import Sequence

import numpy as np

from econ_env.economy import Array
from psro.intervals import mean_interval
from training.report.claims import Claim, Verdict, is_positive
from training.studies.beliefs.cases import CHANCES, INHERITED, RESTARTED, THREE, TWO, UNFITTED, Utilities
from training.studies.margins import shown

POOREST, MILD, RICHEST = [0, 1], [3, 4, 5], [7, 8]  # places in CHANCES
POOR, RICH = [0, 1, 2, 3], [5, 6, 7, 8]
PAR = 0.05  # the thesis gives no figure, and we take a shortfall of utility up to this share to be none


def by_world(lead: Array) -> list[Verdict]:
    """Whether `lead[chance, dynasty]` is above 0 in each world. One where it is exactly 0 counts against."""
    return [is_positive(mean_interval(leads)) if leads.any() else "fails" for leads in lead]


def listed(verdicts: Sequence[Verdict]) -> str:
    """The chances at which the verdict is that it holds."""
    return ", ".join(str(p) for p, verdict in zip(CHANCES, verdicts, strict=True) if verdict == "holds") or "none"


def tally(lead: Array) -> str:
    return f"ahead at p = {listed(by_world(lead))}; behind at p = {listed(by_world(-lead))}"


def in_at_least(worlds: int, verdicts: Sequence[Verdict]) -> Verdict:
    if verdicts.count("holds") >= worlds:
        return "holds"
    return "fails" if len(verdicts) - verdicts.count("fails") < worlds else "undecided"


def both(*verdicts: Verdict) -> Verdict:
    return in_at_least(len(verdicts), verdicts)


def milder_worlds(search_lead: Array) -> Claim:
    """Each end is compared by itself: a lead that only falls with p would pass against their mean, if it curves."""
    poorest, mild, richest = (search_lead[places].mean(axis=0) for places in (POOREST, MILD, RICHEST))
    return Claim(
        "It leads by less in milder worlds (we take p from 0.4 to 0.6, against the two worlds at each end).",
        both(*(is_positive(mean_interval(end - mild)) for end in (poorest, richest))),
        f"by {shown(mild, 2)}, against {shown(poorest, 2)} at the poor end and {shown(richest, 2)} at the rich one",
    )


def on_a_par(approximate: Array, exact: Array, unfitted: Array) -> Claim:
    """Initial weights may happen to suit a world, so the fit must also do better there than they do."""
    near, learnt = by_world(approximate - (1 + PAR) * exact), by_world(approximate - unfitted)  # utility is negative
    return Claim(
        "Three levels with ADP can be on a par with correct beliefs and search "
        f"(we ask for {PAR:.0%}, in some world where fitting helps).",
        in_at_least(1, list(map(both, near, learnt))),
        f"within {PAR:.0%} at p = {listed(near)}; fitting helps at p = {listed(learnt)}",
    )


def claims(u: Utilities, adp: str) -> list[Claim]:
    """With one reading of ADP: `RESTARTED` or `INHERITED`."""
    search_lead = np.mean([u[f"{beliefs}, search"] - u[f"{beliefs}, {adp}"] for beliefs in (TWO, THREE)], axis=0)
    richer, simpler = u[f"{THREE}, search"] - u[f"{TWO}, search"], u[f"{TWO}, {adp}"] - u[f"{THREE}, {adp}"]
    in_rich, in_poor = richer[RICH].mean(axis=0), richer[POOR].mean(axis=0)
    return [
        Claim("Complete search beats ADP in every world.", both(*by_world(search_lead)), tally(search_lead)),
        milder_worlds(search_lead),
        Claim(
            "Under search, three levels of belief beat two in some worlds, and not in all.",
            both(in_at_least(1, by_world(richer)), "holds" if "fails" in by_world(richer) else "undecided"),
            tally(richer),
        ),
        Claim(
            "Under search, they help where the good return is likely, and hurt where it is not.",
            both(is_positive(mean_interval(in_rich)), is_positive(mean_interval(-in_poor))),
            f"they gain {shown(in_rich)} for p above 0.5, and {shown(in_poor)} below",
        ),
        Claim(
            "Under ADP, the simpler beliefs do better in most worlds.",
            in_at_least(len(CHANCES) // 2 + 1, by_world(simpler)),
            tally(simpler),
        ),
        on_a_par(u[f"{THREE}, {adp}"], u["correct, search"], u[f"{THREE}, {UNFITTED}"]),
    ]


def under_both_fits(u: Utilities) -> list[Claim]:
    """The thesis's fit is inherited, but ours then collapses. So a verdict stands only if both readings give it."""
    joined = []
    for inherited, restarted in zip(claims(u, INHERITED), claims(u, RESTARTED), strict=True):
        verdict = inherited.verdict if inherited.verdict == restarted.verdict else "undecided"
        evidence = f"Inherited fit: {inherited.evidence}. Restarted fit: {restarted.evidence}."
        joined.append(inherited if inherited == restarted else Claim(inherited.claim, verdict, evidence))
    return joined
