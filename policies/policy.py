"""The interface that every way of acting shares."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Protocol

from pydantic import ConfigDict

from econ_env.catalog import lineage
from econ_env.economy import Array, Economy, Role
from econ_env.errors import InputError
from econ_env.keyed import Keys, derive, uniforms
from econ_env.params import Params
from econ_env.utils.display import Brief


class Actor(Protocol):
    """One episode's play, called once a period. Any function of two arrays will do.

    Whatever an actor learns, it keeps to itself.

    Parameters
    ----------
    observations
        An array `[world, agent, field]`.
    rewards
        An array `[world, agent]`: those of the last period, and 0 at first.

    Returns
    -------
    array
        Actions `[world, agent, part]`.

    Examples
    --------
    >>> import policies
    >>> actor: policies.Actor = lambda observations, rewards: (observations[..., :1] > 0).astype(int)
    """

    def __call__(self, observations: Array, rewards: Array, /) -> Array: ...


@dataclass(frozen=True)
class Seat:
    """Where a policy plays: some agents of one role, in a batch of worlds. `Policy.start` is given one.

    Attributes
    ----------
    economy, role
        Whose parameters, fields and spaces the policy may read.
    agents
        Indices within the role.
    keys
        Each agent's own source of chance, `[world, agent]`.
    shared_keys
        For draws that the seat's agents make together, `[world]`.
    masks
        What `mask` calls, in a role with action masks.
    public_keys
        For draws that all players make together, `[world]`.

    Examples
    --------
    >>> import econ_env, policies
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> keys = econ_env.episode_keys(0, 3)
    >>> seat = policies.Seat(economy, economy.roles["central_bank"], (0,), keys[:, None], keys)
    >>> seat.uniforms(period=0, size=2).shape
    (3, 1, 2)
    """

    economy: Economy
    role: Role
    agents: tuple[int, ...]
    keys: Keys
    shared_keys: Keys
    masks: Callable[[], Array] | None = None
    public_keys: Keys | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """(worlds, agents)"""
        return len(self.keys), len(self.agents)

    def uniforms(self, period: int, size: int) -> Array:
        """Draws `[world, agent, size]` from (0, 1). Every policy in this seat would get the same ones."""
        return uniforms(self.keys, period, size)

    def mask(self) -> Array | None:
        """Which options `[world, agent, option]` are legal in this period, parts end to end. None if all always are."""
        return self.masks() if self.masks else None

    def legalised(self, actions: Array) -> Array:
        """`actions`, with each option that the mask bars replaced by the next one that it allows."""
        return self.role.legalised(actions, self.mask())

    def one_by_one(self, worlds: Array, places: Array) -> "Seat":
        """A seat for an anonymous policy, with a world of its own for the agent at each of `[worlds, places]`."""
        whole, keys = self.masks, self.keys[worlds, places]
        masks = None if whole is None else lambda: whole()[worlds, places][:, None]
        alone = replace(self, agents=self.agents[:1], keys=keys[:, None], shared_keys=keys, masks=masks)
        return replace(alone, public_keys=self._public_keys_in(worlds))

    def in_worlds(self, worlds: Array, *, redraw: bool = False) -> "Seat":
        """The seat in some of its worlds. `redraw` gives new shared keys, for a mixture inside a mixture."""
        shared = derive(self.shared_keys[worlds], "member") if redraw else self.shared_keys[worlds]
        whole = self.masks
        masks = None if whole is None else lambda: whole()[worlds]
        public = self._public_keys_in(worlds)
        return replace(self, keys=self.keys[worlds], shared_keys=shared, masks=masks, public_keys=public)

    def _public_keys_in(self, worlds: Array) -> Keys | None:
        return None if self.public_keys is None else self.public_keys[worlds]


class Policy(Params):
    """A strategy: fixed parameters, and a way to start an episode afresh.

    A subclass declares its parameters as fields, which is all that saving and loading need, and writes `start`. Fields
    may hold numbers, strings, NumPy arrays, torch modules, other policies, and tuples or dicts of those.

    Examples
    --------
    >>> import numpy as np
    >>> import policies
    >>> class Notch(policies.Policy):
    ...     level: int = 2
    ...     def start(self, seat):
    ...         return lambda observations, rewards: np.full((*seat.shape, 1), self.level)
    >>> played = policies.play("macro-v0", {"central_bank": Notch(level=3)})
    """

    model_config = ConfigDict(arbitrary_types_allowed=True)

    economies: ClassVar[tuple[str, ...]] = ()
    """The ids of the economies that the policy is written for, with their subclasses. Empty means any."""
    roles: ClassVar[tuple[str, ...]] = ()
    """The roles that it can play. Empty means any."""
    stationary: ClassVar[bool] = False
    """Whether its action depends on the present observation alone, and on nothing that came before."""
    anonymous: ClassVar[bool] = False
    """Whether it treats each agent alone and alike: it reads neither `seat.agents` nor `seat.shared_keys`."""

    _is_interior: ClassVar[bool] = False  # whether it is a solution that takes no account of its actions' bounds

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """Pydantic shows these. Weights would fill pages."""
        return ((name, Brief(value)) for name, value in self)

    @abstractmethod
    def start(self, seat: Seat) -> Actor:
        """A new actor for one episode in each of the seat's worlds."""

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        """Why the policy cannot play this role, or None if it can."""
        if self.economies and not set(self.economies) & set(lineage(economy)):
            return f"it is written for {' and '.join(self.economies)}"
        if self.roles and role.name not in self.roles:
            return f"it is written for the role {' or '.join(self.roles)}"
        return None

    def _among_passive(self, economy: Economy, roles: Collection[str]) -> "Policy | None":
        """For a fixed rule that solves the game: the one for where `roles` keep to their default action, if known."""
        return None

    def imports(self) -> tuple[str, ...]:
        """Any `module:object` that its fields name and that playing would import. Loading asks leave first."""
        return ()

    def check(self, economy: Economy, role: Role) -> None:
        """Raise an error that says why, unless the policy can play this role."""
        if reason := self.obstacle(economy, role):
            raise InputError(f"{type(self).__name__} cannot play {role.name} in {economy.name}: {reason}.")
