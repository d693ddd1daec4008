"""A normal-form game whose payoffs are means of simulated episodes."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from econ_env.catalog import EconomyLike, as_economy
from econ_env.economy import Array
from econ_env.errors import InputError
from policies.policy import Policy
from psro.games.payoffs import Trial
from psro.games.populations import Populations
from psro.jobs import Runner, in_process

MAX_PROFILES = 1_000_000
MAX_PLAYERS = 30

Subsets = Sequence[Sequence[int]]  # some strategies of each player


def check_full_table(sizes: Sequence[int]) -> None:
    if (profiles := math.prod(sizes)) > MAX_PROFILES:
        raise InputError(
            f"A full payoff table for {len(sizes)} players with up to {max(sizes)} strategies has "
            f'{profiles:,} profiles, and the limit is {MAX_PROFILES:,}. Set table = "support" (--set '
            "psro.table=support), which simulates only an equilibrium's support and its single deviations."
        )


def check_players(count: int) -> None:
    if count > MAX_PLAYERS:
        raise InputError(f'A game takes at most {MAX_PLAYERS} players, not {count:,}. Use players = "symmetric".')


class EmpiricalGame(Populations):
    """The game among `strategies`, which are labelled policies for each role or agent.

    A profile is simulated when it is first needed, and only once. All profiles meet the same `episodes`,
    so payoff differences carry less noise than the payoffs do.

    Parameters
    ----------
    economy
        An `Economy`, its id, or a PettingZoo env.
    strategies
        For each role or agent, its policies by label.
    episodes
        To score one profile.
    seed
        All chance follows from it.
    runner
        Where jobs run. By default, in this process.

    Examples
    --------
    >>> import econ_env, policies, psro
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> rules = {name: {"usual": policies.make("default")} for name in economy.roles}
    >>> rules["firm"]["greedy"] = policies.Constant(action=(0, 4))
    >>> game = psro.EmpiricalGame(economy, rules)
    >>> psro.solve(game.payoffs()).strategies[1].tolist()
    [0.0, 1.0]
    """

    def __init__(
        self,
        economy: EconomyLike,
        strategies: Mapping[str, Mapping[str, Policy]],
        *,
        episodes: int = 10,
        seed: int = 0,
        runner: Runner = in_process,
    ) -> None:
        check_players(len(strategies))
        super().__init__(as_economy(economy), strategies, episodes)
        self._trial = Trial(self.economy, {}, seed, runner)
        self._rows: dict[tuple[int, ...], int] = {}
        self._statistics = np.empty((0, 2, len(self.players)))  # [row, mean or standard error, player]
        self._set_aside: dict[int, tuple[dict[tuple[int, ...], int], Array]] = {}  # both, for other numbers of episodes

    @property
    def simulated(self) -> list[tuple[int, ...]]:
        """The profiles that have been simulated so far."""
        return list(self._rows)

    @property
    def complete(self) -> bool:
        return len(self._rows) == math.prod(self.shape)

    @property
    def spreads(self) -> Array:
        """The range of each player's mean payoffs, over all that has been simulated."""
        return np.ptp(self._statistics[:, 0], axis=0)

    def payoffs(self, subsets: Subsets | None = None) -> Array:
        """The table `[player, k1, ..., kn]`, of the whole game or of some strategies of each player."""
        return self._table(subsets)[0]

    def standard_errors(self, subsets: Subsets | None = None) -> Array:
        """The standard error of each entry of `payoffs`. It is NaN if there is only one episode."""
        return self._table(subsets)[1]

    def gain_margins(self, mixtures: Sequence[Array]) -> Array:
        """For each player, the largest margin of error of its payoffs on the support of `mixtures`."""
        errors = self.standard_errors([np.flatnonzero(mixture).tolist() for mixture in mixtures])
        return 2 * np.nan_to_num(errors).reshape(len(mixtures), -1).max(axis=1)

    def use_episodes(self, episodes: int) -> None:
        self._set_aside[self.episodes] = self._rows, self._statistics
        self._rows, self._statistics = self._set_aside.get(episodes, ({}, self._statistics[:0]))
        super().use_episodes(episodes)

    def profiles_needed(self, mixtures: Sequence[Array]) -> int:
        """About how many profiles it takes to solve the game again."""
        return len(self._rows)

    def statistics(self, profiles: Iterable[tuple[int, ...]]) -> Array:
        """`[profile, mean or standard error, player]`, simulating the profiles that are new."""
        wanted = list(profiles)
        if missing := [profile for profile in dict.fromkeys(wanted) if profile not in self._rows]:
            members = {player: list(self.strategies[player.name].values()) for player in self.players}
            chunks = self._trial.payoffs(members, np.array(missing), self.players, range(self.episodes))
            self._statistics = np.concatenate([self._statistics, *map(_summarise, chunks)])
            self._rows.update(zip(missing, itertools.count(len(self._rows))))
        return self._statistics[[self._rows[profile] for profile in wanted]]

    def _table(self, subsets: Subsets | None) -> Array:
        subsets = subsets or [range(size) for size in self.shape]
        sizes = [len(subset) for subset in subsets]
        check_full_table(sizes)
        flat = self.statistics(itertools.product(*subsets))
        return np.moveaxis(flat, 0, -1).reshape(2, len(sizes), *sizes)


def _summarise(payoffs: Array) -> Array:
    means, episodes = payoffs.mean(axis=1), payoffs.shape[1]
    errors = payoffs.std(axis=1, ddof=1) / math.sqrt(episodes) if episodes > 1 else np.full_like(means, np.nan)
    return np.stack([means, errors], axis=1)
