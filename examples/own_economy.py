"""Your own economy: Cournot competition with noisy demand, solved by PSRO.

python examples/own_economy.py [episodes for each best response]

In a scenario file it is `env = "examples.own_economy:Cournot"`.
"""

import sys
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

import econ_env
import policies
import psro
import training


class CournotParams(econ_env.Params):
    horizon: int = 5
    firms: int = 2
    demand: float = 12.0


class State(NamedTuple):
    keys: np.ndarray
    period: np.ndarray
    price: np.ndarray  # [world]


class Cournot(econ_env.Economy[CournotParams, State]):
    """Each firm makes 0 to 8 units, which sell at demand + noise − total output."""

    params_type = CournotParams

    def make_roles(self) -> list[econ_env.Role]:
        return [
            econ_env.Role(
                name="firm",
                count=self.params.firms,
                observation_fields=("time", "last_price"),
                action_fields=("quantity",),
                action_space=spaces.Discrete(9),
                default_action=(4,),
            )
        ]

    def reset(self, keys: np.ndarray) -> State:
        return State(keys, np.zeros(1, int), np.zeros(len(keys)))

    def observe(self, state: State) -> dict[str, np.ndarray]:
        seen = np.empty((len(state.keys), self.params.firms, 2), np.float32)
        seen[..., 0], seen[..., 1] = state.period / self.horizon, state.price[:, None] / self.params.demand
        return {"firm": seen}

    def advance(self, state: State, actions: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        quantities = actions["firm"][..., 0]
        noise = econ_env.uniforms(state.keys, state.period[0], 1)[:, 0] - 0.5
        state.price[:] = self.params.demand + noise - quantities.sum(axis=1)
        state.period[0] += 1
        return {"firm": quantities * state.price[:, None]}


if __name__ == "__main__":
    economy = Cournot()
    settings = psro.Settings(epochs=5, episodes=int(sys.argv[1]) if len(sys.argv) > 1 else 500)
    for players, theory in (("agents", "Cournot: 16"), ("roles", "cartel: 18")):
        profile = psro.run(economy, training.PPO().best_response, settings, players=players).profile
        profit = policies.play(economy, profile, episodes=200)["firm", "reward"].mean()
        print(f"players = {players}: profit for a firm and period {profit:.1f} ({theory})")
