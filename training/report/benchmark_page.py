"""The report of `econ-env benchmark`."""

from collections.abc import Mapping, Sequence
from typing import Any

from psro.exploitability.wording import percent, percent_interval
from training.report.bars import Bar, Bars
from training.report.charts import Chart
from training.report.curve_chart import curve_caption, curve_panel
from training.report.page import Page, Section, Table
from training.storage.analyses import BenchmarkResults, BenchmarkScore

STEPS = ("training_steps", "search_steps", "payoffs_steps")


def _cell(entry: Mapping[str, Any], key: str) -> str:
    if entry[key] is None:
        return "none"
    return percent_interval(entry[key], entry["low"], entry["high"]).replace(" [", "\n[")


def _answer(ranked: Sequence[tuple[str, BenchmarkScore]]) -> str:
    if not ranked:
        return "No task has a score."
    (best, score), *others = ranked
    answer = f"Against {best}, an agent could typically gain {percent(score['score'])} by deviating. That is its score."
    if rest := ", ".join(f"{name} scores {percent(own['score'])}" for name, own in others):
        answer += f" Of the others, {rest}."
    return answer


def _by_task(results: BenchmarkResults) -> dict[str, list[dict[str, Any]]]:
    tasks = dict.fromkeys(row["task"] for row in results["rows"])
    return {task: [row for row in results["rows"] if row["task"] == task] for task in tasks}


def _methods(results: BenchmarkResults) -> list[str]:
    return list(dict.fromkeys(row["method"] for row in results["rows"]))


def _curves(results: BenchmarkResults) -> list[Chart]:
    """A panel for each task. A method that takes no steps has no curve, but that called random is a level."""
    panels, drawn = [], []
    for task, by_method in results.get("curves", {}).items():
        curves = {name: points for name, points in by_method.items() if any(point["steps"] for point in points)}
        at_random = next((row["share"] for row in _by_task(results)[task] if row["method"] == "random"), None)
        if curves:
            panels.append(
                curve_panel(task, curves, at_random, [own for own in _methods(results) if own != "random"] + ["random"])
            )
            drawn += [point for points in curves.values() for point in points]
    return [Chart(curve_caption(drawn), panels)] if panels else []


def _scores(results: BenchmarkResults) -> Table:
    rows = []
    for task, found in _by_task(results).items():
        scales = " or ".join(dict.fromkeys(row["scale"] for row in found if row["scale"]))
        rows.append([f"{task}\nof {scales}" if scales else task, *(_cell(row, "share") for row in found)])
    if results["scores"]:
        rows.append(["score", *(_cell(score, "score") for score in results["scores"].values())])
    least = f"{100 * results.get('least_share', 1e-4):g}%"
    caption = (
        f"The largest exact gain of any agent, with 95% intervals across {len(results['seeds'])} seeds. The score is "
        f"their geometric mean, each held between {least} and 100%. Lower is nearer to equilibrium."
    )
    return Table(["task", *_methods(results)], rows, caption)


def _costs(results: BenchmarkResults) -> Table:
    rows = [
        [row["task"], row["method"], *(f"{row[key]:,.0f}" for key in ("budget", *STEPS)), f"{row['seconds']:.1f}"]
        for found in _by_task(results).values()
        for row in found
    ]
    columns = ["task", "method", "budget", "training steps", "search steps", "payoff steps", "seconds"]
    return Table(columns, rows, "What one seed cost, on average.")


def benchmark_page(results: BenchmarkResults) -> Page:
    ranked = sorted(results["scores"].items(), key=lambda entry: entry[1]["score"])
    cautions = list(results["notes"])
    if close := [name for name, score in ranked[1:] if score["low"] <= ranked[0][1]["high"]]:
        cautions.append(f"The interval of {ranked[0][0]} overlaps that of {', '.join(close)}.")
    if not results["whole"]:
        cautions.append("Only some tasks count, so these are not the benchmark's scores.")
    bars = [
        Bar("", name, 100 * entry["score"], _cell(entry, "score"), (100 * entry["low"], 100 * entry["high"]))
        for name, entry in ranked
    ]
    picture = Bars("Each method's score, with its 95% interval. Shorter is nearer to equilibrium.", bars, "score, %")
    table = _scores(results)
    return Page(
        f"The benchmark, version {results['version']}" + (", quick form" if results["quick"] else ""),
        _answer(ranked),
        [Section("Results", [*([picture] if ranked else []), table, *_curves(results)])],
        [Section("Costs", [_costs(results)])],
        f"Seeds from {results['seed']}.",
        cautions,
        [table],
    )
