"""Exact gains in a small OpenSpiel game, from OpenSpiel's own best response."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pyspiel

from econ_env.economy import Array
from econ_env.exact import Play, Rule
from econ_env.outside.spiel.tree import MOST_KEPT, Node, Tree

MOST_HISTORIES = 100_000  # of a small game. Leduc poker has 9,457.

Choice = tuple[str, int] | None  # an information state, and the action taken there


class InformationState(NamedTuple):
    observation: Array
    legal: Array
    previous: Choice  # the player's own last choice


class Visit(NamedTuple):
    node: Node
    in_turns: Any  # the same history in the game's turn-based form, which OpenSpiel's best response needs
    last_choices: tuple[Choice, ...]  # by player


def _successors(visit: Visit) -> Iterator[Visit]:
    node = visit.node
    if node.is_chance:
        for outcome in node.outcomes:
            yield Visit(node.child((outcome,)), visit.in_turns.child(outcome), visit.last_choices)
    elif not node.is_terminal:
        for move in itertools.product(*(np.flatnonzero(own).tolist() for own in node.legal)):
            in_turns, choices = visit.in_turns.clone(), list(visit.last_choices)
            for player in node.movers:
                choices[player] = (in_turns.information_state_string(player), move[player])
                in_turns.apply_action(move[player])
            yield Visit(node.child(move), in_turns, tuple(choices))


def _information_states(tree: Tree, in_turns: Any) -> list[dict[str, InformationState]] | None:
    """Each player's, by OpenSpiel's string, with every state after the one that leads to it.

    It is None if the game is too large, or if a player may forget what it knew or did.
    """
    if not in_turns.get_type().provides_information_state_string:
        return None
    found: list[dict[str, InformationState]] = [{} for _ in range(tree.players)]
    waiting, histories = [Visit(tree.root(), in_turns.new_initial_state(), (None,) * tree.players)], 0
    while waiting:
        visit = waiting.pop()
        for later in _successors(visit):
            histories += 1
            if histories > MOST_HISTORIES or tree.size > MOST_KEPT:
                return None
            waiting.append(later)
            for player in () if visit.node.is_chance else visit.node.movers:
                node, previous = visit.node, visit.last_choices[player]
                here = InformationState(node.observations[player], node.legal[player], previous)
                string, _ = later.last_choices[player] or ("", 0)
                known = found[player].setdefault(string, here)
                if known.previous != here.previous or not np.array_equal(known.observation, here.observation):
                    return None
    return found


def _behaviour(states: dict[str, InformationState], rules: Sequence[Rule], weights: Sequence[float]) -> Array:
    """The chances `[state, option]` that play as the mixture does, by Kuhn's (1953) theorem.

    π(a | s) = Σₖ wₖ rₖ(s) πₖ(a | s) / Σₖ wₖ rₖ(s), where rₖ(s) is the chance that rule k's own moves lead to s.
    """
    observations = np.array([own.observation for own in states.values()])
    legal = np.array([own.legal for own in states.values()])
    chances = np.stack([rule.chances(observations, legal) for rule in rules], axis=1)  # [state, rule, option]
    rows = {string: row for row, string in enumerate(states)}
    reach = np.tile(np.array(weights, float), (len(states), 1))
    for row, state in enumerate(states.values()):
        if state.previous:
            before, action = rows[state.previous[0]], state.previous[1]
            reach[row] = reach[before] * chances[before, :, action]
    reach[~reach.any(axis=1)] = weights  # where no rule goes, any chances will do
    return np.einsum("sr,sro->so", reach, chances) / reach.sum(axis=1, keepdims=True)


class BestResponses:
    """It walks the game once, when it is first asked."""

    def __init__(self, game: Any) -> None:
        self._game = game

    def __reduce__(self) -> tuple[Any, ...]:
        return BestResponses, (self._game,)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @functools.cached_property
    def _in_turns(self) -> Any:
        is_simultaneous = self._game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
        return pyspiel.convert_to_turn_based(self._game) if is_simultaneous else self._game

    @functools.cached_property
    def _states(self) -> list[dict[str, InformationState]] | None:
        return _information_states(Tree(self._game), self._in_turns)

    def gain(self, plays: Sequence[Play], player: int) -> float | None:
        """What `player` gains by its best response to `plays`, one for each player in order, if that is known."""
        if self._states is None:
            return None
        table = {}
        for states, play in zip(self._states, plays, strict=True):
            rules = [cast(Rule, rule) for rule in play.rules if isinstance(rule, Rule)]
            if len(rules) < len(play.rules):
                return None
            behaviour = _behaviour(states, rules, play.weights) if states else ()
            for (string, state), chances in zip(states.items(), behaviour, strict=True):
                table[string] = [(int(option), float(chances[option])) for option in np.flatnonzero(state.legal)]
        policy, start = pyspiel.TabularPolicy(table), self._in_turns.new_initial_state()
        best = pyspiel.TabularBestResponse(self._in_turns, player, policy).value_from_state(start)
        return max(best - pyspiel.expected_returns(start, policy, -1, False)[player], 0.0)
