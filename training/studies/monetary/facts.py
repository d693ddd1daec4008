"""What a profile brings about in `monetary-v0`, and the exact answers to set beside it."""

from typing import Any

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import Keys
from econ_env.monetary.economy import Monetary
from econ_env.monetary.equilibrium import NoEquilibriumError
from econ_env.monetary.observations import UNITS
from econ_env.monetary.params import Shocks
from econ_env.monetary.reporting import SCALES
from econ_env.monetary.state import ACTION_UNITS, TOTALS
from econ_env.utils.blas import one_blas_thread
from policies.match import Match, batches
from policies.profiles import Profile
from training.studies.monetary.accuracy import SETTLING_QUARTERS, Visits, errors_on, sample_keys, visits

SHOWN_SHOCKS = ("stance", "cost")
RESPONSES = ("inflation", "output", "interest_rate")
RESPONSE_QUARTERS = 12
LEAST_SPREAD = 1e-3  # of an observation, apart from the others. With less, play says nothing of its coefficient.


def shock_size(economy: Monetary, shock: str) -> float:
    """One standard deviation: the default one, if the shock is switched off."""
    return float(getattr(economy.params.shocks, shock).std or getattr(Shocks(), shock).std)


def shocked_paths(economy: Monetary, profile: Profile, keys: Keys, shock: str, size: float) -> Array:
    """The totals `[world, quarter, figure]` from an innovation on, which comes once the economy has settled."""
    match, quarters = Match(economy, profile, keys), []
    for quarter in range(SETTLING_QUARTERS + RESPONSE_QUARTERS):
        if quarter == SETTLING_QUARTERS:
            economy.innovate(match.state, shock, size)
            match.observations = economy.observe(match.state)
        match.step()
        quarters.append(match.state.totals.copy())
    return np.stack(quarters[SETTLING_QUARTERS:], axis=1)


def response(economy: Monetary, profile: Profile, shock: str, seed: int) -> dict[str, list[float]]:
    """The mean difference that one innovation makes, between worlds that are otherwise the same."""
    differences = [
        shocked_paths(economy, profile, keys, shock, shock_size(economy, shock))
        - shocked_paths(economy, profile, keys, shock, 0.0)
        for keys in batches(economy, sample_keys(economy, seed, "responses"))
    ]
    mean = np.concatenate(differences).mean(axis=0)
    return {name: (SCALES[name] * mean[:, TOTALS.index(name)]).tolist() for name in RESPONSES}


def _moves_alone(regressors: Array, field: int) -> bool:
    others = np.delete(regressors, field, axis=1)
    rest = regressors[:, field] - others @ np.linalg.lstsq(others, regressors[:, field])[0]
    return bool(rest.std() > LEAST_SPREAD)


def played_rules(visited: Visits, role: str) -> list[dict[str, Any]]:
    """For each part of the role's choice, in natural units: least squares on what its agents saw and did."""
    units, choices = UNITS[role], ACTION_UNITS[role] * visited.actions[role]
    regressors = np.column_stack([visited.observations[role][:, : len(units)], np.ones(len(choices))])
    known = [_moves_alone(regressors, field) for field in range(len(units))]
    rules = []
    for choice in choices.T:
        weights = np.linalg.lstsq(regressors, choice)[0]
        unexplained = np.var(choice - regressors @ weights) / np.var(choice) if np.ptp(choice) else 0.0
        slopes = [slope if moves else None for slope, moves in zip((weights[:-1] / units).tolist(), known, strict=True)]
        rules.append({"coefficients": slopes, "constant": float(weights[-1]), "r_squared": float(1 - unexplained)})
    return rules


def exact_facts(economy: Monetary, visited: Visits) -> dict[str, Any]:
    if obstacle := economy._why_no_answer("equilibrium"):
        raise NoEquilibriumError(f"No exact equilibrium is known: {obstacle}.")
    exact, responses = economy.equilibrium(visited.held), {}
    for shock in SHOWN_SHOCKS:
        paths = economy.exact_response(shock, shock_size(economy, shock), RESPONSE_QUARTERS, visited.held)
        responses[shock] = {name: paths[name].tolist() for name in RESPONSES}
    rules = {role: exact.rule(role).tolist() for role in economy.roles}
    return {"errors": errors_on(visited, exact), "exact": {"responses": responses, "rules": rules}}


def mean_outcomes(visited: Visits) -> dict[str, float]:
    return {name: float(SCALES[name] * visited.column(name).mean()) for name in ("inflation", "output_gap")}


@one_blas_thread()
def measure(economy: Monetary, profile: Profile, seed: int) -> dict[str, Any]:
    visited = visits(economy, profile, seed)
    facts = {
        "held": list(visited.held),
        "means": mean_outcomes(visited),
        "shock_sizes": {shock: shock_size(economy, shock) for shock in SHOWN_SHOCKS},
        "responses": {shock: response(economy, profile, shock, seed) for shock in SHOWN_SHOCKS},
        "rules": {role: played_rules(visited, role) for role in economy.roles},
    }
    try:
        return facts | exact_facts(economy, visited)
    except NoEquilibriumError as error:
        return facts | {"no_exact_answer": str(error)}
