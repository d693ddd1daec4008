"""The report of `econ-env benchmark`."""

from collections.abc import Mapping
from typing import Any

from training.report.gains import percent
from training.report.page import COLORS, Block, Figure, Page, Section, Table
from training.storage.analyses import BenchmarkResults

SMALLEST_DRAWN = 1e-5
STEPS = ("training_steps", "search_steps", "payoffs_steps")


def _cell(entry: Mapping[str, Any], key: str) -> str:
    if entry[key] is None:
        return "none"
    return f"{percent(entry[key])}\n[{percent(entry['low'])}, {percent(entry['high'])}]"


def _by_task(results: BenchmarkResults) -> dict[str, list[dict[str, Any]]]:
    tasks = dict.fromkeys(row["task"] for row in results["rows"])
    return {task: [row for row in results["rows"] if row["task"] == task] for task in tasks}


def _scores(results: BenchmarkResults) -> Table:
    rows = []
    for task, found in _by_task(results).items():
        scales = " or ".join(dict.fromkeys(row["scale"] for row in found if row["scale"]))
        rows.append([f"{task}\nof {scales}" if scales else task, *(_cell(row, "share") for row in found)])
    rows.append(["score", *(_cell(score, "score") for score in results["scores"].values())])
    caption = (
        f"The largest exact gain of any agent, with 95% intervals across {len(results['seeds'])} seeds. The score is "
        "their geometric mean, each held between 0.01% and 100%. Lower is nearer to equilibrium."
    )
    return Table(["task", *results["scores"]], rows, caption)


def _costs(results: BenchmarkResults) -> Table:
    rows = [
        [row["task"], row["method"], *(f"{row[key]:,.0f}" for key in ("budget", *STEPS)), f"{row['seconds']:.1f}"]
        for found in _by_task(results).values()
        for row in found
    ]
    columns = ["task", "method", "budget", "training steps", "search steps", "payoff steps", "seconds"]
    return Table(columns, rows, "What one seed cost, on average.")


def _figure(results: BenchmarkResults) -> Figure:
    tasks, methods = list(_by_task(results)), list(results["scores"])

    def draw(axes: Any) -> None:
        panel = axes[0, 0]
        for index, method in enumerate(methods):
            rows = [row for row in results["rows"] if row["method"] == method and row["share"] is not None]
            places = [tasks.index(row["task"]) + 0.6 * ((index + 0.5) / len(methods) - 0.5) for row in rows]
            share, low, high = (
                [100 * max(row[key], SMALLEST_DRAWN) for row in rows] for key in ("share", "low", "high")
            )
            panel.hlines(places, low, high, color=COLORS[index % len(COLORS)], linewidth=1)
            panel.plot(share, places, "o", color=COLORS[index % len(COLORS)], label=method)
        panel.set(xscale="log", xlabel="exact gain, % of the task's scale", ylim=(len(tasks) - 0.5, -0.5))
        panel.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        panel.set_yticks(range(len(tasks)), tasks)
        panel.figure.legend(loc="upper center", ncols=len(methods))

    return Figure("Further left is nearer to equilibrium.", draw, panel_height=1.1 + 0.3 * len(tasks))


def benchmark_page(results: BenchmarkResults) -> Page:
    ranked = sorted(results["scores"].items(), key=lambda entry: entry[1]["score"])
    scores = ", ".join(f"{name} {percent(score['score'])}" for name, score in ranked)
    verdict = f"The typical gain from deviating, which is the score: {scores}."
    if close := [name for name, score in ranked[1:] if score["low"] <= ranked[0][1]["high"]]:
        verdict += f" The interval of {ranked[0][0]} overlaps that of {', '.join(close)}."
    if not results["whole"]:
        verdict += " Only some tasks were run, so these are not the benchmark's scores."
    blocks: list[Block] = [_figure(results), _scores(results), *results["notes"]]
    title = f"The benchmark, version {results['version']}" + ", quick form" * results["quick"]
    sections = [Section("Results", blocks), Section("Costs", [_costs(results)])]
    return Page(title, " ".join([verdict, *results["notes"]]), sections, f"Seeds from {results['seed']}.")
