"""Builds economies by id."""

import copy
import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast, overload

from pettingzoo import AECEnv, ParallelEnv

from econ_env.economy import Economy, Worlds
from econ_env.errors import InputError
from econ_env.outside.economy import from_parallel_env
from econ_env.parallel import EconomyEnv
from econ_env.registry import Registry, gather

if TYPE_CHECKING:  # so that a checker knows the parameters and the state of a built-in economy
    from econ_env.aiyagari.economy import Aiyagari
    from econ_env.banking.economy import Banking
    from econ_env.beliefs.economy import Beliefs
    from econ_env.dm_game.economy import DMGame
    from econ_env.life_cycle.economy import LifeCycle
    from econ_env.macro.economy import Macro
    from econ_env.market_game.economy import MarketGame
    from econ_env.monetary.economy import Monetary
    from econ_env.savings.economy import Savings
    from econ_env.small_games.auction import Auction
    from econ_env.small_games.pricing import Pricing
    from econ_env.small_games.sales import Sales

Entry = TypeVar("Entry")

ECONOMIES = Registry("economy", "econ_env.economies", gather("econ_env", "ECONOMIES"))
OPEN_SPIEL = "open_spiel:"  # before the name of one of its games


def names() -> list[str]:
    """The ids of the built-in economies and of those that installed packages add.

    Returns
    -------
    list of str

    Examples
    --------
    >>> import econ_env
    >>> econ_env.names()[0]
    'macro-v0'
    """
    return sorted(ECONOMIES.names(), key=lambda name: (name != "macro-v0", name))


@functools.cache
def _ids_of(economy_type: type) -> tuple[str, ...]:
    return tuple(map(ECONOMIES.name_of, economy_type.__mro__))


def lineage(economy: Economy) -> tuple[str, ...]:
    """The economy's name, then the ids of the classes that it derives from. What suits those suits it.

    An outside environment may call itself after a built-in economy, and is none the less another.
    """
    ids = _ids_of(cast(Any, type(economy)))
    return ids if economy.name in ECONOMIES.built_in else (economy.name, *ids)


def entry_for(economy: Economy, by_id: Mapping[str, Mapping[str, Entry]]) -> Mapping[str, Entry]:
    """The table that `by_id` has for this economy or for one that it derives from, or else an empty one."""
    return next((by_id[name] for name in lineage(economy) if name in by_id), {})


@overload
def make(name: Literal["macro-v0"], /, **parameters: Any) -> "Macro": ...
@overload
def make(name: Literal["dm_game-v0"], /, **parameters: Any) -> "DMGame": ...
@overload
def make(name: Literal["banking-v0"], /, **parameters: Any) -> "Banking": ...
@overload
def make(name: Literal["savings-v0"], /, **parameters: Any) -> "Savings": ...
@overload
def make(name: Literal["market_game-v0"], /, **parameters: Any) -> "MarketGame": ...
@overload
def make(name: Literal["beliefs-v0"], /, **parameters: Any) -> "Beliefs": ...
@overload
def make(name: Literal["aiyagari-v0"], /, **parameters: Any) -> "Aiyagari": ...
@overload
def make(name: Literal["life_cycle-v0"], /, **parameters: Any) -> "LifeCycle": ...
@overload
def make(name: Literal["monetary-v0"], /, **parameters: Any) -> "Monetary": ...
@overload
def make(name: Literal["pricing-v0"], /, **parameters: Any) -> "Pricing": ...
@overload
def make(name: Literal["auction-v0"], /, **parameters: Any) -> "Auction": ...
@overload
def make(name: Literal["sales-v0"], /, **parameters: Any) -> "Sales": ...
@overload
def make(name: str, /, **parameters: Any) -> Economy[Any, Worlds]: ...
def make(name: str, /, **parameters: Any) -> Economy:
    """An economy that steps many worlds at once, on arrays.

    Parameters
    ----------
    name
        An id from `names()`; or `module:object`, for an `Economy` subclass or for anything that returns a PettingZoo
        environment; or `open_spiel:NAME`, as for `from_open_spiel`.
    **parameters
        The keys of a scenario's `[economy]` table. The economy's page lists them.

    Returns
    -------
    Economy

    Examples
    --------
    >>> import econ_env
    >>> econ_env.make("macro-v0", firms={"count": 3}).roles["firm"].agents
    ('firm_0', 'firm_1', 'firm_2')
    """
    if isinstance(name, str) and name.startswith(OPEN_SPIEL):
        return _open_spiel_game(name.removeprefix(OPEN_SPIEL), parameters)
    source = ECONOMIES.load(name)
    if isinstance(source, type) and issubclass(source, Economy):
        economy = source(**parameters)
    elif callable(source):
        economy = from_parallel_env(source, **parameters)
    else:
        raise InputError(f"{name!r} is neither an Economy subclass nor a function that makes a ParallelEnv.")
    economy.name = name
    return economy


def _open_spiel_game(game: str, parameters: Mapping[str, Any]) -> Economy:
    from econ_env.outside.spiel.economy import from_open_spiel  # here, since OpenSpiel is slow to load

    if parameters:
        raise InputError(
            f"An OpenSpiel game takes no {', '.join(parameters)} here. Write its parameters in its name, as in "
            f'"{OPEN_SPIEL}kuhn_poker(players=3)".'
        )
    economy = from_open_spiel(game)
    economy.name = OPEN_SPIEL + game
    return economy


def parallel_env(name: str, /, *, render_mode: str | None = None, **parameters: Any) -> EconomyEnv:
    """One world of an economy, as a PettingZoo `ParallelEnv`.

    Parameters
    ----------
    name
        As for `make`.
    render_mode
        "ansi" or "human" for a line of figures for each agent, or "rgb_array" for a plot of the episode.
    **parameters
        The keys of a scenario's `[economy]` table. The economy's page lists them.

    Returns
    -------
    ParallelEnv
        Its `economy` is the batched form.

    Examples
    --------
    >>> import econ_env
    >>> env = econ_env.parallel_env("macro-v0")
    >>> observations, infos = env.reset(seed=0)
    >>> actions = {agent: env.action_space(agent).sample() for agent in env.agents}
    >>> observations, rewards, terminations, truncations, infos = env.step(actions)
    """
    return EconomyEnv(make(name, **parameters), render_mode)


def as_economy(thing: Any) -> Economy:
    """The economy that the user means by an economy, its id, or a PettingZoo env."""
    if isinstance(thing, Economy):
        return thing
    if isinstance(thing, str):
        return make(thing)
    if isinstance(thing, EconomyEnv):
        return thing.economy
    if not isinstance(thing, ParallelEnv | AECEnv):
        raise InputError(
            f"Expected an economy from econ_env.make, or a PettingZoo env, not {thing!r:.80}. "
            "econ_env.from_parallel_env takes a function that makes envs."
        )
    try:
        copy.deepcopy(thing)
    except (TypeError, RecursionError) as error:
        raise InputError(
            f"This env cannot be copied for each world ({error}). "
            "Give econ_env.from_parallel_env a function that makes it."
        ) from None
    return from_parallel_env(functools.partial(copy.deepcopy, thing))


EconomyLike = Economy | ParallelEnv | AECEnv | str
