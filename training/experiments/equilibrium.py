"""`training.find_equilibrium`: what `econ-env solve` does, without a folder."""

from collections.abc import Mapping

from econ_env.catalog import EconomyLike, as_economy
from econ_env.errors import InputError
from policies.policy import Policy
from policies.profiles import held_players
from policies.views.held_players import without_held
from psro import budgets
from psro.exploitability.settings import AuditSettings
from psro.games.empirical_game import check_players
from psro.self_play.result import Equilibrium
from psro.self_play.solver import Problem, Solver
from psro.settings import Settings
from training.pipeline.plan import check_player_count
from training.scenarios.schema import IMARLTable, SolveTable
from training.trainers.oracles import oracles_for
from training.trainers.ppo.trainer import PPO


def find_equilibrium(
    economy: EconomyLike,
    *,
    tolerance: float = budgets.TOLERANCE,
    players: str = "symmetric",
    held: Mapping[str, Policy] | None = None,
    start: Mapping[str, Policy] | None = None,
    seed: int = 0,
) -> Equilibrium:
    """Find an equilibrium from a simulator alone, or the nearest profile that a capped amount of work reaches.

    Several learners propose profiles, PSRO mixes them with best responses, and a fresh audit judges the best.

    Parameters
    ----------
    economy
        An `Economy`, its id, or a PettingZoo env.
    tolerance
        The gain, as a share of each player's scale, that is small enough.
    players
        Who deviates: "symmetric" (any one agent of a role), "roles" (all its agents together) or "agents" (by name).
    held
        The one policy that each of these roles or agents keeps to.
    start
        Policies to begin from, by role, such as an earlier result's `profile`.
    seed
        All chance follows from it.

    Returns
    -------
    Equilibrium
        It has `profile`, the audit's `findings`, `within_tolerance`, and the `winner` among the oracles.

    Examples
    --------
    >>> import training
    >>> found = training.find_equilibrium("sales-v0", tolerance=0.05)
    >>> found.within_tolerance, list(found.findings)
    (True, ['shop'])
    """
    economy = as_economy(economy)
    tolerance = SolveTable.parse({"tolerance": tolerance}).tolerance
    check_player_count(economy, players)
    fixed = held_players(economy, players, held or {})
    for name, policy in {**(start or {}), **fixed}.items():
        if not isinstance(policy, Policy):
            raise InputError(f"The policy of {name} must be a Policy, not {policy!r:.80}.")
    learning = without_held(economy, fixed)
    start = {name: policy for name, policy in (start or {}).items() if name not in fixed}
    for name, policy in start.items():
        policy.check(economy, economy.role(name))
    if players == "agents":
        check_players(len(economy.agents))
    audit_settings = budgets.for_audit(AuditSettings(), economy)
    trainer = PPO()
    episodes = budgets.first_self_play_episodes(IMARLTable().episodes, economy, len(learning.roles))
    problem = Problem(
        economy=economy,
        players=players,
        held=fixed,
        oracles=oracles_for(learning, trainer, episodes, audit_settings),
        auditor=trainer.best_response,
        audit_settings=audit_settings,
        game_settings=budgets.for_psro(Settings(), economy, players),
        start=start,
    )
    return Solver(problem, seed).solve(tolerance)
