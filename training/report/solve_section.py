"""What a report says of the solver: its one sentence, what would help, the rules, and the gain against the work."""

import math

import numpy as np

from psro.exploitability.wording import percent
from psro.self_play.result import CAPPED, OUT_OF_STEPS
from training.report.charts import BLACK, MAX_PANELS, Band, Chart, Columns, Line, Mark, Panel, Rule
from training.report.figure import COLORS
from training.report.gains import Gain
from training.report.page import Block, Section, Table, number, short
from training.storage.results import MethodResults, Results, RuleEntry, seeds_by_equilibrium

MIXING = 0.25  # of an action's deviation: two draws in one state that are further apart on average are a mixture
SMALLEST_DRAWN = 1e-5  # of a scale
MAX_AGGREGATES = 6


def _tolerance(solved: MethodResults) -> str:
    return f"the tolerance of {100 * solved['tolerance']:g}%"


def _gains(solved: MethodResults) -> list[Gain]:
    gains = (Gain.audited(player, finding) for player, finding in solved["audit"].items())
    return [gain for gain in gains if gain.scale]


def _largest(results: Results) -> str:
    gain = max(_gains(results["solve"]), key=lambda own: own.share(own.known.gain), default=None)
    if gain is None:
        return "no player's choices make any difference"
    if not (gain.is_significant or gain.exact_is_larger):
        return "no player was found to gain by deviating"
    how = "by deviating" if results["player_kind"] == "roles" else "by deviating alone"
    return f"{gain.player} could gain {gain.in_full(gain.known.gain)} {how}"


def _is_above(solved: MethodResults) -> bool:
    return any(gain.share(gain.known.gain) > solved["tolerance"] for gain in _gains(solved))


def solve_answer(results: Results) -> str:
    solved, largest = results["solve"], _largest(results)
    if "seeds" in results:
        count, groups = len(solved["seeds_within_tolerance"]), len(seeds_by_equilibrium(results))
        which = f"{count} of {len(results['seeds'])} seeds reached {_tolerance(solved)}"
        return f"{which}{f', at {groups} clearly different equilibria' if groups > 1 else ''}: on average, {largest}."
    if solved["within_tolerance"]:
        return f"This is an equilibrium, to {_tolerance(solved)}: {largest}."
    if _is_above(solved):
        return f"This is the nearest to equilibrium that was found, but it misses {_tolerance(solved)}: {largest}."
    return f"This may be an equilibrium, but the audit cannot confirm {_tolerance(solved)}: {largest}."


def _advice(solved: MethodResults) -> str:
    if any(finding["doubts"] for finding in solved["audit"].values()) or not _is_above(solved):
        gain = max(_gains(solved), key=lambda own: own.share(own.unseen), default=None)
        is_known = gain is not None and math.isfinite(gain.unseen)
        missed = f"may have missed {gain.measured(gain.unseen)} ({gain.player})" if gain and is_known else "is in doubt"
        return f"The audit {missed}. `econ-env audit RUN` with a larger audit.episodes would tell more."
    if solved["ending"] == OUT_OF_STEPS:
        return "The solver's budget of steps ran out. More may help."
    if solved["ending"] == CAPPED:
        more = "--resume with a smaller --tolerance raises that cap"
        return f"The solver was still making progress when its work reached the cap. {more}."
    return (
        "No oracle was making progress any more. Another --seed may help, or --start from the run of a nearby economy, "
        "or a --trainer of your own."
    )


def solve_cautions(results: Results) -> list[str]:
    solved = results["solve"]
    found = [f"It was found by {solved['winner']}."]
    if len(groups := seeds_by_equilibrium(results)) > 1:
        seeds = ", ".join(map(str, groups[0]))
        found.append(f"Outcomes are not averaged across equilibria: those shown are of the first, from seeds {seeds}.")
    if not solved["within_tolerance"]:
        found.append("Each seed's own report says what would help." if "seeds" in results else _advice(solved))
    return found


def _mixes(solved: MethodResults, rule: RuleEntry) -> bool:
    mixing = solved["audit"][rule["player"]].get("mistakes", {}).get(rule["action"], {"mixing": 0.0})["mixing"]
    mean = np.average(rule["values"], weights=rule["shares"])
    return bool(mixing > MIXING * math.sqrt(np.average(np.subtract(rule["values"], mean) ** 2, weights=rule["shares"])))


def _rule_panels(solved: MethodResults, rule: RuleEntry) -> list[Panel]:
    title, color, panels = f"{rule['player']}: {rule['action']}", COLORS[0], []
    if rule["field"] is not None:
        marks: list[Mark] = [Band(rule["seen"], rule["low"], rule["high"], color)]
        marks.append(Line(rule["seen"], rule["mean"], color, style="o-"))
        panels.append(Panel(title, marks, rule["field"], rule["action"]))
    if rule["field"] is None or _mixes(solved, rule):
        width = float(np.diff(rule["values"]).min()) if len(rule["values"]) > 1 else abs(rule["values"][0]) / 50 or 0.02
        columns = Columns(rule["values"], rule["shares"], 0.9 * width, color)
        panels.append(Panel(title, [columns], rule["action"], "share of decisions"))
    return panels


def rule_sections(solved: MethodResults) -> list[Section]:
    panels = [panel for rule in solved["rules"] for panel in _rule_panels(solved, rule)]
    caption = (
        "Each action against the observed field that explains most of it: the mean, and a band for four decisions in "
        "five. Where a player mixes or observes nothing, columns show how often it takes each action."
    )
    if len(panels) > MAX_PANELS:
        caption += f" The first {MAX_PANELS} of {len(panels)} are shown."
    return [Section("What the players do", [Chart(caption, panels[:MAX_PANELS])])] if panels else []


def _progress_chart(solved: MethodResults) -> Chart:
    steps = np.array([step["steps"] / 1e6 for step in solved["progress"]])
    levels = np.log10([max(step["share"], SMALLEST_DRAWN) for step in solved["progress"]])
    oracles, tolerance = np.array([step["oracle"] for step in solved["progress"]]), math.log10(solved["tolerance"])
    marks: list[Mark] = [Rule(tolerance, label="tolerance", style="--")]
    marks.append(Line(steps.repeat(2)[1:], np.minimum.accumulate(levels).repeat(2)[:-1], BLACK, "best so far"))
    for color, name in zip(COLORS, dict.fromkeys(oracles.tolist()), strict=False):
        marks.append(Line(steps[oracles == name], levels[oracles == name], color, name, "o"))
    powers = range(math.floor(min(levels.min(), tolerance)), math.ceil(max(levels.max(), tolerance)) + 1)
    ticks = {float(power): f"{100 * 10.0**power:g}%" for power in powers}
    caption = (
        "The largest gain of any player against each proposal, as a share of its scale, and the work spent by then. "
        "These are the exact gains or short audits that chose the winner, and not the final audit."
    )
    return Chart(caption, [Panel("Gain against work", marks, "million steps", "largest gain", yticks=ticks)])


def _equilibria_table(results: Results) -> Table:
    groups = results["solve"]["by_equilibrium"]
    names = [name for name in groups[0]["aggregates"] if all(name in own["aggregates"] for own in groups)]
    names, players = names[:MAX_AGGREGATES], results["players"][:MAX_AGGREGATES]
    rows = [
        [
            ", ".join(map(str, group["seeds"])),
            *(number(group["utility"][player]) for player in players),
            *(short(group["aggregates"][name]) for name in names),
        ]
        for group in groups
    ]
    caption = (
        "Where the seeds ended. Between two equilibria, a payoff differs, or a policy from one loses in the other."
    )
    return Table(["seeds", *(f"utility of {player}" for player in players), *names], rows, caption)


def search_sections(results: Results) -> list[Section]:
    solved = results["solve"]
    if "seeds" in results:
        return [Section("Equilibria", [_equilibria_table(results)])] if len(solved["by_equilibrium"]) > 1 else []
    rows = [
        [step["oracle"], str(step["attempt"]), f"{step['steps']:,}", percent(step["share"])]
        for step in solved["progress"]
    ]
    ending = f"The winner was {solved['winner']}. The search ended because {solved['ending']}."
    blocks: list[Block] = [
        ending,
        _progress_chart(solved),
        Table(["oracle", "try", "steps so far", "largest gain"], rows),
    ]
    return [Section("How it was found", blocks)]
