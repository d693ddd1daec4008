"""Approximate dynamic programming (Sinitskaya 2014, section 3.4.1 and appendix B.2.1, after Powell 2011)."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from econ_env.beliefs.dynamics import grown, utility
from econ_env.beliefs.observations import Situation
from econ_env.beliefs.state import Model
from econ_env.economy import Array
from econ_env.keyed import Keys, subkey, uniform
from econ_env.utils.jit import kernel
from policies.beliefs.bayes import Believer, Dynasties, forecast, update
from policies.policy import Seat


class Method(NamedTuple):
    """`rounds` is N and `paths` is M."""

    model: Model
    shares: Array
    candidates: Array
    utility_basis: bool
    rounds: int
    paths: int


@kernel
def basis(model: Model, utility_basis: bool, wealth: float) -> float:
    """The value of `wealth` at an age is taken to be that age's weight times this."""
    return utility(model, wealth) if utility_basis else wealth


@kernel
def greedy_share(method: Method, weights: Array, age: int, wealth: float, good_chance: float) -> float:
    """Equation 3.16. Nothing follows the last age, so it consumes everything."""
    model, best, highest = method.model, 1.0, -np.inf
    if age == model.lifespan - 1:
        return best
    for share in method.shares:
        good = basis(model, method.utility_basis, grown(model, (1.0 - share) * wealth, True))
        bad = basis(model, method.utility_basis, grown(model, (1.0 - share) * wealth, False))
        value = utility(model, share * wealth) + model.discount * weights[age + 1] * (bad + good_chance * (good - bad))
        if value > highest:
            best, highest = share, value
    return best


@kernel
def draw_world(candidates: Array, credences: Array, draw: float) -> float:
    """The hidden state H: one candidate chance, drawn by its credence."""
    for index in range(len(candidates) - 1):
        draw -= credences[index]
        if draw < 0:
            return candidates[index]
    return candidates[-1]


@kernel
def imagine_life(
    method: Method, weights: Array, credences: Array, age: int, wealth: float, hidden_chance: float, key: Any
) -> Array:
    """Steps 4 and 5: wealth and utility, `[2, age]`, along one drawn path from now on."""
    path, believed = np.zeros((2, method.model.lifespan)), credences.copy()
    for later in range(age, method.model.lifespan):
        share = greedy_share(method, weights, later, wealth, forecast(method.candidates, believed))
        path[0, later], path[1, later] = wealth, utility(method.model, share * wealth)
        lucky = uniform(key, later) < hidden_chance
        wealth = grown(method.model, (1.0 - share) * wealth, lucky)
        update(method.candidates, believed, lucky)
    return path


@kernel
def fit(method: Method, weights: Array, gains: Array, age: int, path: Array) -> None:
    """Steps 6 and 7: a step of recursive least squares at each age, towards the path's discounted utility."""
    value = 0.0
    for later in range(method.model.lifespan - 1, age - 1, -1):
        value = path[1, later] + method.model.discount * value
        feature = basis(method.model, method.utility_basis, path[0, later])
        gains[later] /= 1.0 + gains[later] * feature**2
        weights[later] -= gains[later] * feature * (weights[later] * feature - value)


@kernel
def improve(
    method: Method, weights: Array, gains: Array, credences: Array, now: Situation, keys: Keys, period: int
) -> None:
    """Algorithm 1, for each row. Each round follows the weights that the last round ended with."""
    for row in range(len(keys)):
        age = now.age[row]
        for number in range(method.rounds):
            key, followed = subkey(keys[row], period * method.rounds + number), weights[row].copy()
            hidden_chance = draw_world(method.candidates, credences[row], uniform(key, method.paths))
            for draw in range(method.paths):
                own = subkey(key, draw)
                path = imagine_life(method, followed, credences[row], age, now.wealth[row], hidden_chance, own)
                fit(method, weights[row], gains[row], age, path)


@kernel
def greedy_shares(method: Method, weights: Array, credences: Array, now: Situation) -> Array:
    chosen = np.empty(len(now.age))
    for row in range(len(chosen)):
        good_chance = forecast(method.candidates, credences[row])
        chosen[row] = greedy_share(method, weights[row], now.age[row], now.wealth[row], good_chance)
    return chosen


class ADPBeliever(Believer):
    """Before each choice it imagines `rounds` × `paths` lives, and fits the value of wealth at each age to them.

    The thesis takes that value to be proportional to `"wealth"`. The basis `"utility"`, proportional to the
    utility of wealth, is ours. The fit starts from `initial_weight` (θ⁰) and `initial_gain` (B⁰). It starts
    again with each life unless `inherit_fit`. An inherited fit on wealth ends up negative, as utility is, and
    the saver then consumes everything at birth.
    """

    basis: Literal["wealth", "utility"] = "wealth"
    rounds: Annotated[int, Field(ge=1, le=1000)] = 10
    paths: Annotated[int, Field(ge=1, le=1000)] = 10
    initial_weight: float = 100.0
    initial_gain: Annotated[float, Field(ge=0)] = 0.0005
    inherit_fit: bool = False

    def start(self, seat: Seat) -> "Approximators":
        return Approximators(self, seat)


class Approximators(Dynasties):
    def __init__(self, policy: ADPBeliever, seat: Seat) -> None:
        super().__init__(policy, seat)
        self.policy, self.keys, self.period = policy, seat.keys.ravel(), 0
        sampling = (policy.rounds, policy.paths)
        self.method = Method(self.model, self.shares, self.candidates, policy.basis == "utility", *sampling)
        self.weights = np.full((len(self.keys), self.model.lifespan), policy.initial_weight)
        self.gains = np.full_like(self.weights, policy.initial_gain)

    def learn(self, now: Situation) -> None:
        super().learn(now)
        if not self.policy.inherit_fit:
            self.gains[now.age == 0] = self.policy.initial_gain
            self.weights[now.age == 0] = self.policy.initial_weight
        improve(self.method, self.weights, self.gains, self.credences, now, self.keys, self.period)
        self.period += 1

    def choose(self, rows: Array, now: Situation) -> Array:
        return greedy_shares(self.method, self.weights[rows], self.credences[rows], now)
