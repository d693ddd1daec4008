"""Which searches join the trainer, and with what budget. PSRO's settings and the audit's both have these keys."""

from typing import Literal

from pydantic import Field

from econ_env.params import Episodes, Params

SEARCH_BUDGET = 12  # episodes for each one of training, which costs several times as much


class SearchSettings(Params):
    searches: tuple[Literal["timetables", "edits"], ...] = Field(
        default=("timetables", "edits"), description="The searches without gradients that join the learner."
    )
    search_episodes: Episodes | None = Field(
        default=None, description="The budget of each such search. None means 12 times `episodes`."
    )

    def search_budget(self, training_episodes: int) -> int:
        return self.search_episodes or SEARCH_BUDGET * training_episodes
