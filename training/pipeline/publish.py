"""The last step of every experiment: results.json and report.html."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from policies.atomic import write_atomically
from policies.trajectories import write_frame
from training.report.analysis_pages import analysis_page
from training.report.run_report import run_page
from training.report.runs import Analysis, Run
from training.storage.analyses import Shape
from training.storage.json_files import MANIFEST, read_json, write_json
from training.storage.results import Results, method_results

CURVE_COLUMNS = ["method", "seed", "steps", "share", "low", "high", "exact"]


def write_curves_table(folder: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """curves.csv. Any further columns come last."""
    import pandas as pd

    frame = pd.DataFrame(rows, columns=list(dict.fromkeys([*CURVE_COLUMNS, *rows[0]])))
    texts = [name for name in frame if isinstance(rows[0][name], str)]
    write_frame(frame.astype(dict.fromkeys(texts, "category")), folder / "curves.csv")


def publish(folder: Path, results: Results) -> None:
    write_json(folder / "results.json", results)
    methods = method_results(results).items()
    if rows := [{"method": name, **point} for name, method in methods for point in method.get("gain_curve", [])]:
        write_curves_table(folder, rows)
    page = run_page(Run(folder, read_json(folder / MANIFEST), results), allow_imports=False)
    write_atomically(folder / "report.html", page.html())


def publish_analysis(folder: Path, results: Shape, table: str | None = None) -> Analysis[Shape]:
    """The same for a sweep, an impulse or an estimate. `table` names the CSV file of its rows."""
    analysis = Analysis(folder, results)
    write_json(folder / "results.json", results)
    if table:
        write_frame(analysis.to_frame(), folder / table)
    write_atomically(folder / "report.html", analysis_page(results).html())
    return analysis
