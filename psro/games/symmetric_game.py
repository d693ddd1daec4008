"""A game among roles whose agents each draw their own strategy, and deviate alone.

A table of such a game would grow with the number of agents. So there is none: what one agent gets from a
strategy is simulated at whichever mixture is asked about.
"""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError
from policies import profiles
from policies.mixture import Independent
from policies.policy import Policy
from psro.games.payoffs import Trial
from psro.games.populations import Populations
from psro.jobs import Runner, in_process, scoped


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
        self._known: dict[tuple[str, int, int], Array] = {}

    @property
    def evaluations(self) -> int:
        """How many pairs of a strategy and a mixture have been simulated."""
        return len(self._known)

    def deviation_payoffs(
        self, mixtures: Sequence[Array], subsets: Sequence[Sequence[int]] | None = None
    ) -> list[Array]:
        """For each role, one agent's payoffs `[episode, strategy]` when all the others draw from `mixtures`."""
        subsets = subsets or [range(size) for size in self.shape]
        in_use = [[(int(index), float(mixture[index])) for index in np.flatnonzero(mixture)] for mixture in mixtures]
        payoffs = []
        for role, (player, subset) in enumerate(zip(self.players, subsets, strict=True)):
            # A role's own mixture does not matter to its only agent.
            met = [weights for other, weights in enumerate(in_use) if other != role or len(player.agents) > 1]
            name = hashlib.sha256(repr(met).encode()).hexdigest()[:16]
            strategies = list(self.strategies[player.name].values())
            if missing := [int(index) for index in subset if (name, role, index) not in self._known]:
                runner = scoped(self._runner, f"payoffs/{name}/{missing}")
                trial = Trial(self.economy, self.profile(mixtures), self._seed, runner)
                played = trial.deviating(player, [strategies[index] for index in missing], range(self.episodes))
                self._known |= {(name, role, index): column for index, column in zip(missing, played.T, strict=True)}
            payoffs.append(np.column_stack([self._known[name, role, index] for index in subset]))
        return payoffs
