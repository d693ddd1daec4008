"""Runs the experiments behind docs/results.md, and rewrites that page's tables and docs/audit.png.

    python -m benchmarks.results [FOLDER]

It takes about 40 minutes of one core. Finished runs in FOLDER are kept, and unfinished ones resume.
"""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import policies
import training
from training.report.figure import method_color, panels
from training.report.gains import NO_DIFFERENCE, Gain
from training.report.page import number

DOCS = Path(__file__).parent.parent / "docs"
METHODS = {"imarl": "IMARL", "psro": "PSRO"}
FACTS = {"law_of_demand": "the law of demand", "bank_response": "the bank raises its rate with inflation"}
PAPER = [  # Table 1 of Dwarakanath, Vyetrenko and Balch (2024)
    ["the paper", "IMARL", "0.00 (0.00%)", "3.82 (5.33%)", "0.00", "0.39 (0.06%)"],
    ["the paper", "PSRO", "0.00 (0.00%)", "0.00 (0.00%)", "0.17", "0.00 (0.00%)"],
]


class Case(NamedTuple):
    scenario: str
    players: str
    solver: str = "nash"
    seeds: range = range(5, 8)  # settings were chosen on seeds 0 to 4, and from 100 on

    def run(self, root: Path) -> training.Run:
        """IMARL has no solver, so another solver needs only PSRO."""
        command, suffix = ("compare", "") if self.solver == "nash" else ("psro", f"-{self.solver}")
        folder = root / f"{self.scenario}-{self.players}{suffix}"
        try:
            return training.open_run(folder)
        except ValueError:
            overrides = {"players": self.players, "psro.solver": self.solver, "audit.enabled": True}
            overrides["seed"], count = self.seeds[0], len(self.seeds)
            return training.run(command, self.scenario, out=folder, overrides=overrides, seeds=count, resume=True)


DEMO = Case("monetary", "symmetric", seeds=range(1))
CASES = [
    DEMO,
    Case("credit", "symmetric"),
    Case("dm_game", "symmetric"),
    Case("skills", "roles"),
    Case("credit", "roles"),
]
SOLVERS = [Case("credit", "roles"), Case("credit", "roles", "regularized_replicator")]
Runs = dict[Case, training.Run]


def markdown(columns: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 2) -> str:
    rule = "|" + "---|" * text_columns + "--:|" * (len(columns) - text_columns)
    lines = [f"| {' | '.join(row)} |" for row in (columns, *rows)]
    return "\n".join([lines[0], rule, *lines[1:]])


def gain_cell(found: Mapping[str, Any]) -> str:
    if not found["scale"]:
        return NO_DIFFERENCE
    return Gain.audited("", found).known.with_interval() + ("?" if found["inconclusive"] else "")


def audit_table(runs: Runs) -> str:
    rows = []
    for case, run in runs.items():
        for player in run.results["players"]:
            found = [run.results[method]["audit"][player] for method in METHODS]
            rows.append([f"`{case.scenario}`", player, found[0]["scale_name"], *map(gain_cell, found)])
    return markdown(["scenario", "player", "as a share of", *METHODS.values()], rows, 3)


def errors_table(run: training.Run) -> str:
    """Against the exact equilibrium of `monetary`."""
    errors = {title: run.results[method]["facts"]["errors"] for method, title in METHODS.items()}
    rows = [[title, *(f"{error:.1%}" for error in by_name.values())] for title, by_name in errors.items()]
    return markdown(["method", *errors["IMARL"]], rows, 1)


def regret_table(runs: Runs) -> str:
    rows = list(PAPER)
    for case, run in runs.items():
        for method, title in METHODS.items():
            own = run.results[method]
            cells = [
                number(regret) + ("" if player == "central_bank" else f" ({own['regret_percent'][player]:.2f}%)")
                for player, regret in own["regret"].items()
            ]
            rows.append([f"`{case.scenario}`", title, *cells])
    return markdown(["scenario", "method", *own["regret"]], rows)


def cost_table(runs: Runs) -> str:
    rows = []
    for case, run in runs.items():
        for method, title in METHODS.items():
            steps = [run.results[method]["steps"].get(kind, 0) / 1e6 for kind in ("training", "search", "payoffs")]
            rows.append([f"`{case.scenario}`, {case.players}", title, *(f"{count:.1f}" for count in steps)])
    return markdown(["case", "method", "training", "search", "payoffs"], rows)


def facts_table(runs: Runs) -> str:
    rows = []
    for case, run in runs.items():
        seeds = [own.results for own in run.seed_runs()]
        for fact, words in FACTS.items():
            counts = [sum(own[method]["facts"][fact]["holds"] for own in seeds) for method in METHODS]
            rows.append([f"`{case.scenario}`", words, *map(str, counts)])
    return markdown(["scenario", "fact", *METHODS.values()], rows)


def bank_table(runs: Runs) -> str:
    """How far mean inflation moves, in points, if the bank holds its highest rate in place of its lowest."""

    def effect(run: training.Run, method: str) -> float:
        economy, profile = run.economy(), run.profile(method)
        rates = (policies.Constant(action=(own,)) for own in (0, economy.roles["central_bank"].choices[0] - 1))
        low, high = (policies.play(economy, profile | {"central_bank": own}, 300)["inflation"].mean() for own in rates)
        return 100 * (high - low)

    rows = [
        [f"`{case.scenario}`", title, *(f"{effect(own, method):z.2f}" for own in run.seed_runs())]
        for case, run in runs.items()
        for method, title in METHODS.items()
    ]
    return markdown(["scenario", "method", *(f"run {run}" for run in range(1, len(rows[0]) - 1))], rows)


def solver_table(runs: Runs) -> str:
    rows = [[f"`{case.solver}`", *map(gain_cell, run.results["psro"]["audit"].values())] for case, run in runs.items()]
    return markdown(["solver", *next(iter(runs.values())).results["players"]], rows, 1)


def audit_figure(runs: Runs) -> bytes:
    """The gain of the firms and the households in `credit`, together and alone. A dot is a seed."""
    by_kind = {case.players: run.seed_runs() for case, run in runs.items() if case.scenario == "credit"}
    shown = {
        "firms, as a cartel": ("roles", "firm"),
        "one firm alone": ("symmetric", "firm"),
        "households, as a cartel": ("roles", "household"),
        "one household alone": ("symmetric", "household"),
    }

    def draw(panel: Any, title: str) -> None:
        kind, role = shown[title]
        for place, (method, name) in enumerate(METHODS.items()):
            found = [run.results[method]["audit"][role] for run in by_kind[kind]]
            gains = [100 * max(0, Gain.audited(role, own).known.gain / own["scale"]) for own in found]
            spots = place + np.linspace(-0.15, 0.15, len(gains))
            panel.plot(spots, gains, "o", color=method_color(name), clip_on=False)
        panel.set(xticks=(0, 1), xticklabels=list(METHODS.values()), xlim=(-0.6, 1.6), ylim=(0, None))
        panel.set_ylabel(f"gain, % of {found[0]['scale_name']}")

    return panels("", list(shown), draw, 2.6).png()


def main(root: Path) -> None:
    runs = {case: case.run(root) for case in CASES}
    alone, roles = ({case: runs[case] for case in CASES if case.players == kind} for kind in ("symmetric", "roles"))
    tables = {
        "symmetric": audit_table(alone),
        "errors": errors_table(runs[DEMO]),
        "roles": audit_table(roles),
        "regret": regret_table(roles),
        "cost": cost_table(runs),
        "facts": facts_table(roles),
        "bank": bank_table(roles),
        "solvers": solver_table({case: case.run(root) for case in SOLVERS}),
    }
    page = (DOCS / "results.md").read_text()
    for name, table in tables.items():
        page, found = re.subn(rf"(<!-- table: {name} -->\n\n)(\|.*\n)*", rf"\g<1>{table}\n", page)
        assert found == 1, f"docs/results.md has no place for the table {name!r}"
    (DOCS / "results.md").write_text(page)
    (DOCS / "audit.png").write_bytes(audit_figure(runs))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/results"))
