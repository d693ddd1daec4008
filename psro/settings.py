"""How an empirical game is simulated and solved, and how PSRO runs."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, PlainValidator

from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.params import Episodes
from psro.games.empirical_game import check_full_table, check_players
from psro.games.episodes import Budgets, episode_length, repeats
from psro.responses.searches import SearchSettings
from psro.solvers.meta_solvers import Solver, checked_method, find_solver
from psro.solvers.open_spiel import check_alpharank_size

AUTO_FULL_PROFILES = 10_000  # beyond it, confirming an equilibrium on its support is cheaper


PAYOFF_GROWTH = 64  # for symmetric players, whose payoffs are cheap
SYMMETRIC_EPISODES = 2000  # to train a response: with fewer, a lone agent misses deviations that pay only later
SYMMETRIC_DECISIONS = 500_000  # of all agents in those episodes, at most


class GameSettings(Budgets):
    """How an empirical game is simulated and solved."""

    _budgets: ClassVar[tuple[str, ...]] = ("payoff_episodes",)
    payoff_episodes: Episodes = Field(default=10, description="Episodes to score a profile, to begin with.")
    max_payoff_episodes: Episodes | None = Field(
        default=None, description="They grow up to this for precision. None means no growth if they were given."
    )
    payoff_precision: Annotated[float, Field(gt=0, lt=1)] = Field(
        default=0.001, description="The margin of error that is enough, as a share of the spread of a player's payoffs."
    )
    solver: Annotated[str | Solver, PlainValidator(checked_method)] = Field(
        default="nash", description="The meta-solver: a name, `module:object` or a function. See `psro.solve`."
    )
    regret_threshold: Annotated[float, Field(gt=0)] | None = Field(
        default=None, description="Where regularized_replicator stops, as a share of the payoff range. None means 0.01."
    )
    table: Literal["auto", "full", "support"] = Field(
        default="auto",
        description='"full" simulates every profile, and "support" only those that confirm an equilibrium.',
    )

    def fitted_to(self, economy: Economy, players: str) -> Self:
        """The same, with each budget spelled out. A table has many profiles, so it grows only if episodes are short."""
        fitted = self.fitted(economy)
        if self.max_payoff_episodes or "payoff_episodes" in self.model_fields_set:
            return fitted
        growth = PAYOFF_GROWTH if players == "symmetric" else repeats(economy, episode_length(economy))
        return fitted.model_copy(update={"max_payoff_episodes": growth * fitted.payoff_episodes})

    def wants_full_table(self, sizes: Sequence[int]) -> bool:
        """ "auto" looks only at the game's present size, so adding epochs to a run changes none before."""
        if self.table == "auto":
            return math.prod(sizes) <= AUTO_FULL_PROFILES or self.solver != "nash"
        return self.table == "full"

    def check(self, sizes: Sequence[int], players: str = "roles") -> None:
        """Refuse a game of these sizes if it could not be solved."""
        find_solver(self.solver)
        if self.regret_threshold is not None and self.solver != "regularized_replicator":
            raise InputError('regret_threshold is for solver = "regularized_replicator" only.')
        if players == "symmetric":
            if self.table == "full":
                raise InputError('Symmetric players have no payoff table, so they cannot use table = "full".')
            return
        check_players(len(sizes))
        if self.table == "support" and self.solver != "nash":
            raise InputError(f'table = "support" confirms Nash equilibria, so it cannot use {self.solver!r}.')
        if self.wants_full_table(sizes):
            check_full_table(sizes)
        if self.solver == "alpharank":
            check_alpharank_size(math.prod(sizes))


class Settings(SearchSettings, GameSettings):
    """How PSRO runs. These are the keys of a scenario's `[psro]` table, but for `initial`.

    Examples
    --------
    >>> import psro
    >>> plain = psro.Settings(searches=())  # the trainer answers alone
    >>> thorough = psro.Settings(epochs=40, episodes=600, tolerance=0.003)
    """

    _budgets = ("payoff_episodes", "episodes")
    epochs: Annotated[int, Field(ge=0, le=1000)] = Field(
        default=8, description="Rounds of best responses. Under a tolerance, the most that are run."
    )
    episodes: Episodes = Field(
        default=100, description="Episodes to train one best response. Unless given, up to 2,000 for symmetric players."
    )
    constants: Annotated[int, Field(ge=0, le=1000)] | None = Field(
        default=None,
        description="The most constant actions that join beside each response, if they gain. "
        "None means 0, or up to 20 for symmetric players in short games.",
    )
    warm_start: bool = Field(
        default=True, description="Whether a training continues from the player's heaviest trained policy."
    )
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = Field(
        default=None, description="The audited gain, as a share of a player's scale, under which PSRO may stop."
    )
    tolerance_of: Literal["scale", "utility"] = Field(
        default="scale", description='What the tolerance is a share of. "utility" depends on the zero of the rewards.'
    )

    @property
    def growth(self) -> int:
        """The most strategies that a player gains."""
        return self.epochs * (1 + (self.constants or 0))

    def fitted_to(self, economy: Economy, players: str) -> Self:
        """With symmetric players the game is cheap, so responses get more, and in short games come with constants."""
        fitted, periods = super().fitted_to(economy, players), episode_length(economy)
        times, update = repeats(economy, periods), {}
        if self.constants is None:
            update["constants"] = times // 2 if players == "symmetric" and self.searches else 0
        if players == "symmetric" and "episodes" not in self.model_fields_set:
            affordable = SYMMETRIC_DECISIONS // (periods * len(economy.agents))
            update["episodes"] = max(min(affordable, times * SYMMETRIC_EPISODES), fitted.episodes)
        return fitted.model_copy(update=update)
