"""The part of a run's report that belongs to its economy."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from econ_env.catalog import lineage
from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.registry import Registry, gather, is_imported
from policies.profiles import Profile
from policies.trajectories import Trajectories
from training.report.page import Section
from training.report.time_series import Played, time_series

REPORTS = Registry("report", "econ_env.reports", gather("training.studies", "REPORTS"))


class EconomyReport:
    """Subclass this to give an economy its own measurements and figures. As it stands, it plots time series.

    Name the subclass in the economy's `report` attribute, or in the entry point group `econ_env.reports`
    under the economy's id.

    A section's blocks are text, a `Table`, or a `Figure` that Matplotlib draws. The sections from `headline` come first
    in the report, which then opens on their first picture. That holds for several seeds too, so its `facts` has a list
    for each method, with an entry for each seed.
    """

    _needs_theory: ClassVar[bool] = False  # whether all that it shows is set against the economy's exact answers

    def facts(self, economy: Economy, profile: Profile, played: Trajectories, seed: int) -> dict[str, Any]:
        """Measure one method's `profile`, which gave the episodes `played`. The values must suit JSON."""
        return {}

    def headline(self, facts: Mapping[str, Sequence[Any]]) -> list[Section]:
        """The sections that the report opens on. `facts` has each seed's, by the method's title."""
        return []

    def sections(self, played: Played, facts: Mapping[str, Any]) -> list[Section]:
        """The report's last sections. Both arguments are by the method's title."""
        return [Section("What the agents do", time_series(played))]


def report_name(economy: Economy) -> str | None:
    """The name under which `find_report` finds the report of this economy, or of the one that it derives from."""
    if economy.report is not None:
        return economy.report if isinstance(economy.report, str) else REPORTS.name_of(economy.report)
    name = next((name for name in lineage(economy) if name in REPORTS.names()), None)
    return None if find_report(name)._needs_theory and not economy.keeps_answer("benchmarks") else name


def find_report(name: str | None, *, allow_imports: bool = True) -> EconomyReport:
    if name is None:
        return EconomyReport()
    if ":" in name and not (allow_imports or is_imported(name)):
        warnings.warn(f"The economy's own figures are left out: {name!r} needs --allow-imports.", stacklevel=2)
        return EconomyReport()
    found = REPORTS.load(name)
    if not (isinstance(found, type) and issubclass(found, EconomyReport)):
        raise InputError(f"{name!r} is not a subclass of training.report.EconomyReport.")
    return found()
