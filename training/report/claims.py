"""What a reproduced study returns: claims with verdicts, and the sections of its page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from psro.intervals import Interval
from training.report.page import Page, Picture, Section, Table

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
    warnings: Sequence[str] = ()

    def verdict(self) -> str:
        holding, failing = (sum(claim.verdict == kind for claim in self.claims) for kind in ("holds", "fails"))
        rest = len(self.claims) - holding - failing
        return (
            f"Of {len(self.claims)} claims tested, we find {holding} holding, {failing} failing and {rest} undecided."
        )

    def claims_table(self) -> Table:
        rows = [[claim.claim, claim.verdict, claim.evidence] for claim in self.claims]
        return Table(["claim", "verdict", "what we measured"], rows, self.source)

    def page(self, seed: int, quick: bool) -> Page:
        """The study's first picture and its claims are open, and the rest is evidence."""
        pictured = [s for s in self.sections if any(isinstance(block, Picture) for block in s.blocks)][:1]
        first_table = [block for s in self.sections[:1] for block in s.blocks[:1] if isinstance(block, Table)]
        return Page(
            self.title,
            self.verdict(),
            [Section("Claims", [self.claims_table()]), *pictured],
            [section for section in self.sections if all(section is not shown for shown in pictured)],
            f"Seed {seed}.",
            ["This is the quick version, which is too small to judge the study by."] * quick,
            [*first_table, self.claims_table()],
            [f"Warning: {note}" for note in self.warnings],
        )
