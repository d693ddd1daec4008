"""Validated parameter tables, and errors that name the key and what it allows."""

import inspect
import math
import operator
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, ClassVar, Self, get_args

import numpy as np
import pydantic
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import core_schema

from econ_env.errors import InputError, unknown
from econ_env.population_file import is_frame, read_population

MAX_AGENTS = 100_000
MAX_HORIZON = 1_000_000

Count = Annotated[int, Field(ge=1, le=MAX_AGENTS)]
Horizon = Annotated[int, Field(ge=1, le=MAX_HORIZON)]
Episodes = Annotated[int, Field(ge=1, le=100_000_000)]
Numbers = float | tuple[float, ...]


class ParameterError(InputError):
    """Mistakes in `values` for a `model`. A caller that knows where that table stands can word them again."""

    def __init__(self, message: str, model: Any = None, values: Any = None) -> None:
        super().__init__(message)
        self.model, self.values = model, values

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


class Params(BaseModel):
    """A table of parameters. It is immutable, and refuses unknown keys, NaN and infinity.

    It is a pydantic model: a subclass declares its parameters as annotated fields.

    Examples
    --------
    >>> import econ_env
    >>> class Market(econ_env.Params):
    ...     horizon: int = 5
    ...     demand: float = 12.0
    >>> Market.parse({"demand": 10})
    Market(horizon=5, demand=10.0)
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """List the fields that have a description in the docstring, where `help` finds them."""
        entries = []
        for name, field in cls.model_fields.items():
            if field.description:
                is_plain = not (field.is_required() or field.default_factory or isinstance(field.default, BaseModel))
                default = f" By default {field.default!r}." if is_plain else ""
                entries.append(f"{name}\n    {field.description}{default}\n")
        if entries and cls.__doc__:
            summary, title, examples = inspect.cleandoc(cls.__doc__).partition("Examples\n")
            cls.__doc__ = f"{summary.rstrip()}\n\nParameters\n----------\n{''.join(entries)}\n{title}{examples}"

    @classmethod
    def parse(cls, values: Mapping[str, Any], prefix: str = "") -> Self:
        """Validate `values`, or raise an `InputError` that lists each mistake under its dotted key."""
        try:
            return cls.model_validate(values)
        except pydantic.ValidationError as error:
            lines = dict.fromkeys(_explain(cls, problem, prefix) for problem in error.errors())
            raise ParameterError("\n".join(lines), cls, values) from None

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _refuse_truth_values_as_numbers(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation in (int, float):
            raise ValueError(f"must be a number, not {value}")
        return value

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _keep_what_a_table_leaves_out(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        """Where a field's default is a table such as `Shock(persistence=0.9)`, giving only `std` keeps the 0.9."""
        default = cls.model_fields[str(info.field_name)].default
        return _laid_over(default, value) if isinstance(default, Params) and isinstance(value, Mapping) else value


def _laid_over(default: Params, given: Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(default, Population) and {"file", "count"} & given.keys():
        return dict(given)  # other agents altogether
    table = {key: own for key, own in default if key in default.model_fields_set}
    for key, own in given.items():
        is_nested = isinstance(table.get(key), Params) and isinstance(own, Mapping)
        table[key] = _laid_over(table[key], own) if is_nested else own
    return table


def keys_called(name: str, model: type[BaseModel], prefix: str = "") -> list[str]:
    """The dotted keys that end in `name`, in `model` and the tables inside it."""
    found = []
    for own, field in model.model_fields.items():
        key = f"{prefix}.{own}" if prefix else own
        if own == name:
            found.append(key)
        for option in (field.annotation, *get_args(field.annotation)):
            if isinstance(option, type) and issubclass(option, BaseModel):
                found += keys_called(name, option, key)
    return found


def _explain(model: type[BaseModel], problem: Any, prefix: str) -> str:
    root, path = model, problem["loc"]
    key = ".".join(map(str, (prefix, *path) if prefix else path))
    if problem["type"] == "extra_forbidden":
        for part in path[:-1]:
            annotation = model.model_fields[part].annotation if part in model.model_fields else model
            options = (annotation, *get_args(annotation))
            model = next((o for o in options if isinstance(o, type) and issubclass(o, BaseModel)), model)
        known = [*model.model_fields, *(["file"] if issubclass(model, Population) else [])]
        if elsewhere := keys_called(str(path[-1]), root, prefix):
            return f"{key}: Unknown key {path[-1]!r}. Did you mean {' or '.join(elsewhere)}?"
        return f"{key}: {unknown('key', path[-1], known)}"
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        message = "is required"
    elif problem["type"] == "model_type":
        message = f"must be a table of keys, not {problem['input']!r:.80}"
    else:
        message = f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r:.80}"
    return f"{key}: {message}" if key else message


@dataclass(frozen=True, kw_only=True)
class Bounded:
    """Base of the annotations for numbers in a range. The limits are named as in `pydantic.Field`."""

    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    lt: float | None = None

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.validate)

    def validate(self, value: Any) -> Any:
        raise NotImplementedError

    def number(self, value: Any) -> float:
        limits = [
            (f"{words} {limit:g}", holds, limit)
            for words, holds, limit in (
                ("at least", operator.ge, self.ge),
                ("above", operator.gt, self.gt),
                ("at most", operator.le, self.le),
                ("below", operator.lt, self.lt),
            )
            if limit is not None
        ]
        is_number = isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < math.inf
        if not is_number or not all(holds(value, limit) for _, holds, limit in limits):
            allowed = " and ".join(words for words, _, _ in limits)
            raise ValueError(f"must be a finite number{', ' if allowed else ''}{allowed}, not {value!r:.80}")
        return float(value)


def _is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


@dataclass(frozen=True, kw_only=True)
class PerAgent(Bounded):
    """One number for all agents of a `Population`, or one each. With `rows`, an agent's may be a list."""

    rows: bool = False
    optional: bool = False

    def validate(self, value: Any) -> Any:
        if value is None and self.optional:
            return None
        if not _is_list(value):
            return self.number(value)
        return tuple(
            tuple(map(self.number, entry)) if self.rows and _is_list(entry) else self.number(entry) for entry in value
        )


@dataclass(frozen=True, kw_only=True)
class Grid(Bounded):
    """The increasing values that an action indexes."""

    def validate(self, value: Any) -> tuple[float, ...]:
        if not _is_list(value) or not 1 <= len(value) <= 1000:
            raise ValueError(f"must be a list of 1 to 1,000 numbers, not {value!r:.80}")
        grid = tuple(map(self.number, value))
        if list(grid) != sorted(set(grid)):
            raise ValueError(f"must increase from one entry to the next, not {list(grid)!r:.80}")
        return grid


def usually(low: float, high: float, advice: str) -> pydantic.AfterValidator:
    """Warns of a value, or an entry, outside [low, high]: it is allowed, but more likely in the wrong unit."""

    def check(value: Any, info: pydantic.ValidationInfo) -> Any:
        if value is not None and not low <= np.min(value) <= np.max(value) <= high:
            warnings.warn(f"{info.field_name} = {value!r:.80} is unusual. {advice}", stacklevel=2)
        return value

    return pydantic.AfterValidator(check)


def as_fraction(most: float) -> pydantic.AfterValidator:
    """For a share or a deviation that is seldom above `most`."""
    return usually(0, most, "It is a fraction: write 0.5% as 0.005.")


def _snapped_to_one(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_snapped_to_one, value))
    return 1.0 if abs(value - 1) < 1e-5 else value


LOG_NEAR_ONE = pydantic.AfterValidator(_snapped_to_one)
"""For a risk aversion. So near 1, the constant in c^(1−ρ) / (1−ρ) would drown the rest, and log c is meant."""

RATE = usually(-0.2, 0.24, "Rates are fractions for one period: write 3% as 0.03.")


def _warn_of_a_rate(value: Any, info: pydantic.ValidationInfo) -> Any:
    """0 is a myopic agent's factor, and no mistake."""
    if any(0 < own < 0.25 for own in np.ravel(value)):
        advice = "It is a factor, and no rate: write a rate of 5% as 0.95."
        warnings.warn(f"{info.field_name} = {value!r:.80} is unusual. {advice}", stacklevel=2)
    return value


FACTOR = pydantic.AfterValidator(_warn_of_a_rate)
Discount = Annotated[float, Field(ge=0, le=1), FACTOR]
Discounts = Annotated[Numbers, PerAgent(ge=0, le=1), FACTOR]


class Population(Params):
    """The agents of one role: a `count`, and `PerAgent` parameters that a CSV `file` may supply."""

    count: Count = 1
    _per_agent: ClassVar[dict[str, PerAgent]]

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        fields = cls.model_fields.items()
        cls._per_agent = {n: m for n, f in fields for m in f.metadata if isinstance(m, PerAgent)}

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, values: Any) -> Any:
        if is_frame(values):
            values = {"file": values}
        if not isinstance(values, Mapping) or "file" not in values:
            return values
        given = dict(values)
        path = given.pop("file")
        checks = {name: rule.number for name, rule in cls._per_agent.items()}
        columns = read_population(path, checks, {n for n, rule in cls._per_agent.items() if rule.rows})
        path = "the DataFrame" if is_frame(path) else path
        if given.get("count", columns["count"]) != columns["count"]:
            raise ValueError(f"count is {given['count']!r}, but {path} has {columns['count']} agents")
        if twice := sorted(columns.keys() & given.keys() - {"count"}):
            raise ValueError(f"{twice[0]} is given both here and in {path}; keep one of them")
        return given | columns

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for name in self._per_agent:
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != self.count:
                raise ValueError(
                    f"{name} has {len(value)} values, but count is {self.count}; "
                    "give one value for all agents, or one for each"
                )
        return self

    def each(self, name: str) -> NDArray[np.float64]:
        """The parameter `name`, with one entry for each agent."""
        return np.full(self.count, getattr(self, name), np.float64)
