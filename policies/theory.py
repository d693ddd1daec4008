"""Decides whether an economy's exact answers are those of the game that is being played. Nothing else does.

They are not if a subclass has changed the game (`Economy.keeps_answer`), if a player is held to a policy that is no
part of a known equilibrium, or if the exact rule would need actions beyond their bounds. An economy may know its
equilibrium where players are held to linear rules.

An exact gain is the best response to whatever profile it is given, so only the first of those can spoil it.
"""

import copy
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import numpy as np

from econ_env.economy import Economy
from econ_env.keyed import Keys, episode_keys
from policies.basic import Default
from policies.catalog import rule_of
from policies.linear import under_commitments
from policies.match import Match
from policies.passive import passive_roles
from policies.profiles import Profile, seating
from policies.shocks import Shock, ShockedMatch
from policies.solutions import acts_alike

ANSWERS = ("benchmarks", "gaps", "exact_response")
WORLDS, PERIODS = 16, 40  # after any shock has begun
MOST_CLIPPED = 0.02  # of a role's decisions. Normal actions pass that when their bound is 2.3 deviations away.
MOST_CLIPPED_BY_A_SHOCK = 0.25  # of those in one period


@dataclass(frozen=True)
class Theory:
    """`economy` is the one to ask for exact answers. If they do not apply, it keeps none, and `obstacle` says why."""

    economy: Economy
    passive: tuple[str, ...] = ()  # the roles that keep to their default action, or to a linear rule
    obstacle: str | None = None

    def benchmarks(self) -> dict[str, float]:
        return self.economy.benchmarks() if self.economy.keeps_answer("benchmarks") else {}


def offers(economy: Economy, method: str) -> bool:
    """Whether any class of the economy's has written that method."""
    return getattr(type(economy), method) is not getattr(Economy, method)


def _held_apart(economy: Economy, profile: Profile, held: Collection[str], passive: Collection[str]) -> str | None:
    """The first held player that neither follows its fixed rule, nor is passive in a way that the rules allow for."""
    for player, _ in seating(economy, profile):
        if player.name in held or player.role in held:
            rule = rule_of(economy, player.role)
            if player.role in passive and (isinstance(rule, Default) or rule._among_passive(economy, passive)):
                continue
            if not acts_alike(economy, profile, player, rule_of(economy, player.role, passive)):
                return f"{player.name} is held to a policy of its own"
    return None


def _clipping(economy: Economy, passive: Collection[str], shock: Shock | None) -> str | None:
    """Whether an exact rule that knows nothing of its actions' bounds runs into them."""
    idle = set(passive) - economy._commitments.keys()
    rules = {name: Default() if name in idle else rule_of(economy, name, passive) for name in economy.roles}
    watched = [name for name, rule in rules.items() if rule._is_interior]
    if not watched or any(rule.obstacle(economy, economy.roles[name]) for name, rule in rules.items()):
        return None
    start: Callable[[Keys], Match] = partial(Match, economy, rules)
    if shock:
        start = partial(ShockedMatch, economy, rules, shock)
    match, first = start(episode_keys(0, min(WORLDS, economy.batch_worlds))), shock.periods.start if shock else 0
    shares: dict[str, list[float]] = {name: [] for name in watched}
    while not match.over and match.period < first + PERIODS:
        match.step()
        for name in watched:
            low, high = economy.roles[name].action_bounds
            shares[name].append(
                float(((match.actions[name] <= low) | (match.actions[name] >= high)).any(axis=2).mean())
            )
    for name, by_period in shares.items():
        if np.mean(by_period) > MOST_CLIPPED or (shock and max(by_period[first:]) > MOST_CLIPPED_BY_A_SHOCK):
            return f"the exact rule of {name} needs actions beyond their bounds, which are clipped"
    return None


def theory_of(
    economy: Economy, profile: Profile, held: Collection[str], *, all_given: bool = False, shock: Shock | None = None
) -> Theory:
    """Of the players in `profile`, only the `held` matter. If it is `all_given`, any role may count as passive."""
    if not (offered := [method for method in ANSWERS if offers(economy, method)]):
        return Theory(economy)
    if not any(map(economy.keeps_answer, offered)):
        return Theory(economy, obstacle=economy._why_no_answer(offered[0]))
    among = economy.roles if all_given else held
    economy = under_commitments(economy, {name: policy for name, policy in profile.items() if name in among})
    idle = passive_roles(economy, profile, among)
    passive = tuple(name for name in economy.roles if name in idle or name in economy._commitments)
    if obstacle := _held_apart(economy, profile, held, passive) or _clipping(economy, passive, shock):
        economy = copy.copy(economy)
        economy._other_game = obstacle
    return Theory(economy, passive, obstacle)
