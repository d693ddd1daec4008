"""How the audit searched, and what the deviations that it found do."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from psro.exploitability.wording import in_words
from training.report.gains import Gain
from training.report.game_figures import MAX_PANELS, panels
from training.report.page import COLORS, Block, Figure, Table, number
from training.report.tables import methods_of
from training.storage.results import AUDIT_KEYS, AuditEntry, BehaviourEntry, Results

SEARCH_COLORS = {"warm start": COLORS[0], "cold start": COLORS[5], "timetable": COLORS[1], "edits": COLORS[2]}


def _kind(search: str) -> str:
    return "edits" if "edited" in search else search.rstrip(" 0123456789")


def search_figure(findings: Mapping[str, AuditEntry], title: str) -> Figure:
    def draw(panel: Any, player: str) -> None:
        finding, named = findings[player], set()
        best = max(gain for points in finding["searches"].values() for _, gain in points)
        floor = -3 * max(abs(best), abs(finding["high"]), 0.001 * Gain.of(player, finding, finding["utility"]).scale)
        for search, points in finding["searches"].items():
            episodes, gains = np.array(points).T
            kind = _kind(search)
            label = None if kind in named else kind
            panel.plot(
                episodes,
                np.maximum(gains, floor),
                "o-",
                ms=3,
                lw=1.2,
                color=SEARCH_COLORS.get(kind, COLORS[3]),
                label=label,
            )
            named.add(kind)
        panel.axhline(0, color="0.4", linewidth=0.8)
        panel.set(xscale="log", xlabel="episodes")
        panel.xaxis.set_major_formatter(lambda value, _: f"{value:,.0f}")
        panel.xaxis.set_minor_formatter(lambda value, _: "")
        if finding["doubts"]:
            panel.set_title(f"{player} (inconclusive)")

    caption = (
        f"Against {title}: each search's best gain as its budget grows, on the episodes that rank the candidates. "
        "The line at 0 is the audited policy. Losses far below it are drawn at the bottom of the panel."
    )
    return panels(caption, list(findings), draw)


def _action_figure(player: str, behaviour: BehaviourEntry) -> Figure:
    def draw(panel: Any, action: str) -> None:
        for when, color, label in (("before", "0.45", "before"), ("after", COLORS[1], "the deviation")):
            path = np.array(behaviour["actions"][action][when], float)
            panel.plot(behaviour["periods"], path, drawstyle="steps-mid", marker=".", ms=2, color=color, label=label)
        panel.set_xlabel("period")

    return panels(f"{player}: the mean action in each period.", list(behaviour["actions"]), draw, 2.0)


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
