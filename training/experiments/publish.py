"""The last step of every experiment: results.json and report.html."""

from pathlib import Path

from training.report.run_report import write_report
from training.storage.json_files import MANIFEST, read_json, write_json
from training.storage.results import Results
from training.storage.saved_run import Run


def publish(folder: Path, results: Results) -> None:
    write_json(folder / "results.json", results)
    write_report(Run(folder, read_json(folder / MANIFEST), results), folder / "report.html")
