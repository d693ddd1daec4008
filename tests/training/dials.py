"""An economy that only shows a signal and takes an action, and trainers that learn nothing."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

import econ_env
import policies
import psro

ENV = "tests.training.dials:Dials"


class DialParams(econ_env.Params):
    horizon: int = 40
    count: int = 2
    options: int = 0  # with none, the action is a number from -1 to 1
    signal: float = 1.0  # its range
    target: float = 0.0
    field: str = "signal"


class State(NamedTuple):
    keys: np.ndarray
    period: np.ndarray


class Dials(econ_env.Economy[DialParams, State]):
    """Each agent sees the time, a signal that is new in each period, and its world's lasting luck."""

    params_type = DialParams

    def make_roles(self):
        options = self.params.options
        return [
            econ_env.Role(
                name=name,
                count=count,
                observation_fields=("time", self.params.field, "luck"),
                action_fields=("dial",),
                action_space=spaces.Discrete(options) if options else spaces.Box(-1.0, 1.0, (1,)),
                default_action=(0,),
            )
            for name, count in (("worker", self.params.count), ("boss", 1))
        ]

    def reset(self, keys):
        return State(keys, np.zeros(1, int))

    def observe(self, state):
        signal, luck = (econ_env.uniforms(state.keys, period, 1)[:, 0] for period in (state.period[0] + 1, 0))
        time = np.full(len(signal), state.period[0] / self.horizon)
        seen = np.stack([time, self.params.signal * signal, self.params.signal * luck], axis=1).astype(np.float32)
        return {name: seen[:, None].repeat(role.count, axis=1) for name, role in self.roles.items()}

    def advance(self, state, actions):
        state.period[0] += 1
        return {name: -((own[..., 0] - self.params.target) ** 2.0) for name, own in actions.items()}


def dial(value):
    return policies.make("constant", action=[value])


def network(value, slope=0.1):
    """It plays `value`, plus `slope` times the signal."""
    return policies.Neural(layers=((np.array([[0, slope, 0], [0, 0, 0]]), np.array([value, -5])),), greedy=True)


def value_of(policy):
    return round(float(policy.layers[0][1][0]), 4)


class Stepper:
    """It returns its start moved on by the target, or without one a network that depends on the seed."""

    fails_at = None  # a target

    def __init__(self, notes=()):
        self.notes, self.tasks = notes, []

    def step(self, task, start):
        target = getattr(task.economy, "economy", task.economy).params.target
        if target == self.fails_at:
            raise KeyboardInterrupt
        before = value_of(start) if isinstance(start, policies.Neural) else task.seed % 97 / 1000
        return psro.Trained(network(before + target), notes=self.notes)

    def train_all(self, task):
        self.tasks.append(task)
        return {role: self.step(task, (task.start or {}).get(role)) for role in task.economy.roles}

    def best_response(self, task):
        self.tasks.append(task)
        return self.step(task, task.start)


SCENARIO = {
    "env": ENV,
    "players": "roles",
    "economy": {"horizon": 8},
    "psro": {"epochs": 1, "episodes": 10, "searches": [], "payoff_episodes": 3},
    "imarl": {"episodes": 20},
    "evaluation": {"episodes": 4, "recorded_episodes": 2},
    "audit": {"episodes": 10, "searches": [], "cold_starts": 1, "constants": 2, "selection_episodes": 2}
    | {"test_episodes": 4, "max_test_episodes": 4, "ppo": {"hidden": [4]}},
}
