"""Turn-based games as PettingZoo AEC environments."""

import itertools

import numpy as np
import pyspiel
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


KUHN = pyspiel.load_game("kuhn_poker")
DEALS = list(itertools.permutations(range(3), 2))


class Kuhn(TwoPlayers):
    """OpenSpiel's Kuhn poker. An agent observes its information state."""

    seen, moves = spaces.Box(0, 1, (KUHN.information_state_tensor_size(),)), spaces.Discrete(2)

    def observation_space(self, agent):
        return self.seen

    def action_space(self, agent):
        return self.moves

    def reset(self, seed=None, options=None):
        self.begin()
        self.game = KUHN.new_initial_state()
        for card in DEALS[(seed or 0) % len(DEALS)]:
            self.game.apply_action(card)

    def observe(self, agent):
        return np.array(self.game.information_state_tensor(self.possible_agents.index(agent)), np.float32)

    def move(self, action):
        self.game.apply_action(action)
        if self.game.is_terminal():
            self.end(self.game.returns())
        else:
            self.agent_selection = self.possible_agents[self.game.current_player()]


LEDUC = pyspiel.load_game("leduc_poker")
LEDUC_DEALS = list(itertools.permutations(range(6), 3))


class Leduc(TwoPlayers):
    """OpenSpiel's Leduc poker, with action masks. An agent observes its information state."""

    seen, moves = spaces.Box(0, 1, (LEDUC.information_state_tensor_size(),)), spaces.Discrete(3)

    def observation_space(self, agent):
        return self.seen

    def action_space(self, agent):
        return self.moves

    def reset(self, seed=None, options=None):
        self.begin()
        self.game, self.deck = LEDUC.new_initial_state(), list(LEDUC_DEALS[(seed or 0) % len(LEDUC_DEALS)])
        self.deal()

    def deal(self):
        while self.game.is_chance_node():
            self.game.apply_action(self.deck.pop())
        if self.game.is_terminal():
            self.end(self.game.returns())
        else:
            self.agent_selection = self.possible_agents[self.game.current_player()]
            self.infos[self.agent_selection] = {"action_mask": np.array(self.game.legal_actions_mask(), np.int8)}

    def observe(self, agent):
        return np.array(self.game.information_state_tensor(self.possible_agents.index(agent)), np.float32)

    def move(self, action):
        self.game.apply_action(action)
        self.deal()
