"""What a profile brings about in `monetary-v0` where the rate has a floor, and time iteration's answers beside it.

- `at_floor` is the share of quarters in which the floor binds, and `means` has mean inflation and gap. `exact` has time
  iteration's.
- `errors` are the standard deviation of played less exact, over that of the exact.
- `nonlinear_shares` are the slopes of the played residual on the exact one, after least squares on (1, a, u, s). Linear
  play has 0, and exact play 1.
"""

from typing import Any

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import derive_seed, episode_keys
from econ_env.monetary import nonlinear_reporting
from econ_env.monetary.economy import Monetary
from econ_env.monetary.equilibrium import NoEquilibriumError
from econ_env.monetary.reporting import SCALES
from econ_env.monetary.state import SHOCKS, TOTALS
from econ_env.monetary.time_iteration import NonlinearEquilibrium
from econ_env.utils.blas import one_blas_thread
from policies.match import batches
from policies.profiles import Profile
from training.studies.monetary.accuracy import Visits, nonlinear_errors_on, nonlinear_shares_on, sample_size, visits
from training.studies.monetary.facts import RESPONSE_QUARTERS, mean_outcomes, shock_size, shocked_paths

SHOWN_SHOCKS = ("technology", "cost")
DEVIATIONS = (3, -3)  # the sizes of the innovations
RESPONSES = ("inflation", "output_gap", "interest_rate")
MORE_WORLDS = 5  # times those of a linear response, since with a floor each world responds differently

Responses = dict[str, dict[str, list[float]]]  # by the deviations, as in "+3", and the aggregate


def played_responses(economy: Monetary, profile: Profile, shock: str, seed: int) -> Responses:
    """The mean difference that each innovation makes, between worlds that are otherwise the same."""
    worlds = episode_keys(derive_seed(seed, "responses"), MORE_WORLDS * sample_size(economy))

    def mean_path(size: float) -> Array:
        paths = [shocked_paths(economy, profile, keys, shock, size) for keys in batches(economy, worlds)]
        return np.concatenate(paths).mean(axis=0)

    without, found = mean_path(0.0), {}
    for deviations in DEVIATIONS:
        change = mean_path(deviations * shock_size(economy, shock)) - without
        found[f"{deviations:+}"] = {name: (SCALES[name] * change[:, TOTALS.index(name)]).tolist() for name in RESPONSES}
    return found


def exact_responses(economy: Monetary, exact: NonlinearEquilibrium, shock: str) -> Responses:
    """There are none for a shock that is switched off."""
    std, found = getattr(economy.params.shocks, shock).std, {}
    for deviations in DEVIATIONS if std else ():
        paths = nonlinear_reporting.responses(exact, SHOCKS.index(shock), deviations * std, RESPONSE_QUARTERS)
        found[f"{deviations:+}"] = {name: paths[name].tolist() for name in RESPONSES}
    return found


def exact_facts(economy: Monetary, visited: Visits) -> dict[str, Any]:
    """The exact means and share at the floor are those on the visited states, so both sides meet the same luck."""
    if obstacle := economy._why_no_answer("nonlinear_equilibrium"):
        raise NoEquilibriumError(f"No exact equilibrium is known: {obstacle}.")
    exact = economy.nonlinear_equilibrium(visited.held)
    quarters = exact.at(visited.grid_states)
    return {
        "errors": nonlinear_errors_on(visited, exact),
        "nonlinear_shares": nonlinear_shares_on(visited, exact),
        "exact": {
            "at_floor": float(np.mean(quarters.rate <= economy.model.rate_floor)),
            "means": {
                "inflation": float(SCALES["inflation"] * quarters.inflation.mean()),
                "output_gap": float(SCALES["output_gap"] * quarters.gap.mean()),
            },
            "responses": {shock: exact_responses(economy, exact, shock) for shock in SHOWN_SHOCKS},
        },
    }


@one_blas_thread()
def measure_with_floor(economy: Monetary, profile: Profile, seed: int) -> dict[str, Any]:
    visited = visits(economy, profile, seed)
    facts = {
        "rate_floor": economy.params.central_bank.rate_floor,
        "held": list(visited.held),
        "at_floor": float(np.mean(visited.column("interest_rate") <= economy.model.rate_floor)),
        "means": mean_outcomes(visited),
        "shock_sizes": {shock: shock_size(economy, shock) for shock in SHOWN_SHOCKS},
        "responses": {shock: played_responses(economy, profile, shock, seed) for shock in SHOWN_SHOCKS},
    }
    try:
        return facts | exact_facts(economy, visited)
    except NoEquilibriumError as error:
        return facts | {"no_exact_answer": str(error)}
