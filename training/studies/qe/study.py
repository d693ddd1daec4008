"""`econ-env reproduce qe`: the treatments, their plots and the verdicts."""

from dataclasses import asdict
from typing import Any

import numpy as np

from psro.intervals import mean_interval
from training.report.claims import Reproduction
from training.report.figure import Figure
from training.report.page import Block, Section, Table
from training.runners.progress import Bars
from training.storage.keeping import Keep, unkept
from training.studies.qe.claims import judge_claims, shown
from training.studies.qe.treatments import POLICIES, REGIMES, Outcomes, late, run_treatments

RUNS, QUICK_RUNS = 700, 3
RATE, OTHER_RATE = 0.1, 0.01  # of the facility
PLOTTED = ("credit", "deposits", "employment", "consumer output", "capital output", "utility")

SOURCE = (
    "Sinitskaya (2014), doctoral thesis, Iowa State University, chapter 4: Is Quantitative Easing Enough? "
    "Early and late are the first and the last ten of 50 periods. Brackets hold 95% intervals over runs."
)


def paths(outcomes: Outcomes, caption: str) -> Figure:
    def draw(axes: Any) -> None:
        for row, indicator in zip(axes, PLOTTED, strict=True):
            row[1].sharey(row[0])
            for panel, (regime, words) in zip(row, REGIMES.items(), strict=True):
                for policy, label in POLICIES.items():
                    series = outcomes[regime, policy][indicator]
                    mean, low, high = np.transpose([mean_interval(period) for period in series.T])
                    (line,) = panel.plot(mean, label=label)
                    panel.fill_between(range(len(mean)), low, high, color=line.get_color(), alpha=0.15, linewidth=0)
                panel.set_title(f"{indicator}, {words}")
        axes[0, 0].legend()
        for panel in axes[-1]:
            panel.set_xlabel("period")

    return Figure(f"{caption} Bands are 95% intervals.", draw, len(PLOTTED), len(REGIMES), panel_height=1.9)


def long_run(outcomes: Outcomes) -> Table:
    rows = [
        [f"{POLICIES[policy]}\n{REGIMES[regime]}"]
        + [shown(mean_interval(late(series[name]))).replace(" ", "\n", 1) for name in PLOTTED]
        for (regime, policy), series in outcomes.items()
    ]
    return Table(["treatment", *PLOTTED], rows, "Means over the last ten periods.")


def summary(outcomes: Outcomes) -> list[dict[str, Any]]:
    return [
        {
            "recapitalize": regime,
            "policy": policy,
            "mean_by_period": {name: values.mean(axis=0).tolist() for name, values in series.items()},
            "late": {name: mean_interval(late(values))._asdict() for name, values in series.items()},
        }
        for (regime, policy), series in outcomes.items()
    ]


def run(seed: int, quick: bool, bars: Bars, keep: Keep = unkept) -> Reproduction:
    """No QE, QE1 and QE2, with and without recapitalisation (Sinitskaya 2014, chapter 4)."""
    runs = QUICK_RUNS if quick else RUNS
    with bars.bar("Treatments", len(POLICIES) * len(REGIMES) * 2 * runs) as advance:
        outcomes = run_treatments(runs, seed, advance, keep, central_bank={"facility_rate": RATE})
        other = run_treatments(runs, seed, advance, keep, central_bank={"facility_rate": OTHER_RATE})
    other_claims = judge_claims(other)
    other_reading: list[Block] = [
        f"The thesis's text and priors set the facility rate at {RATE}, as above, but Table C.8 says {OTHER_RATE}.",
        Table(["claim", "verdict", "what we measured"], [[c.claim, c.verdict, c.evidence] for c in other_claims]),
        paths(other, f"Means of {runs} runs with a facility rate of {OTHER_RATE}."),
    ]
    return Reproduction(
        title="Is quantitative easing enough?",
        source=SOURCE,
        claims=judge_claims(outcomes),
        sections=[
            Section(
                "The six treatments",
                [paths(outcomes, f"Means of {runs} runs with a facility rate of {RATE}."), long_run(outcomes)],
            ),
            Section("The other reading of the facility rate", other_reading),
        ],
        results={
            "facility_rate": RATE,
            "runs": runs,
            "treatments": summary(outcomes),
            "other_reading": {
                "facility_rate": OTHER_RATE,
                "runs": runs,
                "claims": [asdict(claim) for claim in other_claims],
                "treatments": summary(other),
            },
        },
    )
