"""`econ-env report`: the page of any saved folder, from its data alone."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from training.report.alerts import ranking_alerts, sweep_alerts
from training.report.analysis_pages import analysis_page
from training.report.page import Page
from training.report.run_report import run_page
from training.report.runs import open_run
from training.storage.analyses import SHAPES, open_analysis
from training.storage.json_files import MANIFEST, read_json

ALERTS: dict[str, Callable[[Path, Any], list[str]]] = {"sweep": sweep_alerts, "rank": ranking_alerts}


def page_of(folder: Path, allow_imports: bool) -> Page:
    if folder.is_dir() and read_json(folder / MANIFEST).get("command") in list(SHAPES):
        results = open_analysis(folder).results
        if "alerts" not in results and (alerts := ALERTS.get(results["command"])):  # an earlier release kept none
            results = results | {"alerts": alerts(folder, results)}
        return analysis_page(results)
    return run_page(open_run(folder), allow_imports)
