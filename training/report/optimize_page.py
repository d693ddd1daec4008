"""The report of `optimize`, from its results.json."""

from collections.abc import Mapping

import numpy as np

from psro.budgets import TOLERANCE
from training.report.bars import Bar, Bars
from training.report.charts import GREY, Band, Chart, Line, Mark, Panel, Rule
from training.report.figure import COLORS
from training.report.gains import Gain
from training.report.page import Block, Page, Section, Table, number, short
from training.storage.analyses import OptimizeResults, WelfareChange

FOLLOWERS = {"search": "the search's own followers", "exact": "the economy's exact rules"}


def _name(key: str) -> str:
    """Without what leads to a held player's rule."""
    return key.split(".", 2)[2] if key.startswith("held.") else key.removeprefix("economy.")


def _names(results: OptimizeResults) -> dict[str, str]:
    names = {key: _name(key) for key in results["optimum"]}
    return names if len(set(names.values())) == len(names) else {key: key for key in names}


def _rule(results: OptimizeResults, values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {values[key]:.3g}" for key, name in _names(results).items())


def _amount(amount: float, change: WelfareChange, sign: str = "") -> str:
    """In per cent of the scale, to three digits, or in payoff if there is no scale."""
    if not change["scale"]:
        return number(amount)
    rounded = float(f"{100 * amount / change['scale']:.3g}")
    return f"{rounded:{sign}z,g}%"


def _unit(change: WelfareChange) -> str:
    return f"of {change['scale_name']}" if change["scale"] else "in payoff"


def _cell(change: WelfareChange) -> str:
    low, high = (_amount(end, change) for end in (change["low"], change["high"]))
    return f"{_amount(change['gain'], change, '+')} [{low}, {high}]"


def _answer(results: OptimizeResults) -> str:
    player, own = results["player"], results["gains"][results["player"]]
    rule = _rule(results, {key: entry["value"] for key, entry in results["optimum"].items()})
    if own["low"] <= 0:
        return f"No rule was found to serve {player} better than the starting one. The search ended at {rule}."
    return (
        f"The best rule found is {rule}: once everyone has adapted, {player} gains {_amount(own['gain'], own)} "
        f"{_unit(own)} against the starting rule."
    )


def _payoff_chart(results: OptimizeResults) -> Chart:
    own = results["gains"][results["player"]]
    factor, unit = (100 / own["scale"], f"gain, % {_unit(own)}") if own["scale"] else (1.0, "gain")
    along = {key: factor * np.array(entry["slice"]["gains"], float) for key, entry in results["optimum"].items()}
    top, bottom = np.nanmax(np.concatenate([*along.values(), [0]])), 0.0
    bottom = max(min(np.nanmin(np.concatenate([*along.values()])), bottom), -top) if top else -np.inf
    searched = [row for row in results["rows"] if row["stage"] == "search" and row["gain"] is not None]
    shown = [row for row in searched if factor * row["gain"] >= bottom]

    def panel(key: str, name: str) -> Panel:
        entry, gains = results["optimum"][key], np.where(along[key] >= bottom, along[key], np.nan)
        floor = min(np.nanmin(gains), *(factor * row["gain"] for row in shown), 0.0)
        marks: list[Mark] = [
            Band([entry["low"], entry["high"]], [floor] * 2, [top] * 2, COLORS[2]),
            Line([row[key] for row in shown], [factor * row["gain"] for row in shown], GREY, "a trial", "o"),
            Line(entry["slice"]["values"], gains, COLORS[0], "through the optimum", "o-"),
            Rule(entry["value"], COLORS[2], "the optimum", upright=True),
        ]
        if failed := [row[key] for row in results["rows"] if row["gain"] is None]:
            marks.append(Line(failed, [floor] * len(failed), COLORS[1], "did not count", "o"))
        return Panel(name, marks, ylabel=unit)

    caption = (
        f"What {results['player']} gains against the starting rule. On a line, the other parameters are at the "
        "optimum, and its shaded stretch is about as good."
    )
    if len(shown) < len(searched):
        caption += f" {len(searched) - len(shown)} trials lie below the charts."
    return Chart(caption, [panel(key, name) for key, name in _names(results).items()])


def _optimum_table(results: OptimizeResults) -> Table:
    own, unadapted = results["gains"][results["player"]], results["unadapted"]["optimum"]
    rows = [
        [
            name,
            short(entry["start"]),
            f"{entry['value']:.3g}",
            f"{entry['low']:.3g} to {entry['high']:.3g}",
            f"{unadapted[key]:.3g}",
            "{:g} to {:g}".format(*entry["bounds"]),
        ]
        for (key, name), entry in zip(_names(results).items(), results["optimum"].values(), strict=True)
    ]
    caption = (
        f"About as good means within {_amount(results['margin'], own)} {_unit(own)}, with the rest at the optimum."
    )
    return Table(["parameter", "start", "optimum", "about as good", "if nobody adapted", "bounds"], rows, caption)


def _welfare_table(results: OptimizeResults) -> Table:
    promised = results["unadapted"]["gains"]
    rows = [[name, _unit(own), _cell(own), _cell(promised[name])] for name, own in results["gains"].items()]
    caption = (
        "Who gains and who loses against the starting rule: the discounted payoff of each player's mean agent, from "
        f"the economy's opening states, and so with the transition. Intervals are 95%, over {results['episodes']:,} "
        "new episodes. Scales are those of the starting rule."
    )
    if results["learn"]:
        caption += " Intervals leave out the luck of training."
    return Table(["player", "gain", "at the optimum", "promised if nobody adapted"], rows, caption)


def _welfare_bars(results: OptimizeResults) -> list[Block]:
    kinds = {"everyone adapts": results["gains"], "promised if nobody adapted": results["unadapted"]["gains"]}
    bars = []
    for name, scaled in results["gains"].items():
        for (label, gains), color in zip(kinds.items(), (COLORS[0], GREY), strict=True):
            if scale := scaled["scale"]:
                value, low, high = (
                    100 * own / scale for own in (gains[name]["gain"], gains[name]["low"], gains[name]["high"])
                )
                text = f"{_amount(gains[name]['gain'], scaled, '+')} {_unit(scaled)}"
                bars.append(Bar(name, label, value, text, (low, high), color))
    return [Bars("Each player's gain against the starting rule.", bars, "% of the player's scale")] if bars else []


def _if_nobody_adapted(results: OptimizeResults) -> str:
    player, unadapted = results["player"], results["unadapted"]
    promised, delivered = unadapted["gains"][player], unadapted["delivered"]
    sentence = (
        f"If nobody adapted, the same search would choose {_rule(results, unadapted['optimum'])}, and promise {player} "
        f"{_amount(promised['gain'], promised, '+')} {_unit(promised)}."
    )
    if delivered is None:
        return f"{sentence} Once they adapt, that rule does not count. {unadapted['failure']}"
    return f"{sentence} Once they adapt, that rule gives {_amount(delivered['gain'], delivered, '+')}."


def _audited(results: OptimizeResults) -> list[Gain]:
    return [Gain.audited(player, finding) for player, finding in results["audit"].items()]


def _checks(results: OptimizeResults) -> list[Block]:
    own, blocks = results["gains"][results["player"]], list[Block]()
    if results["learn"]:
        rows = [["followers who were trained afresh", _cell(own)]]
        rows += [[FOLLOWERS[name], _cell(check)] for name, check in results["checks"].items()]
        columns = ["against", f"gain {_unit(own)}"]
        blocks.append(Table(columns, rows, f"What the optimum gives {results['player']}, on the same new episodes."))
    if audited := _audited(results):
        rows = [
            [gain.player, gain.known.cell(), "; ".join(results["audit"][gain.player]["doubts"])] for gain in audited
        ]
        caption = "The audit at the optimum: what a follower could still gain by deviating."
        blocks.append(Table(["follower", "gain", "doubts"], rows, caption))
    return blocks


def _audit_cautions(results: OptimizeResults) -> list[str]:
    if not results["audit"]:
        return ["No audit was made, so the followers are not known to be in equilibrium at the optimum."]
    cautions = []
    for gain in (own.known for own in _audited(results)):
        if gain.low > TOLERANCE * gain.scale:
            cautions.append(
                f"At the optimum, {gain.player} could still gain {gain.in_full(gain.gain)} by deviating. The optimum "
                "may owe something to that."
            )
        elif results["audit"][gain.player]["doubts"]:
            cautions.append(f"The audit of {gain.player} at the optimum is inconclusive.")
    return cautions


def _trials_table(results: OptimizeResults) -> Table:
    own, names = results["gains"][results["player"]], _names(results)
    rows = [
        [
            str(place),
            row["stage"],
            *(f"{row[key]:.3g}" for key in names),
            row["failure"] or _amount(row["gain"], own, "+"),
        ]
        for place, row in enumerate(results["rows"], 1)
    ]
    return Table(["trial", "stage", *names.values(), f"gain {_unit(own)}, or why it does not count"], rows)


def optimize_page(results: OptimizeResults) -> Page:
    optimum, welfare, unadapted = _optimum_table(results), _welfare_table(results), _if_nobody_adapted(results)
    return Page(
        f"The best rule for {results['player']} in {results['env']}",
        _answer(results),
        [
            Section("The optimum", [_payoff_chart(results), optimum]),
            Section("Who gains", [*_welfare_bars(results), unadapted, welfare]),
            Section("Had the others finished adapting?", _checks(results)),
        ],
        [Section("Every trial", [_trials_table(results)])],
        f"Seed {results['seed']}. scenario.toml repeats it. The folders start and optimum are whole runs.",
        [*_audit_cautions(results), *results["notes"]],
        [optimum, welfare, unadapted],
        results["alerts"],
    )
