"""Runs the experiments behind docs/results.md, and rewrites that page's tables and docs/audit.png.

    python -m benchmarks.results [FOLDER]

It takes about two hours of one core. Finished runs in FOLDER are kept, and unfinished ones resume.
"""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import policies
import training
from training.report.figure import method_color, panels
from training.report.page import number
from training.report.tables import has_percent
from training.storage.analyses import open_analysis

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
    seeds: int
    preset: str | None = "thorough"
    epochs: int | None = None  # in place of the preset's
    first_seed: int = 0

    def run(self, root: Path) -> training.Run:
        folder = root / f"{self.scenario}-{self.players}"
        try:
            return training.open_run(folder)
        except ValueError:
            options: dict[str, Any] = {"preset": self.preset, "seeds": self.seeds, "resume": True, "progress": True}
            overrides: dict[str, Any] = {"players": self.players, "seed": self.first_seed}
            overrides |= {"psro.epochs": self.epochs} if self.epochs else {}
            return training.run("compare", self.scenario, out=folder, overrides=overrides, **options)


CASES = [
    Case("skills", "roles", 5),
    Case("credit", "roles", 5, first_seed=5),  # the preset was chosen on seeds 0 to 4
    Case("dm_game", "roles", 3, preset=None),
    Case("skills", "symmetric", 3, preset=None),
    Case("credit", "symmetric", 3, epochs=12),
    Case("dm_game", "symmetric", 3, preset=None),
]
Runs = dict[Case, training.Run]


def markdown(columns: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 2) -> str:
    rule = "|" + "---|" * text_columns + "--:|" * (len(columns) - text_columns)
    lines = [f"| {' | '.join(row)} |" for row in (columns, *rows)]
    return "\n".join([lines[0], rule, *lines[1:]])


def gain_cell(player: str, found: Any) -> str:
    """A share of utility. The bank's is absolute, since its utility passes through 0 from one seed to the next."""
    if player.startswith("central_bank") or not has_percent(found["gain"], found["utility"]):
        text = f"{found['gain']:.3f} [{found['low']:.3f}, {found['high']:.3f}]"
    else:
        gain, low, high = (100 * found[key] / abs(found["utility"]) for key in ("gain", "low", "high"))
        text = f"{gain:.2f}% [{low:.2f}, {high:.2f}]"
    return text + ("?" if found["inconclusive"] else "")


def audit_table(runs: Runs) -> str:
    rows = [
        [f"`{case.scenario}`", title, *(gain_cell(*own) for own in run.results[method]["audit"].items())]
        for case, run in runs.items()
        for method, title in METHODS.items()
    ]
    return markdown(["scenario", "method", *next(iter(runs.values())).results["players"]], rows)


def worst_seed_table(runs: Runs) -> str:
    rows = []
    for case, run in runs.items():
        seeds = [own.results for own in run.seed_runs()]
        audits = [own["psro"]["audit"] for own in seeds]
        worst = [f"{max(own[name]['percent'] for own in audits):.2f}%" for name in ("household", "firm", "government")]
        reached = sum(own["psro"]["stopping"]["within_tolerance"] for own in seeds)
        epochs = [own["psro"]["stopping"]["epochs"] for own in seeds]
        longest = max(sum(own["timings"]["psro"].values()) for own in seeds)
        cells = [f"{reached} of {case.seeds}", f"{min(epochs)} to {max(epochs)}", f"{longest:.0f}"]
        rows.append([f"`{case.scenario}`", *worst, *cells])
    columns = ["household", "firm", "government", "reached the tolerance", "epochs", "seconds, with the audit"]
    return markdown(["scenario", *columns], rows, 1)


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


def solver_table(root: Path) -> str:
    folder, solvers = root / "credit-solvers", {"nash": "nash", "rrd": "regularized_replicator"}
    if not (folder / "report.html").exists():
        training.run("compare", "credit", methods=solvers, seeds=5, out=folder, resume=True, progress=True)
    gains = open_analysis(folder).results["gains"]
    rows = [[f"`{solver}`", *(gain_cell(*own) for own in gains[name].items())] for name, solver in solvers.items()]
    return markdown(["solver", *gains["nash"]], rows, 1)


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
            audits = [run.results[method]["audit"] for run in by_kind[kind]]
            gains = [max(0, audit[role]["percent"]) for audit in audits]
            spots = place + np.linspace(-0.15, 0.15, len(gains))
            panel.plot(spots, gains, "o", color=method_color(name), clip_on=False)
        panel.set(xticks=(0, 1), xticklabels=list(METHODS.values()), xlim=(-0.6, 1.6), ylim=(0, None))
        panel.set_ylabel("audited gain, % of utility")

    return panels("", list(shown), draw, 2.6).png()


def main(root: Path) -> None:
    runs = {case: case.run(root) for case in CASES}

    def chosen(players: str, *scenarios: str) -> Runs:
        return {case: run for case, run in runs.items() if case.players == players and case.scenario in scenarios}

    roles = chosen("roles", "skills", "credit")
    tables = {
        "roles": audit_table(roles),
        "worst seed": worst_seed_table(roles),
        "symmetric": audit_table(chosen("symmetric", "skills", "credit")),
        "dm_game, symmetric": audit_table(chosen("symmetric", "dm_game")),
        "dm_game": audit_table(chosen("roles", "dm_game")),
        "regret": regret_table(roles),
        "cost": cost_table(runs),
        "facts": facts_table(roles),
        "bank": bank_table(roles),
        "solvers": solver_table(root),
    }
    page = (DOCS / "results.md").read_text()
    for name, table in tables.items():
        page, found = re.subn(rf"(<!-- table: {name} -->\n\n)(\|.*\n)*", rf"\g<1>{table}\n", page)
        assert found == 1, f"docs/results.md has no place for the table {name!r}"
    (DOCS / "results.md").write_text(page)
    (DOCS / "audit.png").write_bytes(audit_figure(runs))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/results"))
