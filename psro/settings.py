"""How an empirical game is simulated and solved, and how PSRO runs."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, PlainValidator

from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.params import Episodes
from psro import budgets
from psro.games.empirical_game import check_full_table, check_players
from psro.games.symmetric_nash import NO_CORRELATION
from psro.responses.searches import SearchSettings
from psro.solvers.meta_solvers import Solver, checked_method, find_solver
from psro.solvers.open_spiel import check_alpharank_size

AUTO_FULL_PROFILES = 10_000  # beyond it, confirming an equilibrium on its support is cheaper

Steps = Annotated[int, Field(ge=1, le=10**12)]  # periods of one world


class GameSettings(budgets.Budgeted):
    """How an empirical game is simulated and solved."""

    _growing: ClassVar[tuple[str, ...]] = budgets.GAME_KEYS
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
        """The same, with each budget spelled out for `economy` and that kind of player."""
        return budgets.for_game(self, economy, players)

    def wants_full_table(self, sizes: Sequence[int]) -> bool:
        """ "auto" looks only at the game's present size, so adding epochs to a run changes none before."""
        if self.table == "auto":
            return math.prod(sizes) <= AUTO_FULL_PROFILES or self.solver != "nash"
        return self.table == "full"

    def check(self, sizes: Sequence[int], players: str = "roles") -> None:
        """Refuse a game of these sizes if it could not be solved."""
        find_solver(self.solver)
        if self.regret_threshold is not None and "regularized_replicator" not in solvers_of(self):
            raise InputError('regret_threshold is for solver = "regularized_replicator" only.')
        if players == "symmetric":
            if self.solver == "cce":
                raise InputError(NO_CORRELATION)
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

    _growing = budgets.PSRO_KEYS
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

    target_solver: Annotated[str | Solver, PlainValidator(checked_method)] | None = Field(
        default=None, description="The meta-solver whose answer the responses train against. None means `solver`."
    )
    max_steps: Steps | None = Field(
        default=None, description="A budget for training, searches and payoffs. Budgets that are left out share it."
    )

    def check(self, sizes: Sequence[int], players: str = "roles") -> None:
        super().check(sizes, players)
        if for_target := target_settings(self):
            for_target.check(sizes, players)

    @property
    def growth(self) -> int:
        """The most strategies that a player gains."""
        return self.epochs * (1 + (self.constants or 0))

    def fitted_to(self, economy: Economy, players: str) -> Self:
        """The same, with each budget spelled out for `economy` and that kind of player."""
        return budgets.for_psro(self, economy, players)


def solvers_of(settings: GameSettings) -> list[str | Solver]:
    """Every meta-solver that the settings use."""
    if isinstance(settings, Settings) and settings.target_solver is not None:
        return [settings.solver, settings.target_solver]
    return [settings.solver]


def target_settings(settings: Settings) -> Settings | None:
    """The settings that give the training target, if that has a solver of its own."""
    if settings.target_solver is None:
        return None
    threshold = settings.regret_threshold if settings.target_solver == "regularized_replicator" else None
    update = {"solver": settings.target_solver, "target_solver": None, "regret_threshold": threshold}
    return settings.model_copy(update=update)
