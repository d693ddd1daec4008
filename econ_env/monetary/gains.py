"""What one agent of `monetary-v0` gains by its best response to a linear profile.

The problem is linear-quadratic, so it holds only near the steady state: for actions within 0.4, and ε q within 0.25, in
root mean square. The gain may be unbounded, as for a household whose spending ignores its bonds, which the default
action does. It is then not given.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from econ_env.economy import Array
from econ_env.exact import Play
from econ_env.monetary.deviations import POSITION, Deviation, crowd_size, opening_moments
from econ_env.monetary.first_order import unequal_costs
from econ_env.monetary.regulator import LinearRule
from econ_env.monetary.rule_fit import fit_rule
from econ_env.monetary.state import ACTION_UNITS, Model

# Beyond these, the second order is no longer the whole story.
LARGEST_ACTION = 0.4  # root mean square; a normal action then leaves its box once in eighty quarters
LARGEST_PRICE_SPREAD = 0.25  # of ε q, root mean square; e^(−εq) is then within a tenth of its quadratic part
FEWEST_FIRMS = 10  # the fewer, the further a firm's best price is from the others'


def _one_rule(profile: Sequence[Play], role: str, moments: Array) -> tuple[LinearRule, bool]:
    """The role's rule, and whether it is linear and the same for all agents and all members of a mixture."""
    fits = [fit_rule(decide, role, moments) for play in profile if play.role == role for decide in play.rules]
    rule = fits[0][0]
    return rule, all(is_near and all(map(np.allclose, rule, other)) for other, is_near in fits)


def _fits_box(role: str, rule: LinearRule, moments: Array) -> bool:
    squares = np.diag(rule.coefficients @ moments @ rule.coefficients.T + rule.noise)
    return bool(squares.max() <= (LARGEST_ACTION * ACTION_UNITS[role]) ** 2)


def _visited(model: Model, rules: Mapping[str, LinearRule], role: str) -> Array | None:
    """The second moments of what an agent of the role sees, or None if its states explode."""
    problem, rule = Deviation(model, rules, role).regulator(range(crowd_size(model, role))), rules[role]
    if role == "household" and not rule.coefficients[0, POSITION]:
        problem.transition[POSITION] = 0.0  # bonds that nobody minds grow for ever, and matter only to their holder
        problem.innovations[POSITION, POSITION] = problem.opening[POSITION, POSITION]
    return problem.moments(rule) if problem.is_finite(rule.coefficients) else None


def linear_profile(model: Model, profile: Sequence[Play]) -> dict[str, LinearRule] | None:
    """Each role's rule on the states that the profile visits, if all are linear and keep near the steady state."""
    guesses = {role: _one_rule(profile, role, opening_moments(model, role))[0] for role in ACTION_UNITS}
    rules = {}
    for role in ACTION_UNITS:
        if (moments := _visited(model, guesses, role)) is None:
            return None
        rules[role], is_one_line = _one_rule(profile, role, moments)
        scattered = role == "firm" and model.elasticity**2 * moments[POSITION, POSITION] > LARGEST_PRICE_SPREAD**2
        if scattered or not is_one_line or not _fits_box(role, rules[role], moments):
            return None
    return rules


def lone_gain(model: Model, profile: Sequence[Play], role: str, agents: Sequence[int]) -> float | None:
    """The mean over `agents` of what each gains alone, over the endless future. None if unknown or unbounded."""
    if unequal_costs(model) or (role == "firm" and crowd_size(model, role) < FEWEST_FIRMS):
        return None
    if (rules := linear_profile(model, profile)) is None:
        return None
    problem, rule = Deviation(model, rules, role).regulator(agents), rules[role]
    if (found := problem.best(rule.coefficients)) is None:
        return None
    best = LinearRule(found[0], np.zeros_like(rule.noise))
    return problem.excess_loss(rule, *found) if _fits_box(role, best, problem.moments(best)) else None
