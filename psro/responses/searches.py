"""The searches that join the learner. A new one is a file beside this, and a line in `SEARCHES`."""

from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from econ_env.errors import unknown
from econ_env.params import Episodes
from psro import budgets
from psro.responses.cross_entropy import search_timetables
from psro.responses.local_search import search_edits
from psro.responses.oracle import BestResponse
from psro.responses.revision import search_one_shots
from psro.responses.value_iteration import search_table


class Search(NamedTuple):
    label: str  # of what it finds
    find: BestResponse
    is_local: bool  # whether it improves on the task's `start`, or begins from nothing


ONE_SHOT = "one_shot"
SEARCHES = {
    "timetables": Search("timetable", search_timetables, is_local=False),
    "table": Search("table", search_table, is_local=False),
    "edits": Search("edited", search_edits, is_local=True),
    ONE_SHOT: Search("revised", search_one_shots, is_local=True),
}


def _known(name: str) -> str:
    if name not in SEARCHES:
        raise unknown("search", name, SEARCHES)
    return name


SearchNames = tuple[Annotated[str, AfterValidator(_known)], ...]


class SearchSettings(budgets.Budgeted):
    """The keys that PSRO's settings and the audit's share."""

    searches: SearchNames = Field(
        default=("timetables", "table", "edits"), description="The searches without gradients that join the learner."
    )
    search_episodes: Episodes | None = Field(
        default=None, description="The budget of each such search. None means 12 times `episodes`."
    )

    def search_budget(self, training_episodes: int) -> int:
        return budgets.search_episodes(self.search_episodes, training_episodes)


def chosen_searches(settings: SearchSettings, *, local: bool) -> list[Search]:
    return [search for name, search in SEARCHES.items() if name in settings.searches and search.is_local == local]
