"""Reruns a published study, and marks its claims."""

import time
from dataclasses import asdict
from pathlib import Path

from econ_env.errors import InputError
from econ_env.registry import Registry, gather
from policies.atomic import write_atomically
from training.report.claims import Reproduction
from training.report.for_papers import check_kinds, export
from training.runners.progress import Bars
from training.storage.json_files import FORMAT, write_json
from training.storage.locking import claimed, default_folder

STUDIES = Registry("study", "econ_env.studies", gather("training.studies", "STUDIES"))


def reproduce(
    name: str,
    out: Path | None,
    *,
    seed: int = 0,
    quick: bool = False,
    force: bool = False,
    figures: str | None = None,
    tables: str | None = None,
    progress: bool = False,
) -> tuple[Reproduction, Path]:
    if seed < 0:
        raise InputError(f"A seed is a whole number, 0 or more, not {seed}.")
    check_kinds(figures, tables)
    study, folder = STUDIES.load(name), out or default_folder(name)
    identity = {"command": "reproduce", "study": name, "seed": seed, "quick": quick}
    with claimed(folder, identity, force=force), Bars(progress) as bars:
        started = time.perf_counter()
        found: Reproduction = study(seed, quick, bars)
        claims, timings = [asdict(claim) for claim in found.claims], {"total": time.perf_counter() - started}
        results = {"format": FORMAT, **identity, "claims": claims, **found.results, "timings": timings}
        write_json(folder / "results.json", results)
        page = found.page(seed, quick)
        write_atomically(folder / "report.html", page.html())
        export(page, folder, figures, tables)
    return found, folder
