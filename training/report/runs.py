"""Runs and analyses as users get them: saved data that a notebook shows by its verdict and main tables."""

import os
from collections.abc import Iterable

from econ_env.utils.display import html_table, html_text
from training.report import tables
from training.report.alerts import run_alerts
from training.report.analysis_pages import analysis_page
from training.report.page import Block, Table
from training.report.verdict import verdict
from training.storage.analyses import SavedAnalysis, Shape
from training.storage.saved_run import SavedRun


def _html(blocks: Iterable[Block]) -> str:
    shown = (own for own in blocks if isinstance(own, str | Table))
    return "".join(
        html_text(own) if isinstance(own, str) else html_table(own.caption, own.columns, own.rows) for own in shown
    )


class Run(SavedRun):
    """A finished run folder, as `run` and `open_run` return it. A notebook shows its verdict and tables.

    Attributes
    ----------
    folder
        Where it is.
    manifest
        Its run.json.
    results
        Its results.json, as a plain dict.

    Examples
    --------
    >>> import training
    >>> run = training.run("simulate", "credit", out="runs/rules", preset="quick")
    >>> run.methods, run.aggregates("simulate").shape
    (['simulate'], (160, 11))
    """

    def _repr_html_(self) -> str:
        return _html([verdict(self.results), *run_alerts(self), *tables.summary(self.results)])


class Analysis(SavedAnalysis[Shape]):
    def _repr_html_(self) -> str:
        page = analysis_page(self.results)
        return _html([page.answer, *page.alerts, *page.cautions, *page.main_tables()])


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open a finished run folder. This runs no code from it.

    Parameters
    ----------
    folder
        Where a command wrote it.

    Returns
    -------
    Run

    Examples
    --------
    >>> import training
    >>> run = training.run("simulate", "credit", out="runs/saved", preset="quick")
    >>> training.open_run("runs/saved").results["env"]
    'macro-v0'
    """
    return Run.open(folder)
