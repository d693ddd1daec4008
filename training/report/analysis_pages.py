"""The reports of `sweep` and `estimate` from their results.json, and the choice of page for any analysis."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np

from psro.exploitability.wording import percent
from psro.games.scales import SPAN, UTILITY
from psro.intervals import mean_interval
from training.report.bars import Bar, Bars
from training.report.benchmark_page import benchmark_page
from training.report.charts import BLACK, Band, Chart, Line, Mark, Panel, chart_of, in_pages
from training.report.figure import COLORS, Figure, method_color
from training.report.impulse_page import impulse_page
from training.report.optimize_page import optimize_page
from training.report.page import Block, Page, Section, Table, short, span
from training.report.ranking_page import ranking_page
from training.storage.analyses import (
    AnalysisResults,
    BenchmarkResults,
    EstimateEntry,
    EstimateResults,
    ImpulseResults,
    OptimizeResults,
    RankingResults,
    SweepResults,
    total_error,
)
from training.storage.results import METHODS

TITLES: dict[str, str] = {str(name): title for name, title in METHODS.items()}
Rows = Sequence[dict[str, Any]]


def _matching(rows: Rows, wanted: dict[str, Any]) -> Rows:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def _over_seeds(rows: Rows, column: str) -> tuple[float, float, float]:
    values = np.array([row[column] for row in rows if row.get(column) is not None], float)
    if len(values) < 2:
        return (values[0],) * 3 if len(values) else (np.nan,) * 3
    return mean_interval(values)


def _sweep_figure(results: SweepResults, caption: str, titles: dict[str, tuple[str, str]]) -> Chart:
    """`titles` has the title and the unit of each column to show."""
    (key, values), *second = results["vary"].items()
    methods = list(dict.fromkeys(row["method"] for row in results["rows"]))
    lines = [{"method": method} for method in methods]
    if second:
        lines = [line | {second[0][0]: value} for line in lines for value in second[0][1]]
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    order = np.argsort(values) if numeric else np.arange(len(values))
    places = np.array(values)[order] if numeric else order

    ticks = None if numeric else {float(place): str(value)[:16] for place, value in enumerate(values)}

    def panel(column: str) -> Panel:
        marks: list[Mark] = []
        for index, line in enumerate(lines):
            rows = [_matching(results["rows"], line | {key: values[place]}) for place in order]
            mean, low, high = np.transpose([_over_seeds(point, column) for point in rows])
            label = TITLES[line["method"]] + "".join(f", {name} = {line[name]}" for name, _ in second)
            color = COLORS[index % len(COLORS)] if second else method_color(label)
            marks += [Band(places, low, high, color), Line(places, mean, color, label, "o-")]
            carried, theory = ([_over_seeds(p, f"{kind}_{column}")[0] for p in rows] for kind in ("carried", "theory"))
            others = [
                Line(places, carried, color, "first point's policies", ":"),
                Line(places, theory, BLACK, "theory", "--"),
            ]
            marks += [other for other in others if np.isfinite(other.y).any()]
        return Panel(titles[column][0], marks, key.rpartition(".")[2], titles[column][1], ticks)

    return chart_of(caption, list(titles), panel)


def _on_scales(row: dict[str, Any], players: Iterable[str]) -> dict[str, Any]:
    """`row`, with each player's percentage of its scale in place of that of its utility."""
    shares = {player: row.get(f"gain_share_{player}") for player in players}
    return row | {f"gain_percent_{player}": share and 100 * share for player, share in shares.items()}


def sweep_page(results: SweepResults) -> Page:
    vary, names = results["vary"], list(results["units"])
    shown = [row for row in results["rows"] if row.get("equilibrium", 1) == 1]
    several = ["Where seeds ended at different equilibria, only the commonest is shown. sweep.csv has all."]
    notes, results = (
        results["notes"] + (several if len(shown) < len(results["rows"]) else []),
        {**results, "rows": shown},
    )
    scales = results.get("scales") or dict.fromkeys(results["players"], UTILITY)
    scales = {player: "its span" if name == SPAN else name for player, name in scales.items()}
    gains = {f"gain_percent_{player}": (player, f"audited gain, % of {name}") for player, name in scales.items()}
    if "scales" in results:
        results = {**results, "rows": [_on_scales(row, scales) for row in results["rows"]]}
    table = []
    for values in itertools.product(*vary.values()):
        for method in dict.fromkeys(row["method"] for row in results["rows"]):
            rows = _matching(results["rows"], dict(zip(vary, values, strict=True)) | {"method": method})
            means, shares = ([_over_seeds(rows, column)[0] for column in part] for part in (names, gains))
            cells = [short(None if np.isnan(mean) else mean) for mean in means]
            cells += ["n/a" if np.isnan(share) else percent(share / 100) for share in shares]
            table.append([*map(str, values), TITLES[method], *cells])
    columns = [*vary, "method", *names, *(f"{player}'s gain, % of {name}" for player, name in scales.items())]
    caption = (
        "Solid: agents adapt to each point, with 95% intervals across seeds if there are several. Dotted: they keep "
        "the first point's policies. The gap is what a forecast from fixed behaviour would miss (Lucas 1976)."
    )
    figures = [
        _sweep_figure(results, caption, {name: (name.replace("_", " "), results["units"][name]) for name in page})
        for page in in_pages(names)
    ]
    caption = "How far each point is from equilibrium: a lower bound, or the exact gain where that is larger."
    audit = [_sweep_figure(results, caption, gains)] if gains else []
    summary = Table(columns, table, "Means of the aggregates, over seeds.")
    untested = [] if gains else ["Without --audit, no point is known to be an equilibrium."]
    return Page(
        f"A sweep of {results['env']}",
        _sweep_answer(results),
        [Section("Aggregates", figures), Section("The audit", audit)],
        [Section("Results", [summary])],
        f"First seed {results['seed']}. Each point-* folder is a whole run of {results['swept']}.",
        [*notes, *untested, *_sweep_start(results)],
        [summary],
        results.get("alerts", []),
    )


def _sweep_start(results: SweepResults) -> list[str]:
    words = []
    if "start" in results:
        who = "The first point" if results.get("continued") else "Each point"
        words.append(f"{who} began from earlier policies, those of {results['start']}.")
    if results.get("continued"):
        before = "the point before" if len(results["vary"]) == 1 else "its nearest earlier neighbour on the grid"
        words.append(
            f"The sweep is continued: each point after the first began from the policies of {before}. Where there "
            "are several equilibria, the order of the values may decide which is found."
        )
    return words


def _sweep_answer(results: SweepResults) -> str:
    """The first aggregate, from the first point to the last."""
    vary, method, name = results["vary"], results["rows"][0]["method"], next(iter(results["units"]), None)
    points = [{key: values[end] for key, values in vary.items()} for end in (0, -1)]
    moves = " and ".join(f"{key} goes from {points[0][key]} to {points[1][key]}" for key in vary)
    if name is None:
        return f"In this sweep, {moves}."
    first, last = (_over_seeds(_matching(results["rows"], point | {"method": method}), name)[0] for point in points)
    if np.isnan(first + last):
        return f"In this sweep, {moves}, and one of those points has no figures."
    return f"As {moves}, {name.replace('_', ' ')} goes from {short(first)} to {short(last)} ({TITLES[method]})."


def _total_error(entry: EstimateEntry) -> float:
    """Earlier releases did not save it."""
    return total_error(entry["error"], entry["simulation_error"])


def _contour_figure(results: EstimateResults) -> Figure:
    axes, estimate = results["contour"]["axes"], results["estimate"]
    loss = np.array(results["contour"]["loss"], float).reshape([len(own) for own in axes.values()])
    (first, across), *second = axes.items()

    def draw(panels: Any) -> None:
        panel = panels[0, 0]
        if not second:
            panel.plot(across, loss, "o-", markersize=3)
            panel.axvline(estimate[first]["value"], color=COLORS[1])
            panel.set(xlabel=first, ylabel="loss")
            return
        name, up = second[0]
        levels = np.unique(np.nanquantile(loss, [0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1]))
        if len(levels) > 1:
            shades = [str(shade) for shade in np.linspace(0.45, 1, len(levels) - 1)]
            filled = panel.contourf(across, up, loss.T, levels, colors=shades)
            panel.figure.colorbar(filled, ax=panel, label="loss", format="{x:,.4g}")
        x, y = estimate[first], estimate[name]
        panel.errorbar(
            x["value"], y["value"], 1.96 * _total_error(y), 1.96 * _total_error(x), "o", color=COLORS[1], markersize=4
        )
        panel.set(xlabel=first, ylabel=name, xlim=x["bounds"], ylim=y["bounds"])

    return Figure(
        "The loss within the bounds, and the estimate. Any further parameters are at their estimates.",
        draw,
        panel_height=4.5,
    )


def estimate_page(results: EstimateResults) -> Page:
    estimates = [
        [key, f"{own['value']:.5g}", f"{own['error']:.2g}", f"{own['simulation_error']:.2g}", span(*own["bounds"])]
        for key, own in results["estimate"].items()
    ]
    fit = [
        [
            row["moment"],
            *map(short, (row["target"], row["error"], row["simulated"])),
            f"{(row['simulated'] - row['target']) / row['error']:.1f}",
        ]
        for row in results["rows"]
    ]
    caption = "Standard errors: from the targets' own errors, and from the simulation's draws."
    if trainings := results.get("trainings"):
        caption += (
            f" Agents learnt in {trainings} trials, and the second error includes the luck of one training. It leaves "
            "out any mistake that all trainings share."
        )
    test, tested = results.get("j_test"), ""
    if test:
        tested = f" J = {short(test['statistic'])}, with degrees of freedom {test['degrees_of_freedom']}"
        tested += f" and p = {test['p_value']:.2g}."
    blocks: list[Block] = [
        Table(["parameter", "estimate", "standard error", "simulation error", "bounds"], estimates, caption),
        Table(
            ["moment", "target", "its error", "simulated", "miss, in errors"],
            fit,
            f"The fit. The loss is {short(results['loss'])}.{tested}",
        ),
    ]
    found = ", ".join(
        f"{key} = {own['value']:.4g} ± {_total_error(own):.2g}" for key, own in results["estimate"].items()
    )
    misses = [(row["moment"], (row["simulated"] - row["target"]) / row["error"]) for row in results["rows"]]
    bars = [Bar("", moment, miss, f"{miss:+.1f}") for moment, miss in misses]
    picture = Bars("Each simulated moment less its target, in the target's standard errors.", bars, "standard errors")
    return Page(
        f"An estimate in {results['env']}",
        f"The best fit is {found} (standard errors, of the targets and the simulation together).",
        [Section("The fit", [picture])],
        [Section("Results", blocks), Section("The loss", [_contour_figure(results)])],
        f"Seed {results['seed']}. scenario.toml repeats it.",
        results["notes"],
        blocks,
    )


def analysis_page(results: AnalysisResults) -> Page:
    if results["command"] == "rank":
        return ranking_page(cast(RankingResults, results))
    if results["command"] == "benchmark":
        return benchmark_page(cast(BenchmarkResults, results))
    if results["command"] == "sweep":
        return sweep_page(cast(SweepResults, results))
    if results["command"] == "impulse":
        return impulse_page(cast(ImpulseResults, results))
    if results["command"] == "optimize":
        return optimize_page(cast(OptimizeResults, results))
    return estimate_page(cast(EstimateResults, results))
