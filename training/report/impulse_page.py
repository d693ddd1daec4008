"""The report of `impulse`, from its results.json."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from training.report.game_figures import in_pages, method_color, panels
from training.report.page import Block, Figure, Page, Section, Table, short
from training.storage.analyses import ImpulseResults
from training.storage.results import METHODS

Series = Mapping[tuple[str, str], list[dict[str, Any]]]  # the rows of each aggregate and method
LEAD_IN = 0.05  # of the periods after the shock are shown before it
LABEL_LENGTH = 26  # characters that fit beside a panel
FADED = 0.02  # of its peak; the figures end once every response stays below that
LEAST_SHOWN = 12  # periods from the shock on


def _title(method: Any) -> str:
    return METHODS[method]


def _faded(rows: list[dict[str, Any]], key: str) -> int:
    """The period after the last in which the column `key` is of any size."""
    sizes = [abs(row.get(key) or 0) for row in rows]
    least = FADED * max(sizes)
    return max((row["period"] + 1 for row, size in zip(rows, sizes, strict=True) if size > least), default=0)


def _figures(results: ImpulseResults, series: Series) -> list[Figure]:
    start = results["first_period"]
    end = max([start + LEAST_SHOWN, *(_faded(rows, key) for rows in series.values() for key in ("response", "exact"))])
    first = start - 1 - LEAD_IN * (end - start)

    def draw(panel: Any, name: str) -> None:
        exact = None
        for method, rows in ((method, rows) for (variable, method), rows in series.items() if variable == name):
            keys, color = ("period", "response", "low", "high", "exact"), method_color(_title(method))
            periods, response, low, high, theory = (
                np.array([row.get(key) for row in rows if first <= row["period"] <= end], float) for key in keys
            )
            panel.plot(periods, response, color=color, label=_title(method))
            panel.fill_between(periods, low, high, color=color, alpha=0.2, linewidth=0)
            exact = (periods, theory) if np.isfinite(theory).any() else exact
        if exact:
            panel.plot(*exact, "k--", linewidth=1, label="exact")
        left, right = panel.get_xlim()
        panel.axvspan(start - 0.5, start + results["periods"] - 0.5, color="0.92", zorder=0)
        panel.set(title=name.replace("_", " "), xlabel="period", xlim=(left, right))
        panel.set_ylabel("\n".join(textwrap.wrap(results["units"][name], LABEL_LENGTH)))

    caption = f"The mean response over {results['episodes']:,} paired episodes, with 95% bands. Grey is the shock."
    if any(row.get("exact") is not None for row in results["rows"]):
        caption += " Dashed is the equilibrium's response, to first order."
    return [panels(caption, page, draw, 2.3) for page in in_pages(list(results["units"]))]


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


def _verdict(results: ImpulseResults) -> str:
    named, seeds = results.get("innovations", []), len(results.get("seeds", []))
    shock = ", ".join(
        f"an innovation of {value} to {key}" if key in named else f"{key} = {value}"
        for key, value in results["shock"].items()
    )
    shock = "A" + shock[1:] if next(iter(results["shock"])) in named else shock
    start, periods = results["first_period"], results["periods"]
    when = f"in period {start}" if periods == 1 else f"in each of {periods} periods from period {start}"
    bands = (
        f"Bands are across {seeds} seeds, so they cover the luck of training too."
        if seeds > 1
        else "Bands are over episodes, and do not cover the luck of training: for that, give a run of several seeds."
    )
    warned = " Read the warnings first." if results["notes"] else ""
    return f"{shock}, {when}. Agents keep their policies, and do not see it coming. {bands}{warned}"


def impulse_page(results: ImpulseResults) -> Page:
    series: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for row in results["rows"]:
        series.setdefault((row["variable"], row["method"]), []).append(row)
    blocks: list[Block] = [*results["notes"], *_figures(results, series), _peaks_table(results, series)]
    sections = [Section("Responses", blocks)]
    return Page(f"An impulse in {results['env']}", _verdict(results), sections, f"Seed {results['seed']}.")
