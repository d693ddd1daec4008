"""The Markov perfect equilibrium of `monetary-v0`, to first order and for many agents.

The solver iterates backwards from a last quarter until no rule changes. There is no equilibrium in these cases:

- The bank breaks the Taylor principle: φ_π ≤ 1 − (1−β) φ_y k θ / (ε (1 + φ k)), with k = 1 − γ. A bank that acts does
  not mend this, since its additions depend on the six states alone.
- The government is held and φ_b ≤ 1 − β, so that the debt explodes.
- The authorities' rules do not converge, or leave the states unstable.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy import linalg

from econ_env.economy import Array
from econ_env.errors import InputError
from econ_env.monetary.first_order import AUTHORITIES, Outcomes, authority_loss, drift, outcomes, unequal_costs
from econ_env.monetary.state import STATES, Model

TOLERANCE = 1e-12  # on a coefficient's change in one step, relative to the largest
MAX_STEPS = 20_000  # the defaults take some hundreds
UNIT_ROOT = 1 - 1e-9  # a root this near the unit circle is on it, but for rounding


class NoEquilibriumError(InputError):
    """These parameters have no unique stable equilibrium, or none that is known. The economy can still be played."""


class Equilibrium(NamedTuple):
    """Rows of coefficients on the six states, in natural units."""

    outcomes: Outcomes
    additions: Array  # [state, state]: what the authorities add to each of next quarter's states
    transition: Array  # [state, state]: next quarter's expected states, with those additions
    spending_propensity: float  # m: a household adds m × (its bonds − B) to its log consumption
    price_correction: float  # n: a firm takes n × q from its price change

    def rule(self, role: str) -> Array:
        """A role's choice `[part, figure]`, on the states and then on a household's bonds less B, or a firm's q."""
        if role == "household":
            return np.append(self.outcomes.consumption, self.spending_propensity)[None]
        if role == "firm":
            return np.append(self.outcomes.inflation, -self.price_correction)[None]
        return self.additions[list(AUTHORITIES[role])]


def _positive_root(quadratic: float, linear: float, constant: float) -> float:
    """Of quadratic × x² + linear × x = constant."""
    return (math.sqrt(linear**2 + 4 * quadratic * constant) - linear) / (2 * quadratic)


def _private_sector(model: Model) -> tuple[Array, Array]:
    """(F, G) such that (c, π) = F E(c′, π′) + G x. These are the Euler equation and the Phillips curve."""
    figures = np.eye(len(STATES) + 2)
    found = outcomes(model, figures[-2], figures[-1])
    euler = found.consumption + found.rate - model.holding_cost[0] * (1 - model.purchases_share) * found.saving
    phillips = found.inflation - model.elasticity / model.adjustment_cost[0] * found.marginal_cost
    present = np.array([euler, phillips])
    future = np.array([[1.0, 1.0], [0.0, model.discount]])
    return np.linalg.solve(present[:, -2:], future), np.linalg.solve(present[:, -2:], -present[:, :-2])


def _radius(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def least_inflation_response(model: Model) -> float:
    """The Taylor principle: the equilibrium is unique only where φ_π is above this (Bullard and Mitra 2002)."""
    private_share = 1 - model.purchases_share
    slope = model.elasticity / model.adjustment_cost[0] * (1 + model.labor_curvature * private_share)
    return float(1 - (1 - model.discount) * model.gap_response * private_share / slope)


def _best_additions(values: dict[str, Array], undisturbed: Array) -> Array:
    """What the authorities add when each does best against the other, given the matrices of their future losses."""
    by_place = {place: value[place] for role, value in values.items() for place in AUTHORITIES[role]}
    places = [place for place, slope in by_place.items() if slope.any()]  # at γ = 0, purchases change nothing
    slopes = np.array([by_place[place] for place in places])
    additions = np.zeros_like(undisturbed)
    additions[places] = -np.linalg.solve(slopes[:, places], slopes @ undisturbed)
    return additions


def _iterate_backwards(model: Model, acting: list[str], committed: Array, forward: Array, impact: Array) -> Array:
    """The acting authorities' additions, as the limit of games with ever more quarters to go."""
    undisturbed, private = drift(model) + committed, impact
    values = {role: authority_loss(model, role, outcomes(model, *private)) for role in acting}
    rules = np.zeros((len(STATES) + 2, len(STATES)))
    for _ in range(MAX_STEPS):
        try:
            additions = _best_additions(values, undisturbed)
        except np.linalg.LinAlgError:
            break
        transition = undisturbed + additions
        private = forward @ private @ transition + impact
        found = outcomes(model, *private)
        values = {
            role: authority_loss(model, role, found) + model.discount * transition.T @ value @ transition
            for role, value in values.items()
        }
        earlier, rules = rules, np.vstack([additions, private])
        if not np.abs(rules).max() < 1 / TOLERANCE:
            break
        if np.abs(rules - earlier).max() < TOLERANCE * np.abs(rules).max():
            return additions
    raise NoEquilibriumError(
        f"No unique equilibrium is known where {' and '.join(acting)} may act: with these parameters, "
        "iterating backwards does not settle on one rule."
    )


def fundamental_solution(model: Model, additions: Array) -> Equilibrium:
    """The private rules that depend on the six states alone. Under the Taylor principle no others are stable."""
    (forward, impact), transition = _private_sector(model), drift(model) + additions
    # private = forward @ private @ transition + impact, with the rows of private laid end to end
    stacked = linalg.solve(np.eye(impact.size) - np.kron(forward, transition.T), impact.ravel())
    beta, private_share = model.discount, 1 - model.purchases_share
    pull, flexibility = model.holding_cost[0] * private_share, model.elasticity / model.adjustment_cost[0]
    return Equilibrium(
        outcomes=outcomes(model, *stacked.reshape(impact.shape)),
        additions=additions,
        transition=transition,
        spending_propensity=_positive_root(private_share / beta, 1 - 1 / beta + pull * private_share, pull),
        price_correction=_positive_root(beta, 1 - beta + flexibility, flexibility),
    )


def solve(model: Model, held: Collection[str], committed: Array | None = None) -> Equilibrium:
    """The equilibrium in which the authorities in `held` add what is `committed`, and the others do their best.

    `committed` is like `Equilibrium.additions`. By default it is 0.
    """
    committed = np.zeros((len(STATES),) * 2) if committed is None else committed
    if reason := unequal_costs(model):
        raise NoEquilibriumError(f"No exact equilibrium is known: {reason}.")
    forward, impact = _private_sector(model)
    if _radius(forward) >= UNIT_ROOT:
        raise NoEquilibriumError(
            "There is no unique stable equilibrium: the bank breaks the Taylor principle, as central_bank."
            f"inflation_response is {model.inflation_response:g} and not above {least_inflation_response(model):.4g}."
        )
    acting = [role for role in AUTHORITIES if role not in held]
    additions = committed + (_iterate_backwards(model, acting, committed, forward, impact) if acting else 0.0)
    if _radius(drift(model) + additions) >= UNIT_ROOT:
        cause = "under the authorities' best rules, the states do not return to the steady state"
        if committed.any():
            cause = "under the rules that are held, the states do not return to the steady state"
        elif "government" in held:
            least = 1 - model.discount
            cause = f"the debt explodes, as government.repayment is {model.repayment:g} and not above {least:.4g}"
        raise NoEquilibriumError(f"There is no stable equilibrium: {cause}.")
    return fundamental_solution(model, additions)
