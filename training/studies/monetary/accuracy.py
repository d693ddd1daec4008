"""How far a profile's outcomes in `monetary-v0` are from the exact equilibrium's."""

import math
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, ByRole
from econ_env.keyed import Keys, derive_seed, episode_keys
from econ_env.monetary.economy import Monetary
from econ_env.monetary.equilibrium import Equilibrium
from econ_env.monetary.first_order import AUTHORITIES
from econ_env.monetary.state import STATES, TOTALS
from econ_env.monetary.time_iteration import GRID_SHOCKS, NonlinearEquilibrium
from econ_env.utils.blas import one_blas_thread
from policies.catalog import default_profile
from policies.match import Match, batches
from policies.profiles import Profile

SETTLING_QUARTERS = 10  # which an error leaves out
QUARTERS = 100  # in each world, whatever the horizon
LIVES, MOST_WORLDS = 10_000, 100  # agents in all worlds together: some 9,000 quarters at the defaults
SAMPLED_AGENTS = 10  # of a crowd, whose decisions are kept
STILL = 1e-12  # an exact outcome with a smaller deviation moves only by rounding


class Visits(NamedTuple):
    """The quarters that a profile's economy goes through, once it has settled."""

    totals: Array  # [quarter, figure], as in TOTALS
    observations: ByRole  # [decision, field]
    actions: ByRole  # [decision, part]
    held: tuple[str, ...]  # the authorities that never left the default action, or that are committed to a rule

    def column(self, figure: str) -> Array:
        return self.totals[:, TOTALS.index(figure)]

    @property
    def grid_states(self) -> Array:
        """Those of time iteration: `[quarter, (a, u, s)]`."""
        return self.totals[:, : len(GRID_SHOCKS)]


def sample_size(economy: Monetary) -> int:
    return min(max(LIVES // len(economy.agents), 2), MOST_WORLDS)


def sample_keys(economy: Monetary, seed: int, purpose: str) -> Keys:
    return episode_keys(derive_seed(seed, purpose), sample_size(economy))


def _joined(quarters: list[ByRole]) -> ByRole:
    return {role: np.concatenate([quarter[role] for quarter in quarters]) for role in quarters[0]}


def _decisions(by_role: ByRole) -> ByRole:
    """Rows for a few agents of each role, evenly spread over it."""
    spread = {role: values[:, :: math.ceil(values.shape[1] / SAMPLED_AGENTS)] for role, values in by_role.items()}
    return {role: values.reshape(-1, values.shape[2]).copy() for role, values in spread.items()}


def visits(economy: Monetary, profile: Profile, seed: int) -> Visits:
    profile, totals, observations, actions, acting = default_profile(economy, profile), [], [], [], set()
    with one_blas_thread():
        for keys in batches(economy, sample_keys(economy, seed, "errors")):
            match = Match(economy, profile, keys)
            for quarter in range(QUARTERS):
                seen = match.observations
                match.step()
                acting |= {role for role in AUTHORITIES if np.any(match.actions[role])}
                if quarter >= SETTLING_QUARTERS:
                    totals.append(match.state.totals.copy())
                    observations.append(_decisions(seen))
                    actions.append(_decisions(match.actions))
    held = tuple(role for role in AUTHORITIES if role not in acting or role in economy._commitments)
    return Visits(np.concatenate(totals), _joined(observations), _joined(actions), held)


def errors_on(visited: Visits, exact: Equilibrium) -> dict[str, float]:
    states = visited.totals[:, : len(STATES)]
    rows = {"inflation": ("inflation", exact.outcomes.inflation), "gap": ("output_gap", exact.outcomes.gap)}
    for places in AUTHORITIES.values():
        rows |= {STATES[place]: (f"added_{STATES[place]}", exact.additions[place]) for place in places}
    return {
        name: float(np.std(visited.column(figure) - states @ row) / spread)
        for name, (figure, row) in rows.items()
        if (spread := np.std(states @ row)) > STILL
    }


def _played_and_exact(visited: Visits, exact: NonlinearEquilibrium) -> dict[str, tuple[Array, Array]]:
    quarters = exact.at(visited.grid_states)
    return {
        "inflation": (visited.column("inflation"), quarters.inflation),
        "gap": (visited.column("output_gap"), quarters.gap),
    }


def nonlinear_errors_on(visited: Visits, exact: NonlinearEquilibrium) -> dict[str, float]:
    return {
        name: float(np.std(played - wanted) / np.std(wanted))
        for name, (played, wanted) in _played_and_exact(visited, exact).items()
        if np.std(wanted) > STILL
    }


def nonlinear_shares_on(visited: Visits, exact: NonlinearEquilibrium) -> dict[str, float]:
    """How much of the non-linear part of inflation and of the gap is played: 0 if play is linear, and 1 if it is exact.

    That part is the residual of least squares on (1, a, u, s). The share is the slope of the played on the exact one.
    """
    regressors = np.column_stack([np.ones(len(visited.totals)), visited.grid_states])

    def residual(values: Array) -> Array:
        return values - regressors @ np.linalg.lstsq(regressors, values)[0]

    shares = {}
    for name, (played, wanted) in _played_and_exact(visited, exact).items():
        if np.std(part := residual(wanted)) > STILL:
            shares[name] = float(residual(played) @ part / (part @ part))
    return shares


def errors(economy: Monetary, profile: Profile, seed: int = 0) -> dict[str, float]:
    """The deviation of (played − exact) over that of the exact, on the states that `profile` visits.

    The keys are `inflation` and `gap`, and what the authorities add to `stance`, `purchases` and `deficit`. An
    authority that always plays the default action counts as held, and has no entry. Nor has an outcome that never moves
    in equilibrium. Where the rate has a floor, the exact is that of time iteration. Where there is no exact
    equilibrium, a `NoEquilibriumError` says why.
    """
    visited = visits(economy, profile, seed)
    if economy.has_floor:
        return nonlinear_errors_on(visited, economy.nonlinear_equilibrium(visited.held))
    return errors_on(visited, economy.equilibrium(visited.held))
