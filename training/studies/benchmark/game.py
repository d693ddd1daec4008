"""What the benchmark's games share. Each has one role, and offers a simulator and a scale."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium import spaces

from econ_env.aggregates import Aggregate, Figures
from econ_env.economy import ActionSpace, Array, ByRole, Economy, Role
from econ_env.keyed import Keys, derive_seed, episode_keys
from econ_env.params import Params
from policies.extrapolation import parts_of
from policies.match import Match
from policies.mixture import Independent, Mixture
from policies.profiles import Profile

UNIT: ActionSpace = spaces.Box(0.0, 1.0, (1,), np.float32)
YES_OR_NO: ActionSpace = spaces.Discrete(2)
YARDSTICK_SEED = derive_seed(0, "yardstick")


class OnePeriod(Params):
    horizon: int = 1


class State(NamedTuple):
    keys: Keys
    period: Array  # [1]
    memory: Array  # [world, ...]: whatever the game must keep


class Game(Economy[Any, State]):
    params_type: ClassVar[type[Params]] = OnePeriod
    player: ClassVar[str]
    count: ClassVar[int]
    fields: ClassVar[tuple[str, ...]] = ("constant",)
    action: ClassVar[str]
    space: ClassVar[ActionSpace]
    payoff: ClassVar[float]  # the size of one agent's in equilibrium, over a whole episode

    def make_roles(self) -> list[Role]:
        names: dict[str, Any] = {"observation_fields": self.fields, "action_fields": (self.action,)}
        return [Role(name=self.player, count=self.count, action_space=self.space, default_action=(0,), **names)]

    def opening(self, state: State) -> Array:
        """The memory at the start."""
        return np.zeros(len(state.keys))

    def seen(self, state: State) -> list[Array | float]:
        """Each field, as something that broadcasts to `[world, agent]`."""
        return [0.0]

    @abstractmethod
    def payoffs(self, state: State, actions: Array) -> Array:
        """One period's, given the actions. Both are `[world, agent]`."""

    def reset(self, keys: Keys) -> State:
        blank = State(keys, np.zeros(1, np.int64), np.empty(0))
        return blank._replace(memory=self.opening(blank))

    def observe(self, state: State) -> ByRole:
        columns = [np.broadcast_to(field, (len(state.keys), self.count)) for field in self.seen(state)]
        return {self.player: np.stack(columns, axis=-1).astype(np.float32)}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        rewards = self.payoffs(state, actions[self.player][..., 0])
        state.period[0] += 1
        return {self.player: rewards}

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        flow = np.full_like(figures[self.player]["reward"], self.payoff / self.horizon)
        return {self.player: Aggregate(flow, "the equilibrium's payoff")}


def match_of(game: Game, profile: Profile, worlds: int) -> Match:
    """On episodes that no method trains on."""
    return Match(game, profile, episode_keys(YARDSTICK_SEED, worlds))


def stepped(match: Match, player: str) -> tuple[Array, Array]:
    """Play one period, and return its actions and rewards `[world, agent]`."""
    match.step()
    return np.asarray(match.actions[player])[..., 0], match.rewards[player]


def draw_apart(profile: Profile) -> bool:
    """Whether no agents share a draw. A yardstick may then average over rivals, which takes out most of its noise."""
    parts = (part for policy in profile.values() for part in parts_of(policy))
    return not any(isinstance(part, Mixture) and not isinstance(part, Independent) for part in parts)


def chance_above(amounts: Array, rivals: Array) -> Array:
    """That each of `amounts` is above a draw from the sorted `rivals`. A tie counts a half."""
    return (rivals.searchsorted(amounts, "left") + rivals.searchsorted(amounts, "right")) / (2 * len(rivals))
