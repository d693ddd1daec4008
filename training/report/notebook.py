"""How a notebook shows a run or an analysis: the verdict and the main tables."""

from collections.abc import Iterable

from econ_env.display import html_table, html_text
from training.report import tables
from training.report.analysis_pages import analysis_page
from training.report.page import Block, Table
from training.report.verdict import verdict
from training.storage.analyses import AnalysisResults
from training.storage.results import Results


def _html(blocks: Iterable[Block]) -> str:
    shown = (own for own in blocks if isinstance(own, str | Table))
    return "".join(
        html_text(own) if isinstance(own, str) else html_table(own.caption, own.columns, own.rows) for own in shown
    )


def run_html(results: Results) -> str:
    return _html([verdict(results), *tables.summary(results)])


def analysis_html(results: AnalysisResults) -> str:
    page = analysis_page(results)
    return _html([page.verdict, *page.sections[0].blocks])
