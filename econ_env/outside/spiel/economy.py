"""An OpenSpiel game as an economy. Worlds with the same history share a node, so a small game is quick."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyspiel
from gymnasium import spaces

from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.errors import InputError, unknown
from econ_env.exact import Play
from econ_env.keyed import Keys, derive, uniforms
from econ_env.outside.spiel.best_response import BestResponses
from econ_env.outside.spiel.tree import Node, Tree
from econ_env.params import Params


class SpielParams(Params):
    horizon: int


class State(NamedTuple):
    keys: Keys
    period: Array  # [1]
    nodes: list[Node]  # the distinct histories
    at: Array  # [world]: which of them
    paid: Array  # [world, player]: the rewards so far
    running: Array  # [world]


def from_open_spiel(name_or_game: Any) -> Economy:
    """An OpenSpiel game as an economy, with the roles `player_0`, `player_1`, and so on.

    A period is one turn, or one simultaneous move. Chance moves in between, by the world's key. A player observes its
    information state, or else the game's observation, and its mask allows only option 0 when it has no move. In a game
    of up to 100,000 histories with perfect recall, exact gains come from OpenSpiel's best response.

    For those, a mixture counts as drawn once for the whole game. The chances of networks and tables are worked out.
    Those of a policy class of your own are sampled, which can add about 0.01 to a gain in Kuhn poker. Mean-field games,
    and those that draw their own chance, are refused.

    Parameters
    ----------
    name_or_game
        A `pyspiel.Game`, or what `pyspiel.load_game` takes, such as "kuhn_poker(players=3)". In a scenario, write
        `env = "open_spiel:kuhn_poker"`.

    Returns
    -------
    Economy

    Examples
    --------
    >>> import econ_env
    >>> list(econ_env.from_open_spiel("kuhn_poker").roles)
    ['player_0', 'player_1']
    """
    game = _loaded(name_or_game) if isinstance(name_or_game, str) else name_or_game
    if not isinstance(game, pyspiel.Game):
        raise InputError(f"Expected an OpenSpiel game or its name, not {name_or_game!r:.80}.")
    kind = game.get_type()
    if kind.dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise InputError(f"{game} is a mean-field game. Only turn-based and simultaneous games can be played.")
    if kind.chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        raise InputError(f"{game} draws its own chance, so a world's key could not fix an episode.")
    if not (kind.provides_information_state_tensor or kind.provides_observation_tensor):
        raise InputError(f"{game} gives its players no tensor to observe.")
    return Spiel(game)


def _loaded(name: str) -> Any:
    short = name.partition("(")[0]
    if short not in pyspiel.registered_names():
        raise unknown("OpenSpiel game", short, pyspiel.registered_names())
    try:
        return pyspiel.load_game(name)
    except pyspiel.SpielError as error:
        raise InputError(f"OpenSpiel cannot load {name!r}: {str(error).splitlines()[0]}") from None


class Spiel(Economy[SpielParams, State]):
    params_type = SpielParams
    horizon_is_cap = True
    stationary = True

    def __init__(self, game: Any) -> None:
        self._tree, self._best_responses = Tree(game), BestResponses(game)
        super().__init__(horizon=max(game.max_game_length(), 1))
        self.name = f"open_spiel:{game}".removesuffix("()")

    def parameters(self) -> dict[str, Any]:
        return {}

    def make_roles(self) -> list[Role]:
        return [
            Role(
                name=f"player_{player}",
                count=1,
                agent_names=(f"player_{player}",),
                observation_fields=tuple(f"observation_{field}" for field in range(self._tree.fields)),
                observation_limit=float(np.finfo(np.float32).max),
                action_fields=("action",),
                action_space=spaces.Discrete(self._tree.options),
                default_action=(0,),
                masked=True,
            )
            for player in range(self._tree.players)
        ]

    def reset(self, keys: Keys) -> State:
        worlds = len(keys)
        paid, at = np.zeros((worlds, self._tree.players)), np.zeros(worlds, np.int64)
        state = State(keys, np.zeros(1, np.int64), [self._tree.root()], at, paid, np.ones(worlds, bool))
        _let_chance_move(state)
        return state

    def observe(self, state: State) -> ByRole:
        return self._by_role(np.array([node.observations for node in state.nodes]), state.at)

    def legal(self, state: State) -> ByRole:
        return self._by_role(np.array([node.legal for node in state.nodes]), state.at)

    def alive(self, state: State) -> ByRole:
        return {name: state.running[:, None].copy() for name in self.roles}

    def advance(self, state: State, actions: ByRole) -> ByRole:
        moves = np.concatenate([actions[name][:, 0] for name in self.roles], axis=1)
        before = state.at.copy()
        examples, state.at[:] = _distinct(before, moves)
        pairs = zip(before[examples].tolist(), moves[examples].tolist(), strict=True)
        state.nodes[:] = [state.nodes[place].child(tuple(move)) for place, move in pairs]
        _let_chance_move(state)
        returns = np.array([node.returns for node in state.nodes])[state.at]
        rewards = returns - state.paid
        state.paid[:] = returns
        state.running[:] = np.array([not node.is_terminal for node in state.nodes])[state.at]
        state.period[0] += 1
        return {name: rewards[:, [player]] for player, name in enumerate(self.roles)}

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        names = list(self.roles)
        plays = sorted(profile, key=lambda play: names.index(play.role))
        return self._best_responses.gain(plays, names.index(role))

    def _by_role(self, by_node: Array, at: Array) -> ByRole:
        return {name: by_node[:, player].take(at, axis=0)[:, None] for player, name in enumerate(self.roles)}


def _distinct(at: Array, moves: Array) -> tuple[Array, Array]:
    """One world for each distinct pair of a node and a move `[world, part]`, and which pair each world has."""
    for part in moves.T:
        pairs = at * (part.max() + 1) + part
        at = np.cumsum(np.bincount(pairs) > 0)[pairs] - 1  # numbered without gaps, and without sorting
    examples = np.empty(at.max() + 1, np.int64)
    examples[at] = np.arange(len(at))
    return examples, at


def _let_chance_move(state: State) -> None:
    """A world's n-th outcome comes from its n-th draw, so two profiles are dealt the same cards."""
    while waiting := {place: node for place, node in enumerate(state.nodes) if node.is_chance}:
        cumulative = np.full((len(state.nodes), max(len(node.cumulative) for node in waiting.values())), np.inf)
        numbers = np.full(len(state.nodes), -1)
        for place, node in waiting.items():
            cumulative[place, : len(node.cumulative)], numbers[place] = node.cumulative, node.draws
        draws, keys = np.zeros(len(state.at)), derive(state.keys, "chance")
        for number in {node.draws for node in waiting.values()}:
            worlds = numbers[state.at] == number
            draws[worlds] = uniforms(keys[worlds], number, 1)[:, 0]
        picks = (cumulative[state.at] < draws[:, None]).sum(axis=1)
        before = state.at.copy()
        examples, state.at[:] = _distinct(before, picks[:, None])
        reached = [(state.nodes[place], pick) for place, pick in zip(before[examples], picks[examples], strict=True)]
        state.nodes[:] = [node.child((node.outcomes[pick],)) if node.is_chance else node for node, pick in reached]
