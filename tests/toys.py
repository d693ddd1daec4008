"""Small batched economies whose best play is known, each with one trap for a learner."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

import econ_env
import policies
from econ_env.keyed import uniforms


class State(NamedTuple):
    keys: np.ndarray
    period: np.ndarray
    stock: np.ndarray


class Toy(econ_env.Economy):
    """One agent, with one observation and one action."""

    space = spaces.Discrete(2)
    grids = ()

    def make_roles(self):
        fields = {"observation_fields": ("sign",), "action_fields": ("choice",), "observation_limit": np.inf}
        actions = {"action_space": self.space, "default_action": (0,), "action_grids": self.grids}
        return [econ_env.Role(name="agent", count=1, **fields, **actions)]

    def reset(self, keys):
        return State(keys, np.zeros(1, int), np.zeros(len(keys)))

    def draw(self, state):
        return uniforms(state.keys, int(state.period[0]), 1)[:, 0]

    def observe(self, state):
        return {"agent": self.sign(state).astype(np.float32)[:, None, None]}

    def advance(self, state, actions):
        rewards = self.pay(state, actions["agent"][:, 0, 0])
        state.period[0] += 1
        return {"agent": rewards[:, None]}


class GuessParams(econ_env.Params):
    horizon: int = 5
    level: float = 0.0
    step: float = 1.0
    prize: float = 1.0
    wage: float = 0.0


class Guess(Toy):
    """A fair coin shows as `level` or `level + step`. Naming it earns `prize`, on top of `wage`."""

    params_type = GuessParams

    def sign(self, state):
        return self.params.level + self.params.step * (self.draw(state) < 0.5)

    def pay(self, state, action):
        return self.params.wage + self.params.prize * (action == (self.draw(state) < 0.5))


class SowParams(econ_env.Params):
    horizon: int = 30
    weather: float = 20.0


class Sow(Toy):
    """Sowing costs 1 now, and pays 2 at the very end if done in the first half. The agent sees only the time."""

    params_type = SowParams
    grids = ((0.0, 50.0),)

    def sign(self, state):
        return np.full(len(state.keys), state.period[0])

    def pay(self, state, action):
        state.stock[:] += action * (state.period[0] < self.horizon // 2)
        harvest = 2 * state.stock * (state.period[0] == self.horizon - 1)
        return harvest - action + self.params.weather * (self.draw(state) - 0.5)


class Aim(Toy):
    """A continuous action in [0, 10] should be 2 + 3 × a uniform sign, plus 4 from the third period on."""

    params_type = GuessParams
    space = spaces.Box(0, 10, (1,))

    def sign(self, state):
        return self.draw(state)

    def pay(self, state, action):
        return -((action - 2 - 3 * self.draw(state) - 4 * (state.period[0] >= 2)) ** 2)


class Dial(Toy):
    """A continuous action should be 0.7, whatever a sign between 100 and 200 says."""

    params_type = GuessParams
    space = spaces.Box(0, 1, (1,))

    def sign(self, state):
        return 100 * (1 + self.draw(state))

    def pay(self, state, action):
        return -((action - 0.7) ** 2)


QUICK = {"episodes": 20, "cold_starts": 1, "selection_episodes": 50, "test_episodes": 200}


def gives_up(task):
    return policies.make("default")


class Follower(policies.Policy):
    """Names the coin of `Guess`, or plays `Aim` as if it were always the first period."""

    def start(self, seat):
        return lambda seen, rewards: seen.astype(int) if seat.role.choices else 2.0 + 3 * seen
