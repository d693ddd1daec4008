"""The equilibrium of `monetary-v0` without linearising, so that the rate may have a floor.

Both authorities are held, and purchases and the deficit never move. The debt then stays 0, and the states are
x = (a, u, s). With k = 1 − γ and c the log deviation of consumption, many households and firms that are alike obey

    Y = k e^c + γ,    gap = log Y − a,    w = e^(φ gap + c)
    i = max(floor, −log β + φ_π π + φ_y gap + s)
    e^(−c) = β e^i D,                                         D(x) = E[e^(−π′ − c′)]    (Euler equation)
    θ π = ε w e^(uθ/ε − a) − μ (ε − 1) + β θ P / Y,           P(x) = E[π′ Y′]           (Phillips curve)

Time iteration begins with the steady state's D and P on a grid of x. It solves the equations for c and π at each
point, takes expectations of those for a new D and P, and repeats until they stop changing. D and P are smooth where
c and π have a kink. So between the points it is D and P that are interpolated, and the equations are solved again.

Like the linear solution, it leaves out a firm's own effect on the price level, which is of order 1 / M. Mean inflation
is below 0 even without a floor, since M firms get a subsidy above ε / (ε − 1). The first order leaves that out.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy import interpolate

from econ_env.economy import Array
from econ_env.monetary import equilibrium
from econ_env.monetary.equilibrium import Equilibrium, NoEquilibriumError
from econ_env.monetary.first_order import AUTHORITIES
from econ_env.monetary.state import DEFICIT, PURCHASES, SHOCKS, Model

GRID_SHOCKS = SHOCKS[:3]  # a, u and s
LEAST_STD = 1e-7  # stands in for that of a shock that is switched off, so that its axis has a width
NEWTON_STEPS, NEWTON_TOLERANCE = 20, 1e-9  # the defaults take 3 steps; the error left is the last step squared


class Quarter(NamedTuple):
    """At some states, in natural units."""

    consumption: Array  # c
    inflation: Array
    output: Array
    gap: Array
    rate: Array


class NonlinearEquilibrium(NamedTuple):
    model: Model
    axes: tuple[Array, ...]  # of a, u and s
    expectations: Array  # [a, u, s, 2]: log D and P
    first_order: Equilibrium  # without the floor, for how an agent answers its own bonds or price

    def at(self, states: Array) -> Quarter:
        """The quarter at `states[..., (a, u, s)]`. Beyond the grid, log D and P go on in straight lines."""
        ahead = interpolate.interpn(self.axes, self.expectations, states, bounds_error=False, fill_value=None)
        return _solve_quarter(self.model, states, ahead)

    def stationary_states(self) -> tuple[Array, Array]:
        """The grid's points `[point, (a, u, s)]`, and the chance of each in the long run."""
        states = _points(self.axes).reshape(-1, len(GRID_SHOCKS))
        density = np.exp(-np.sum((states / _spreads(self.model)) ** 2, axis=1) / 2)
        return states, density / density.sum()


def _spreads(model: Model) -> Array:
    """The stationary deviations of a, u and s."""
    spreads = np.maximum(model.innovation_std, LEAST_STD) / np.sqrt(1 - model.persistence**2)
    return spreads[: len(GRID_SHOCKS)]


def _points(axes: tuple[Array, ...]) -> Array:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def _expectation_matrix(axis: Array, persistence: float) -> Array:
    """The matrix from f on the `axis` to E f(ρ x + e) on it, in units of the shock's stationary deviation.

    f is a cubic spline, which goes on in straight lines beyond the ends. The normal e is summed over a fine grid.
    """
    draws = np.linspace(-6.0, 6.0, 121)
    density = np.exp(-(draws**2) / 2)
    following = persistence * axis[:, None] + math.sqrt(1 - persistence**2) * draws
    inside = following.clip(axis[0], axis[-1])
    spline = interpolate.CubicSpline(axis, np.eye(len(axis)), bc_type="natural")
    weights = spline(inside) + (following - inside)[..., None] * spline(inside, nu=1)  # [point, draw, next point]
    return np.average(weights, axis=1, weights=density)


def _solve_quarter(model: Model, states: Array, ahead: Array) -> Quarter:
    """Solve the equations at `states[..., (a, u, s)]`, given `ahead[..., (log D, P)]`."""
    (technology, cost, stance), (log_d, p) = np.moveaxis(states, -1, 0), np.moveaxis(ahead, -1, 0)
    beta, gamma, phi = model.discount, model.purchases_share, model.labor_curvature
    epsilon, theta, steady_rate = model.elasticity, model.adjustment_cost[0], -math.log(model.discount)

    def without_floor(c: Array) -> tuple[Quarter, Array]:
        """The quarter at this consumption, and the slope of the Taylor rule's rate in c."""
        output = (1 - gamma) * np.exp(c) + gamma
        gap = np.log(output) - technology
        marginal_cost = np.exp(phi * gap + c + cost * theta / epsilon - technology)
        inflation = (epsilon * marginal_cost - model.subsidy * (epsilon - 1)) / theta + beta * p / output
        rate = steady_rate + model.inflation_response * inflation + model.gap_response * gap + stance
        gap_slope = 1 - gamma / output
        inflation_slope = epsilon / theta * marginal_cost * (phi * gap_slope + 1) - beta * p / output * gap_slope
        rate_slope = model.inflation_response * inflation_slope + model.gap_response * gap_slope
        return Quarter(c, inflation, output, gap, rate), rate_slope

    # The Euler equation is c + i = −log β − log D. Newton's method solves it under the Taylor rule.
    c = -log_d
    for _ in range(NEWTON_STEPS):
        quarter, rate_slope = without_floor(c)
        step = (c + quarter.rate - steady_rate + log_d) / (1 + rate_slope)
        c = c - step
        if np.abs(step).max() < NEWTON_TOLERANCE:
            break
    # c + i rises with c, so where that rate is under the floor, the floor gives the lower c.
    quarter, _ = without_floor(np.minimum(c, steady_rate - log_d - model.rate_floor))
    return quarter._replace(rate=np.maximum(quarter.rate, model.rate_floor))


def _check_three_states(model: Model, held: Collection[str]) -> None:
    if acting := [role for role in AUTHORITIES if role not in held]:
        raise NoEquilibriumError(
            f"No exact equilibrium is known where {' and '.join(acting)} may act: time iteration, which a floor on "
            "the rate calls for, needs both authorities held."
        )
    if moving := [f"shocks.{SHOCKS[shock]}.std" for shock in (PURCHASES, DEFICIT) if model.innovation_std[shock]]:
        raise NoEquilibriumError(
            "No exact equilibrium is known: time iteration, which a floor on the rate calls for, needs "
            f"{' and '.join(moving)} to be 0."
        )


def solve(
    model: Model,
    held: Collection[str],
    *,
    points: int = 25,
    width: float = 4.5,
    tolerance: float = 1e-9,
    max_steps: int = 1500,
) -> NonlinearEquilibrium:
    """The equilibrium near the target. An error says why, if none is known.

    Each axis has so many `points`, out to `width` stationary deviations on either side. The iteration ends when
    neither log D nor P changes by `tolerance`, and gives up after `max_steps`.
    """
    _check_three_states(model, held)
    first_order = equilibrium.solve(model, held)  # it refuses unequal agents, and a breach of the Taylor principle
    axis = np.linspace(-width, width, points)
    axes = tuple(spread * axis for spread in _spreads(model))
    matrices = [_expectation_matrix(axis, persistence) for persistence in model.persistence[: len(axes)]]

    def expected(values: Array) -> Array:
        return np.einsum("ai,uj,sk,ijk->aus", *matrices, values, optimize=True)

    states = _points(axes)
    ahead = np.zeros((*states.shape[:-1], 2))
    for _ in range(max_steps):
        with np.errstate(all="ignore"):  # a spiral ends in overflow
            quarter = _solve_quarter(model, states, ahead)
            d = expected(np.exp(-quarter.inflation - quarter.consumption))
            p = expected(quarter.inflation * quarter.output)
            earlier, ahead = ahead, np.stack([np.log(d), p], axis=-1)
            change = np.abs(ahead - earlier).max()
        if change < tolerance:
            return NonlinearEquilibrium(model, axes, ahead, first_order)
        if not change < 1:
            break
    raise NoEquilibriumError(
        "No equilibrium near the target is known: time iteration does not settle. A lower central_bank.rate_floor, "
        "smaller or less persistent shocks, or more firms may give one."
    )
