"""Reruns a published study, and marks its claims."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from econ_env.errors import InputError
from econ_env.registry import Registry, gather
from policies.atomic import write_atomically
from psro.intervals import Interval
from training.progress import Bars
from training.report.page import Page, Section, Table
from training.run_folder import FORMAT, claimed, default_folder, write_json

STUDIES = Registry("study", "econ_env.studies", gather("training.studies", "STUDIES"))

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


def reproduce(
    name: str,
    out: Path | None,
    *,
    seed: int = 0,
    quick: bool = False,
    force: bool = False,
    progress: bool = False,
) -> tuple[Reproduction, Path]:
    if seed < 0:
        raise InputError(f"A seed is a whole number, 0 or more, not {seed}.")
    study, folder = STUDIES.load(name), out or default_folder(name)
    identity = {"command": "reproduce", "study": name, "seed": seed, "quick": quick}
    with claimed(folder, identity, force=force), Bars(progress) as bars:
        started = time.perf_counter()
        found: Reproduction = study(seed, quick, bars)
        claims, timings = [asdict(claim) for claim in found.claims], {"total": time.perf_counter() - started}
        results = {"format": FORMAT, **identity, "claims": claims, **found.results, "timings": timings}
        write_json(folder / "results.json", results)
        warning = " This is the quick version, which is too small to judge the study by." if quick else ""
        sections = [Section("Claims", [found.claims_table()]), *found.sections]
        page = Page(found.title, found.verdict() + warning, sections, f"Seed {seed}.")
        write_atomically(folder / "report.html", page.html())
    return found, folder
