"""The report of a `compare` with named methods."""

from typing import Any

from training.report.gains import Gain, percent
from training.report.page import COLORS, Block, Figure, Page, Section, Table, number, span
from training.report.tables import MEANINGS
from training.storage.analyses import RankingResults

MAX_PLAYERS = 12


def _scale(row: dict[str, Any]) -> str:
    """Rankings from before there were scales name none."""
    return row.get("scale", "its utility")


def _verdict(results: RankingResults) -> str:
    first, *rest = results["rows"]
    found = (
        f"the most that a player gains is {percent(first['gain_percent'] / 100)} of {_scale(first)} ({first['player']})"
    )
    if not rest:
        return f"Against {first['method']}, {found}."
    sentences = [f"{first['method']} ranks first: against it, {found}."]
    if close := [row["method"] for row in rest if row["low"] <= first["high"]]:
        sentences.append(f"Its interval overlaps that of {', '.join(close)}, so that order is not settled.")
    if len(results["seeds"]) == 1:
        sentences.append("This is one seed, and another could rank them otherwise.")
    if doubted := [name for name, gains in results["gains"].items() if any(g["inconclusive"] for g in gains.values())]:
        sentences.append(f"The audit is inconclusive in part for {', '.join(doubted)}, so more may be there.")
    return " ".join(sentences)


def _ranking_table(results: RankingResults) -> Table:
    rows = [
        [
            str(row["rank"]),
            row["method"],
            f"{percent(row['gain_percent'] / 100)}\n[{percent(row['low'] / 100)}, {percent(row['high'] / 100)}]",
            f"{row['player']}\nof {_scale(row)}",
            *(f"{row[f'{kind}_steps']:,.0f}" for kind in ("training", "search", "payoffs")),
            f"{row['seconds']:.1f}",
        ]
        for row in results["rows"]
    ]
    budgets = ["training steps", "search steps", "payoff steps", "seconds"]
    seeds = len(results["seeds"])
    caption = (
        "Methods by the largest audited gain of any player, as a share of the scale that is named. Intervals are 95%, "
        f"{f'across {seeds} seeds' if seeds > 1 else 'across episodes'}. Given policies have no known cost."
    )
    return Table(["rank", "method", "largest gain", "player", *budgets], rows, caption)


def _players_table(results: RankingResults) -> Table:
    players = list(next(iter(results["gains"].values())))[:MAX_PLAYERS]
    rows = []
    for method, gains in results["gains"].items():
        cells = [
            f"{Gain.of('', found, found['utility']).cell()}\n{span(found['low'], found['high'])}\n"
            f"utility {number(found['utility'])}{', inconclusive' if found['inconclusive'] else ''}"
            for found in map(gains.__getitem__, players)
        ]
        rows.append([method, *cells])
    caption = f"Each player's audited gain; {MEANINGS[results['player_kind']]}."
    caption += " n/a*: it may exceed the whole utility." * any("n/a*" in cell for row in rows for cell in row)
    return Table(["method", *players], rows, caption)


def _figure(results: RankingResults) -> Figure:
    rows = results["rows"]

    def draw(axes: Any) -> None:
        panel = axes[0, 0]
        for place, row in enumerate(rows):
            panel.plot([row["low"], row["high"]], [place, place], color=COLORS[0])
            panel.plot(row["gain_percent"], place, "o", color=COLORS[0], clip_on=False)
        panel.set_xscale("symlog", linthresh=0.1)
        panel.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        measure, widest = "the player's scale" if "scale" in rows[0] else "utility", max(row["high"] for row in rows)
        panel.set(
            xlabel=f"largest audited gain, % of {measure}", xlim=(0, max(widest, 100)), ylim=(len(rows) - 0.5, -0.5)
        )
        panel.set_yticks(range(len(rows)), [row["method"] for row in rows])

    return Figure("Further left is nearer to equilibrium.", draw, panel_height=0.9 + 0.35 * len(rows))


def ranking_page(results: RankingResults) -> Page:
    blocks: list[Block] = [_ranking_table(results), _figure(results), _players_table(results)]
    footer = "Each method has a folder under methods/, with a full report. Its audit tried the others' policies too."
    return Page(f"Methods ranked in {results['env']}", _verdict(results), [Section("Results", blocks)], footer)
