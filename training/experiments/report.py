"""`econ-env report`: the page of any saved folder, from its data alone."""

from pathlib import Path

from training.report.analysis_pages import analysis_page
from training.report.page import Page
from training.report.run_report import run_page
from training.report.runs import open_run
from training.storage.analyses import SHAPES, open_analysis
from training.storage.json_files import MANIFEST, read_json


def page_of(folder: Path, allow_imports: bool) -> Page:
    if folder.is_dir() and read_json(folder / MANIFEST).get("command") in list(SHAPES):
        return analysis_page(open_analysis(folder).results)
    return run_page(open_run(folder), allow_imports)
