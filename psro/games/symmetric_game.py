"""A game among roles whose agents each draw their own strategy, and deviate alone.

A table of such a game would grow with the number of agents. So there is none: what one agent gets from a
strategy is simulated at whichever mixture is asked about.
"""

import hashlib
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError
from policies import profiles
from policies.lone_deviation import LoneDeviation
from policies.mixture import Independent
from policies.policy import Policy
from psro.games.payoffs import Trial
from psro.games.populations import Populations
from psro.jobs import Runner, in_process, scoped

MAX_AVERAGED = 20_000_000  # payoffs that are kept, for a role, to average over one rival's strategies

Mixtures = Sequence[Array]
Subsets = Sequence[Sequence[int]]


class Pin(NamedTuple):
    """So many of a role's agents, none of them the deviator, play one strategy."""

    role: int
    strategy: int
    agents: int


def _pure(mixtures: Mixtures, role: int, strategy: int) -> list[Array]:
    """`mixtures`, with all of the role's weight on one strategy."""
    weights = np.zeros(len(mixtures[role]))
    weights[strategy] = 1.0
    return [*mixtures[:role], weights, *mixtures[role + 1 :]]


class SymmetricGame(Populations):
    """The game among `strategies`, which are labelled policies for each role. Every mixture meets the same episodes."""

    mixture = Independent

    def __init__(
        self,
        economy: Economy,
        strategies: Mapping[str, Mapping[str, Policy]],
        *,
        episodes: int = 10,
        seed: int = 0,
        runner: Runner = in_process,
    ) -> None:
        if list(strategies) != list(economy.roles):
            raise InputError(f"Symmetric players have their strategies by role: {', '.join(economy.roles)}.")
        super().__init__(economy, strategies, episodes)
        self.players = profiles.players(economy, "symmetric")
        self._seed, self._runner = seed, runner
        self._ranges = np.tile([np.inf, -np.inf], (len(self.players), 1))  # of each role's mean payoffs so far
        self._known: dict[tuple[str, int, int], Array] = {}

    @property
    def evaluations(self) -> int:
        """How many pairs of a strategy and a mixture have been simulated."""
        return len(self._known)

    @property
    def spreads(self) -> Array:
        """The range of each role's mean payoffs, over all that has been simulated."""
        return np.ptp(self._ranges, axis=1)

    def deviation_payoffs(self, mixtures: Mixtures, subsets: Subsets | None = None) -> list[Array]:
        """For each role, one agent's payoffs `[episode, strategy]` when all the others draw from `mixtures`."""
        subsets = subsets or [range(size) for size in self.shape]
        return [self._payoffs(role, subset, mixtures, self.episodes) for role, subset in enumerate(subsets)]

    def gain_margins(self, mixtures: Mixtures) -> Array:
        """For each role, how much more could be gained than seems so."""
        margins = []
        for payoffs, mixture in zip(self.deviation_payoffs(mixtures), mixtures, strict=True):
            gains = payoffs - (payoffs @ mixture)[:, None]
            means = gains.mean(axis=0)
            margins.append((means + 2 * gains.std(axis=0) / np.sqrt(len(gains))).max() - means.max())
        return np.array(margins)

    def profiles_needed(self, mixtures: Mixtures) -> int:
        """About how many profiles it takes to solve the game again."""
        return sum(self.shape) * sum(map(np.count_nonzero, mixtures))

    def slopes(self, mixtures: Mixtures, subsets: Subsets, reach: float, episodes: int) -> Array:
        """A matrix S such that the payoffs of `subsets` at other weights y are about those here plus S y.

        A column comes from pinning a share `reach` of a role's agents, or at least one, to a strategy. The rest draw
        as before, so their luck cancels.
        """
        rows = []
        for role, subset in enumerate(subsets):
            played = self.episodes if self._only_mixer(role) is not None else episodes
            here = self._payoffs(role, subset, mixtures, played).mean(axis=0)
            columns = []
            for other, strategies in enumerate(subsets):
                rivals = self._rivals(role)[other]
                pinned = max(round(reach * rivals), 1)
                for strategy in strategies:
                    there = mixtures if pinned < rivals else _pure(mixtures, other, strategy)
                    pin = Pin(other, strategy, pinned) if pinned < rivals else None
                    moved = self._payoffs(role, subset, there, played, pin).mean(axis=0) if rivals else here
                    columns.append((moved - here) * rivals / pinned)
            rows.append(np.column_stack(columns))
        return np.vstack(rows)

    def _rivals(self, role: int) -> list[int]:
        """How many agents of each role one agent of `role` meets."""
        counts = [len(player.agents) for player in self.players]
        counts[role] -= 1
        return counts

    def _only_mixer(self, role: int) -> int | None:
        """The role of the one rival that has a choice. Averaging over its strategies then beats drawing them."""
        choosers = [other for other, rivals in enumerate(self._rivals(role)) if rivals and self.shape[other] > 1]
        if len(choosers) != 1 or self._rivals(role)[choosers[0]] > 1:
            return None
        return choosers[0] if self.shape[role] * self.shape[choosers[0]] * self.episodes <= MAX_AVERAGED else None

    def _payoffs(
        self, role: int, subset: Sequence[int], mixtures: Mixtures, episodes: int, pin: Pin | None = None
    ) -> Array:
        if (rival := self._only_mixer(role)) is None:
            return self._simulated(role, subset, mixtures, episodes, pin)
        total = np.zeros((episodes, len(subset)))
        for strategy in np.flatnonzero(mixtures[rival]):
            pure = _pure(mixtures, rival, int(strategy))
            total += mixtures[rival][strategy] * self._simulated(role, subset, pure, episodes, None)
        return total

    def _simulated(self, role: int, subset: Sequence[int], mixtures: Mixtures, episodes: int, pin: Pin | None) -> Array:
        player, rivals = self.players[role], self._rivals(role)
        in_use = [[(int(index), float(mixture[index])) for index in np.flatnonzero(mixture)] for mixture in mixtures]
        name = hashlib.sha256(repr([pin, *itertools.compress(in_use, rivals)]).encode()).hexdigest()[:16]
        keys = {int(index): (name, role, int(index)) for index in subset}
        played = {index: len(self._known.get(key, ())) for index, key in keys.items()}
        for done in sorted({count for count in played.values() if count < episodes}):
            missing = [index for index, count in played.items() if count == done]
            runner = scoped(self._runner, f"payoffs/{name}/{missing}")
            trial = Trial(self.economy, self._pinned(mixtures, pin), self._seed, runner)
            strategies = list(self.strategies[player.name].values())
            more = trial.deviating(player, [strategies[index] for index in missing], range(done, episodes))
            means, (low, high) = more.mean(axis=0), self._ranges[role]
            self._ranges[role] = min(low, means.min()), max(high, means.max())
            for index, column in zip(missing, more.T, strict=True):
                self._known[keys[index]] = np.concatenate([self._known.get(keys[index], ()), column])
        return np.column_stack([self._known[key][:episodes] for key in keys.values()])

    def _pinned(self, mixtures: Mixtures, pin: Pin | None) -> dict[str, Policy]:
        profile = self.profile(mixtures)
        if pin:
            name = self.players[pin.role].name
            strategy = list(self.strategies[name].values())[pin.strategy]
            profile[name] = LoneDeviation(crowd=profile[name], deviant=strategy, places=(1, 1 + pin.agents))
        return profile
