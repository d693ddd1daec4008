"""The same claims, marked under several readings of a source."""

from dataclasses import asdict

from training.report.claims import Claim
from training.report.page import Table

Readings = dict[str, list[Claim]]  # by the reading's name, with the claims in the same order


def verdicts_table(readings: Readings, caption: str) -> Table:
    rows = [[marks[0].claim, *(mark.verdict for mark in marks)] for marks in zip(*readings.values(), strict=True)]
    return Table(["claim", *readings], rows, caption)


def stored(readings: Readings) -> dict[str, list[dict[str, str]]]:
    """For results.json."""
    return {name: list(map(asdict, claims)) for name, claims in readings.items()}
