"""The report of `impulse`, from its results.json."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from training.report.charts import BLACK, Band, Chart, Line, Mark, Panel, Rule, chart_of, in_pages
from training.report.figure import method_color
from training.report.page import Block, Page, Section, Table, short
from training.storage.analyses import ImpulseResults
from training.storage.results import METHODS

Series = Mapping[tuple[str, str], list[dict[str, Any]]]  # the rows of each aggregate and method
LEAD_IN = 0.05  # of the periods after the shock are shown before it
FADED = 0.02  # of its peak; the figures end once every response stays below that
LEAST_SHOWN = 12  # periods from the shock on


def _title(method: Any) -> str:
    return METHODS[method]


def _faded(rows: list[dict[str, Any]], key: str) -> int:
    """The period after the last in which the column `key` is of any size."""
    sizes = [abs(row.get(key) or 0) for row in rows]
    least = FADED * max(sizes)
    return max((row["period"] + 1 for row, size in zip(rows, sizes, strict=True) if size > least), default=0)


def _figures(results: ImpulseResults, series: Series) -> list[Chart]:
    start = results["first_period"]
    end = max([start + LEAST_SHOWN, *(_faded(rows, key) for rows in series.values() for key in ("response", "exact"))])
    first = start - 1 - LEAD_IN * (end - start)
    last = max((row["period"] for row in results["rows"]), default=start)
    shocked = sorted({start, min(start + results["periods"] - 1, last)})

    def panel(name: str) -> Panel:
        marks: list[Mark] = [Rule(0), *(Rule(at, label="the shock", style=":", upright=True) for at in shocked)]
        exact: list[Mark] = []
        for method, rows in ((method, rows) for (variable, method), rows in series.items() if variable == name):
            keys, color = ("period", "response", "low", "high", "exact"), method_color(_title(method))
            periods, response, low, high, theory = (
                np.array([row.get(key) for row in rows if first <= row["period"] <= end], float) for key in keys
            )
            marks += [Band(periods, low, high, color), Line(periods, response, color, _title(method))]
            exact = [Line(periods, theory, BLACK, "exact", "--")] if np.isfinite(theory).any() else exact
        return Panel(name.replace("_", " "), [*marks, *exact], "period", results["units"][name])

    caption = f"The mean response over {results['episodes']:,} paired episodes, with 95% bands."
    if any(row.get("exact") is not None for row in results["rows"]):
        caption += " Dashed is the equilibrium's response."
    return [chart_of(caption, page, panel) for page in in_pages(list(results["units"]))]


def _beside_exact(rows: list[dict[str, Any]]) -> list[str]:
    """The exact peak, and the largest error as a share of it."""
    known = [row for row in rows if row.get("exact") is not None]
    if not known:
        return ["", ""]
    peak, error = max((row["exact"] for row in known), key=abs), max(abs(r["response"] - r["exact"]) for r in known)
    return [short(peak), f"{error / abs(peak):.1%}"] if peak else ["0", ""]


def _peaks_table(results: ImpulseResults, series: Series) -> Table:
    """Results without `peaks` have no interval that allows for the picking, and show none."""
    peaks = {(peak["variable"], peak["method"]): peak for peak in results.get("peaks", [])}
    has_exact, table = any("exact" in row for row in results["rows"]), []
    for (name, method), rows in series.items():
        peak: Mapping[str, Any] = peaks.get((name, method)) or max(rows, key=lambda row: abs(row["response"]))
        interval = f"\n[{short(peak['low'])}, {short(peak['high'])}]" if peaks else ""
        largest = [short(peak["response"]) + interval, str(peak["period"])] if peak["response"] else ["0", ""]
        table.append(
            [name, _title(method), *largest, *(_beside_exact(rows) if has_exact else []), results["units"][name]]
        )
    exact = ["exact peak", "largest error, of that peak"] if has_exact else []
    caption = "With the shock less without it." + (" Intervals allow for having picked the period." if peaks else "")
    return Table(["aggregate", "method", "largest response", "in period", *exact, "unit"], table, caption)


def _answer(results: ImpulseResults, series: Series) -> str:
    """What the shock does to the first aggregate that it moves."""
    named, start, periods = results.get("innovations", []), results["first_period"], results["periods"]
    shock = ", ".join(
        f"an innovation of {value} to {key}" if key in named else f"{key} = {value}"
        for key, value in results["shock"].items()
    )
    when = f"in period {start}" if periods == 1 else f"in each of {periods} periods from period {start}"
    largest: list[Any] = [max(rows, key=lambda row: abs(row["response"])) for rows in series.values()]
    peaks = results.get("peaks") or largest
    if (peak := next((peak for peak in peaks if peak["low"] > 0 or peak["high"] < 0), None)) is None:
        return f"After {shock} {when}, no aggregate clearly moves."
    name, size = peak["variable"], f"{short(peak['response'])} ({results['units'][peak['variable']]})"
    return f"After {shock} {when}, the response of {name.replace('_', ' ')} peaks at {size} in period {peak['period']}."


def impulse_page(results: ImpulseResults) -> Page:
    series: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in results["rows"]:
        series.setdefault((row["variable"], row["method"]), []).append(row)
    peaks, seeds = _peaks_table(results, series), len(results.get("seeds", []))
    blocks: list[Block] = [*_figures(results, series), peaks]
    bands = (
        f"Bands are across {seeds} seeds, so they cover the luck of training too."
        if seeds > 1
        else "Bands are over episodes, and do not cover the luck of training: for that, give a run of several seeds."
    )
    return Page(
        f"An impulse in {results['env']}",
        _answer(results, series),
        [Section("Responses", blocks)],
        footer=f"Seed {results['seed']}. Agents keep their policies, and do not see the shock coming.",
        cautions=[*results["notes"], bands],
        printed=[peaks],
    )
