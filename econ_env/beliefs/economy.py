"""`beliefs-v0`: its one role, and the link from the `Economy` interface to its kernels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces

from econ_env.aggregates import Aggregate, Figures, mean
from econ_env.beliefs import dynamics, observations, yardstick
from econ_env.beliefs.params import BeliefsParams
from econ_env.beliefs.state import State, build_model, opening_state
from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.errors import InputError
from econ_env.exact import Decide, Play, gain_apart
from econ_env.keyed import Keys

MAX_ENDOWMENTS = 100  # different ones, for which gaps are worked out


class Beliefs(Economy[BeliefsParams, State]):
    """Dynasties of short-lived savers, who spread an endowment over a life at a risky return.

    ## Actions

    The share of its wealth that the saver consumes, from 0 to 1.

    ## Observations

    Its age, its wealth, and whether the last return was good. The chance of a good return is hidden.

    ## Rewards

    Isoelastic utility of consumption, which follows its tangent below `consumption_floor`.

    ## Start

    Every saver is newly born, with its endowment. With `return_at_birth`, that has earned a first return.

    ## End

    An heir follows each life for ever, so the horizon truncates.

    ## Arguments

    The fields of `BeliefsParams`. docs/economies/beliefs.md has the equations.
    """

    params_type = BeliefsParams
    endless = stationary = True

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.model, self.endowments = build_model(self.params), self.params.savers.each("endowment")
        self.best_shares = yardstick.best_shares(self.model, self.params.good_chance)
        leanest = self.endowments.min() * yardstick.leanest_consumption(self.model, self.best_shares)
        if self.params.consumption_floor > leanest:
            raise InputError(
                f"consumption_floor: must be below {leanest:.3g}, the least that the best policy ever consumes, "
                f"not {self.params.consumption_floor:g}"
            )

    def make_roles(self) -> list[Role]:
        saver = Role(
            name="saver",
            count=self.params.savers.count,
            discount=self.params.discount,
            observation_fields=observations.FIELDS,
            info_fields=observations.INFOS,
            action_fields=("consumption_share",),
            action_space=spaces.Box(0.0, 1.0, (1,), np.float32),
            default_action=(0.5,),
        )
        return [saver]

    def reset(self, keys: Keys) -> State:
        state = opening_state(self.params.savers, keys)
        if self.model.return_at_birth:
            dynamics.pay_first_return(self.model, state, self.params.good_chance)
        return state

    def observe(self, state: State) -> ByRole:
        age = state.period[0] % self.model.lifespan
        return {"saver": observations.observe(self.model, age, state.wealth, state.luck)}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        chance = self.params.good_chance
        return {"saver": dynamics.advance(self.model, state, actions["saver"], chance, self.endowments)}

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        own = figures["saver"]
        return {
            "consumption": Aggregate(mean(own["consumption"]), "goods for each saver"),
            "wealth": Aggregate(mean(own["wealth"]), "goods for each saver"),
            "consumption_share": Aggregate(mean(own["share"]), "of wealth"),
        }

    def infos(self, state: State) -> ByRole:
        return {"saver": observations.infos(self.model, state)}

    def best_actions(self, seen: Array) -> Array:
        """The best policy of a saver who knows the chance of the good return."""
        return self.best_shares[observations.situation(self.model, seen).age, None]

    def life(self, decide: Decide, endowment: float = 1.0, draws: int = 1, *, founder: bool = False) -> yardstick.Life:
        """Every course that a life can take under a stationary policy. One that draws at random needs many `draws`.

        It is the life of an heir, or of the `founder`, with whom an episode opens.
        """

        def checked(seen: Array) -> Array:
            return replace(self.roles["saver"], count=1).checked(decide(seen), len(seen))

        return yardstick.follow(self.model, self.params.good_chance, endowment, checked, draws, founder)

    def gaps(
        self, role: str, decide: Decide, agents: Sequence[int] = (), *, draws: int | None = None
    ) -> dict[str, float]:
        self.role(role)
        endowments, counts = np.unique(self.endowments[list(agents) or slice(None)], return_counts=True)
        if len(endowments) > MAX_ENDOWMENTS:
            return {}
        gaps = []
        for endowment in endowments:
            best, value = self._life_value(self.best_actions, endowment, 1), self._life_value(decide, endowment, draws)
            gaps.append((yardstick.sacrifice_value(self.model, endowment, best, value), best - value))
        sacrifice, value_gap = np.average(gaps, axis=0, weights=counts).tolist()
        return {"sacrifice_value": sacrifice, "value_gap": value_gap}

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        """Dynasties do not interact, so each gains what its policy loses. Without discounting that has no bound."""
        if self.params.discount == 1 or len(np.unique(self.endowments[list(agents)])) > MAX_ENDOWMENTS:
            return None

        def losses(rule: Decide, savers: list[int]) -> float:
            endowments, counts = np.unique(self.endowments[savers], return_counts=True)
            return float(counts @ [self._dynasty_loss(rule, endowment) for endowment in endowments])

        return gain_apart(profile, agents, together, losses)

    def _life_value(
        self, decide: Decide, endowment: float, draws: int | None = None, *, founder: bool = False
    ) -> float:
        draws = draws or yardstick.LIVES >> self.model.lifespan
        return self.life(decide, endowment, draws, founder=founder).value(self.model)

    def _dynasty_loss(self, decide: Decide, endowment: float) -> float:
        """The discounted utility that a policy loses over the founder's life, and those of all heirs."""
        best, generation = self._life_value(self.best_actions, endowment, 1), self.model.discount**self.model.lifespan
        first, later = self._life_value(decide, endowment, founder=True), self._life_value(decide, endowment)
        return best - first + generation / (1 - generation) * (best - later)

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        """Consumption below the floor counts as the floor, so that the scale does not vanish with it."""
        consumption = np.maximum(figures["saver"]["consumption"], self.model.consumption_floor)
        return {"saver": Aggregate(consumption ** (1 - self.model.risk_aversion), "consumption")}
