"""Pages, tables and figures that suit any economy, and the parts from which an economy builds its own."""

from training.report.economy_report import EconomyReport
from training.report.figure import Figure
from training.report.page import Section, Table

__all__ = ["EconomyReport", "Figure", "Section", "Table"]
