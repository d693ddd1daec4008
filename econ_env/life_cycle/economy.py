"""`life_cycle-v0`: its one role, and the link from the `Economy` interface to its kernels and its solution."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from gymnasium import spaces

from econ_env.aggregates import Aggregate, Figures, gini, mean
from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.exact import Decide, Play, gain_apart
from econ_env.keyed import Keys
from econ_env.life_cycle import dynamics, solver, yardstick
from econ_env.life_cycle.calibration import Model, build_model
from econ_env.life_cycle.dynamics import INFOS, State
from econ_env.life_cycle.params import AGES, LifeCycleParams

FIELDS = ("age", "cash", "risk_aversion", "discount")
LEAST_CASH = 0.01  # that is observed
MAX_SOLVED_KINDS = 50
DRAWS = 8  # at each age and amount of cash, to value a policy that acts at random
FINE_POINTS = 400  # of the solver behind an exact gain, which a coarse `solver_points` must not understate


def observed(age: int, cash: Array, tastes: Array) -> Array:
    """Observations `[..., field]`. Age runs from −1 at 25 to 1 at 90, and cash m appears as log(m + 0.01)."""
    seen = np.empty((*cash.shape, len(FIELDS)), np.float32)
    seen[..., 0], seen[..., 1], seen[..., 2:] = 2 * age / (AGES - 1) - 1, np.log(cash + LEAST_CASH), tastes
    return seen


def age_and_cash(observations: Array) -> tuple[Array, Array]:
    age = np.rint((observations[..., 0] + 1) * (AGES - 1) / 2).astype(int)
    return age, np.maximum(np.exp(observations[..., 1].astype(np.float64)) - LEAST_CASH, 1e-12)


class LifeCycle(Economy[LifeCycleParams, State]):
    """Consumers who save against income risk and for old age, from 25 to at most 90. They do not affect each other.

    ## Actions

    The share of its cash that a consumer spends, from 0 to 1.

    ## Observations

    Its age, its cash as a ratio to permanent income, its risk aversion and its discount.

    ## Rewards

    CRRA utility of consumption, already discounted to age 25, and continued in a straight line below a floor.

    ## Start

    Permanent income is 1, and wealth is 0.17, 0.5 or 0.83.

    ## End

    A consumer terminates when it dies, or at the horizon.

    ## Arguments

    The fields of `LifeCycleParams`. docs/economies/life_cycle.md has the equations.
    """

    params_type = LifeCycleParams

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.model = build_model(self.params)
        self.tastes = np.column_stack([self.model.risk_aversion, self.model.discount])
        self.kinds, kind = np.unique(self.tastes, axis=0, return_inverse=True)
        self.kind = kind.ravel()

    def make_roles(self) -> list[Role]:
        return [
            Role(
                name="consumer",
                count=self.params.consumers.count,
                observation_fields=FIELDS,
                action_fields=("spending_share",),
                action_space=spaces.Box(0.0, 1.0, (1,), np.float32),
                default_action=(1.0,),
                info_fields=INFOS,
            )
        ]

    def reset(self, keys: Keys) -> State:
        shape = (len(keys), self.params.consumers.count)
        wealth, income, permanent, weight = np.ones((4, *shape))
        last = np.zeros((*shape, len(INFOS)))
        state = State(keys, np.zeros(1, np.int64), np.ones(shape, bool), wealth, income, permanent, weight, last)
        dynamics.start(state)
        return state

    def observe(self, state: State) -> ByRole:
        return {"consumer": observed(state.period[0], state.wealth + state.income, self.tastes)}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        return {"consumer": dynamics.advance(self.model, state, actions["consumer"])}

    def reopen(self, state: State) -> None:
        """Pay the coming year's return and income again, for a shock that begins or ends in it."""
        if state.period[0]:
            dynamics.reopen(self.model, state)

    def alive(self, state: State) -> ByRole:
        return {"consumer": state.alive.copy()}

    def infos(self, state: State) -> ByRole:
        return {"consumer": state.last.copy()}

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        own = figures["consumer"]
        levels = {name: own[name] * own["permanent_income"] for name in ("income", "consumption", "wealth")}
        return {
            **{name: Aggregate(mean(values), "first incomes, for each survivor") for name, values in levels.items()},
            "wealth_gini": Aggregate(gini(levels["wealth"]), "of wealth"),
            "survivors": Aggregate(np.isfinite(own["age"]).mean(axis=2), "share of consumers"),
        }

    @cached_property
    def rules(self) -> list[solver.Rule]:
        """The best rule for each of `kinds`, which are pairs of risk aversion and discount."""
        return [
            solver.solve(self.model, aversion, discount, self.horizon, self.params.solver_points)
            for aversion, discount in self.kinds
        ]

    def panel(self, keys: Keys, periods: int) -> dict[str, Array]:
        if len(self.kinds) > MAX_SOLVED_KINDS:
            return {}
        wealth = np.empty((len(self.kind), periods, len(keys)))
        for consumer, kind in enumerate(self.kind):
            solver.wealth_paths(self.model, self.rules[kind], keys, consumer, wealth[consumer])
        return {"consumer.wealth": wealth.T}

    def gaps(self, role: str, decide: Callable[[Array], Array], agents: Sequence[int] = ()) -> dict[str, float]:
        """The sacrifice value, and the utility lost over a life, each as a mean over the consumers."""
        self.role(role)
        if len(self.kinds) > MAX_SOLVED_KINDS:
            return {}

        kinds, counts = np.unique(self.kind[list(agents) or slice(None)], return_counts=True)
        gaps = []
        for kind in kinds:
            best, value = self.best_values[kind], self._life_value(kind, partial(_drawn, decide, self.kinds[kind]))
            gaps.append((yardstick.sacrifice_value(*self._life(kind), value, best), best - value))
        sacrifice, loss = np.average(gaps, axis=0, weights=counts).tolist()
        return {"sacrifice_value": sacrifice, "utility_loss": loss}

    @property
    def can_be_valued(self) -> bool:
        """Not with too many kinds, nor if utility still curves below the grid's first step, where lines miss it."""
        return len(self.kinds) <= MAX_SOLVED_KINDS and self.params.floor_consumption >= round(yardstick.GRID[1], 9)

    @cached_property
    def best_values(self) -> list[float]:
        """The expected return of the best policy, for each of `kinds`."""
        points = max(self.params.solver_points, FINE_POINTS)
        rules = [solver.solve(*self._life(kind), points) for kind in range(len(self.kinds))]
        return [self._life_value(kind, partial(_once, rule)) for kind, rule in enumerate(rules)]

    def _life(self, kind: int) -> tuple[Model, float, float, int]:
        aversion, discount = self.kinds[kind].tolist()
        return self.model, aversion, discount, self.horizon

    def _life_value(self, kind: int, spend: yardstick.Spending) -> float:
        return yardstick.life_value(*self._life(kind), spend, yardstick.WIDE_GRID)

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        def losses(rule: Decide, consumers: list[int]) -> float:
            return len(consumers) * self.gaps(role, rule, consumers)["utility_loss"]

        return gain_apart(profile, agents, together, losses) if self.can_be_valued else None

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        """That of the best policy, spread over the periods. A starving consumer's own would be all but unbounded."""
        if not self.can_be_valued:
            return {}
        worth = [yardstick.consumption_worth(*self._life(kind), best) for kind, best in enumerate(self.best_values)]
        shape = figures["consumer"]["consumption"].shape
        flow = np.broadcast_to(np.array(worth)[self.kind] / shape[1], shape)
        return {"consumer": Aggregate(flow, "optimal consumption")}


def _drawn(decide: Decide, tastes: Array, age: int, cash: Array) -> Array:
    seen = observed(age, np.tile(cash, DRAWS)[:, None], tastes)
    return np.reshape(decide(seen), (DRAWS, -1)) * cash


def _once(rule: solver.Rule, age: int, cash: Array) -> Array:
    return rule.spend(age, cash)[None]
