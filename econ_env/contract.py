"""What the learners, the games and the audit assume of an economy, as checks that anyone can run."""

import copy
import itertools
import pickle
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from econ_env.catalog import EconomyLike, as_economy
from econ_env.economy import Array, ByRole, Economy, Role
from econ_env.errors import InputError
from econ_env.keyed import Keys, derive, episode_keys, subkeys, uniforms

WORLDS = 5
PERIODS = 100  # at most

Pattern = Callable[[int, int, Array], Array | float]
"""From the period, the role's place and uniform draws, to where each action lies between its lowest and highest."""

PATTERNS: dict[str, Pattern] = {
    "random actions": lambda period, place, draws: draws,
    "the lowest actions": lambda period, place, draws: 0.0,
    "the highest actions": lambda period, place, draws: 1.0,
    "alternating extremes": lambda period, place, draws: period % 2,
    "one role against the rest": lambda period, place, draws: float(place == 0),
    "random extremes": lambda period, place, draws: draws.round(),
}
Record = dict[str, Array]  # what one period showed, by a description


def check_economy(economy: EconomyLike) -> None:
    """Check that an economy keeps the contract that the built-in ones keep.

    It plays a few worlds under random and extreme actions. Arrays must have the declared shapes, be finite, stay in
    their spaces and be new each period. A world must follow from its key alone, whatever else is in its batch or is
    being played beside it. Agents that leave must stay away and earn nothing, and a copy must play the same.

    Parameters
    ----------
    economy
        An `Economy`, its id, or a PettingZoo env.

    Raises
    ------
    InputError
        For the first fault, with what it is and when it showed.

    Examples
    --------
    >>> import econ_env
    >>> econ_env.check_economy(econ_env.make("savings-v0"))
    """
    economy, keys = as_economy(economy), episode_keys(0, WORLDS)
    for role in economy.roles.values():
        _check_role(role)
    usual, *_ = (_copies(_play(economy, keys, pattern)) for pattern in PATTERNS)
    _check_draws(economy, keys)

    _compare(usual, _copies(_play(economy, keys)), "when the same keys are played again. Take all chance from the keys")
    last = [{name: array[-2:] for name, array in record.items()} for record in usual]
    _compare(last, _copies(_play(economy, keys[-2:])), "with the other worlds in the batch. Draw by each world's key")
    beside = _play(economy, episode_keys(1, WORLDS))
    disturbed = []
    for record in _play(economy, keys):
        disturbed += _copies(iter([record]))
        next(beside, None)
    _compare(usual, disturbed, "when another batch is played beside it. Keep what changes in the state, not on self")
    _compare(usual, list(_play(economy, keys)), "after it was returned. Return new arrays, and not views of the state")
    try:
        twin = pickle.loads(pickle.dumps(economy))
    except (pickle.PicklingError, AttributeError, TypeError):
        return  # as for a class inside a function, which can still do all that needs no other process
    _compare(usual, _copies(_play(twin, keys)), "in a pickled copy of the economy")


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise InputError(f"The economy breaks its contract: {fault}.")


def _check_role(role: Role) -> None:
    parts = len(role.action_bounds[0])
    _require(
        role.observation_fields, f"{role.name} needs an observation. If it has nothing to know, give it a constant"
    )
    _require(len(role.action_fields) == parts, f"{role.name} must name each of its {parts} action parts")
    _require(np.isfinite(role.action_bounds).all(), f"the actions of {role.name} must be bounded")
    _require(((role.discounts >= 0) & (role.discounts <= 1)).all(), f"the discount of {role.name} must be from 0 to 1")
    if role.action_grids:
        _require(tuple(map(len, role.action_grids)) == role.choices, f"{role.name} needs a grid entry for each option")
    role.checked_action(0, role.default_action)


def _check_draws(economy: Economy, keys: Keys) -> None:
    """`draws` counts by the period, so a state that has none would meet the same shocks again and again."""
    watched, seen = copy.copy(economy), []

    def draws(state: Any, name: str, size: int = 1) -> Array:
        seen.append((name, economy.period(state)))
        return economy.draws(state, name, size)

    vars(watched)["draws"], by_step = draws, []
    for _ in itertools.islice(_play(watched, keys), 3):
        by_step.append(set(seen))
        seen.clear()
    # What `observe` shows, the next `advance` may draw again. So only a period that stands still is a fault.
    if len(by_step) == 3 and len({period for step in by_step for _, period in step}) == 1:
        for name, _ in by_step[1] & by_step[2]:
            _require(False, f"the draws of {name!r} repeat. Give the state a `period`, and add 1 to it in advance")


def _actions(economy: Economy, state: Any, keys: Keys, period: int, pattern: Pattern) -> ByRole:
    actions, legal = {}, economy.legal(state)
    for place, (name, role) in enumerate(economy.roles.items()):
        low, high = role.action_bounds
        draws = uniforms(subkeys(derive(keys, "check", name), np.arange(role.count)), period, len(low))
        chosen = np.broadcast_to(low + pattern(period, place, draws) * (high - low), draws.shape).clip(low, high)
        actions[name] = role.legalised(chosen.round().astype(np.int64), legal.get(name)) if role.choices else chosen
    return actions


def _arrays(economy: Economy, what: str, given: Any, worlds: int, last: Callable[[Role], tuple[int, ...]]) -> Record:
    _require(isinstance(given, Mapping) and given.keys() == economy.roles.keys(), f"{what} must be a dict of all roles")
    for name, role in economy.roles.items():
        shape = (worlds, role.count, *last(role))
        fits = isinstance(given[name], np.ndarray) and given[name].shape == shape
        _require(fits, f"the {what} of {name} must be an array of shape {shape}, not {np.shape(given[name])}")
    return {f"the {what} of {name}": given[name] for name in economy.roles}


def _shown(economy: Economy, state: Any, worlds: int, when: str) -> Record:
    seen = _arrays(economy, "observations", economy.observe(state), worlds, lambda role: role.observation_space.shape)
    for role, (what, array) in zip(economy.roles.values(), seen.items(), strict=True):
        _require(array.dtype == np.float32, f"{what} must be float32, not {array.dtype}")
        for field in np.flatnonzero(~(np.abs(array) <= role.observation_limit).all(axis=(0, 1))):
            limit = f"within ±{role.observation_limit:g}"
            _require(False, f"{role.name}'s {role.observation_fields[field]} must be finite and {limit}, {when}")
    return seen | _arrays(economy, "infos", economy.infos(state), worlds, lambda role: (len(role.info_fields),))


def _play(economy: Economy, keys: Keys, pattern: str = "random actions") -> Iterator[Record]:
    state = economy.reset(keys.copy())
    _require(np.array_equal(getattr(state, "keys", ()), keys), "the state must hold the worlds' `keys`")
    yield _shown(economy, state, len(keys), "at the start")
    keeps_time = economy.horizon > 1 and (hasattr(state, "period") or type(economy).period is not Economy.period)
    for period in range(min(economy.horizon, PERIODS)):
        when, before = f"in period {period} under {pattern}", {n: a.copy() for n, a in economy.alive(state).items()}
        if len(before) == len(economy.roles) and not any(own.any() for own in before.values()):
            return
        actions = economy.checked(_actions(economy, state, keys, period, PATTERNS[pattern]), len(keys))
        given = {name: own.copy() for name, own in actions.items()}
        rewards = economy.advance(state, given)
        _require(all(np.array_equal(given[name], actions[name]) for name in actions), "advance must not change actions")
        record = _arrays(economy, "rewards", rewards, len(keys), lambda role: ())
        for what, array in record.items():
            _require(np.isfinite(array).all(), f"{what} must be finite, {when}")
        if keeps_time:
            _require(economy.period(state) == period + 1, "advance must add 1 to the period, or shocks will repeat")
        for name, was_there in before.items():
            _require(not economy.alive(state)[name][~was_there].any(), f"a {name} that has left returns, {when}")
            _require(not rewards[name][~was_there].any(), f"a {name} that has left is still paid, {when}")
        yield record | _shown(economy, state, len(keys), when)


def _copies(records: Iterator[Record]) -> list[Record]:
    return [{name: array.copy() for name, array in record.items()} for record in records]


def _compare(expected: list[Record], found: list[Record], cause: str) -> None:
    for period, (ours, theirs) in enumerate(zip(expected, found, strict=False)):
        for what in ours:
            same = np.allclose(ours[what], theirs[what], rtol=1e-6, atol=1e-9, equal_nan=True)
            _require(same, f"what was given as {what} in period {max(period - 1, 0)} changes {cause}")
