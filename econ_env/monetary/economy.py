"""`monetary-v0`: its four roles, and the link from the `Economy` interface to its kernels and its solution."""

import contextlib
import copy
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from gymnasium import spaces

from econ_env.aggregates import Aggregate, Figures
from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.errors import unknown
from econ_env.exact import Commitment, Play
from econ_env.keyed import Keys
from econ_env.monetary import dynamics, nonlinear_reporting, reporting, time_iteration
from econ_env.monetary.equilibrium import Equilibrium, NoEquilibriumError, solve
from econ_env.monetary.first_order import AUTHORITIES
from econ_env.monetary.gains import lone_gain
from econ_env.monetary.observations import (
    BONDS_UNIT,
    RELATIVE_PRICE_UNIT,
    STATE_UNITS,
    observe_crowd,
    observe_states,
    observed_trait,
)
from econ_env.monetary.params import MonetaryParams
from econ_env.monetary.state import ACTION_UNITS, SHOCKS, STATES, Model, State, build_model, empty_state
from econ_env.monetary.time_iteration import NonlinearEquilibrium

CACHED_AGENTS = 20_000  # a batch of so many stays in the processor's cache

Solution = TypeVar("Solution", Equilibrium, NonlinearEquilibrium)


class Monetary(Economy[MonetaryParams, State]):
    """Households, firms, a central bank and a government, where the bank's rate moves demand and prices.

    ## Actions

    Numbers from −1 to 1. A household sets its consumption, and a firm the change of its price. The bank adds to next
    quarter's stance, and the government to next quarter's purchases and deficit.

    ## Observations

    Five shocks and the public debt. A household also sees its bonds less the debt, and a firm its relative price.
    Where their costs differ by agent, each sees its own.

    ## Rewards

    Utility for a household, profit for a firm, a quadratic loss in inflation and the gap for the bank, and welfare
    for the government.

    ## Start

    The shocks are at their stationary spread, and the debt is 0. Bonds and prices are spread around their means.

    ## End

    The economy is endless, and the horizon truncates it.

    ## Arguments

    The fields of `MonetaryParams`. docs/economies/monetary.md has the equations.
    """

    params_type = MonetaryParams
    endless = stationary = True

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.model = build_model(self.params)
        self._holding_costs = observed_trait(self.model.holding_cost)
        self._adjustment_costs = observed_trait(self.model.adjustment_cost)
        self._solved: dict[bytes, dict[frozenset[str], Equilibrium | str]] = {}  # by the commitments, and who is held
        self._iterated: dict[frozenset[str], NonlinearEquilibrium | str] = {}

    def make_roles(self) -> list[Role]:
        def role(name: str, count: int, private: tuple[str, ...], actions: tuple[str, ...]) -> Role:
            return Role(
                name=name,
                count=count,
                discount=self.params.discount,
                observation_fields=(*STATES, *private),
                action_fields=actions,
                action_space=spaces.Box(-1.0, 1.0, (len(actions),), np.float32),
                default_action=(0.0,) * len(actions),
                info_fields=reporting.INFOS[name],
            )

        households, firms = self.params.households, self.params.firms
        holding_cost = ("holding_cost",) if np.ptp(households.each("holding_cost")) else ()
        adjustment_cost = ("adjustment_cost",) if np.ptp(firms.each("adjustment_cost")) else ()
        return [
            role("household", households.count, ("relative_bonds", *holding_cost), ("consumption",)),
            role("firm", firms.count, ("relative_price", *adjustment_cost), ("price_change",)),
            role("central_bank", 1, (), ("added_stance",)),
            role("government", 1, (), ("added_purchases", "added_deficit")),
        ]

    def reset(self, keys: Keys) -> State:
        state = empty_state(keys, self.params.households.count, self.params.firms.count)
        dynamics.start(self.model, state)
        return state

    def observe(self, state: State) -> ByRole:
        states, level = observe_states(state.shocks, state.debt), np.zeros(len(state.keys))
        return {
            "household": observe_crowd(states, state.bonds, state.debt, BONDS_UNIT, self._holding_costs),
            "firm": observe_crowd(states, state.prices, level, RELATIVE_PRICE_UNIT, self._adjustment_costs),
            "central_bank": states,
            "government": states.copy(),
        }

    def advance(self, state: State, actions: ByRole) -> ByRole:
        rewards = dynamics.advance(self.model, state, *(actions[name] for name in self.roles))
        return dict(zip(self.roles, rewards, strict=True))

    def infos(self, state: State) -> ByRole:
        return reporting.infos(self.model, state)

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        return reporting.aggregates(self.model, figures)

    @property
    def batch_worlds(self) -> int:
        return max(CACHED_AGENTS // (self.params.households.count + self.params.firms.count), 1)

    @property
    def has_floor(self) -> bool:
        return self.params.central_bank.rate_floor is not None

    def equilibrium(self, held: Collection[str] = ()) -> Equilibrium:
        """The exact equilibrium in which the authorities in `held` keep to 0. An error says why, if there is none."""
        if self.has_floor:
            raise NoEquilibriumError(
                "There is no linear equilibrium, as central_bank.rate_floor is set. With both authorities held, "
                "exact_response, benchmarks and the policy monetary_optimal use time iteration instead."
            )
        committed = np.zeros((len(STATES),) * 2)
        for role, rule in self._commitments.items():
            committed[list(AUTHORITIES[role])] = ACTION_UNITS[role] * rule.weights.T / STATE_UNITS
        everyone = {*([held] if isinstance(held, str) else held), *self._commitments}
        known = self._solved.setdefault(committed.tobytes(), {})
        return self._solve_once(partial(solve, committed=committed), everyone, known)

    def _committed_to(self, rules: Mapping[str, Commitment]) -> "Monetary | None":
        if self.has_floor or any(role not in AUTHORITIES or rule.constant.any() for role, rule in rules.items()):
            return None
        bound = copy.copy(self)
        bound._commitments = dict(rules)
        return bound

    def nonlinear_equilibrium(self, held: Collection[str]) -> NonlinearEquilibrium:
        """The equilibrium by time iteration, with or without a floor. An error says why, if none is known."""
        return self._solve_once(time_iteration.solve, held, self._iterated)

    def _solve_once(
        self,
        solver: Callable[[Model, Collection[str]], Solution],
        held: Collection[str],
        known: dict[frozenset[str], Solution | str],
    ) -> Solution:
        """`known` keeps each solution, or the reason why there is none."""
        key = frozenset([held] if isinstance(held, str) else held)
        for name in sorted(key - AUTHORITIES.keys()):
            raise unknown("authority", name, AUTHORITIES)
        if key not in known:
            try:
                known[key] = solver(self.model, key)
            except NoEquilibriumError as error:
                known[key] = str(error)
        if isinstance(found := known[key], str):
            raise NoEquilibriumError(found)
        return found

    def benchmarks(self) -> dict[str, float]:
        """The steady state, which is the mean of every stable equilibrium to first order.

        A floor moves the means. They are then those of time iteration, in which both authorities are held.
        """
        if self.has_floor:
            try:
                return nonlinear_reporting.means(self.nonlinear_equilibrium(AUTHORITIES))
            except NoEquilibriumError:
                return {}
        for held in (tuple(AUTHORITIES), ()):
            with contextlib.suppress(NoEquilibriumError):
                self.equilibrium(held)
                return reporting.steady_state(self.model)
        return {}

    def exact_response(self, shock: str, size: float, periods: int, held: Collection[str] = ()) -> dict[str, Array]:
        """Every aggregate's. A warning says why, if there is none. With a floor, responses neither scale nor add up."""
        if shock not in SHOCKS:
            raise unknown("shock", shock, SHOCKS)
        try:
            if crowds := [name for name in held if self.role(name).name not in AUTHORITIES]:
                raise NoEquilibriumError(f"No exact equilibrium is known where {crowds[0]} is held.")
            if self.has_floor:
                exact = self.nonlinear_equilibrium(held)
                return nonlinear_reporting.responses(exact, SHOCKS.index(shock), size, periods)
            return reporting.responses(self.model, self.equilibrium(held), SHOCKS.index(shock), size, periods)
        except NoEquilibriumError as error:
            warnings.warn(f"The exact response is left out. {error}", stacklevel=2)
            return {}

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        """To second order, where all agents of each role follow one linear rule. Unknown for a cartel, or a floor."""
        if self.has_floor or (together and len(agents) > 1):
            return None
        return lone_gain(self.model, profile, self.role(role).name, agents)

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        return reporting.gain_scales(self.model, figures)
