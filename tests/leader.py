"""Stackelberg's duopoly, whose answers are known in closed form."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

import econ_env
import policies
from econ_env.errors import SimulationError


class DuopolyParams(econ_env.Params):
    horizon: int = 4
    demand: float = 1.0
    noise: float = 0.1
    unit: float = 1.0
    zero: float = 0.0
    breaks_above: float = 2.0


class State(NamedTuple):
    keys: np.ndarray
    period: np.ndarray
    last: np.ndarray  # [world, firm]


class Duopoly(econ_env.Economy[DuopolyParams, State]):
    """The price is demand + noise − both quantities. The follower's best answer to q is (demand − q) / 2.

    So the leader earns q (demand − q) / 2 in each period: 1/8 at q = 1/2, and 1/9 at Cournot's 1/3.
    """

    params_type = DuopolyParams

    def make_roles(self):
        return [
            econ_env.Role(
                name=name,
                count=1,
                observation_fields=("time",),
                action_fields=("quantity",),
                action_space=spaces.Box(0.0, 1.0, (1,), np.float32),
                default_action=(0.25,),
                info_fields=("quantity",),
            )
            for name in ("leader", "follower")
        ]

    def reset(self, keys):
        return State(keys, np.zeros(1, int), np.zeros((len(keys), 2)))

    def observe(self, state):
        return {
            name: np.full((len(state.keys), 1, 1), state.period[0] / self.horizon, np.float32) for name in self.roles
        }

    def advance(self, state, actions):
        own = self.params
        state.last[:] = np.hstack([actions[name][..., 0] for name in self.roles])
        if (state.last[:, 0] > own.breaks_above).any():
            raise SimulationError("The market <b>broke</b>.")
        price = own.demand + own.noise * (self.draws(state, "demand") - 0.5) - state.last.sum(axis=1, keepdims=True)
        state.period[0] += 1
        return {name: own.unit * state.last[:, [firm]] * price + own.zero for firm, name in enumerate(self.roles)}

    def infos(self, state):
        return {name: state.last[:, None, [firm]] for firm, name in enumerate(self.roles)}


class EndlessDuopoly(Duopoly):
    endless = True

    def make_roles(self):
        return [replace(role, discount=0.5) for role in super().make_roles()]


class Answers:
    """A trainer that moves the follower some `share` of the way from its start to the best answer."""

    def __init__(self, share=1.0, luck=0.0):
        self.share, self.luck = share, luck

    def train_all(self, task):
        played = policies.play(task.economy, {"follower": policies.Constant(action=(1.0,))}, episodes=500)
        best = max(played["follower", "reward"].mean() + 1, 0) / 2
        start = task.start["follower"].action[0] if task.start else best
        quantity = start + self.share * (best - start) + self.luck * np.random.default_rng(task.seed).normal()
        return {"follower": policies.Constant(action=(float(np.clip(quantity, 0, 1)),))}


exact, sluggish, lucky = Answers(), Answers(share=0.02), Answers(luck=0.02)
