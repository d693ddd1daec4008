"""What a policy is judged by: each player's mean discounted return, from the economy's opening states on.

So it includes the transition. An endless economy is played until what is left no longer counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from econ_env.economy import Array, Economy
from econ_env.errors import SimulationError
from econ_env.keyed import derive_seed, episode_keys
from policies.basic import Random
from policies.match import batches, discounted_returns
from policies.profiles import Player, Profile, Representative
from psro.games.episodes import uncut
from psro.games.payoffs import Trial
from psro.games.scales import Scale, declared_scale, stands_out
from psro.intervals import mean_interval
from psro.jobs import in_process
from training.storage.analyses import WelfareChange

SCALE_PRECISION, FEWEST_RECORDINGS = 0.005, 4
FROM_RANDOM_PLAY = "its distance from random play"


@dataclass(frozen=True)
class Payoffs:
    """Measures `[episode, player]`: the mean over each player's agents. All replicas meet the same episodes."""

    players: Sequence[Player]
    episodes: int
    seed: int

    def __call__(self, economy: Economy, profile: Profile, replica: int = 0) -> Array:
        economy, parts = uncut(economy), []
        for keys in batches(economy, episode_keys(self.seed, self.episodes)):
            returns = discounted_returns(economy, profile, keys).by_role
            parts.append(np.stack([returns[own.role][:, own.agents].mean(axis=1) for own in self.players], axis=1))
        if not np.isfinite(payoffs := np.concatenate(parts)).all():
            raise SimulationError(f"A discounted return in {economy.name} overflowed.")
        return payoffs


def _declared(trial: Trial, player: Player, episodes: int) -> Scale | None:
    """One recording holds few episodes, so they are repeated until their mean is precise, or the budget ends."""
    values: list[float] = []
    while len(values) < max(episodes // 2, FEWEST_RECORDINGS):
        if not (own := declared_scale(replace(trial, seed=derive_seed(trial.seed, len(values))), player, episodes)):
            return None
        values.append(own.value)
        if len(values) >= FEWEST_RECORDINGS and stats.sem(values) < SCALE_PRECISION * np.mean(values):
            break
    return own and Scale(float(np.mean(values)) / player.team_size, own.name)


def scale_of(economy: Economy, profile: Profile, player: Player, episodes: int, seed: int) -> Scale:
    """For one of its agents: what the economy declares, or else the difference that random play would make to it."""
    trial = Trial(uncut(economy), profile, seed, in_process)
    if declared := _declared(trial, player, episodes):
        return declared
    is_crowd = len(player.agents) > 1 and not set(economy.roles[player.role].agents) & profile.keys()
    deviator = Representative(*player) if is_crowd else player
    staying = trial.staying([deviator], range(episodes))[:, 0]
    try:
        differences = staying - trial.deviating(deviator, [Random()], range(episodes))[:, 0]
    except SimulationError:  # then it has no scale, and the report gives its gain in payoff
        return Scale(0.0, FROM_RANDOM_PLAY)
    is_clear = stands_out(differences, staying) or stands_out(-differences, staying)
    return Scale(abs(float(differences.mean())) / deviator.team_size if is_clear else 0.0, FROM_RANDOM_PLAY)


def change(before: Array, after: Array, scale: Scale) -> WelfareChange:
    """Given one player's payoffs `[episode]` on the same episodes."""
    gain = mean_interval(after - before)
    return {
        "before": float(before.mean()),
        "after": float(after.mean()),
        "gain": gain.value,
        "low": gain.low,
        "high": gain.high,
        "scale": scale.value,
        "scale_name": scale.name,
        "share": gain.value / scale.value if scale.value else None,
    }
