"""`savings-v0`: its one role, and the link from the `Economy` interface to its kernels and its solution."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from econ_env.aggregates import Aggregate, Figures, gini, mean
from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.errors import InputError
from econ_env.exact import Decide, Play, gain_apart
from econ_env.keyed import Keys
from econ_env.savings import dynamics
from econ_env.savings import observations as seen
from econ_env.savings.params import Consumers, SavingsParams
from econ_env.savings.problem import SAVINGS_POINTS
from econ_env.savings.state import INFOS, State, build_model, empty_state
from econ_env.savings.yardstick import Shortfalls, Yardstick, solved

MAX_SOLVED_KINDS = 50
DRAWING_CALLS, DRAWS_PER_CALL = 4, 64  # at each cash point, to value a policy that acts at random
MAX_TIME_AT_TOP = 1e-3  # a value is off by about this share, if a hoarder is above the grid for so much of its time
MAX_SEARCHERS = 20_000  # in a batch: each may keep a board of 400 rules


class Savings(Economy[SavingsParams, State]):
    """Consumers who cannot borrow, and save against income risk. They do not affect each other.

    ## Actions

    The share of its cash that a consumer spends, from 0 to 1.

    ## Observations

    Its cash, risk aversion and discount. With `restart_every`, also the time since the last restart.

    ## Rewards

    CRRA utility of consumption, continued in a straight line below `floor_consumption`.

    ## Start

    Cash is the starting savings plus a first income. With `restart_every`, so it is again at each restart.

    ## End

    The economy is endless, and the horizon truncates it.

    ## Arguments

    The fields of `SavingsParams`. docs/economies/savings.md has the equations.
    """

    params_type = SavingsParams
    endless = stationary = True

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.model = build_model(self.params)
        self.tastes = seen.scaled_tastes(self.model.risk_aversion, self.params.consumers.each("discount"))

    def make_roles(self) -> list[Role]:
        return [
            Role(
                name="consumer",
                count=self.params.consumers.count,
                discount=self.params.consumers.discount,
                observation_fields=seen.FIELDS + (seen.TRIAL_FIELD,) * bool(self.params.restart_every),
                action_fields=("spending_share",),
                action_space=spaces.Box(0.0, 1.0, (1,), np.float32),
                default_action=(1.0,),
                info_fields=INFOS,
            )
        ]

    def reset(self, keys: Keys) -> State:
        state = empty_state(keys, self.params.consumers.count)
        dynamics.open_period(self.model, state)
        return state

    def observe(self, state: State) -> ByRole:
        length = self.params.restart_every
        trial_time = 2 * (state.period[0] % length) / length - 1 if length else None
        return {"consumer": seen.observe(state.cash, self.tastes, trial_time)}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        return {"consumer": dynamics.advance(self.model, state, actions["consumer"])}

    def reopen(self, state: State) -> None:
        """Pay the coming period's return and income again, for a shock that begins or ends in it."""
        dynamics.open_period(self.model, state)

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        own = figures["consumer"]
        means = {name: Aggregate(mean(own[name]), "mean incomes") for name in ("income", "consumption", "savings")}
        return means | {"wealth_gini": Aggregate(gini(own["savings"]), "of savings")}

    def infos(self, state: State) -> ByRole:
        return {"consumer": state.last.copy()}

    @property
    def batch_worlds(self) -> int:
        searching = max(MAX_SEARCHERS // self.params.consumers.count, 1)
        return min(super().batch_worlds, searching) if self.params.restart_every else super().batch_worlds

    @cached_property
    def kinds(self) -> list[Array]:
        """The consumers, in groups of the same tastes. Each group has a best policy of its own."""
        _, kind, sizes = np.unique(self.tastes, axis=0, return_inverse=True, return_counts=True)
        return np.split(np.argsort(kind.ravel(), kind="stable"), sizes.cumsum()[:-1])

    def yardstick(self, consumer: int = 0, points: int = SAVINGS_POINTS) -> Yardstick:
        """The solution for a consumer's tastes, without restarts, on a grid of `points` amounts of savings."""
        consumers = self.params.consumers
        if not 0 <= consumer < consumers.count:
            raise InputError(f"There is no consumer {consumer}: they are numbered 0 to {consumers.count - 1}.")
        if not 20 <= points <= 2000:
            raise InputError(f"points must be from 20 to 2,000, not {points}.")
        alone = Consumers(**{name: consumers.each(name)[consumer] for name in ("risk_aversion", "discount")})
        return solved(self.params.model_copy(update={"consumers": alone, "horizon": 1, "restart_every": None}), points)

    @cached_property
    def best_consumption(self) -> tuple[Array, list[Array]]:
        """A grid of cash, and the best consumption on it for each of `kinds`."""
        return self.yardstick().cash, [self.yardstick(kind[0]).consumption for kind in self.kinds]

    def gaps(self, role: str, decide: Callable[[Array], Array], agents: Sequence[int] = ()) -> dict[str, float]:
        """The sacrifice value, and the utility lost from the start, each as a mean over the consumers.

        Restarts change the best policy, so with them there are no gaps. Nor are there with too many kinds.
        """
        self.role(role)
        if not self._can_be_valued:
            return {}
        found = self._shortfalls(decide, agents or range(self.params.consumers.count))
        return {"sacrifice_value": float(found.sacrifices.mean()), "utility_loss": float(found.losses.mean())}

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        """Each consumer gains what its policy loses. That is unknown where `gaps` are, and for one who hoards."""

        def losses(rule: Decide, consumers: list[int]) -> float | None:
            found = self._shortfalls(rule, consumers)
            return None if found.times_at_top.max() > MAX_TIME_AT_TOP else float(found.losses.sum())

        return gain_apart(profile, agents, together, losses) if self._can_be_valued else None

    @property
    def _can_be_valued(self) -> bool:
        return not self.params.restart_every and len(self.kinds) <= MAX_SOLVED_KINDS

    def _shortfalls(self, decide: Decide, consumers: Sequence[int]) -> Shortfalls:
        by_kind = []
        for kind in self.kinds:
            if len(alike := np.intersect1d(kind, consumers)):
                best = self.yardstick(kind[0])
                consumption = self._draw_consumption(decide, best.cash, kind[0])
                by_kind.append(best.shortfalls(consumption, self.model.starting_savings[alike]))
        return Shortfalls(*map(np.concatenate, zip(*by_kind, strict=True)))

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        """Consumption below the floor counts as the floor, so that the scale does not vanish with it."""
        consumption = np.maximum(figures["consumer"]["consumption"], self.model.floor_consumption)
        return {"consumer": Aggregate(consumption ** (1 - self.model.risk_aversion), "consumption")}

    def _draw_consumption(self, decide: Callable[[Array], Array], cash: Array, consumer: int) -> Array:
        """The policy's consumption `[cash point, draw]`."""
        observations = seen.observe(np.repeat(cash, DRAWS_PER_CALL)[:, None], self.tastes[[consumer]])
        shares = np.array([decide(observations) for _ in range(DRAWING_CALLS)], np.float64)
        if shares[0].size != len(observations) or not np.all((shares >= 0) & (shares <= 1)):
            raise InputError("To be valued, a policy must give one spending share from 0 to 1 for each observation.")
        return np.hstack(list(shares.reshape(DRAWING_CALLS, len(cash), -1))) * cash[:, None]
