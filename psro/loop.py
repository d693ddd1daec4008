"""Policy-space response oracles (Lanctot et al. 2017), as in Algorithm 1 of Dwarakanath et al. (2024)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from econ_env.economy import Array, Economy
from econ_env.errors import InputError, unknown
from econ_env.keyed import derive_seed
from econ_env.params import Episodes, Params
from policies import profiles
from policies.basic import Random
from policies.policy import Policy
from psro import support_search
from psro.empirical_game import EmpiricalGame, check_full_table, check_players
from psro.jobs import Runner, in_process
from psro.normal_form import Solution
from psro.open_spiel_solvers import check_alpharank_size
from psro.oracle import BestResponse, ResponseTask, response_job
from psro.solvers import checked_method, solve

AUTO_FULL_PROFILES = 10_000


class GameSettings(Params):
    """How an empirical game is simulated and solved."""

    payoff_episodes: Episodes = 10
    solver: Annotated[str, AfterValidator(checked_method)] = "nash"
    table: Literal["auto", "full", "support"] = "auto"

    def wants_full_table(self, sizes: Sequence[int]) -> bool:
        """ "auto" looks only at the game's present size, so adding epochs to a run changes none before."""
        if self.table == "auto":
            return math.prod(sizes) <= AUTO_FULL_PROFILES or self.solver != "nash"
        return self.table == "full"

    def check(self, sizes: Sequence[int]) -> None:
        """Refuse a game of these sizes if it could not be solved."""
        check_players(len(sizes))
        if self.table == "support" and self.solver != "nash":
            raise InputError(f'table = "support" confirms Nash equilibria, so it cannot use {self.solver!r}.')
        if self.wants_full_table(sizes):
            check_full_table(sizes)
        if self.solver == "alpharank":
            check_alpharank_size(math.prod(sizes))


class Settings(GameSettings):
    """The keys of a scenario's `[psro]` table, but for `initial`."""

    epochs: Annotated[int, Field(ge=0, le=1000)] = 8
    episodes: Episodes = 100  # to train one best response
    warm_start: bool = True


@dataclass(frozen=True)
class Result:
    """The empirical game that PSRO built, and its solution at each stage."""

    game: EmpiricalGame
    solutions: list[Solution]  # before the first epoch, then after each
    curves: dict[str, list[Array]]  # each player's learning curve in each epoch

    @property
    def solution(self) -> Solution:
        return self.solutions[-1]

    @property
    def profile(self) -> dict[str, Policy]:
        """The final meta-strategy, as a policy for each player."""
        return self.profile_at(-1)

    def profile_at(self, epoch: int) -> dict[str, Policy]:
        pairs = zip(self.solutions[epoch].strategies, self.game.shape, strict=True)
        return self.game.profile([np.pad(weights, (0, size - len(weights))) for weights, size in pairs])


def opening_strategies(
    economy: Economy, players: str, initial: Mapping[str, Mapping[str, Policy]]
) -> dict[str, dict[str, Policy]]:
    """Each player's own entry of `initial`, or else its role's, or else random play."""
    everyone = profiles.players(economy, players)
    known = dict.fromkeys(name for player in everyone for name in (player.role, player.name))
    for name in initial.keys() - known.keys():
        raise unknown("player", name, known)
    return {p.name: dict(initial.get(p.name) or initial.get(p.role) or {"random": Random()}) for p in everyone}


def run(
    economy: Economy,
    best_response: BestResponse | None,
    settings: Settings | None = None,
    *,
    players: str = "roles",
    initial: Mapping[str, Mapping[str, Policy]] | None = None,
    seed: int = 0,
    runner: Runner = in_process,
) -> Result:
    """Each epoch, train a best response for every player to the meta-strategy, then solve the larger game.

    `players` is "roles" or "agents". `initial` gives labelled starting policies by role or player; the
    default is random play. With no epochs, this builds and solves the game among them, and needs no
    `best_response`.
    """
    settings = settings or Settings()
    strategies = opening_strategies(economy, players, initial or {})
    settings.check([len(own) + settings.epochs for own in strategies.values()])
    game = EmpiricalGame(
        economy,
        strategies,
        episodes=settings.payoff_episodes,
        seed=derive_seed(seed, "payoffs"),
        runner=runner,
    )

    def solve_game(start: Sequence[Sequence[int]]) -> Solution:
        if settings.wants_full_table(game.shape):
            return solve(game.payoffs(), settings.solver)
        return support_search.search(game, start)

    result = Result(game, [solve_game([[0]] * len(strategies))], {name: [] for name in strategies})
    for epoch in range(1, settings.epochs + 1):
        if best_response is None:
            raise InputError("PSRO needs a best-response trainer, unless epochs is 0.")
        profile, jobs = result.profile, []
        for index, (player, weights) in enumerate(zip(game.players, result.solution.strategies, strict=True)):
            start = _heaviest_trained(list(game.strategies[player.name].values()), weights, epoch - 1)
            task_seed = derive_seed(seed, "response", epoch, player.name) % 2**31
            task = ResponseTask(
                economy, player, profile, settings.episodes, task_seed, start if settings.warm_start else None
            )
            jobs.append(response_job(f"responses/{epoch}/{index}", best_response, task))
        for player, outcome in zip(game.players, runner(jobs), strict=True):
            game.add(player.name, f"epoch {epoch}", outcome["policy"])
            result.curves[player.name].append(outcome["curve"])
        result.solutions.append(solve_game(support_search.supports(result.solution.strategies)))
    return result


def _heaviest_trained(members: Sequence[Policy], weights: Array, trained: int) -> Policy | None:
    """Of the last `trained` members, the one with most weight; the latest if several tie."""
    return members[-1 - int(weights[::-1][:trained].argmax())] if trained else None
