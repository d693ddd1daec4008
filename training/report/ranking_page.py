"""The report of a `compare` with named methods."""

from typing import Any

from training.report.page import COLORS, Block, Figure, Page, Section, Table, number, span
from training.report.tables import MEANINGS, with_percent
from training.storage.analyses import RankingResults

MAX_PLAYERS = 12


def _verdict(results: RankingResults) -> str:
    first, *rest = results["rows"]
    found = f"the most that a player gains is {first['gain_percent']:z.2f}% of its utility ({first['player']})"
    if not rest:
        return f"Against {first['method']}, {found}."
    sentences = [f"{first['method']} ranks first: against it, {found}."]
    if close := [own["method"] for own in rest if own["low"] <= first["high"]]:
        sentences.append(f"Its interval overlaps that of {', '.join(close)}, so that order is not settled.")
    if len(results["seeds"]) == 1:
        sentences.append("This is one seed, and another could rank them otherwise.")
    if doubted := [name for name, own in results["gains"].items() if any(g["inconclusive"] for g in own.values())]:
        sentences.append(f"The audit is inconclusive in part for {', '.join(doubted)}, so more may be there.")
    return " ".join(sentences)


def _ranking_table(results: RankingResults) -> Table:
    rows = [
        [
            str(own["rank"]),
            own["method"],
            f"{own['gain_percent']:z.2f}%\n[{own['low']:z.2f}, {own['high']:z.2f}]",
            own["player"],
            *(f"{own[f'{kind}_steps']:,.0f}" for kind in ("training", "search", "payoffs")),
            f"{own['seconds']:.1f}",
        ]
        for own in results["rows"]
    ]
    budgets = ["training steps", "search steps", "payoff steps", "seconds"]
    seeds = len(results["seeds"])
    caption = (
        "Methods by the largest audited gain of any player, as a share of its utility, up to 100%. Intervals are 95%, "
        f"{f'across {seeds} seeds' if seeds > 1 else 'across episodes'}. Given policies have no known cost."
    )
    return Table(["rank", "method", "largest gain", "player", *budgets], rows, caption)


def _players_table(results: RankingResults) -> Table:
    players = list(next(iter(results["gains"].values())))[:MAX_PLAYERS]
    rows = []
    for method, gains in results["gains"].items():
        cells = [
            f"{with_percent(own['gain'], own['high'], own['utility'])}\n{span(own['low'], own['high'])}\n"
            f"utility {number(own['utility'])}{', inconclusive' if own['inconclusive'] else ''}"
            for own in map(gains.__getitem__, players)
        ]
        rows.append([method, *cells])
    caption = f"Each player's audited gain; {MEANINGS[results['player_kind']]}. n/a*: it may exceed the whole utility."
    return Table(["method", *players], rows, caption)


def _figure(results: RankingResults) -> Figure:
    rows = results["rows"]

    def draw(axes: Any) -> None:
        panel = axes[0, 0]
        for place, own in enumerate(rows):
            panel.plot([own["low"], own["high"]], [place, place], color=COLORS[0])
            panel.plot(own["gain_percent"], place, "o", color=COLORS[0], clip_on=False)
        panel.set_xscale("symlog", linthresh=0.1)
        panel.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        panel.set(xlabel="largest audited gain, % of utility", xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5))
        panel.set_yticks(range(len(rows)), [own["method"] for own in rows])

    return Figure("Further left is nearer to equilibrium.", draw, panel_height=0.9 + 0.35 * len(rows))


def ranking_page(results: RankingResults) -> Page:
    blocks: list[Block] = [_ranking_table(results), _figure(results), _players_table(results)]
    footer = "Each method has a folder under methods/, with a full report. Its audit tried the others' policies too."
    return Page(f"Methods ranked in {results['env']}", _verdict(results), [Section("Results", blocks)], footer)
