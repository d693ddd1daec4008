"""The histories of an OpenSpiel game, each worked out once, when play first reaches it."""

import pickle
from typing import Any, Self

import numpy as np
import pyspiel

MOST_KEPT = 20_000_000  # numbers in a tree. Beyond that, later episodes start a new one.
NODE_SIZE = 100  # what a node weighs apart from its arrays, in such numbers

Move = tuple[int, ...]  # an action for each player, or one outcome of chance


class Tree:
    """A player observes its information state, or its observation where the game has no such tensor."""

    def __init__(self, game: Any) -> None:
        self.game, self.players, self.options = game, game.num_players(), game.num_distinct_actions()
        self.has_recall = game.get_type().provides_information_state_tensor
        self.fields = game.information_state_tensor_size() if self.has_recall else game.observation_tensor_size()
        self.size = 0
        self._root: Node | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        if self.game.get_type().short_name not in pyspiel.registered_names():
            raise pickle.PicklingError("This OpenSpiel game has no name by which another process could load it.")
        return Tree, (self.game,)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def root(self) -> "Node":
        if self._root is None or self.size > MOST_KEPT:
            self.size = 0
            self._root = Node(self, self.game.new_initial_state(), 0)
        return self._root

    def observation(self, state: Any, player: int) -> list[float]:
        return state.information_state_tensor(player) if self.has_recall else state.observation_tensor(player)


class Node:
    """One history. A player who has no move may take only option 0, which does nothing."""

    def __init__(self, tree: Tree, state: Any, draws: int) -> None:
        self.tree, self.state = tree, state
        self.draws = draws  # how often chance has moved before
        self.is_terminal, self.is_chance = state.is_terminal(), state.is_chance_node()
        self._children: dict[Move, Node] = {}
        tree.size += NODE_SIZE
        if self.is_chance:
            self.outcomes, chances = zip(*state.chance_outcomes(), strict=True)
            self.cumulative = np.cumsum(chances)[:-1]
            return
        self.returns = np.array(state.returns())
        self.observations = np.zeros((tree.players, tree.fields), np.float32)
        self.legal = np.zeros((tree.players, tree.options), bool)
        self.movers = []
        for player in range(tree.players):
            options = [] if self.is_terminal else state.legal_actions(player)
            self.legal[player, options or [0]] = True
            if options:
                self.movers.append(player)
            if not self.is_terminal:
                self.observations[player] = tree.observation(state, player)
        tree.size += self.observations.size + self.legal.size

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def child(self, move: Move) -> "Node":
        if self.is_terminal:
            return self
        if move not in self._children:
            state = self.state.clone()
            if self.is_chance:
                state.apply_action(move[0])
            elif state.is_simultaneous_node():
                state.apply_actions([action if player in self.movers else -1 for player, action in enumerate(move)])
            else:
                state.apply_action(move[state.current_player()])
            self._children[move] = Node(self.tree, state, self.draws + self.is_chance)
        return self._children[move]
