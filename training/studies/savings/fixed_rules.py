"""The published sacrifice values of fixed rules, beside ours."""

from typing import Any

from training.report.page import Table
from training.studies.savings import published
from training.studies.savings.lives import savings


def compare(calibration: str) -> tuple[list[dict[str, Any]], Table]:
    best = savings(calibration=calibration).yardstick()
    entries = [
        {"propensity": rule[0], "target": rule[1], "published": theirs, "sacrifice": best.linear_sacrifice(*rule)}
        for rule, theirs in published.RULES[calibration].items()
    ]
    rows = [
        [f"({e['propensity']:g}, {e['target']:g})", f"{e['published']:g}", f"{e['sacrifice']:.4f}"] for e in entries
    ]
    caption = "Sacrifice values of fixed rules, which have no sampling error. (1, 1) spends everything."
    return entries, Table(["rule (propensity, target)", "published", "ours"], rows, caption)
