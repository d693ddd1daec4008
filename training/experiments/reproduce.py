"""Reruns a published study, and marks its claims."""

import inspect
import time
from dataclasses import asdict, replace
from pathlib import Path

from econ_env.errors import InputError
from econ_env.registry import Registry, gather
from econ_env.utils.notes import noting_warnings, warning_once
from policies.atomic import write_atomically
from training.experiments.workspace import workspace
from training.report.claims import Reproduction
from training.report.for_papers import check_kinds, export
from training.storage.json_files import FORMAT, write_json
from training.storage.keeping import keeping_in
from training.storage.naming import folder_named

STUDIES = Registry("study", "econ_env.studies", gather("training.studies", "STUDIES"))


@warning_once()
def reproduce(
    name: str,
    out: Path | None,
    *,
    seed: int = 0,
    quick: bool = False,
    resume: bool = False,
    force: bool = False,
    figures: str | None = None,
    tables: str | None = None,
    progress: bool = False,
) -> tuple[Reproduction, Path]:
    if seed < 0:
        raise InputError(f"A seed is a whole number, 0 or more, not {seed}.")
    check_kinds(figures, tables)
    study = STUDIES.load(name)
    folder = folder_named(name, out, resume)
    identity = {"command": "reproduce", "study": name, "seed": seed, "quick": quick}
    with workspace(folder, identity, resume=resume, force=force, progress=progress) as work:
        started = time.perf_counter()
        can_keep = "keep" in inspect.signature(study).parameters  # a plug-in may not, and then starts again
        options = {"keep": keeping_in(work.journal)} if can_keep else {}
        with noting_warnings() as notes:
            found: Reproduction = study(seed, quick, work.bars, **options)
        found = replace(found, warnings=notes)
        claims = [asdict(claim) for claim in found.claims]
        timings = {"total": time.perf_counter() - started}
        results = {"format": FORMAT, **identity, "claims": claims, **found.results, "timings": timings}
        results |= {"warnings": notes} if notes else {}
        write_json(folder / "results.json", results)
        page = found.page(seed, quick)
        write_atomically(folder / "report.html", page.html())
        export(page, folder, figures, tables)
    return found, folder
