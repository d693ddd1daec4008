"""What a reproduced study returns: claims with verdicts, and the sections of its page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from psro.intervals import Interval
from training.report.page import Section, Table

Verdict = Literal["holds", "fails", "undecided"]


@dataclass(frozen=True)
class Claim:
    """Something that the source says, and what we measured."""

    claim: str
    verdict: Verdict
    evidence: str


def is_positive(interval: Interval) -> Verdict:
    """The verdict on a claim that a quantity is above 0, from its 95% interval."""
    return "holds" if interval.low > 0 else "fails" if interval.high < 0 else "undecided"


@dataclass(frozen=True)
class Reproduction:
    title: str
    source: str  # the citation
    claims: Sequence[Claim]
    sections: Sequence[Section]
    results: dict[str, Any]  # for results.json

    def verdict(self) -> str:
        counts = [sum(c.verdict == kind for c in self.claims) for kind in ("holds", "fails", "undecided")]
        return "Claims tested: {}. Holding: {}. Failing: {}. Undecided: {}.".format(len(self.claims), *counts)

    def claims_table(self) -> Table:
        rows = [[claim.claim, claim.verdict, claim.evidence] for claim in self.claims]
        return Table(["claim", "verdict", "what we measured"], rows, self.source)
