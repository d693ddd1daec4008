"""Plays a profile in a batch of worlds, one period at a time."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Array, ByRole, Economy
from econ_env.errors import InputError
from econ_env.keyed import Keys, derive, subkeys
from econ_env.utils.blas import one_blas_thread
from policies.policy import Actor, Seat
from policies.profiles import Player, Profile, seating


def make_seat(economy: Economy, player: Player, keys: Keys, masks: Callable[[], Array] | None = None) -> Seat:
    """An agent's keys depend on who it is, and not on the player or the policy that it plays under."""
    own = subkeys(derive(keys, "actions", player.role), player.agents)
    shared, public = derive(keys, "mixture", player.name), derive(keys, "signal")
    return Seat(economy, economy.roles[player.role], player.agents, own, shared, masks, public)


def columns(economy: Economy, player: Player) -> Any:
    """The index of a player's agents along the agent axis of its role's arrays."""
    whole = len(player.agents) == economy.roles[player.role].count
    return slice(None) if whole else np.array(player.agents)


def relative_discounts(discounts: Array, period: int | Array) -> Array:
    """Weights that turn a team's rewards into one stream, to be discounted at its highest factor."""
    return (discounts / discounts.max()) ** period if discounts.max() > 0 else np.ones_like(discounts)


class _Occupant(NamedTuple):
    player: Player
    columns: Any
    actor: Actor


class Match:
    """One episode in each world of `keys`.

    `observations`, `actions`, `rewards`, `alive` and `legal` are by role, as they stand after the last `step`.
    """

    def __init__(self, economy: Economy, profile: Profile, keys: Keys) -> None:
        self.economy = economy
        self.state = economy.reset(keys)
        self.legal = economy.legal(self.state)
        self.period = 0
        self.actions: ByRole = {}
        self.observations = economy.observe(self.state)
        self.alive = economy.alive(self.state)
        self.rewards = {name: np.zeros((len(keys), role.count)) for name, role in economy.roles.items()}
        self._occupants = [
            _Occupant(
                player, columns(economy, player), policy.start(make_seat(economy, player, keys, self.masks(player)))
            )
            for player, policy in seating(economy, profile)
        ]

    def masks(self, player: Player) -> Callable[[], Array] | None:
        """What gives the player's action masks in each period, if its role has any."""
        where = columns(self.economy, player)
        return (lambda: self.legal[player.role][:, where]) if player.role in self.legal else None

    @property
    def over(self) -> bool:
        everyone_left = len(self.alive) == len(self.rewards) and not any(a.any() for a in self.alive.values())
        return everyone_left or self.period >= self.economy.horizon

    def step(self, given: Mapping[str, Array] | None = None) -> None:
        """Play one period. Players named in `given` take those actions, made legal, in place of their policies'."""
        self.apply(self.choose(given))

    def choose(self, given: Mapping[str, Array] | None = None) -> ByRole:
        actions: ByRole = {}
        for player, where, actor in self._occupants:
            if given and player.name in given:
                own = given[player.name]
                if player.role in self.legal:
                    own = self.economy.roles[player.role].legalised(own, self.legal[player.role][:, where])
            else:
                own = actor(self.observations[player.role][:, where], self.rewards[player.role][:, where])
            if isinstance(where, slice):
                actions[player.role] = own
            else:
                self._place(actions, player, np.asarray(own))
        return actions

    def apply(self, actions: ByRole) -> None:
        self.actions, self.rewards = actions, self.economy.step(self.state, actions)
        self.period += 1
        self.observations = self.economy.observe(self.state)
        self.alive, self.legal = self.economy.alive(self.state), self.economy.legal(self.state)

    def _place(self, actions: ByRole, player: Player, own: Array) -> None:
        role, worlds = self.economy.roles[player.role], len(self.state.keys)
        shape = (worlds, len(player.agents), len(role.default_action))
        if own.shape != shape:
            raise InputError(f"The actions of {player.name} must have shape {shape}, not {own.shape}.")
        whole = actions.get(player.role)
        if whole is None:
            whole = np.empty((worlds, role.count, shape[2]), own.dtype)
        actions[player.role] = whole = whole.astype(np.result_type(whole, own), copy=False)
        whole[:, player.agents] = own

    def was_cut(self, role: str) -> Array:
        """Whether each agent's episode `[world, agent]` has ended by truncation."""
        left_cut = self.economy.truncated(self.state).get(role, False)
        return np.where(self.living(role), self.over and self.economy.endless, left_cut)

    def has_choice(self, role: str) -> Array:
        """Whether each agent `[world, agent]` of the role acts now, and has more than one legal action."""
        if role not in self.legal:
            return self.living(role)
        return self.living(role) & (self.legal[role].sum(axis=2) > len(self.economy.roles[role].choices))

    def living(self, role: str) -> Array:
        """Whether each agent `[world, agent]` of the role still acts."""
        return self.alive[role] if role in self.alive else np.ones(self.rewards[role].shape, bool)


def batches(economy: Economy, keys: Keys) -> Iterator[Keys]:
    for first in range(0, len(keys), economy.batch_worlds):
        yield keys[first : first + economy.batch_worlds]


class Returns(NamedTuple):
    by_role: ByRole  # [world, agent]
    steps: int  # periods played, over all worlds


def discounted_returns(economy: Economy, profile: Profile, keys: Keys) -> Returns:
    """Every agent's discounted return, from one batch with a world for each key."""
    with one_blas_thread():
        match = Match(economy, profile, keys)
        totals = {name: np.zeros_like(rewards) for name, rewards in match.rewards.items()}
        # One factor for a whole role, where it will do: NumPy is slow to broadcast along an axis of a few agents.
        factors = {name: own.discounts[: None if np.ptp(own.discounts) else 1] for name, own in economy.roles.items()}
        while not match.over:
            match.step()
            for name, factor in factors.items():
                totals[name] += match.rewards[name] * factor ** (match.period - 1)
    return Returns(totals, match.period * len(keys))
