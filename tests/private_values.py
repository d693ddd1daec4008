"""Games of one period, in which each agent knows only its own draw from U[0, 1]. They offer a simulator and no more."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

import econ_env
import policies
from policies.match import Match

UNIT = spaces.Box(0.0, 1.0, (1,), np.float32)


class GameParams(econ_env.Params):
    horizon: int = 1
    agents: int = 2
    unit: float = 1.0  # of the rewards
    zero: float = 0.0


class State(NamedTuple):
    keys: np.ndarray
    period: np.ndarray
    draws: np.ndarray


class PrivateValues(econ_env.Economy):
    params_type = GameParams
    space = UNIT

    def make_roles(self):
        fields = {"observation_fields": ("draw",), "action_fields": ("choice",), "default_action": (0,)}
        return [econ_env.Role(name="agent", count=self.params.agents, action_space=self.space, **fields)]

    def reset(self, keys):
        return State(keys, np.zeros(1, int), econ_env.uniforms(keys, 0, self.params.agents))

    def observe(self, state):
        return {"agent": state.draws[..., None].astype(np.float32)}

    def advance(self, state, actions):
        state.period[0] += 1
        return {"agent": self.params.zero + self.params.unit * self.payoffs(state.draws, actions["agent"][..., 0])}

    def sampled(self, profile, worlds=200_000):
        """Draws and actions `[world, agent]`."""
        match = Match(self, profile, econ_env.episode_keys(777, worlds))
        match.step()
        return match.state.draws, np.asarray(match.actions["agent"])[..., 0]


class FirstPrice(PrivateValues):
    """Against a rival who bids k × its value, for k from 1/2, the best bid is half the value and earns 1 / (12 k)."""

    def payoffs(self, values, bids):
        return (values - bids) * np.heaviside(bids - bids[:, ::-1], 0.5)


class PublicGood(PrivateValues):
    """A good is worth 1 to all if anyone pays for it, at twice its draw (Fudenberg and Tirole 1991, section 6.2)."""

    space = spaces.Discrete(2)

    def payoffs(self, draws, pays):
        return pays.max(axis=1, keepdims=True) - 2 * draws * pays

    def true_gain(self, profile):
        """Paying adds the chance that no other does, less the cost."""
        draws, pays = self.sampled(profile)
        needed = (1 - pays.mean()) ** (self.params.agents - 1)
        return ((needed - 2 * draws).clip(0) - pays * (needed - 2 * draws)).mean()


class Cournot(PrivateValues):
    """The price is 1.5 less the mean output, and the unit cost is the draw. Each agent is small if they are many."""

    def payoffs(self, costs, outputs):
        return outputs * (1.5 - outputs.mean(axis=1, keepdims=True) - costs - outputs / 2)

    def true_gain(self, profile):
        costs, outputs = self.sampled(profile, 400_000 // self.params.agents)
        agents = self.params.agents
        margin, curvature = 1.5 - outputs.mean() * (agents - 1) / agents - costs, 0.5 + 1 / agents
        best = (margin / (2 * curvature)).clip(0, 1)
        return (best * (margin - curvature * best) - outputs * (margin - curvature * outputs)).mean()


class AllPay(PrivateValues):
    """All pay their bids for a prize of 1, and draws do not matter. In equilibrium all mix, and earn nothing."""

    def payoffs(self, draws, bids):
        highest = bids == bids.max(axis=1, keepdims=True)
        return highest / highest.sum(axis=1, keepdims=True) - bids

    def true_gain(self, profile):
        draws, bids = self.sampled(profile)
        rivals = np.sort(bids[:, 1:].max(axis=1))
        tries = np.r_[rivals[::50], 1.0]  # a hair above each
        best = (np.searchsorted(rivals, tries, "right") / len(rivals) - tries).max()
        return max(best, 0.0) - self.payoffs(draws, bids).mean()


class Coordination(PrivateValues):
    """Agents are paid if they choose alike, so there are two pure equilibria."""

    space = spaces.Discrete(2)

    def payoffs(self, draws, sides):
        return 1.0 * (sides == sides[:, ::-1])


class Proportional(policies.Policy):
    stationary = anonymous = True
    slope: float

    def start(self, seat):
        return lambda observations, rewards: self.slope * observations.astype(float)


class Below(policies.Policy):
    """Action 1 for draws under the threshold."""

    stationary = anonymous = True
    threshold: float

    def start(self, seat):
        return lambda observations, rewards: (observations < self.threshold).astype(int)
