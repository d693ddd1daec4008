"""A turn-based game as a PettingZoo AEC environment."""

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv


class TwoPlayers(AECEnv):
    metadata = {"name": "turns"}
    possible_agents = ["first", "second"]
    render_mode = None

    def begin(self):
        self.agents = list(self.possible_agents)
        self.rewards, self._cumulative_rewards = dict.fromkeys(self.agents, 0.0), dict.fromkeys(self.agents, 0.0)
        self.terminations, self.truncations = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, False)
        self.infos, self.agent_selection = {agent: {} for agent in self.agents}, "first"

    def end(self, returns):
        self.rewards, self.terminations = dict(zip(self.agents, returns, strict=True)), dict.fromkeys(self.agents, True)

    def step(self, action):
        if self.terminations[self.agent_selection]:
            self._was_dead_step(action)
        else:
            self.move(action)


class Nim(TwoPlayers):
    """Take 1 to 3 of 7 stones, but never the number just taken, nor more than are left. Who cannot move loses.

    The mask is in the observation or in the infos. An illegal move is an error.
    """

    def __init__(self, mask_in="observation"):
        self.mask_in = mask_in

    def observation_space(self, agent):
        stones = spaces.Discrete(8)
        return (
            spaces.Dict(observation=stones, action_mask=spaces.MultiBinary(3))
            if self.mask_in == "observation"
            else stones
        )

    def action_space(self, agent):
        return spaces.Discrete(3, start=1)

    def reset(self, seed=None, options=None):
        self.begin()
        self.stones, self.last = 7, 1
        self.post_mask()

    def post_mask(self):
        self.mask = np.array([take <= self.stones and take != self.last for take in (1, 2, 3)], np.int8)
        if self.mask_in == "infos":
            self.infos[self.agent_selection] = {"action_mask": self.mask}

    def observe(self, agent):
        return {"observation": self.stones, "action_mask": self.mask} if self.mask_in == "observation" else self.stones

    def move(self, take):
        assert self.mask[take - 1], "an illegal move"
        mover = self.agent_selection
        self.stones, self.last = self.stones - take, take
        self.agent_selection = "second" if mover == "first" else "first"
        self.post_mask()
        if not self.mask.any():
            self.end((1, -1) if mover == "first" else (-1, 1))
