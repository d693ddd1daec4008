"""`econ-env reproduce aiyagari`: the exact and the learnt interest rate in seven calibrations."""

from functools import partial
from typing import Any, NamedTuple

import econ_env
from econ_env.aiyagari.economy import Aiyagari
from econ_env.keyed import derive_seed
from econ_env.utils.blas import one_blas_thread
from training.report.claims import Claim, Reproduction
from training.report.figure import COLORS, Figure
from training.report.page import Section, Table
from training.runners.progress import Bars
from training.scenarios.loading import load_scenario
from training.storage.keeping import Keep, unkept
from training.studies.aiyagari.facts import FIGURES, long_run
from training.trainers.ppo.trainer import PPO
from training.trainers.protocol import JointTask

SOURCE = "Aiyagari (1994), Uninsured Idiosyncratic Risk and Aggregate Saving, Quarterly Journal of Economics 109(3)."


class Case(NamedTuple):
    risk_aversion: float
    income_persistence: float
    income_std: float
    labor_tax: float = 0.0

    def economy(self, quick: bool) -> Aiyagari:
        households = self._asdict() | {"count": 10 if quick else 100}
        tax = households.pop("labor_tax")
        return econ_env.make("aiyagari-v0", horizon=10 if quick else 200, labor_tax=tax, households=households)


CASES = (
    Case(1, 0.6, 0.2),
    Case(3, 0.6, 0.2),
    Case(1, 0.9, 0.4),
    Case(3, 0.9, 0.4),
    Case(5, 0.9, 0.4),
    Case(3, 0.9, 0.4, 0.2),
    Case(3, 0.9, 0.4, 0.4),
)


def measure(case: Case, seed: int, quick: bool) -> dict[str, Any]:
    economy, episodes = case.economy(quick), 8 if quick else load_scenario("aiyagari").imarl.episodes
    trained = PPO().train_all(JointTask(economy, episodes, derive_seed(seed, *map(str, case)) % 2**31))
    with one_blas_thread():
        learnt = long_run(economy, {"household": trained["household"].policy}, seed)
    exact = {name: getattr(economy.equilibrium(), name) for name in FIGURES}
    return case._asdict() | {"exact": exact, "learnt": {name: learnt[name] for name in FIGURES}}


def claims(rates: list[float]) -> list[Claim]:
    """The paper's claims are about the exact equilibrium, so there is no sampling error to weigh."""

    def falling(claim: str, *chains: list[float]) -> Claim:
        holds = all(chain == sorted(set(chain), reverse=True) for chain in chains)
        evidence = "; ".join(", ".join(f"{100 * rate:.2f}%" for rate in chain) for chain in chains)
        return Claim(claim, "holds" if holds else "fails", evidence)

    return [
        falling("Uninsured risk keeps the rate below that of time preference.", [1 / 0.96 - 1, max(rates)]),
        falling("More risk aversion lowers the rate.", rates[0:2], rates[2:5]),
        falling("Larger and more lasting income risk lowers the rate.", [rates[0], rates[2]], [rates[1], rates[3]]),
    ]


def table(found: list[dict[str, Any]]) -> Table:
    rows = []
    for own in found:
        exact, learnt = own["exact"], own["learnt"]
        rate = "{:.2f}\n[{:.2f}, {:.2f}]".format(*(100 * end for end in learnt["interest_rate"].values()))
        others = [f"{value:.3f}" for name in FIGURES[1:] for value in (exact[name], learnt[name]["value"])]
        rows.append(
            [*(f"{own[name]:g}" for name in Case._fields), f"{100 * exact['interest_rate']:.2f}", rate, *others]
        )
    columns = [
        "γ",
        "ρ",
        "σ",
        "wage tax",
        "exact r, %",
        "learnt r, %",
        "exact K",
        "learnt K",
        "exact Gini",
        "learnt Gini",
    ]
    return Table(
        columns, rows, "One training by independent PPO for each row. Intervals are over worlds, not trainings."
    )


def figure(found: list[dict[str, Any]]) -> Figure:
    def draw(axes: Any) -> None:
        for panel, name in zip(axes.flat, FIGURES, strict=True):
            exact, learnt = [own["exact"][name] for own in found], [own["learnt"][name]["value"] for own in found]
            panel.plot(sorted(exact), sorted(exact), color="0.6", linewidth=1)
            panel.plot(exact, learnt, "o", color=COLORS[0])
            panel.set(title=name.replace("_", " "), xlabel="exact", ylabel="learnt")

    return Figure("Learnt against exact. On the line, they are equal.", draw, 1, 3, 3.0)


def run(seed: int, quick: bool, bars: Bars, keep: Keep = unkept) -> Reproduction:
    """The interest rate that small savers make together, learnt and exact (Aiyagari 1994)."""
    found = []
    with bars.bar("Calibrations", len(CASES)) as advance:
        for case in CASES:
            found.append(keep(repr(case), partial(measure, case, seed, quick)))
            advance(1)
    sections = [Section("The seven calibrations", [table(found)]), Section("Learnt and exact", [figure(found)])]
    rates = [own["exact"]["interest_rate"] for own in found]
    return Reproduction("Do learners find Aiyagari's equilibrium?", SOURCE, claims(rates), sections, {"cases": found})
