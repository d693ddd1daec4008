"""How a profile responds to an innovation to technology, beside the exact response."""

from typing import Any

import numpy as np

from econ_env.aiyagari.economy import Aiyagari
from econ_env.economy import Array
from econ_env.errors import InputError
from econ_env.keyed import Keys, derive_seed, episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.match import Match, batches
from policies.profiles import Profile
from psro.intervals import mean_interval

YEARS = 30
INNOVATION = 0.01  # small, since the exact response is of first order
LIVES = 20_000  # households in all worlds together
RESPONDING = {"consumption": "consumption", "capital": "assets"}  # each aggregate is the mean of this info


def _paths(economy: Aiyagari, profile: Profile, keys: Keys, innovation: float) -> Array:
    """`[aggregate, year, world]`, from an innovation once play has settled. It may run on past the horizon."""
    match, years = Match(economy, profile, keys), []
    columns = [economy.roles["household"].info_fields.index(info) for info in RESPONDING.values()]
    for _ in range(economy.settling_periods):
        match.step()
    economy.innovate(match.state, "technology", innovation)
    match.observations = economy.observe(match.state)
    for _ in range(YEARS + 1):
        match.step()
        years.append(economy.infos(match.state)["household"][..., columns].mean(axis=1))
    return np.transpose(years, (2, 0, 1))


def technology_responses(economy: Aiyagari, profile: Profile, seed: int = 0) -> dict[str, dict[str, Any]]:
    """For consumption and capital: the `response` in years 0 to 30, its band from `low` to `high`, and the `exact` one.

    `error` is the largest distance between the two, as a share of the exact peak. `level` is the equilibrium's.
    """
    keys = episode_keys(derive_seed(seed, "responses"), min(max(LIVES // len(economy.agents), 2), 400))
    with one_blas_thread():
        if not (exact := economy.exact_response("technology", INNOVATION, YEARS + 1)):
            raise InputError("This economy's exact response is not known, since its equilibrium is not.")
        parts = [
            _paths(economy, profile, batch, INNOVATION) - _paths(economy, profile, batch, 0.0)
            for batch in batches(economy, keys)
        ]
    found = {}
    for name, changes in zip(RESPONDING, np.concatenate(parts, axis=2), strict=True):
        response, low, high = np.transpose([mean_interval(year) for year in changes])
        paths = {"response": response, "low": low, "high": high, "exact": exact[name]}
        error = float(np.abs(response - exact[name]).max() / np.abs(exact[name]).max())
        found[name] = {key: path.tolist() for key, path in paths.items()}
        found[name] |= {"error": error, "level": economy.benchmarks()[name]}
    return found
