"""`aiyagari-v0`: its one role, and the link from the `Economy` interface to its kernels and its solution."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from econ_env.aggregates import Aggregate, Figures, gini, mean
from econ_env.aiyagari import crowd, dynamics, observations
from econ_env.aiyagari.best_response import lone_gain
from econ_env.aiyagari.equilibrium import Equilibrium, feedback, reachable_capital, solve
from econ_env.aiyagari.gaps import crowd_gaps
from econ_env.aiyagari.household import Household, asset_grid
from econ_env.aiyagari.params import AiyagariParams
from econ_env.aiyagari.sequence_space import consumption_slopes, unit_responses
from econ_env.aiyagari.state import INFOS, State, build_model, empty_state
from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.errors import InputError, unknown
from econ_env.exact import Play
from econ_env.keyed import Keys

MAX_SOLVED_KINDS = 20
MAX_FEEDBACK = 0.5  # beyond it, a rule that ignores prices more than doubles the effect of luck on capital
MIN_CROWD = 50  # fewer households move prices too much for a continuum's gain to be theirs


class Aiyagari(Economy[AiyagariParams, State]):
    """Households who save against income risk, and whose savings together set the interest rate and the wage.

    ## Actions

    One number x from −1 to 1. The household spends eˣ times a neutral amount, or all that it can if that is less.

    ## Observations

    Its cash, efficiency and income, the interest rate and the wage, and its own parameters.

    ## Rewards

    (c^(1−γ) − 1) / (1−γ).

    ## Start

    Assets are uniform from 0 to twice the capital of the economy without risk. Efficiency is at its long-run shares,
    and the shock to technology at its long-run spread.

    ## End

    The economy is endless, and the horizon truncates it.

    ## Arguments

    The fields of `AiyagariParams`. docs/economies/aiyagari.md has the equations.
    """

    params_type = AiyagariParams
    endless = stationary = True

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.model, self.kinds = build_model(self.params)
        self.shares = np.bincount(self.model.kind) / len(self.model.kind)
        self._traits = observations.observed_traits(np.array([kind[:5] for kind in self.kinds]))[self.model.kind]

    def make_roles(self) -> list[Role]:
        return [
            Role(
                name="household",
                count=self.params.households.count,
                discount=self.params.households.discount,
                observation_fields=observations.FIELDS,
                action_fields=("spending",),
                action_space=spaces.Box(-1.0, 1.0, (1,), np.float32),
                default_action=(0.0,),
                info_fields=INFOS,
            )
        ]

    def reset(self, keys: Keys) -> State:
        state = empty_state(keys, self.params.households.count)
        dynamics.start(self.model, state)
        return state

    def observe(self, state: State) -> ByRole:
        kind = self.model.kind
        means, efficiency = state.cash + self.model.borrowing_limit[kind], np.log(self.model.levels)[kind, state.level]
        return {"household": observations.observe(means, efficiency, state.income, state.prices, self._traits)}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        return {"household": dynamics.advance(self.model, state, actions["household"])}

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        own, each = figures["household"], "goods for each household"
        return {
            "output": Aggregate(mean(own["output"]), each),
            "consumption": Aggregate(mean(own["consumption"]), each),
            "capital": Aggregate(mean(own["assets"]), each),
            "interest_rate": Aggregate(mean(own["interest_rate"]), "for a year"),
            "wage": Aggregate(mean(own["wage"]), "goods for a unit of efficiency"),
            "wealth_gini": Aggregate(gini(own["assets"]), "of assets"),
            "income_gini": Aggregate(gini(own["consumption"] + own["savings"] - own["assets"]), "of income after tax"),
        }

    def benchmarks(self) -> dict[str, float]:
        """The exact equilibrium's, where there is one. Aggregate risk leaves them as they are, to first order."""
        try:
            exact = self.equilibrium()
        except InputError:
            return {}
        names = ("output", "capital", "interest_rate", "wage", "wealth_gini", "income_gini")
        figures = {name: getattr(exact, name) for name in names}
        return figures | {"consumption": exact.output - self.params.depreciation * exact.capital}

    @property
    def settling_periods(self) -> int:
        return self.horizon // 2

    def infos(self, state: State) -> ByRole:
        return {"household": state.last.copy()}

    @property
    def batch_worlds(self) -> int:
        return max(20_000 // self.params.households.count, 1)  # so that a batch stays in the processor's cache

    @cached_property
    def households(self) -> list[Household]:
        """The problem of each kind of household."""
        if len(self.kinds) > MAX_SOLVED_KINDS:
            raise InputError(
                f"The exact answer covers at most {MAX_SOLVED_KINDS} kinds of household, not {len(self.kinds):,}."
            )
        model, masses = self.model, self.shares[:, None] * [kind.shares for kind in self.kinds]
        paid_levels = model.claims * ((masses * model.levels).sum() / (masses * model.claims).sum())
        return [
            Household(model.market, kind, asset_grid(kind, model.richest_start), paid)
            for kind, paid in zip(self.kinds, paid_levels, strict=True)
        ]

    @property
    def has_aggregate_risk(self) -> bool:
        return self.params.shocks.technology.std > 0

    @cached_property
    def _equilibrium(self) -> Equilibrium:
        return solve(self.households, self.shares)

    def equilibrium(self) -> Equilibrium:
        """The stationary equilibrium of a continuum of these households: `interest_rate`, `capital`, `wealth_gini`.

        It is that of the economy without aggregate risk.
        """
        return self._equilibrium

    @cached_property
    def consumption_slopes(self) -> Array | None:
        """`[kind, (capital, technology), z, assets]`: the equilibrium's elasticities of consumption, at given cash.

        None where a rule needs none: there is no aggregate risk, and spending by cash alone leads to the equilibrium.
        """
        if not self.has_aggregate_risk and feedback(self.households, self.equilibrium()) < MAX_FEEDBACK:
            return None
        return consumption_slopes(self.households, self.equilibrium(), self.params.shocks.technology.persistence)

    @cached_property
    def reachable_capital(self) -> float:
        """What the best rule brings about at the equilibrium's prices, within the range of the action."""
        return reachable_capital(self.households, self.equilibrium())

    def gaps(self, role: str, decide: Callable[[Array], Array], agents: Sequence[int] = ()) -> dict[str, float]:
        """What one household, too small to move prices, gains by its best response when all follow `decide`.

        `utility_loss` is its discounted gain over an episode, which is what an audit of symmetric players seeks.
        If prices settle, `consumption_gain` is its gain in that stationary state, as a share of consumption, and
        the other entries describe that state. There are no gaps for only some of the households, or under
        aggregate risk.
        """
        return self.gaps_among(role, [decide], [1.0], agents)

    def gaps_among(
        self, role: str, rules: Sequence[Callable[[Array], Array]], shares: Sequence[float], agents: Sequence[int] = ()
    ) -> dict[str, float]:
        if not self._prices_are_foreseeable or len(agents) not in (0, self.role(role).count):
            return {}
        groups = [
            crowd.Group(household, decide, of_kind * of_rule)
            for household, of_kind in zip(self.households, self.shares, strict=True)
            for decide, of_rule in zip(rules, shares, strict=True)
        ]
        return crowd_gaps(groups, self.model.richest_start, min(self.horizon, 2000))

    @property
    def _prices_are_foreseeable(self) -> bool:
        return len(self.kinds) <= MAX_SOLVED_KINDS and not self.has_aggregate_risk

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        """That of a household too small to move prices, among a continuum that plays as `profile` does.

        It is not known for a team, among few households, or where prices are left to chance: by aggregate risk, or by
        a mixture that households draw together.
        """
        count, kind_of = self.role(role).count, self.model.kind
        drawn_together = any(play.shared and len(play.rules) > 1 and len(play.agents) > 1 for play in profile)
        if (together and len(agents) > 1) or count < MIN_CROWD or drawn_together or not self._prices_are_foreseeable:
            return None
        groups, deviating = [], []
        for play in profile:
            for kind, household in enumerate(self.households):
                alike = [agent for agent in play.agents if kind_of[agent] == kind]
                for decide, weight in zip(play.rules, play.weights, strict=True) if alike else ():
                    groups.append(crowd.Group(household, decide, weight * len(alike) / count))
                    deviating.append(weight * len(set(alike) & set(agents)) / len(agents))
        return lone_gain(groups, deviating, self.model.richest_start)

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        """Consumption times its marginal utility, so that a gain's share is a share of consumption."""
        consumption, aversion = figures["household"]["consumption"], self.model.risk_aversion[self.model.kind]
        return {
            "household": Aggregate(consumption * np.maximum(consumption, dynamics.FLOOR) ** -aversion, "consumption")
        }

    def innovate(self, state: State, shock: str, size: float) -> None:
        self._check_shock(shock)
        super().innovate(state, shock, size)
        self.reopen(state)

    def reopen(self, state: State) -> None:
        """Set the coming year's prices and pay again, for a shock that begins or ends in it."""
        dynamics.open_years(self.model, state)

    def exact_response(self, shock: str, size: float, periods: int, held: Collection[str] = ()) -> dict[str, Array]:
        """To first order, for a continuum that starts in the stationary equilibrium."""
        self._check_shock(shock)
        if held or not self.benchmarks():
            return {}
        persistence = self.params.shocks.technology.persistence
        responses = unit_responses(self.households, self.equilibrium(), persistence, periods)
        return {name: size * path for name, path in responses.items()}

    def _check_shock(self, shock: str) -> None:
        if shock not in dict(self.params.shocks):
            raise unknown("shock", shock, dict(self.params.shocks))
