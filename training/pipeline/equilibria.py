"""Tells which seeds of a solved run ended at the same equilibrium."""

from collections.abc import Mapping

from econ_env.keyed import derive_seed
from policies.profiles import Profile, players, policy_of
from psro import budgets
from psro.games.payoffs import Trial
from psro.intervals import mean_interval
from psro.jobs import in_process
from training.pipeline.plan import Plan
from training.report.gains import Gain
from training.storage.results import Results

CLEARLY = 0.05  # of a player's scale
SLACK = 4.0  # times what the two profiles leave to gain: near one equilibrium, payoffs differ by more than that does


def _differ(plan: Plan, first: tuple[Profile, Results], second: tuple[Profile, Results]) -> bool:
    """Whether some player clearly earns more at one, or loses by taking its policy from the other."""
    episodes = range(budgets.compared_episodes(plan.economy, plan.scenario.audit.test_episodes))
    seed = derive_seed(plan.scenario.seed, "equilibria")
    trials = [Trial(plan.economy, profile, seed, in_process) for profile, _ in (first, second)]
    for player in players(plan.economy, plan.scenario.players):
        if player.name in plan.held:
            continue
        gains = [Gain.audited(player.name, results["solve"]["audit"][player.name]) for _, results in (first, second)]
        if not (scale := max(gain.scale for gain in gains)):
            continue
        clear = CLEARLY * scale + SLACK * sum(max(gain.known.gain, 0.0) for gain in gains)
        policies = [policy_of(player, trial.profile) for trial in trials]
        here, there = (trial.deviating(player, policies, episodes) for trial in trials)
        between, swapping = here[:, 0] - there[:, 1], (here[:, 0] - here[:, 1], there[:, 1] - there[:, 0])
        if any(mean_interval(own).low > clear for own in (between, -between, *swapping)):
            return True
    return False


def group_seeds(plan: Plan, ends: Mapping[int, tuple[Profile, Results]]) -> list[list[int]]:
    """Largest group first. Each seed joins the first group from whose first seed it does not differ."""
    groups: list[list[int]] = []
    for seed, end in ends.items():
        group = next((own for own in groups if not _differ(plan, ends[own[0]], end)), None)
        if group is None:
            groups.append([seed])
        else:
            group.append(seed)
    return sorted(groups, key=len, reverse=True)
