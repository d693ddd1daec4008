"""How the audit searched, and what the deviations that it found do."""

import math
from collections.abc import Mapping

import numpy as np

from psro.exploitability.wording import in_words
from training.report.charts import GREY, MAX_PANELS, Chart, Line, Mark, Panel, Rule, chart_of
from training.report.figure import COLORS
from training.report.gains import Gain
from training.report.page import Block, Table, number
from training.report.tables import methods_of
from training.storage.results import AUDIT_KEYS, AuditEntry, BehaviourEntry, Results

SEARCH_COLORS = {
    "warm start": COLORS[0],
    "own rule, trained": COLORS[0],
    "cold start": COLORS[5],
    "timetable": COLORS[1],
    "edits": COLORS[2],
    "one-shot": COLORS[4],
}


def _kind(search: str) -> str:
    """A search that improves on another's result is named for its own method."""
    last = search.rpartition(", ")[2]
    if last.startswith(("edited", "revised")):
        return "edits" if last.startswith("edited") else "one-shot"
    return search.removesuffix(" again").rstrip(" 0123456789")


def search_figure(findings: Mapping[str, AuditEntry], title: str) -> Chart:
    def panel(player: str) -> Panel:
        finding = findings[player]
        budgets, gains = np.transpose([point for points in finding["searches"].values() for point in points])
        scale = Gain.audited(player, finding).scale
        floor = -3 * max(abs(gains.max()), abs(finding["high"]), 0.001 * scale)
        marks: list[Mark] = [Rule(0)]
        for search, points in finding["searches"].items():
            (episodes, gains), kind = np.transpose(points), _kind(search)
            places, color = np.log10(np.maximum(episodes, 1)), SEARCH_COLORS.get(kind, COLORS[3])
            marks.append(Line(places, np.maximum(gains, floor), color, kind, "o-"))
        least, most = (math.floor(math.log10(max(budget, 1))) for budget in (budgets.min(), budgets.max()))
        ticks = {float(power): f"{10**power:,}" for power in range(least, most + 1)}
        return Panel(player + " (inconclusive)" * bool(finding["doubts"]), marks, "episodes", xticks=ticks)

    caption = (
        f"Against {title}: each search's best gain as its budget grows, on the episodes that rank the candidates. "
        "The line at 0 is the audited policy. Losses far below it are drawn at the bottom of the panel."
    )
    return chart_of(caption, list(findings), panel)


def _action_figure(player: str, behaviour: BehaviourEntry) -> Chart:
    def panel(action: str) -> Panel:
        paths = {when: np.array(path, float) for when, path in behaviour["actions"][action].items()}
        before = Line(behaviour["periods"], paths["before"], GREY, "before")
        return Panel(action, [before, Line(behaviour["periods"], paths["after"], COLORS[1], "the deviation")], "period")

    return chart_of(f"{player}: the mean action in each period.", list(behaviour["actions"]), panel)


def _deviation_blocks(player: str, finding: AuditEntry, title: str) -> list[Block]:
    behaviour = finding["behaviour"]
    rows = [[name, number(own["before"]), number(own["after"])] for name, own in behaviour["means"].items()]
    caption = (
        f"Against {title}, {player} gains {number(finding['gain'])} by {in_words(finding['deviation'])}. "
        + (f"It is saved as {finding['file']}. " if "file" in finding else "")
        + "Means for one agent and period, in natural units."
    )
    return [Table(["", "before", "the deviation"], rows, caption), _action_figure(player, behaviour)]


def audit_blocks(results: Results) -> list[Block]:
    """For each audit, its searches and every deviation with a significant gain."""
    blocks: list[Block] = []
    for title, method in methods_of(results).items():
        for key in AUDIT_KEYS:
            findings = {player: own for player, own in method.get(key, {}).items() if "searches" in own}
            if findings:
                blocks.append(search_figure(findings, title))
            for player in [player for player, own in findings.items() if own["low"] > 0][:MAX_PANELS]:
                blocks += _deviation_blocks(player, findings[player], title)
    return blocks
