"""How far a profile's outcomes in `monetary-v0` are from the exact equilibrium's."""

from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys, derive_seed, episode_keys
from econ_env.monetary.economy import Monetary
from econ_env.monetary.first_order import AUTHORITIES
from econ_env.monetary.state import STATES, TOTALS
from econ_env.utils.blas import one_blas_thread
from policies.catalog import default_profile
from policies.match import Match, batches
from policies.profiles import Profile

SETTLING_QUARTERS = 10  # which an error leaves out
QUARTERS = 100  # in each world, whatever the horizon
LIVES, MOST_WORLDS = 10_000, 100  # agents in all worlds together; an error's sampling error is then a few % of itself
STILL = 1e-12  # an exact outcome with a smaller deviation moves only by rounding


class Visits(NamedTuple):
    """The quarters that a profile's economy goes through, once it has settled."""

    totals: Array  # [quarter, figure], as in TOTALS
    held: tuple[str, ...]  # the authorities that never left the default action

    def __call__(self, figure: str) -> Array:
        return self.totals[:, TOTALS.index(figure)]


def sample_keys(economy: Monetary, seed: int, purpose: str) -> Keys:
    return episode_keys(derive_seed(seed, purpose), min(max(LIVES // len(economy.agents), 2), MOST_WORLDS))


def visits(economy: Monetary, profile: Profile, seed: int) -> Visits:
    profile, quarters, acting = default_profile(economy, profile), [], set()
    with one_blas_thread():
        for keys in batches(economy, sample_keys(economy, seed, "errors")):
            match = Match(economy, profile, keys)
            for quarter in range(QUARTERS):
                match.step()
                acting |= {role for role in AUTHORITIES if np.any(match.actions[role])}
                if quarter >= SETTLING_QUARTERS:
                    quarters.append(match.state.totals.copy())
    return Visits(np.concatenate(quarters), tuple(role for role in AUTHORITIES if role not in acting))


def errors_on(economy: Monetary, visited: Visits) -> dict[str, float]:
    exact, states = economy.equilibrium(visited.held), visited.totals[:, : len(STATES)]
    rows = {"inflation": ("inflation", exact.outcomes.inflation), "gap": ("output_gap", exact.outcomes.gap)}
    for places in AUTHORITIES.values():
        rows |= {STATES[place]: (f"added_{STATES[place]}", exact.additions[place]) for place in places}
    return {
        name: float(np.std(visited(figure) - states @ row) / spread)
        for name, (figure, row) in rows.items()
        if (spread := np.std(states @ row)) > STILL
    }


def errors(economy: Monetary, profile: Profile, seed: int = 0) -> dict[str, float]:
    """The deviation of (played − exact) over that of the exact, on the states that `profile` visits.

    The keys are `inflation` and `gap`, and what the authorities add to `stance`, `purchases` and `deficit`. An
    authority that always plays the default action counts as held, and has no entry. Nor has an outcome that never moves
    in equilibrium. Where there is no exact equilibrium, a `NoEquilibriumError` says why.
    """
    return errors_on(economy, visits(economy, profile, seed))
