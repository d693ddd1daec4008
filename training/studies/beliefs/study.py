"""Plays every believer in nine worlds, and marks the thesis's claims.

Its results are heat maps without figures, so only its statements about them can be tested.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

import econ_env
import policies
from econ_env.economy import Array
from policies.beliefs.adp import ADPBeliever
from policies.beliefs.optimal import BeliefsOptimal
from policies.beliefs.search import SearchingBeliever
from policies.policy import Policy
from psro.intervals import mean_interval
from training.report.claims import Claim, Reproduction, Verdict, is_positive
from training.report.page import Figure, Section, Table
from training.runners.progress import Bars
from training.studies.margins import shown

SOURCE = "Sinitskaya (2014), doctoral thesis, chapter 3."
CHANCES = np.arange(1, 10) / 10
MILD, EXTREME = [3, 4, 5], [0, 1, 7, 8]  # places in CHANCES
POOR, RICH = [0, 1, 2, 3], [5, 6, 7, 8]
OMITTED = 30  # periods of learning that the mean leaves out
TWO, THREE = "two worlds", "three levels"

Utilities = dict[str, Array]  # by case: mean utility [chance, dynasty]


def cases() -> dict[str, Policy]:
    """The thesis's four, its correct beliefs, and other readings of its ADP."""
    return {
        "best policy": BeliefsOptimal(),
        "correct, search": SearchingBeliever(beliefs="correct"),
        f"{TWO}, search": SearchingBeliever(beliefs="two_worlds"),
        f"{THREE}, search": SearchingBeliever(beliefs="three_levels"),
        "correct, ADP": ADPBeliever(beliefs="correct"),
        f"{TWO}, ADP": ADPBeliever(beliefs="two_worlds"),
        f"{THREE}, ADP": ADPBeliever(beliefs="three_levels"),
        f"{TWO}, ADP, inherited fit": ADPBeliever(inherit_fit=True),
        f"{TWO}, ADP, inherited fit, utility basis": ADPBeliever(inherit_fit=True, basis="utility"),
    }


def measure(seed: int, dynasties: int, bars: Bars) -> Utilities:
    """Equation 3.20 for each dynasty. Every case meets the same returns."""
    utilities = {label: np.empty((len(CHANCES), dynasties)) for label in cases()}
    with bars.bar("Believers", len(CHANCES) * len(utilities)) as advance:
        for place, chance in enumerate(CHANCES):
            economy = econ_env.make("beliefs-v0", good_chance=chance, savers={"count": dynasties})
            for label, policy in cases().items():
                rewards = policies.play(economy, {"saver": policy}, seed=seed)["saver", "reward"]
                utilities[label][place] = rewards[0, OMITTED:].mean(axis=0)
                advance(1)
    return utilities


def worlds_where(lead: Array, verdict: Verdict) -> list[float]:
    """The chances at which `lead[chance, dynasty]` is clearly above 0 ("holds") or below it ("fails")."""
    return [float(p) for p, own in zip(CHANCES, lead, strict=True) if is_positive(mean_interval(own)) == verdict]


def tally(lead: Array) -> str:
    ahead, behind = (", ".join(map(str, worlds_where(lead, verdict))) or "none" for verdict in ("holds", "fails"))
    return f"ahead at p = {ahead}; behind at p = {behind}"


def in_at_least(worlds: int, lead: Array) -> Verdict:
    """Whether `lead` is above 0 in so many worlds. A world where it is exactly 0 counts against."""
    against = len(worlds_where(lead, "fails")) + int((lead == 0).all(axis=1).sum())
    if len(worlds_where(lead, "holds")) >= worlds:
        return "holds"
    return "fails" if len(CHANCES) - against < worlds else "undecided"


def both(*verdicts: Verdict) -> Verdict:
    return "fails" if "fails" in verdicts else "undecided" if "undecided" in verdicts else "holds"


def claims(u: Utilities) -> list[Claim]:
    search_lead = np.mean([u[f"{beliefs}, search"] - u[f"{beliefs}, ADP"] for beliefs in (TWO, THREE)], axis=0)
    mild, extreme = search_lead[MILD].mean(axis=0), search_lead[EXTREME].mean(axis=0)
    ends = shown(search_lead[0], 2), shown(search_lead[-1], 2)
    richer, simpler = u[f"{THREE}, search"] - u[f"{TWO}, search"], u[f"{TWO}, ADP"] - u[f"{THREE}, ADP"]
    in_rich, in_poor = richer[RICH].mean(axis=0), richer[POOR].mean(axis=0)
    on_a_par = u[f"{THREE}, ADP"] - 1.05 * u["correct, search"]  # utility is negative
    return [
        Claim("Complete search beats ADP in every world.", in_at_least(len(CHANCES), search_lead), tally(search_lead)),
        Claim(
            "It leads by less in milder worlds (we take p from 0.4 to 0.6, against the four outermost).",
            is_positive(mean_interval(extreme - mild)),
            f"by {shown(mild)}, against {shown(extreme)}; but by {ends[0]} at p = 0.1 and {ends[1]} at p = 0.9",
        ),
        Claim(
            "Under search, three levels of belief beat two in some worlds, and not in all.",
            both(in_at_least(1, richer), "holds" if in_at_least(len(CHANCES), richer) == "fails" else "undecided"),
            tally(richer),
        ),
        Claim(
            "Under search, they help where the good return is likely, and hurt where it is not.",
            both(is_positive(mean_interval(in_rich)), is_positive(mean_interval(-in_poor))),
            f"they gain {shown(in_rich)} for p above 0.5, and {shown(in_poor)} below",
        ),
        Claim("Under ADP, the simpler beliefs do better in most worlds.", in_at_least(5, simpler), tally(simpler)),
        Claim(
            "Three levels with ADP can be on a par with correct beliefs and search (we ask for 5%, in some world).",
            in_at_least(1, on_a_par),
            f"within 5% at p = {', '.join(map(str, worlds_where(on_a_par, 'holds'))) or 'none'}",
        ),
    ]


def utility_table(u: Utilities) -> Table:
    rows = [[label, *(shown(own, 2).replace(" ±", "\n±") for own in by_world)] for label, by_world in u.items()]
    caption = (
        f"Mean utility from period {OMITTED} on, with 95% intervals over dynasties. p is the good return's chance."
    )
    return Table(["", *(f"p = {chance}" for chance in CHANCES)], rows, caption)


def lead_figure(u: Utilities) -> Figure:
    def leads(panel: Any, title: str, pairs: Sequence[tuple[str, str, str]]) -> None:
        for label, leader, follower in pairs:
            mean, low, high = np.transpose([mean_interval(own) for own in u[leader] - u[follower]])
            panel.errorbar(CHANCES, mean, (mean - low, high - mean), marker="o", markersize=3, label=label)
        panel.axhline(0, color="black", linewidth=0.6)
        panel.set(title=title, xlabel="chance of the good return", ylabel="difference in mean utility")
        panel.legend(loc="upper left")

    def draw(axes: Any) -> None:
        by_beliefs = [(beliefs, f"{beliefs}, search", f"{beliefs}, ADP") for beliefs in (TWO, THREE)]
        ours = (f"{TWO}, utility basis", f"{TWO}, search", f"{TWO}, ADP, inherited fit, utility basis")
        leads(axes[0, 0], "Complete search, less ADP", [*by_beliefs, ours])
        by_method = [(method, f"{THREE}, {method}", f"{TWO}, {method}") for method in ("search", "ADP")]
        leads(axes[0, 1], "Three levels of belief, less two", by_method)

    return Figure("Differences on the same returns, with 95% intervals.", draw, columns=2, panel_height=3.2)


def beliefs(seed: int, quick: bool, bars: Bars) -> Reproduction:
    """Two structures of belief, each under complete search and ADP (Sinitskaya 2014, chapter 3)."""
    dynasties = 3 if quick else 100
    u = measure(seed, dynasties, bars)
    intervals = {label: [mean_interval(own)._asdict() for own in by_world] for label, by_world in u.items()}
    results = {"dynasties": dynasties, "good_chances": CHANCES.tolist(), "utility": intervals}
    sections = [Section("Mean utility", [lead_figure(u), utility_table(u)])]
    return Reproduction("Beliefs and ways to optimise", SOURCE, claims(u), sections, results)
