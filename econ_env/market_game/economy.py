"""`market_game-v0`: its one role, and the link from the `Economy` interface to its kernels."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from gymnasium import spaces

from econ_env.aggregates import Aggregate, Figures, gini, mean
from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.exact import Decide, Play, gain_apart
from econ_env.keyed import Keys
from econ_env.market_game import dynamics, observations, yardstick
from econ_env.market_game.params import HARVEST, MarketGameParams
from econ_env.market_game.state import State, opening_state

MAX_BATCH_TRADERS = 50_000  # a classifier system holds about 3 kB for each
MAX_TIME_AT_TOP = 1e-4  # of discounted time; beyond the top of its grid, a chain forgets what was hoarded


class MarketGame(Economy[MarketGameParams, State]):
    """Traders hold money, bid it for a perishable good, and are paid for random harvests of that good.

    ## Actions

    The share of its wealth that the trader bids, from 0 to 1.

    ## Observations

    Its wealth and the last price, on logarithmic scales.

    ## Rewards

    The utility of what the bid buys: 1 for each unit up to the first, then `surplus_utility`.

    ## Start

    Each trader holds its `initial_wealth`, and the last price is 1.

    ## End

    The economy is endless, so the horizon truncates.

    ## Arguments

    The fields of `MarketGameParams`. docs/economies/market_game.md has the equations.
    """

    params_type = MarketGameParams
    endless = stationary = True

    def make_roles(self) -> list[Role]:
        trader = Role(
            name="trader",
            count=self.params.traders.count,
            discount=self.params.discount,
            observation_fields=observations.FIELDS,
            info_fields=observations.INFOS,
            action_fields=("bid_share",),
            action_space=spaces.Box(0.0, 1.0, (1,), np.float32),
            default_action=(1.0,),
        )
        return [trader]

    def reset(self, keys: Keys) -> State:
        return opening_state(self.params.traders, keys)

    def observe(self, state: State) -> ByRole:
        return {"trader": observations.observe(state.wealth, state.price)}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        chance, surplus, clearing = self.params.harvest_chance, self.params.surplus_utility, self.clearing
        return {"trader": dynamics.advance(state, actions["trader"], chance, surplus, clearing)}

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        own = figures["trader"]
        return {
            "consumption": Aggregate(mean(own["consumption"]), "goods for each trader"),
            "wealth": Aggregate(mean(own["wealth"]), "money for each trader"),
            "price_level": Aggregate(mean(own["price"]), "money for a good"),
            "wealth_gini": Aggregate(gini(own["wealth"]), "of money"),
        }

    def infos(self, state: State) -> ByRole:
        return {"trader": observations.infos(state)}

    @property
    def batch_worlds(self) -> int:
        return min(super().batch_worlds, max(MAX_BATCH_TRADERS // self.params.traders.count, 1))

    @property
    def clearing(self) -> bool:
        """Whether bids set the price."""
        return self.params.price == "market"

    @cached_property
    def optimum(self) -> yardstick.Optimum:
        """The best policy of a trader who takes the price as 1 for ever."""
        return yardstick.solve(self.params)

    @cached_property
    def stationary_price(self) -> float:
        """The price at which a continuum of optimal traders would hold exactly the money that there is."""
        if not self.clearing:
            return 1.0
        real_balances = self.optimum.chain.stationary_distribution() @ self.optimum.chain.wealth
        return float(self.params.traders.each("initial_wealth").mean() / real_balances)

    def chain(self, decide: Callable[[Array], Array], draws: int = yardstick.DRAWS) -> yardstick.Chain:
        """The Markov chain of wealth under a stationary policy, at a fixed price of 1."""

        def shares_at(wealth: Array) -> Array:
            actions = decide(observations.observe(wealth[:, None], np.ones(len(wealth))))
            return replace(self.roles["trader"], count=1).checked(actions, len(wealth))

        return yardstick.policy_chain(self.params, shares_at, draws)

    def gaps(self, role: str, decide: Callable[[Array], Array], agents: Sequence[int] = ()) -> dict[str, float]:
        self.role(role)
        if self.clearing:  # a trader's best policy then depends on what the others do
            return {}
        chain = self.chain(decide)
        start = self.params.traders.each("initial_wealth")[list(agents) or slice(None)]
        value_gap = float(self.optimum.losses(chain, start).mean())
        return {"sacrifice_value": self.optimum.sacrifice_value(chain), "value_gap": value_gap}

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        discount = self.params.discount

        def losses(rule: Decide, traders: list[int]) -> float | None:
            chain, start = self.chain(rule), self.params.traders.each("initial_wealth")[traders]
            at_top = chain._replace(utility=(1 - discount) * (chain.wealth == chain.wealth[-1])).values(discount)
            if np.interp(start, chain.wealth, at_top).max() > MAX_TIME_AT_TOP:
                return None
            return float(self.optimum.losses(chain, start).sum())

        return None if self.clearing else gain_apart(profile, agents, together, losses)

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        """The mean harvest is what a trader can consume for ever. It is at most 1, so each unit is worth 1."""
        harvest = np.full_like(figures["trader"]["consumption"], HARVEST * self.params.harvest_chance)
        return {"trader": Aggregate(harvest, "mean consumption")}
