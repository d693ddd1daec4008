"""The equilibrium's response to a shock, where the economy knows it for the game that a run played."""

import warnings

import numpy as np

from econ_env.economy import Array, Economy
from policies.profiles import Profile
from policies.shocks import Shock
from policies.theory import offers, theory_of
from training.storage.saved_run import SavedRun

ROUNDING = 1e-12  # a response under this share of the largest is 0


def _add_up(economy: Economy, shock: Shock, held: list[str]) -> bool:
    """Whether the responses are linear, as far as one can tell: opposite innovations have opposite effects."""
    for name, size in shock.innovations.items():
        up, down = (economy.exact_response(name, own, len(shock.periods), held) for own in (size, -size))
        if not all(np.allclose(up[key], -down[key], equal_nan=True) for key in up.keys() & down.keys()):
            return False
    return True


def exact_responses(run: SavedRun, economy: Economy, profile: Profile, shock: Shock) -> dict[str, Array]:
    """Some aggregates' responses `[period]`, over the whole horizon. Innovations add up only if those are linear."""
    if shock.economy is not economy or shock.policies or not offers(economy, "exact_response"):
        return {}
    is_given = run.results["command"] == "simulate"
    theory = theory_of(economy, profile, run.scenario.held, all_given=is_given, shock=shock)
    if obstacle := theory.economy._why_no_answer("exact_response"):
        warnings.warn(f"The exact response is left out: {obstacle}.", stacklevel=3)
        return {}
    economy, passive = theory.economy, list(theory.passive)
    first, left = shock.periods.start, economy.horizon - shock.periods.start
    each = [economy.exact_response(name, size, left, passive) for name, size in shock.innovations.items()]
    if len(each) * len(shock.periods) > 1 and all(each) and not _add_up(economy, shock, passive):
        warnings.warn("The exact response is left out: here it is known only for a single innovation.", stacklevel=3)
        return {}
    totals = {
        name: np.sum([paths[name] for paths in each], axis=0)
        for name in each[0]
        if all(name in paths for paths in each)
    }
    least = ROUNDING * max((np.nanmax(np.abs(path)) for path in totals.values()), default=0)
    totals = {name: np.where(np.abs(path) < least, 0.0, path) for name, path in totals.items()}
    pushes = np.ones(min(len(shock.periods), left))
    return {name: np.append(np.zeros(first), np.convolve(path, pushes)[:left]) for name, path in totals.items()}
