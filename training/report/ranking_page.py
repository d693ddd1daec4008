"""The report of a `compare` with named methods."""

from typing import Any

from psro.exploitability.wording import of_scale, percent_interval
from training.report.bars import Bar, Bars
from training.report.costs import cost_clause
from training.report.curve_chart import curve_charts
from training.report.gains import Gain
from training.report.page import Page, Section, Table, number, span
from training.report.tables import MEANINGS
from training.storage.analyses import RankedGain, RankingResults

MAX_PLAYERS = 12
STEP_KINDS = ("training", "search", "payoffs")


def _scale(row: dict[str, Any]) -> str:
    """Rankings from before there were scales name none."""
    return row.get("scale", "its utility")


def _with_interval(row: dict[str, Any]) -> str:
    return percent_interval(*(row[key] / 100 for key in ("gain_percent", "low", "high")))


def _verdict(results: RankingResults) -> list[str]:
    """The answer, and then the cautions."""
    first, *rest = results["rows"]
    most = of_scale(first["gain_percent"] / 100, _scale(first))
    gain = Gain.audited(first["player"], results["gains"][first["method"]][first["player"]])
    if of_payoff := gain.of_payoff(gain.scale * first["gain_percent"] / 100):
        most += f", and {of_payoff}"
    found = f"the most tempted player is {first['player']}, who could gain {most}"
    if not rest:
        return [f"Against {first['method']}, {found}."]
    steps = {row["method"]: sum(row[f"{kind}_steps"] for kind in STEP_KINDS) for row in results["rows"]}
    costs = cost_clause({name: own for name, own in steps.items() if own}, results.get("step_budget"))
    sentences = [f"{first['method']} ranks first{costs}. Against {first['method']}, {found}."]
    if close := [row["method"] for row in rest if row["low"] <= first["high"]]:
        sentences.append(f"Its interval overlaps that of {', '.join(close)}, so that order is not settled.")
    if len(results["seeds"]) == 1:
        sentences.append("This is one seed, and another could rank them otherwise.")
    if doubted := [name for name, gains in results["gains"].items() if any(g["inconclusive"] for g in gains.values())]:
        sentences.append(f"The audit is inconclusive in part for {', '.join(doubted)}, so more may be there.")
    return sentences


def _ranking_table(results: RankingResults) -> Table:
    rows = [
        [
            str(row["rank"]),
            row["method"],
            _with_interval(row).replace(" [", "\n["),
            f"{row['player']}\nof {_scale(row)}",
            *(f"{row[f'{kind}_steps']:,.0f}" for kind in STEP_KINDS),
            f"{row['seconds']:.1f}",
        ]
        for row in results["rows"]
    ]
    budgets = ["training steps", "search steps", "payoff steps", "seconds"]
    seeds = len(results["seeds"])
    caption = (
        "Methods by the largest audited gain of any player, as a share of the scale that is named. Intervals are 95%, "
        f"{f'across {seeds} seeds' if seeds > 1 else 'across episodes'}. Given policies have no known cost. "
        "An exact gain stands in where it is above the audit's interval."
    )
    return Table(["rank", "method", "largest gain", "player", *budgets], rows, caption)


def _player_cell(found: RankedGain) -> str:
    gain = Gain.audited("", found)
    precision = "exact" if gain.exact_is_larger else span(gain.low, gain.high)
    utility = f"utility {number(found['utility'])}{', inconclusive' if found['inconclusive'] else ''}"
    return f"{gain.known.cell()}\n{precision}\n{utility}"


def _players_table(results: RankingResults) -> Table:
    players = list(next(iter(results["gains"].values())))[:MAX_PLAYERS]
    rows = []
    for method, gains in results["gains"].items():
        rows.append([method, *(_player_cell(gains[player]) for player in players)])
    caption = f"Each player's audited gain; {MEANINGS[results['player_kind']]}."
    caption += " n/a*: it may exceed the whole utility." * any("n/a*" in cell for row in rows for cell in row)
    return Table(["method", *players], rows, caption)


def _bars(results: RankingResults) -> Bars:
    bars = []
    for row in results["rows"]:
        text = f"{_with_interval(row).removesuffix(' of it')}\nof {_scale(row)} ({row['player']})"
        bars.append(
            Bar("", row["method"], max(row["gain_percent"], 0), text, (max(row["low"], 0), max(row["high"], 0)))
        )
    caption = "The largest audited gain of any player, with 95% intervals. Shorter is nearer to equilibrium."
    return Bars(caption, bars, "largest audited gain, %")


def ranking_page(results: RankingResults) -> Page:
    (answer, *cautions), bars = _verdict(results), _bars(results)
    if "start" in results:
        cautions.append(f"The methods that train began from earlier policies, those of {results['start']}.")
    return Page(
        f"Methods ranked in {results['env']}",
        answer,
        [Section("The ranking", [bars, *curve_charts(results.get("curves", {}), results.get("random_play"))])],
        [Section("Results", [_ranking_table(results), _players_table(results)])],
        "Each method has a folder under methods/, with a full report. Its audit tried the others' policies too.",
        cautions,
        [bars],
        results.get("alerts", []),
    )
