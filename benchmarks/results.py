"""Runs the experiments behind docs/results.md, and rewrites that page's tables and docs/curves.png.

    python -m benchmarks.results [FOLDER]

Finished runs in FOLDER are kept, and unfinished ones resume.
"""

import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import econ_env
import policies
import psro
import training
from policies.stationary import exact_gain
from psro.intervals import mean_interval
from training.report.charts import Chart
from training.report.costs import steps_in_words
from training.report.curve_chart import curve_panel
from training.storage.analyses import open_analysis

DOCS = Path(__file__).parent.parent / "docs"
SEED, SEEDS = 5, 5  # settings were chosen on seeds 0 to 4, and from 100 on
STEPS = {"skills": 1_000_000, "monetary": 1_600_000, "sales": 4_000_000}
PAPERS = {"searches": [], "constants": 0}
CURVES = {
    "our PSRO": {"psro": {"searches": list(psro.Settings().searches)}},
    "IMARL": "imarl",
    "the paper's PSRO": {"psro": PAPERS},
    "solve": "solve",
}
MEASURING = {"seed": SEED, "evaluation.curve_points": 4, "evaluation.episodes": 10, "evaluation.recorded_episodes": 4}
DEAR_AUDIT = {"audit.searches": ["edits"], "audit.cold_starts": 0}
RLLIB = "RLlib's PPO"  # which takes minutes for each trial of the full form
SCORED = {
    "random play": "random",
    "IMARL": "imarl",
    "PSRO": "psro",
    "solve": "solve",
    RLLIB: {"command": "train", "trainer": "rllib"},
    "self-play PSRO, a plug-in": {"trainer": "examples.psro_variants:self_play", "psro": {"searches": []}},
}


def kept_or_made(folder: Path, make: Callable[..., Any]) -> Mapping[str, Any]:
    try:
        return open_analysis(folder).results
    except ValueError:
        return make(out=folder, resume=True, progress=True).results


def ranking(name: str, root: Path) -> Mapping[str, Any]:
    overrides = MEASURING | (DEAR_AUDIT if name == "monetary" else {})
    options = {"methods": CURVES, "steps": STEPS[name], "seeds": SEEDS, "overrides": overrides}
    return kept_or_made(root / name, lambda **more: training.run("compare", name, **options, **more))


def scores(root: Path, *, quick: bool) -> Mapping[str, Any]:
    methods = {name: method for name, method in SCORED.items() if quick or name != RLLIB}
    folder = root / ("quick benchmark" if quick else "benchmark")
    return kept_or_made(folder, lambda **more: training.benchmark(methods, version=2, quick=quick, **more))


def markdown(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (columns, *rows)]
    return "\n".join([lines[0], "|---|" + "--:|" * (len(columns) - 1), *lines[1:]])


def cell(share: float | None, low: float, high: float) -> str:
    """In per cent. An interval that rounds to its middle is left out."""
    if share is None:
        return "none"
    middle, *ends = (f"{float(f'{100 * max(own, 0):.2g}'):,g}" if own >= 5e-5 else "0" for own in (share, low, high))
    return middle if set(ends) == {middle} else f"{middle} [{', '.join(ends)}]"


def ends_table(rankings: Mapping[str, Mapping[str, Any]]) -> str:
    rows = []
    for name, results in rankings.items():
        by_method = {row["method"]: row for row in results["rows"]}
        cells = [cell(*(by_method[own][key] / 100 for key in ("gain_percent", "low", "high"))) for own in CURVES]
        at_random = cell(*(results["random_play"][key] for key in ("share", "low", "high")))
        rows.append([f"`{name}`, {steps_in_words(STEPS[name])} steps", at_random, *cells])
    return markdown(["scenario", "random play", *CURVES], rows)


def curves_figure(rankings: Mapping[str, Mapping[str, Any]]) -> bytes:
    panels = [
        curve_panel(name, {own: found["curves"][own] for own in CURVES}, found["random_play"]["share"])
        for name, found in rankings.items()
    ]
    return Chart("", panels).figure().png()


def scores_table(full: Mapping[str, Any], quick: Mapping[str, Any]) -> str:
    def cells(entries: Mapping[str, Mapping[str, Any]], key: str) -> list[str]:
        found = (entries.get(name) for name in SCORED)
        return [cell(own[key], own["low"], own["high"]) if own else "not run" for own in found]

    rows = []
    for task in dict.fromkeys(row["task"] for row in full["rows"]):
        rows.append([f"`{task}`", *cells({row["method"]: row for row in full["rows"] if row["task"] == task}, "share")])
    rows.append(["**score**", *cells(full["scores"], "score")])
    rows.append(["**score of the quick form**", *(cell(*[quick["scores"][name]["score"]] * 3) for name in SCORED)])
    return markdown(["task", *SCORED], rows)


def never_trains(task: psro.ResponseTask) -> psro.Trained:
    return psro.Trained(policies.make("random"), steps=0)


def ablation_table() -> str:
    """PSRO in `sales`, with each of its parts taken out."""
    economy = econ_env.make("sales-v0")
    (shop,) = policies.players(economy, "symmetric")

    def left(profile: Mapping[str, policies.Policy]) -> float:
        return (exact_gain(economy, profile, shop) or 0.0) / economy.benchmarks()["profit"]

    def across_seeds(oracle: Any, constants: int) -> str:
        settings = psro.Settings(max_steps=STEPS["sales"], searches=(), constants=constants)
        runs = (psro.run(economy, oracle, settings, players="symmetric", seed=SEED + own) for own in range(SEEDS))
        return cell(*mean_interval(np.array([left(run.profile) for run in runs])))

    at_random = cell(*[left({"shop": policies.make("random")})] * 3)
    oracles = {"PPO": training.PPO(), "one that returns random play": never_trains}
    rows = [[name, at_random, *(across_seeds(own, count) for count in (0, 20))] for name, own in oracles.items()]
    return markdown(["oracle", "random play", "PSRO without constants", "PSRO with them"], rows)


def main(root: Path) -> None:
    tables = {"scores": scores_table(scores(root, quick=False), scores(root, quick=True))}
    rankings = {name: ranking(name, root) for name in STEPS}
    tables |= {"ends": ends_table(rankings), "ablation": ablation_table()}
    page = (DOCS / "results.md").read_text()
    for name, table in tables.items():
        page, found = re.subn(rf"(<!-- table: {name} -->\n\n)(\|.*\n)*", rf"\g<1>{table}\n", page)
        assert found == 1, f"docs/results.md has no place for the table {name!r}"
    (DOCS / "results.md").write_text(page)
    (DOCS / "curves.png").write_bytes(curves_figure(rankings))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "runs/results"))
