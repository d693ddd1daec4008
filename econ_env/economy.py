"""What every economy provides: roles, and dynamics for a batch of independent worlds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, Generic, Protocol, cast

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from typing_extensions import TypeVar

from econ_env.aggregates import Aggregate, Figures, role_means
from econ_env.errors import InputError, SimulationError, unknown
from econ_env.exact import Commitment, Play
from econ_env.inheritance import why_not_kept
from econ_env.keyed import Keys, derive, uniforms
from econ_env.params import Params
from econ_env.step_count import StepCount
from econ_env.utils.jit import kernel

Array = NDArray[Any]
ByRole = dict[str, Array]
ActionSpace = spaces.Discrete | spaces.MultiDiscrete | spaces.Box
OneWorldStep = Callable[[Any, Array], tuple[Array, Array, Array]]

OBSERVATION_LIMIT = 50.0
MOST_BATCH_WORLDS = 4096


@kernel
def bounded(value: float) -> float:
    """`value`, held inside the observation space."""
    return min(max(value, -OBSERVATION_LIMIT), OBSERVATION_LIMIT)


@kernel
def signed_log(value: float) -> float:
    """Observation of a stock of any size: linear near 0, logarithmic far from it."""
    return bounded(math.copysign(math.log(1.0 + abs(value)), value))


@kernel
def _any_outside(values: Array, low: Array, high: Array) -> bool:
    """Whether any value is outside its part's [low, high]. NaN is."""
    inside = True
    for world in range(values.shape[0]):
        for agent in range(values.shape[1]):
            for part in range(values.shape[2]):
                inside &= (low[part] <= values[world, agent, part]) & (values[world, agent, part] <= high[part])
    return not inside


@kernel
def _first_not_finite(values: Array) -> int:
    for world in range(values.shape[0]):
        for agent in range(values.shape[1]):
            if not math.isfinite(values[world, agent]):
                return agent
    return -1


@kernel
def _move_to_legal(actions: Array, legal: Array, choices: Array) -> None:
    """In place, on `actions[row, part]` and `legal[row, option]`. A part with no legal option becomes 0."""
    for row in range(len(actions)):
        first = 0
        for part, size in enumerate(choices):
            wanted, actions[row, part] = actions[row, part], 0
            for ahead in range(size):
                if legal[row, first + (wanted + ahead) % size]:
                    actions[row, part] = (wanted + ahead) % size
                    break
            first += size


@dataclass(frozen=True, eq=False, kw_only=True)
class Role:
    """Agents that share their spaces.

    In a batch, a role's actions are an array `[world, agent, part]`: int64 indices for a `Discrete` (one
    part) or `MultiDiscrete` space, and float64 values for a flat `Box`.

    Parameters
    ----------
    name, count
        Its agents are called `<name>_0`, `<name>_1`, and so on.
    observation_fields, action_fields, info_fields
        A name for each entry of an observation, an action, and the figures that `Economy.infos` reports.
    action_space
        A `Discrete`, `MultiDiscrete` or bounded `Box`.
    default_action
        What an agent does that has no other policy.
    discount
        One factor for all agents, or one each.
    observation_limit
        No observation lies further from 0.
    agent_names
        Other names for the agents, as outside environments have.
    action_grids
        What the options of each part stand for, in natural units.
    masked
        Whether `Economy.legal` says, period by period, which options may be taken.

    Examples
    --------
    >>> import econ_env
    >>> from gymnasium import spaces
    >>> fields = {"observation_fields": ("price",), "action_fields": ("quantity",)}
    >>> econ_env.Role(name="firm", count=2, action_space=spaces.Discrete(9), default_action=(4,), **fields).agents
    ('firm_0', 'firm_1')
    """

    name: str
    count: int
    observation_fields: tuple[str, ...]
    action_fields: tuple[str, ...]
    action_space: ActionSpace
    default_action: tuple[float, ...]
    discount: float | tuple[float, ...] = 1.0
    info_fields: tuple[str, ...] = ()
    observation_limit: float = OBSERVATION_LIMIT
    agent_names: tuple[str, ...] = ()
    action_grids: tuple[tuple[float, ...], ...] = ()
    masked: bool = False

    def __post_init__(self) -> None:
        space = self.action_space
        if np.any(getattr(space, "start", 0)) or len(space.shape or ()) > 1:
            raise InputError(
                f"The action space of {self.name}, {space}, must be flat, and its options must count from 0. "
                "Give what each option stands for as `action_grids`."
            )

    @cached_property
    def agents(self) -> tuple[str, ...]:
        return self.agent_names or tuple(f"{self.name}_{index}" for index in range(self.count))

    @cached_property
    def observation_space(self) -> spaces.Box:
        limit = self.observation_limit
        return spaces.Box(-limit, limit, (len(self.observation_fields),), np.float32)

    @cached_property
    def discounts(self) -> Array:
        return np.full(self.count, self.discount, np.float64)

    @cached_property
    def choices(self) -> tuple[int, ...]:
        """How many values each part of the action can take. Empty if actions are continuous."""
        if isinstance(self.action_space, spaces.Box):
            return ()
        if isinstance(self.action_space, spaces.Discrete):
            return (int(self.action_space.n),)
        return tuple(self.action_space.nvec.tolist())

    @cached_property
    def option_slices(self) -> list[slice]:
        """Where each part stands among the options of all parts, laid end to end."""
        ends = np.cumsum(self.choices).tolist()
        return [slice(end - size, end) for size, end in zip(self.choices, ends, strict=True)]

    def best_legal(self, scores: Array, legal: Array | None) -> Array:
        """Actions `[..., part]`: each part's legal option of highest score. Both arguments are `[..., option]`."""
        scores = scores if legal is None else np.where(legal, scores, -np.inf)
        return np.stack([scores[..., part].argmax(axis=-1) for part in self.option_slices], axis=-1)

    def legalised(self, actions: Array, legal: Array | None) -> Array:
        """`actions[..., part]`, with each illegal option replaced by the next legal one, counting round."""
        if legal is None:
            return actions
        rows = np.broadcast_shapes(actions.shape[:-1], legal.shape[:-1])
        chosen, allowed = (np.broadcast_to(own, (*rows, own.shape[-1])) for own in (actions, legal))
        result, masks = np.array(chosen, np.int64, order="C"), np.array(allowed, bool, order="C")
        _move_to_legal(
            result.reshape(-1, len(self.choices)), masks.reshape(-1, sum(self.choices)), np.array(self.choices)
        )
        return result

    @cached_property
    def action_dtype(self) -> np.dtype[Any]:
        return np.dtype(np.int64 if self.choices else np.float64)

    @cached_property
    def action_bounds(self) -> tuple[Array, Array]:
        """The lowest and the highest value of each part of the action."""
        if isinstance(self.action_space, spaces.Box):
            return self.action_space.low.astype(np.float64), self.action_space.high.astype(np.float64)
        return np.zeros(len(self.choices), np.int64), np.array(self.choices, np.int64) - 1

    def in_natural_units(self, actions: Array) -> Array:
        """Actions `[..., part]`, with each index into a grid replaced by its entry."""
        actions = np.asarray(actions)
        if not self.action_grids:
            return actions.astype(np.float64)
        parts = [
            np.array(grid, np.float64)[actions[..., part].astype(int)] for part, grid in enumerate(self.action_grids)
        ]
        return np.stack(parts, axis=-1)

    def column(self, field: str) -> int:
        """Where `field` stands in an observation."""
        if field not in self.observation_fields:
            raise unknown(f"observation field of {self.name}", field, self.observation_fields)
        return self.observation_fields.index(field)

    def _refuse(self, agent: int, action: object) -> InputError:
        shown = action.tolist() if isinstance(action, np.ndarray) else action
        return InputError(f"The action of {self.agents[agent]}, {shown!r:.200}, is not in {self.action_space}.")

    def checked(self, actions: Any, worlds: int) -> Array:
        """`actions` in the form that kernels take, or an error that names the agent."""
        actions = np.asarray(actions)
        shape = (worlds, self.count, len(self.default_action))
        if actions.shape != shape or actions.dtype.kind not in "iuf":
            raise InputError(
                f"The actions of {self.name} must be numbers in an array [world, agent, part] of shape "
                f"{shape}, not {actions.dtype} of shape {actions.shape}."
            )
        if actions.dtype != self.action_dtype or _any_outside(actions, *self.action_bounds):
            for world, agent in np.argwhere(~self._contains(actions)):
                raise self._refuse(agent, actions[world, agent])
            actions = actions.clip(*self.action_bounds)
        return np.ascontiguousarray(actions, self.action_dtype)

    def checked_action(self, agent: int, action: Any) -> Array:
        """One agent's action as a flat array, or an error that names the agent."""
        try:
            flat = np.atleast_1d(action)
        except (ValueError, TypeError):
            raise self._refuse(agent, action) from None
        if flat.dtype.kind not in "iuf" or flat.shape != (len(self.default_action),) or not self._contains(flat):
            raise self._refuse(agent, action)
        return flat.clip(*self.action_bounds).astype(self.action_dtype)

    def _contains(self, actions: Array) -> Any:
        """A continuous action may be outside by the rounding of a float32, as 0.7 is for a box that ends there."""
        low, high = self.action_bounds
        slack = 0 if self.choices else np.finfo(np.float32).eps * np.maximum(np.abs(low), np.abs(high))
        inside = (low - slack <= actions) & (actions <= high + slack)
        return (inside & (actions == np.round(actions)) if self.choices else inside).all(axis=-1)


class Worlds(Protocol):
    """What the state of every economy has."""

    @property
    def keys(self) -> Keys: ...


P = TypeVar("P", bound=Params, default=Any)
S = TypeVar("S", bound=Worlds, default=Any)


class Economy(ABC, Generic[P, S]):
    """Dynamics for a batch of independent worlds.

    An economy holds parameters only. `reset` returns the state of the worlds, which `step` changes in
    place. Arrays are `[world, agent, ...]`, in a dict by role. A state has `keys`, one for each world, and
    all chance in a world follows from its key.

    A subclass names its `params_type`, which has a `horizon`, and writes `make_roles`, `reset`, `observe`
    and `advance`. For a type checker, it derives from `Economy[MyParams, MyState]`. All else has a default:

    - where agents leave, or some options are barred: `alive`, `truncated`, `legal`;
    - for reports, sweeps and estimates: `infos`, `aggregates`, `settling_periods`, `gain_scales`, `report`;
    - for impulse responses: `innovate`, `reopen`;
    - exact answers, where theory has them: `benchmarks`, `exact_gain`, `exact_response`, `gaps`, `gaps_among`;
    - for trainers, and for speed: `global_state`, `batch_worlds`, `with_peers`, `panel`, `one_world_step`.

    Parameters
    ----------
    **parameters
        Values for the fields of `params_type`.

    Attributes
    ----------
    params
        Those, validated.
    roles
        Each `Role`, by name.
    horizon
        The periods in an episode.

    Examples
    --------
    >>> import numpy as np
    >>> import econ_env
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> state = economy.reset(econ_env.episode_keys(0, 100))
    >>> actions = {name: np.tile(own.default_action, (100, own.count, 1)) for name, own in economy.roles.items()}
    >>> economy.step(state, actions)["firm"].shape
    (100, 2)
    """

    params_type: ClassVar[type[Params]]
    endless: ClassVar[bool] = False
    """True if the horizon cuts an endless economy (truncation), False if it is part of the objective."""
    horizon_is_cap: ClassVar[bool] = False
    """True if episodes end by themselves, and the horizon says nothing of their usual length."""
    stationary: ClassVar[bool] = False
    """True if a best response needs no calendar, so that searches need try no timetables."""
    report: ClassVar[type | str | None] = None
    """What adds the economy's own figures to a report.

    It is a subclass of `training.report.EconomyReport`, or the `module:object` of one.
    """

    _other_game: str | None = None  # why no exact answer applies, if the game that is played is not the economy's own
    _commitments: Mapping[str, Commitment] = MappingProxyType({})  # by role: the rules that exact answers allow for
    _step_counts: tuple[StepCount, ...] = ()

    def __init__(self, **parameters: Any) -> None:
        self.name = type(self).__name__
        self.params = cast(P, self.params_type.parse(parameters))
        self.horizon: int = dict(self.params)["horizon"]
        self.roles = {role.name: role for role in self.make_roles()}

    # The four methods that every economy writes

    @abstractmethod
    def make_roles(self) -> list[Role]:
        """The roles under `self.params`, in the order of the agents."""

    @abstractmethod
    def reset(self, keys: Keys) -> S:
        """The opening state of one world for each key: a named tuple of arrays, `keys` among them."""

    @abstractmethod
    def observe(self, state: S) -> ByRole:
        """New float32 arrays `[world, agent, field]`, inside each role's observation space."""

    @abstractmethod
    def advance(self, state: S, actions: ByRole) -> ByRole:
        """Apply actions that are known to be valid, and return new arrays of rewards `[world, agent]`."""

    # For use in those four

    def period(self, state: S) -> int:
        """How many periods have been played. By default it is read from `state.period`, where there is one."""
        return int(np.ravel(getattr(state, "period", 0))[0])

    def draws(self, state: S, name: str, size: int = 1) -> Array:
        """Uniform draws `[world, size]` for the shock called `name`: new in each period, and apart from all others."""
        return uniforms(derive(state.keys, "shock", name), self.period(state), size)

    # Optional: where agents leave, or some options are barred

    def alive(self, state: S) -> ByRole:
        """Who still acts, as new boolean arrays `[world, agent]`. Roles that never leave are left out.

        An agent that has left never returns. Its actions are ignored and its later rewards are 0.
        """
        return {}

    def truncated(self, state: S) -> ByRole:
        """Of those who no longer act, who was cut off, and did not come to an end: arrays `[world, agent]`."""
        return {}

    def legal(self, state: S) -> ByRole:
        """For each `masked` role, which options may be taken: new boolean arrays `[world, agent, option]`."""
        return {}

    # Optional: for reports, sweeps and estimates

    def infos(self, state: S) -> ByRole:
        """The last period's figures in natural units, as new arrays `[world, agent, info field]`."""
        return {name: np.zeros((len(state.keys), role.count, 0)) for name, role in self.roles.items()}

    def aggregates(self, figures: Figures) -> dict[str, Aggregate]:
        """The economy's own aggregates, from recorded infos. By default, the mean of each over its role."""
        return role_means(figures)

    @property
    def settling_periods(self) -> int:
        """How many periods at the start a mean of aggregates leaves out."""
        return 0

    def gain_scales(self, figures: Figures) -> dict[str, Aggregate]:
        """By role, what a gain is a share of: a flow `[episode, period, agent]` in units of reward, and its name.

        It is revenue, say, or consumption times its marginal utility. A role that is left out has its gains measured
        against the span from random play to the best policy found.
        """
        return {}

    # Optional: for impulse responses

    def innovate(self, state: S, shock: str, size: float) -> None:
        """Add `size` to a named shock in every world, so that it is observed and acts in the coming period.

        The names are the fields of `params.shocks`. By default `state.shocks[world, shock]` has them in that order.
        """
        names = list(dict(cast(Any, self.params).shocks))
        cast(Any, state).shocks[:, names.index(shock)] += size

    def reopen(self, state: S) -> None:
        """Where `advance` ends by drawing or pricing the next period: do so again, under these parameters.

        It is called when a shock changes a parameter, so that the change acts at once. The draws must stay the same.
        """

    # Optional: exact answers, where theory has them

    def benchmarks(self) -> dict[str, float]:
        """What theory gives for some aggregates, by name: a planner's choice, or an exact equilibrium."""
        return {}

    def exact_gain(self, profile: Sequence[Play], role: str, agents: Sequence[int], together: bool) -> float | None:
        """What a best response to a stationary `profile` gains in discounted return, or None if that is not known.

        If `together`, the role's `agents` deviate as a team, and it is their sum. Otherwise each deviates alone, and it
        is their mean. In an endless economy, returns run on past the horizon.
        """
        return None

    def exact_response(self, shock: str, size: float, periods: int, held: Collection[str] = ()) -> dict[str, Array]:
        """How some aggregates `[period]` respond in equilibrium to `innovate`, from its period on, if that is known.

        The roles in `held` keep to their default action.
        """
        return {}

    def gaps(self, role: str, decide: Callable[[Array], Array], agents: Sequence[int] = ()) -> dict[str, float]:
        """Exact distances from the best policy, by name, where that policy is known.

        `decide` is a stationary policy. It takes observations `[world, agent, field]` and draws actions
        `[world, agent, part]`, independently for each row. The distances are means over the role's `agents`,
        by default all of them.
        """
        return {}

    def gaps_among(
        self, role: str, rules: Sequence[Callable[[Array], Array]], shares: Sequence[float], agents: Sequence[int] = ()
    ) -> dict[str, float]:
        """The mean `gaps` where each agent follows one of `rules`. By default, agents do not affect each other."""
        gaps = [self.gaps(role, decide, agents) for decide in rules]
        return {key: float(np.dot([own[key] for own in gaps], shares)) for key in gaps[0]}

    def _committed_to(self, rules: Mapping[str, Commitment]) -> "Economy | None":
        """A copy whose exact answers are for where these roles keep to linear rules. None if those are not known."""
        return None

    # Optional: for trainers, and for speed

    def global_state(self, state: S) -> Array:
        """Everybody's observations in one row for each world, for centralised critics."""
        observations = self.observe(state)
        return np.concatenate([observations[name].reshape(len(state.keys), -1) for name in self.roles], axis=1)

    @property
    def batch_worlds(self) -> int:
        """How many worlds to simulate at a time. It bounds the memory that a simulation takes."""
        cells = sum(role.count * len(role.observation_fields) for role in self.roles.values())
        return min(max(2_000_000 // cells, 1), MOST_BATCH_WORLDS)

    def with_peers(self) -> "Economy | None":
        """Where its one agent stands for a crowd: the same with several, each to learn from its own reward."""
        return None

    def panel(self, keys: Keys, periods: int) -> dict[str, Array]:
        """A shortcut for estimation: some figures `[world, period, agent]`, by `role.name`, under the fixed rules.

        They must be just what playing would give. By default there is no shortcut.
        """
        return {}

    def one_world_step(self) -> OneWorldStep | None:
        """A shortcut for the PettingZoo API, where actions are discrete and nobody leaves or is masked.

        It takes one world's state and all agents' valid actions, end to end. It advances the state, and gives the
        rewards, observations and infos, each end to end. By default there is no shortcut.
        """
        return None

    # For those who play an economy. A subclass leaves these alone.

    def step(self, state: S, actions: Mapping[str, Any]) -> ByRole:
        """Check the actions, move every world on by one period, and return the rewards."""
        if not self.endless and self.period(state) >= self.horizon:
            raise InputError(
                f"The episode of {self.name} ended after {self.horizon} periods. Call reset() for a new one."
            )
        checked = self.checked(actions, len(state.keys))
        self.check_legal(state, checked)
        rewards = self.advance(state, checked)
        self._count_steps(len(state.keys))
        self.check_rewards(rewards)
        return rewards

    def role(self, name: str) -> Role:
        if name not in self.roles:
            raise unknown("role", name, self.roles)
        return self.roles[name]

    @property
    def agents(self) -> list[str]:
        return [agent for role in self.roles.values() for agent in role.agents]

    def parameters(self) -> dict[str, Any]:
        """Keywords that build this economy again, defaults included."""
        return dict(self.params)

    def keeps_answer(self, method: str) -> bool:
        """Whether `method`, such as `gaps`, was written for this very game, and not for that of a parent class."""
        return self._why_no_answer(method) is None

    def checked(self, actions: Mapping[str, Any], worlds: int) -> ByRole:
        if actions.keys() != self.roles.keys():
            for name in actions:
                self.role(name)
            raise InputError(f"There are no actions for {', '.join(self.roles.keys() - actions.keys())}.")
        return {name: role.checked(actions[name], worlds) for name, role in self.roles.items()}

    def check_legal(self, state: S, actions: ByRole) -> None:
        for name, legal in self.legal(state).items():
            role, living = self.roles[name], self.alive(state).get(name, True)
            illegal = (role.legalised(actions[name], legal) != actions[name]).any(axis=2) & living
            for world, agent in np.argwhere(illegal):
                raise InputError(
                    f"The action of {role.agents[agent]}, {actions[name][world, agent].tolist()}, is barred by its "
                    "action mask. A policy finds the mask in seat.mask(), and seat.legalised(actions) obeys it."
                )

    def check_rewards(self, rewards: ByRole) -> None:
        for name, values in rewards.items():
            if (agent := _first_not_finite(values)) >= 0:
                raise SimulationError(
                    f"The reward of {self.roles[name].agents[agent]} in {self.name} is no longer finite. "
                    "A stock has probably overflowed: shorten the horizon or choose milder parameters."
                )

    def _why_no_answer(self, method: str) -> str | None:
        return self._other_game or why_not_kept(self, method)

    def _count_steps(self, worlds: int) -> None:
        for count in self._step_counts:
            count.steps += worlds

    @property
    def _whole(self) -> "Economy":
        """The economy that is really simulated, where this one is a view of a part of it."""
        return self
