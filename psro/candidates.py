"""The deviations that the audit tries: what it is given, and what its searches find."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from econ_env.economy import Economy
from econ_env.keyed import derive_seed
from policies.catalog import fixed_rules
from policies.policy import Policy
from policies.profiles import Player, Profile, find_player, own_policies
from psro.jobs import Runner
from psro.oracle import BUDGET_SHARES, BestResponse, ResponseTask, greedy_forms, response_job

Strategies = Mapping[str, Mapping[str, Policy]]  # labelled policies, by role or agent


class Candidate(NamedTuple):
    label: str
    policy: Policy
    from_scratch: bool  # whether it owes nothing to the audited policy
    search: str = ""  # the search that found it
    episodes: int = 0  # what that search had been allowed by then
    early: bool = True  # whether half of the budget would have found it too


class Search(NamedTuple):
    """One run of one search, for one player."""

    player: Player
    label: str
    find: BestResponse
    episodes: int
    start: Policy | None = None


@dataclass(frozen=True)
class Searcher:
    """Runs searches against `profile`, as jobs."""

    economy: Economy
    profile: Profile
    seed: int
    runner: Runner

    def run(self, searches: Sequence[Search]) -> dict[Player, list[Candidate]]:
        jobs = []
        for player, label, find, episodes, start in searches:
            seed = derive_seed(self.seed, "audit", player.name, label) % 2**31
            task = ResponseTask(self.economy, player, self.profile, episodes, seed, start)
            jobs.append(response_job(f"searches/{derive_seed(player.name, label)}", find, task, keep_earlier=True))
        found: dict[Player, list[Candidate]] = {search.player: [] for search in searches}
        for search, outcome in zip(searches, self.runner(jobs), strict=True):
            found[search.player] += _stages(search, outcome["earlier"], outcome["policy"])
        return found


def _stages(search: Search, earlier: Sequence[Policy], final: Policy) -> list[Candidate]:
    """A search's result, and how it stood earlier. Of a network that still explored, the greedy form stands in."""
    from_scratch = search.start is None
    finals = {search.label: final}
    stages = [
        Candidate(label, policy, from_scratch, search.label, search.episodes, early=not earlier)
        for label, policy in (finals | greedy_forms(finals)).items()
    ]
    for share, policy in zip(BUDGET_SHARES[:-1], earlier, strict=False):
        halfway = {f"{search.label} at {share:.0%}": policy}
        for label, form in (greedy_forms(halfway) or halfway).items():
            stages.append(Candidate(label, form, from_scratch, search.label, round(share * search.episodes)))
    return stages


def given_candidates(economy: Economy, profile: Profile, player: Player, strategies: Strategies) -> list[Candidate]:
    """The player's own policies and the strategies that are offered for it, with the greedy forms of networks."""
    own = own_policies(economy, profile, player)
    given = {f"own policy {number}": policy for number, policy in enumerate(own, start=1)}
    for name, labelled in strategies.items():
        offered_to = find_player(economy, name)
        if offered_to.role == player.role and set(offered_to.agents) & set(player.agents):
            given |= {f"{name}'s {label}": policy for label, policy in labelled.items()}
    for policy in given.values():
        policy.check(economy, economy.roles[player.role])
    return [Candidate(label, policy, from_scratch=False) for label, policy in (given | greedy_forms(given)).items()]


def rule_candidates(economy: Economy, player: Player) -> list[Candidate]:
    rules = fixed_rules(economy, economy.roles[player.role])
    return [Candidate(label, policy, from_scratch=True) for label, policy in rules.items()]
