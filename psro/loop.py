"""Policy-space response oracles (Lanctot et al. 2017), after Algorithm 1 of Dwarakanath et al. (2024).

That algorithm answers with one learner, and stops after a set number of epochs. Here other searches join the
learner, and the loop can go on until an audit finds nothing more.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from econ_env.catalog import EconomyLike, as_economy
from econ_env.economy import Array, Economy
from econ_env.errors import InputError, unknown
from econ_env.keyed import derive_seed
from policies import profiles
from policies.basic import Random
from policies.policy import Policy
from psro import budgets
from psro.exploitability.auditor import audit
from psro.exploitability.findings import Finding
from psro.exploitability.settings import AuditSettings
from psro.games.empirical_game import EmpiricalGame
from psro.games.populations import as_it_stands
from psro.games.symmetric_game import SymmetricGame
from psro.jobs import Ledger, OutOfStepsError, Runner, in_process, scoped
from psro.meta_strategy import meta_strategy
from psro.responder import Reply, Responder, start_strategies
from psro.responses.oracle import BestResponse, ResponseTrainer, best_response_of
from psro.schedule import Schedule
from psro.settings import Settings, target_settings
from psro.solvers.normal_form import Solution


@dataclass(frozen=True)
class Result:
    """The empirical game that PSRO built, and its solution at each stage.

    Attributes
    ----------
    game
        The strategies, and their simulated payoffs.
    solutions
        The meta-strategy before the first epoch, and then after each.
    curves
        Each player's learning curve in each epoch.
    found_by
        The search behind each new strategy.
    audits
        Under a tolerance, the findings by the epoch audited.
    within_tolerance
        Whether it stopped for that, or ran out of epochs. It is None without one.
    set_aside
        The player that had no say in the last epochs, so that the rest could settle.
    steps
        For each solution, the steps that had been spent on "training", "search" and "payoffs".
    out_of_steps
        Whether `max_steps` ended the run. The epoch that passed them is left out.

    Examples
    --------
    >>> import econ_env, psro, training
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> result = psro.run(economy, training.PPO(), psro.Settings(epochs=1, episodes=20))
    >>> list(result.game.strategies["firm"]), result.solution.converged
    (['random', 'epoch 1'], True)
    """

    game: EmpiricalGame | SymmetricGame
    solutions: list[Solution]
    curves: dict[str, list[Array]]
    found_by: dict[str, dict[str, str]] = field(default_factory=dict)
    audits: dict[int, dict[str, Finding]] = field(default_factory=dict)
    within_tolerance: bool | None = None
    set_aside: str | None = None
    steps: list[dict[str, int]] = field(default_factory=list)
    out_of_steps: bool = False

    def __repr__(self) -> str:
        sizes = dict(zip(self.game.strategies, self.game.shape, strict=True))
        return f"Result({len(self.solutions) - 1} epochs in {self.game.economy.name}; strategies {sizes!r:.300})"

    def _repr_html_(self) -> str:
        labels = {name: list(population) for name, population in self.game.strategies.items()}
        return self.solution.as_html(f"PSRO's meta-strategy after {len(self.solutions) - 1} epochs.", labels)

    @property
    def solution(self) -> Solution:
        return self.solutions[-1]

    @property
    def profile(self) -> dict[str, Policy]:
        """The final meta-strategy, as a policy for each player."""
        return self.profile_at(-1)

    def profile_at(self, epoch: int) -> dict[str, Policy]:
        solution = self.solutions[epoch]
        pairs = zip(solution.strategies, self.game.shape, strict=True)
        return self.game.profile([np.pad(weights, (0, size - len(weights))) for weights, size in pairs], solution.joint)


def opening_strategies(
    economy: Economy,
    players: str,
    initial: Mapping[str, Mapping[str, Policy]],
    start: Mapping[str, Policy] | None = None,
) -> dict[str, dict[str, Policy]]:
    """Each player's entries of `start` and `initial`: its own, or else its role's. With neither, random play."""
    everyone = profiles.players(economy, players)
    start = start or {}
    known = dict.fromkeys(name for player in everyone for name in (player.role, player.name))
    for name in {*initial, *start} - known.keys():
        raise unknown("player", name, known)
    strategies = {}
    for player in everyone:
        earlier = start_strategies(start, player)
        given = initial.get(player.name) or initial.get(player.role) or {}
        for label in earlier.keys() & given.keys():
            raise InputError(f"The label {label!r} is for the start of {player.name}. Give its strategy another.")
        strategies[player.name] = {**earlier, **given} or {"random": Random()}
    return strategies


def _add(result: Result, epoch: int, player: str, reply: Reply) -> None:
    """A constant action joins only once. The reply itself comes last, and so is the newest."""
    found_by = result.found_by[player]
    new = {
        f"epoch {epoch}, {label}": (label, own) for label, own in reply.others.items() if label not in found_by.values()
    }
    new |= {f"epoch {epoch}, extra {number}": ("trainer", own) for number, own in enumerate(reply.offered, 1)}
    new[f"epoch {epoch}"] = reply.found_by, reply.policy
    for label, (source, policy) in new.items():
        result.game.add(player, label, policy)
        found_by[label] = source


def run(
    economy: EconomyLike,
    best_response: BestResponse | ResponseTrainer | None,
    settings: Settings | None = None,
    *,
    players: str = "roles",
    initial: Mapping[str, Mapping[str, Policy]] | None = None,
    held: Mapping[str, Policy] | None = None,
    auditor: BestResponse | ResponseTrainer | None = None,
    audit_settings: AuditSettings | None = None,
    seed: int = 0,
    runner: Runner = in_process,
    start: Mapping[str, Policy] | None = None,
) -> Result:
    """Policy-space response oracles (Lanctot et al. 2017): grow a game by best responses to its equilibrium.

    Under `settings.tolerance`, the meta-strategy is audited whenever the responses stop gaining. If nothing is above
    the tolerance the loop stops, and otherwise the audit's findings join the game. Stopping favours audits that
    happened to find little, so report a fresh one.

    Parameters
    ----------
    economy
        An `Economy`, its id, or a PettingZoo env.
    best_response
        A trainer such as `training.PPO()`, or a function of a `ResponseTask`. With no epochs it may be None.
    settings
        A `Settings`.
    players
        Who deviates: "roles" (all agents of a role together), "agents" (each by name) or "symmetric" (any one agent of
        a role).
    initial
        Labelled starting policies, by role or player. Others start from random play.
    held
        The one policy that each of these roles or agents keeps to.
    auditor, audit_settings
        For the audits under a tolerance. The learner is by default `best_response`.
    seed
        All chance follows from it.
    runner
        Where jobs run. By default, in this process.
    start
        Earlier policies by role or player, such as another result's `profile`. Each one, or each member of a mixture,
        opens the game beside any in `initial`, and the trainer's first response continues from the heaviest.

    Returns
    -------
    Result
        Its `profile` is the final meta-strategy, as a policy for each player.

    Examples
    --------
    >>> import econ_env, psro, training
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> result = psro.run(economy, training.PPO(), psro.Settings(epochs=1, episodes=20))
    >>> list(result.game.strategies["firm"]), result.solution.converged
    (['random', 'epoch 1'], True)
    """
    economy = as_economy(economy)
    settings = budgets.for_psro(settings or Settings(), economy, players)
    strategies = opening_strategies(economy, players, initial or {}, start)
    fixed = profiles.held_players(economy, players, held or {})
    strategies |= {name: {"held": policy} for name, policy in fixed.items()}
    settings.check(
        [1 if name in fixed else len(population) + settings.growth for name, population in strategies.items()], players
    )
    schedule = Schedule([name for name in strategies if name not in fixed], settings.epochs, settings.tolerance)
    runner = ledger = Ledger(schedule.keyed(runner))
    game = (SymmetricGame if players == "symmetric" else EmpiricalGame)(
        economy,
        strategies,
        episodes=settings.payoff_episodes,
        seed=derive_seed(seed, "payoffs"),
        runner=runner,
    )

    first_strategies = [np.eye(size)[0] for size in game.shape]
    result = Result(game, [], {name: [] for name in strategies}, {name: {} for name in strategies})
    result.solutions.append(meta_strategy(game, settings, first_strategies))
    result.steps.append(dict(ledger.steps))
    if not settings.epochs:
        return result
    if best_response is None:
        raise InputError("PSRO needs a best-response trainer, unless epochs is 0.")
    trainer = best_response_of(best_response)
    responder = Responder(game, trainer, settings, seed, runner, start or {})

    def audited_replies(epoch: int) -> dict[str, Reply]:
        findings = result.audits[epoch - 1] = audit(
            economy,
            result.profile,
            auditor or trainer,
            budgets.precise_to(audit_settings or AuditSettings(), settings.tolerance or 1.0),
            players=players,
            strategies=game.strategies,
            held=[*fixed, schedule.set_aside] if schedule.set_aside else list(fixed),
            seed=derive_seed(seed, "check", epoch),
            runner=scoped(runner, f"checks/{epoch}"),
        )
        return {
            name: Reply(
                found.policy, f"audit: {found.deviation}", found.known_gain, getattr(found, settings.tolerance_of)
            )
            for name, found in findings.items()
        }

    targets: list[Solution] = []

    def grow(epoch: int) -> bool:
        """One epoch. It returns whether there was anything to add."""
        if for_target := target_settings(settings):
            targets.append(meta_strategy(game, for_target, targets[-1].strategies if targets else first_strategies))
        replies = responder.respond(epoch, schedule.begin(epoch), targets[-1] if targets else result.solution)
        if not schedule.worth_adding(replies):
            replies = audited_replies(epoch)
            if schedule.all_within_tolerance(replies):
                return False
        for name, reply in schedule.finish(replies).items():
            _add(result, epoch, name, reply)
        result.solutions.append(meta_strategy(game, settings, result.solution.strategies))
        result.steps.append(dict(ledger.steps))
        return True

    has_stopped = False
    for epoch in range(1, settings.epochs + 1):
        before = replace(
            result,
            game=as_it_stands(game),
            curves={name: list(own) for name, own in responder.curves.items()},
            found_by={name: dict(own) for name, own in result.found_by.items()},
        )
        try:
            if not grow(epoch):
                has_stopped = True
                break
        except OutOfStepsError:
            result = replace(before, out_of_steps=True)
            break
        ledger.most = settings.max_steps or math.inf  # only now, so that the first epoch is always finished
    ledger.most = math.inf
    within_tolerance = (has_stopped and not schedule.set_aside) if settings.tolerance else None
    curves = result.curves if result.out_of_steps else responder.curves
    return replace(result, curves=curves, within_tolerance=within_tolerance, set_aside=schedule.set_aside)
