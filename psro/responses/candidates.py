"""The policies that compete to be a best response: those that are known, and those that searches find."""

from collections.abc import Mapping
from typing import NamedTuple

from econ_env.economy import Economy
from policies.foreign.module import FromModule
from policies.neural import Neural
from policies.policy import Policy
from policies.profiles import Player, Profile, find_player, own_policies
from psro.jobs import Outcome
from psro.responses.oracle import BUDGET_SHARES

Strategies = Mapping[str, Mapping[str, Policy]]  # labelled policies, by role or agent


class Candidate(NamedTuple):
    label: str
    policy: Policy
    from_scratch: bool  # whether it owes nothing to the player's present policy
    search: str = ""  # the search that found it
    episodes: int = 0  # what that search had been allowed by then
    early: bool = True  # whether half of the budget would have found it too
    origin: str = ""  # the search that it began with, before any polishing
    polished: str = ""  # the label of what it was before that

    @property
    def root(self) -> str:
        """What it shares with the candidates that are near copies of it."""
        return (self.polished or self.label).removesuffix(", greedy")


def greedy_forms(policies: Mapping[str, Policy]) -> dict[str, Policy]:
    """The networks among `policies` without their exploration noise, which often costs them a little."""
    return {
        f"{label}, greedy": policy.model_copy(update={"greedy": True})
        for label, policy in policies.items()
        if isinstance(policy, Neural | FromModule) and not policy.greedy
    }


def found_candidates(
    search: str, outcome: Outcome, episodes: int, *, from_scratch: bool, stage: str = ""
) -> list[Candidate]:
    """A search's result, and how it stood earlier. Of a network that still explored, the greedy form stands in."""
    if "policy" not in outcome:
        return []
    final = {search + stage: outcome["policy"]}
    earlier = outcome.get("earlier", ())
    final |= {f"{search}{stage}, policy {number}": own for number, own in enumerate(outcome.get("more", ()), 2)}
    found = [
        Candidate(label, policy, from_scratch, search, episodes, early=not earlier)
        for label, policy in (final | greedy_forms(final)).items()
    ]
    for share, policy in zip(BUDGET_SHARES[:-1], earlier, strict=False):
        halfway = {f"{search} at {share:.0%}": policy}
        for label, form in (greedy_forms(halfway) or halfway).items():
            found.append(Candidate(label, form, from_scratch, search, round(share * episodes)))
    return [candidate._replace(origin=search) for candidate in found]


def known_candidates(economy: Economy, profile: Profile, player: Player, strategies: Strategies) -> list[Candidate]:
    """The player's own policies and the strategies that are offered for it, with the greedy forms of networks."""
    known = {f"own policy {number}": policy for number, policy in enumerate(own_policies(economy, profile, player), 1)}
    for name, labelled in strategies.items():
        offered_to = find_player(economy, name)
        if offered_to.role == player.role and set(offered_to.agents) & set(player.agents):
            known |= {f"{name}'s {label}": policy for label, policy in labelled.items()}
    for policy in known.values():
        policy.check(economy, economy.roles[player.role])
    return [Candidate(label, policy, from_scratch=False) for label, policy in (known | greedy_forms(known)).items()]
