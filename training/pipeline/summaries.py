"""What a run's results say of its play: the means of the aggregates, and the actions that sit in a corner."""

import numpy as np

from econ_env.economy import Economy
from econ_env.keyed import episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.match import Match
from policies.profiles import Profile
from policies.trajectories import Trajectories
from training.storage.results import CornerEntry

CORNER_SHARE = 0.95
CORNER_EPISODES = 20
EDGE = 0.01  # of a continuous action's range


def aggregate_means(economy: Economy, played: Trajectories) -> dict[str, float | None]:
    """Over episodes, and the periods after the economy has settled. None if an aggregate is never defined."""
    settled = {name: values[:, economy.settling_periods :] for name, values in played.totals.items()}
    return {
        name: float(values[np.isfinite(values)].mean()) if np.isfinite(values).any() else None
        for name, values in settled.items()
    }


def corners(economy: Economy, profile: Profile, episodes: int, seed: int) -> list[CornerEntry]:
    """Each part of an action that is nearly always at one end of its range. Two options are all ends, and pass."""
    counts = {name: np.zeros((2, len(role.default_action))) for name, role in economy.roles.items()}
    decisions = dict.fromkeys(economy.roles, 0)
    with one_blas_thread():
        match = Match(economy, profile, episode_keys(seed, min(episodes, CORNER_EPISODES, economy.batch_worlds)))
        while not match.over:
            acting = {name: match.living(name) for name in economy.roles}
            match.step()
            for name, role in economy.roles.items():
                (low, high), actions = role.action_bounds, np.asarray(match.actions[name])[acting[name]]
                margin = 0 if role.choices else EDGE * (high - low)
                counts[name] += [(actions <= low + margin).sum(axis=0), (actions >= high - margin).sum(axis=0)]
                decisions[name] += len(actions)
    found: list[CornerEntry] = []
    for name, role in economy.roles.items():
        for part, field in enumerate(role.action_fields[: len(role.default_action)]):
            for end, edge in enumerate(("lowest", "highest")):
                share = float(counts[name][end, part] / max(decisions[name], 1))
                if share >= CORNER_SHARE and not role.masked and (not role.choices or role.choices[part] > 2):
                    value = float(role.in_natural_units(role.action_bounds[end])[part])
                    found.append({"role": name, "action": field, "edge": edge, "value": value, "share": share})
    return found
