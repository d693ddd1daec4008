"""Regret against a set of deviations, on fresh episodes, with a confidence interval."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from econ_env.catalog import EconomyLike, as_economy
from econ_env.economy import Array
from econ_env.errors import InputError, unknown
from econ_env.keyed import derive_seed
from policies import profiles
from policies.policy import Policy
from policies.profiles import Player, Profile, find_player
from psro.games.payoffs import Trial
from psro.intervals import held_out_gain, regret_interval
from psro.jobs import Runner, in_process


@dataclass(frozen=True)
class Regret:
    """One player's regret: the gain of its best deviation or 0, with a 95% interval.

    Attributes
    ----------
    regret, low, high
        The regret and its interval, in the player's payoff units.
    utility
        The player's payoff if it does not deviate.
    gains
        The mean gain of each deviation.
    episodes
        How many were played.
    held_out
        The gain of the deviation that is best on one half of the episodes, measured on the other. Unlike `regret` it
        is never too high on average, so it can be averaged over seeds.

    Examples
    --------
    >>> import econ_env, policies, psro
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> profile = dict.fromkeys(economy.roles, policies.make("default"))
    >>> greedy = {"firm": {"greedy": policies.Constant(action=(0, 4))}}
    >>> found = psro.measure_regret(economy, profile, greedy)["firm"]
    >>> 0 < found.low <= found.regret <= found.high
    True
    """

    regret: float
    low: float
    high: float
    utility: float
    gains: dict[str, float]
    episodes: int
    held_out: float = 0.0

    @property
    def percent(self) -> float | None:
        return percent_of(self.regret, self.utility)


def percent_of(gain: float, utility: float) -> float | None:
    """`gain` in percent of |utility|. That means little if the utility is near 0, and is None at 0."""
    return 100 * gain / abs(utility) if utility else None


def measure_regret(
    economy: EconomyLike,
    profile: Profile,
    deviations: Mapping[str, Mapping[str, Policy]],
    *,
    episodes: int = 100,
    width: float | Mapping[str, float] | None = None,
    max_episodes: int = 6400,
    players: str = "roles",
    seed: int = 0,
    runner: Runner = in_process,
) -> dict[str, Regret]:
    """How much each player gains by switching to the best of some given policies, on fresh episodes.

    Parameters
    ----------
    economy
        An `Economy`, its id, or a PettingZoo env.
    profile
        A policy by role or by agent. An agent's own entry goes before its role's.
    deviations
        For each role or agent, its policies by label.
    episodes
        How many to start with.
    width, max_episodes
        While a player's interval is wider than `width`, in its own payoff units, the episodes double, up to
        `max_episodes`. `width` may be a dict by player.
    players
        With "symmetric", a role's name stands for one of its agents, who deviates alone.
    seed
        All chance follows from it.
    runner
        Where jobs run. By default, in this process.

    Returns
    -------
    dict
        A `Regret` for each player in `deviations`.

    Examples
    --------
    >>> import econ_env, policies, psro
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> profile = dict.fromkeys(economy.roles, policies.make("default"))
    >>> greedy = {"firm": {"greedy": policies.Constant(action=(0, 4))}}
    >>> found = psro.measure_regret(economy, profile, greedy)["firm"]
    >>> 0 < found.low <= found.regret <= found.high
    True
    """
    if episodes < 2 or not all(deviations.values()):
        raise InputError("Measuring regret needs at least 2 episodes, and a deviation for each player.")
    widths = width if isinstance(width, Mapping) else dict.fromkeys(deviations, width or np.inf)
    for name in widths.keys() - deviations.keys():
        raise unknown("player", name, deviations)
    economy = as_economy(economy)
    trial = Trial(economy, profile, derive_seed(seed, "regret"), runner)
    known = {player.name: player for player in profiles.players(economy, players)}
    paid = [known.get(name) or find_player(economy, name) for name in deviations]
    return {
        player.name: _refine(trial, player, deviations[player.name], staying, widths.get(player.name), max_episodes)
        for player, staying in zip(paid, trial.staying(paid, range(episodes)).T, strict=True)
    }


def _refine(
    trial: Trial,
    player: Player,
    deviations: Mapping[str, Policy],
    staying: Array,
    width: float | None,
    max_episodes: int,
) -> Regret:
    labels = list(deviations)
    means: dict[str, float] = {}
    gains = trial.deviating(player, list(deviations.values()), range(len(staying))) - staying[:, None]
    while True:
        means.update(zip(labels, gains.mean(axis=0).tolist(), strict=True))
        interval, contending = regret_interval(gains, derive_seed(trial.seed, player.name))
        if width is None or interval.high - interval.low <= width or len(gains) >= max_episodes:
            return Regret(*interval, float(staying.mean()), means, len(gains), held_out_gain(gains))
        labels = [label for label, keep in zip(labels, contending, strict=True) if keep]
        more = range(len(gains), min(2 * len(gains), max_episodes))
        base = trial.staying([player], more)
        further = trial.deviating(player, [deviations[label] for label in labels], more) - base
        staying = np.concatenate([staying, base[:, 0]])
        gains = np.concatenate([gains[:, contending], further])
