"""Players, and profiles that give each of them a policy."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from econ_env.catalog import EconomyLike, as_economy
from econ_env.economy import Array, ByRole, Economy
from econ_env.errors import InputError, unknown
from econ_env.keyed import Keys
from policies.lone_deviation import LoneDeviation, deviators
from policies.mixture import support
from policies.policy import Policy

Profile = Mapping[str, Policy]
"""Policies by role or by agent. An agent's own entry goes before its role's."""

Entry = TypeVar("Entry")

PLAYER_KINDS = ("roles", "agents", "symmetric")


class Player(NamedTuple):
    """Agents of one role that share a strategy, and are paid the sum of their returns.

    Attributes
    ----------
    name
        That of the role, or of the one agent.
    role
        The role's name.
    agents
        Indices within the role.

    Examples
    --------
    >>> import policies
    >>> policies.players("macro-v0")[1]
    Player(name='firm', role='firm', agents=(0, 1))
    """

    name: str
    role: str
    agents: tuple[int, ...]

    @property
    def is_drawn(self) -> bool:
        """Whether it is one of `agents`, drawn anew in each world, and not all of them."""
        return False

    @property
    def team_size(self) -> int:
        """How many agents deviate together."""
        return 1 if self.is_drawn else len(self.agents)

    def members(self, economy: Economy, keys: Keys) -> Array:
        """The agents `[world, member]` that it consists of, in the worlds of `keys`."""
        return np.broadcast_to(self.agents, (len(keys), len(self.agents)))

    def payoffs(self, economy: Economy, returns: ByRole, keys: Keys) -> Array:
        """Its payoff in each world of `keys`, given every agent's return `[world, agent]`."""
        return np.take_along_axis(returns[self.role], self.members(economy, keys), axis=1).sum(axis=1)

    def deviating(self, economy: Economy, profile: Profile, policy: Policy) -> dict[str, Policy]:
        """`profile`, but with this player following `policy`."""
        names = {economy.roles[self.role].agents[index] for index in self.agents}
        return {name: other for name, other in profile.items() if name not in names} | {self.name: policy}


def _check_one_policy(economy: Economy, profile: Profile, role: str) -> None:
    if role not in profile or (set(economy.roles[role].agents) - {role}) & profile.keys():
        raise InputError(
            f"Symmetric players need one policy for the whole role {role}, and none by agent. For a policy each, set "
            'players = "agents", as with --players agents in an audit.'
        )


def check_symmetric(economy: Economy, profile: Profile, held: Collection[str] = ()) -> None:
    """Refuse a profile in which no one agent could stand for its role."""
    for player in players(economy, "symmetric"):
        if player.is_drawn and player.name not in held:
            _check_one_policy(economy, profile, player.role)


class Representative(Player):
    """Any one of a role's `agents`, drawn anew in each world. It deviates alone, and is paid its own return."""

    @property
    def is_drawn(self) -> bool:
        return True

    def members(self, economy: Economy, keys: Keys) -> Array:
        return deviators(economy.roles[self.role], keys)

    def deviating(self, economy: Economy, profile: Profile, policy: Policy) -> dict[str, Policy]:
        _check_one_policy(economy, profile, self.role)
        return {**profile, self.role: LoneDeviation(crowd=profile[self.role], deviant=policy)}


def players(economy: EconomyLike, kind: str = "roles") -> list[Player]:
    """The players of an economy, in the order of its agents.

    Parameters
    ----------
    economy
        An `Economy`, its id, or a PettingZoo env.
    kind
        Who deviates: "roles" (all agents of a role together), "agents" (each by name) or "symmetric" (any one agent of
        a role).

    Returns
    -------
    list of Player

    Examples
    --------
    >>> import policies
    >>> [player.name for player in policies.players("macro-v0", "agents")][:3]
    ['household_0', 'household_1', 'firm_0']
    """
    economy = as_economy(economy)
    if kind not in PLAYER_KINDS:
        raise unknown("kind of player", kind, PLAYER_KINDS)
    if kind == "symmetric":
        return [Representative(*role) if len(role.agents) > 1 else role for role in players(economy)]
    if kind == "roles":
        return [Player(name, name, tuple(range(role.count))) for name, role in economy.roles.items()]
    return [
        Player(agent, name, (index,)) for name, role in economy.roles.items() for index, agent in enumerate(role.agents)
    ]


def find_player(economy: Economy, name: str) -> Player:
    """The role or the single agent called `name`."""
    if name in economy.roles:
        return Player(name, name, tuple(range(economy.roles[name].count)))
    for role in economy.roles.values():
        if name in role.agents:
            return Player(name, role.name, (role.agents.index(name),))
    raise unknown("role or agent", name, [*economy.roles, *economy.agents])


def held_players(economy: Economy, kind: str, held: Mapping[str, Entry]) -> dict[str, Entry]:
    """The entry of each player that `held` names, itself or through its role."""
    everyone = players(economy, kind)
    for name in held:
        if find_player(economy, name).role != name and name not in [player.name for player in everyone]:
            raise InputError(
                f'{name} is one agent, and the players are {kind}. Hold its whole role, or set players = "agents".'
            )
    found = {p.name: held[p.name if p.name in held else p.role] for p in everyone if {p.name, p.role} & held.keys()}
    if len(found) == len(everyone):
        raise InputError("Every player is held, so nobody is left to learn or to deviate. Use simulate.")
    return found


def seating(economy: Economy, profile: Profile) -> list[tuple[Player, Policy]]:
    """Who follows each policy of `profile`. Every agent must have one that can play its role."""
    named = {name: find_player(economy, name) for name in profile}
    seats = []
    for name, role in economy.roles.items():
        singles = [player for player in named.values() if player.role == name and player.name != name]
        taken = {player.agents[0] for player in singles}
        rest = tuple(index for index in range(role.count) if index not in taken)
        if rest and name not in profile:
            raise InputError(f"There is no policy for {role.agents[rest[0]]}.")
        for player in singles + ([Player(name, name, rest)] if rest else []):
            policy = profile[player.name]
            if not isinstance(policy, Policy):
                raise InputError(
                    f"The policy of {player.name} must be a Policy, not {policy!r:.80}. "
                    "policies.make, from_function and from_module build one."
                )
            policy.check(economy, role)
            seats.append((player, policy))
    return seats


def policy_of(player: Player, profile: Profile) -> Policy:
    """The player's own entry, or else its role's."""
    return profile[player.name if player.name in profile else player.role]


def own_policies(economy: Economy, profile: Profile, player: Player) -> list[Policy]:
    """The policies that the player's agents may follow in `profile`, each mixture's heaviest first."""
    return [
        member
        for seated, policy in seating(economy, profile)
        if seated.role == player.role and set(seated.agents) & set(player.agents)
        for member, _ in support(policy)
    ]
