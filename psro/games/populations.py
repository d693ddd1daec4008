"""Each player's labelled strategies: what both kinds of empirical game are played over."""

import copy
import itertools
from collections.abc import Mapping, Sequence
from typing import ClassVar, TypeVar

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError
from policies.mixture import Correlated, Mixture
from policies.policy import Policy
from policies.profiles import find_player, seating


class Populations:
    mixture: ClassVar[type[Mixture]] = Mixture

    def __init__(self, economy: Economy, strategies: Mapping[str, Mapping[str, Policy]], episodes: int) -> None:
        if episodes < 1 or not all(strategies.values()):
            raise InputError("A game needs at least one episode, and at least one strategy for each player.")
        seating(economy, {name: next(iter(population.values())) for name, population in strategies.items()})
        self.economy, self.episodes = economy, episodes
        self.players = [find_player(economy, name) for name in strategies]
        self.strategies: dict[str, dict[str, Policy]] = {name: {} for name in strategies}
        for name, population in strategies.items():
            for label, policy in population.items():
                self.add(name, label, policy)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.strategies.values()))

    def add(self, player: str, label: str, policy: Policy) -> None:
        policy.check(self.economy, self.economy.roles[find_player(self.economy, player).role])
        if label in self.strategies[player]:
            raise InputError(f"{player} has two strategies labelled {label!r}.")
        self.strategies[player][label] = policy

    def use_episodes(self, episodes: int) -> None:
        """Score profiles on so many episodes from now on."""
        self.episodes = episodes

    def profile(self, meta_strategy: Sequence[Array], joint: Array | None = None) -> dict[str, Policy]:
        """The policy of each player under `meta_strategy`: a mixture, or its one member.

        Given the `joint` chances of profiles, of which those are the marginals, the players draw together.
        """
        profile = {}
        for index, ((name, population), weights) in enumerate(zip(self.strategies.items(), meta_strategy, strict=True)):
            members = tuple(itertools.compress(population.values(), weights > 0))
            chances = tuple(weights[weights > 0].tolist())
            if len(members) == 1:
                profile[name] = members[0]
            elif joint is None:
                profile[name] = self.mixture(members=members, weights=chances)
            else:
                picks = tuple(np.searchsorted(np.flatnonzero(weights), joint.nonzero()[index]).tolist())
                signals = tuple(joint[joint > 0].tolist())
                profile[name] = Correlated(members=members, weights=chances, signals=signals, picks=picks)
        return profile


AnyGame = TypeVar("AnyGame", bound=Populations)


def as_it_stands(game: AnyGame) -> AnyGame:
    """A copy that stays as it is while the game grows."""
    kept = copy.copy(game)
    vars(kept).update({name: copy.copy(own) for name, own in vars(game).items() if isinstance(own, dict)})
    kept.strategies = {name: dict(population) for name, population in game.strategies.items()}
    return kept
