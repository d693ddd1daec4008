"""What results.json holds. To its readers it is a plain dict; these types are for checking code and files.

A run over several seeds has the same shape, with means, fewer keys, and `by_seed` in its intervals.
"""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NotRequired, Required, cast

import pydantic
from typing_extensions import TypedDict

from econ_env.errors import InputError

MethodName = Literal["imarl", "psro", "egta", "simulate", "solve"]
AuditKey = Literal["audit", "audit_roles", "audit_agents", "audit_symmetric"]

METHODS: dict[MethodName, str] = {
    "imarl": "IMARL",
    "psro": "PSRO",
    "egta": "EGTA",
    "simulate": "Given policies",
    "solve": "solve",
}
COMMANDS: dict[str, tuple[MethodName, ...]] = {
    "compare": ("imarl", "psro"),
    "psro": ("psro",),
    "train": ("imarl",),
    "egta": ("egta",),
    "simulate": ("simulate",),
    "solve": ("solve",),
}
TRAINED: tuple[MethodName, ...] = ("imarl", "psro", "solve")
AUDIT_KEYS: tuple[AuditKey, ...] = ("audit", "audit_roles", "audit_agents", "audit_symmetric")


class Span(TypedDict):
    """A 95% interval."""

    low: float
    high: float
    by_seed: NotRequired[list[float]]


class UtilityEntry(Span):
    utility: float


class Scaled(Span, total=False):
    """Runs from before there were scales lack these, and measure gains against |utility|."""

    scale: float  # 0 where the player's choices make no difference
    scale_name: str
    share: float | None
    exact: float | None  # the gain of a true best response, where the economy knows it


class RegretEntry(Scaled):
    regret: float
    episodes: NotRequired[int]
    held_out: NotRequired[float]


class BehaviourEntry(TypedDict):
    periods: list[int]
    actions: dict[str, dict[str, list[float | None]]]
    means: dict[str, dict[str, float]]


class TemptedEntry(Scaled):
    agent: str
    gain: float


class WhereEntry(TypedDict):
    field: str
    low: float
    high: float
    error: float
    bias: float


class MistakesEntry(TypedDict):
    """As `psro.Finding.mistakes`."""

    mean: float
    high: float
    noise: float | None
    mixing: float
    deviation: float
    where: WhereEntry | None


class MoveEntry(TypedDict):
    unit: str
    mean: float
    mean_after: float
    deviation: float
    deviation_after: float


class AuditEntry(Scaled, total=False):
    """The attributes of a `psro.Finding`, which describes them."""

    gain: Required[float]
    utility: Required[float]
    percent: Required[float | None]  # of |utility|, to compare with the paper's Table 1. It decides nothing.
    deviation: str
    candidates: dict[str, float]
    inconclusive: bool  # this and the rest are missing from the first release's runs
    doubts: list[str]
    searches: dict[str, list[list[float]]]
    behaviour: BehaviourEntry
    most_tempted: TemptedEntry  # for a symmetric player
    share_margin: float | None
    span: float
    limit: float | None  # None if it says nothing
    limit_kind: str
    action_error: dict[str, float]  # by action field
    mistakes: dict[str, MistakesEntry]
    aggregate_moves: dict[str, MoveEntry]
    warning: str | None
    episodes: int
    description: str  # of the deviation, in plain words
    file: str  # that holds its policy, within the run folder


class EquilibriumEntry(TypedDict):
    meta_strategy: dict[str, list[float]]
    utility: dict[str, float]
    welfare: float


class StoppingEntry(TypedDict):
    """Why PSRO stopped, under a tolerance. Over several seeds, it has a list of each seed's."""

    tolerance: float
    tolerance_of: NotRequired[str]  # if it is missing, "utility"
    within_tolerance: bool | list[bool]
    epochs: int | list[int]
    set_aside: NotRequired[str | None]
    audits: NotRequired[list[dict[str, Any]]]


class CornerEntry(TypedDict):
    role: str
    action: str
    edge: str
    value: float
    share: float


class StuckEntry(TypedDict):
    """A part of a learner's action that is in a "corner", has its "ending" in one, or is "unmoved"."""

    player: str
    action: str
    kind: str
    edge: str | None
    value: float
    share: float  # of decisions; for an ending, of episodes
    seed: NotRequired[int]  # in a run over several


class StartEntry(TypedDict):
    """The earlier policies that training began from."""

    source: str
    methods: dict[str, str]  # for each of this run's, the one of that run
    by_seed: bool  # whether each seed had its own
    own_trainer: NotRequired[str]  # if it is not built in, so that nobody knows whether it used them


class ProgressEntry(TypedDict):
    """One of the solver's proposals, as `psro.self_play.result.Step`."""

    oracle: str
    attempt: int
    steps: int
    share: float
    is_exact: bool


class RuleEntry(TypedDict):
    """One field of a player's action, against the observed field that says most of it."""

    player: str
    action: str
    field: str | None  # None if what it observes does not vary
    seen: list[float]  # the middle of each range of that field
    mean: list[float]
    low: list[float]  # the 10th percentile
    high: list[float]
    values: list[float]  # the middle of each range of the action
    shares: list[float]  # of decisions


class EquilibriumGroup(TypedDict):
    """Seeds that ended at one equilibrium, with their means."""

    seeds: list[int]
    utility: dict[str, float]
    aggregates: dict[str, float]


class Share(TypedDict):
    """The largest gain of any player, as a share of its scale. Unless it is `exact`, it is a lower bound."""

    share: float
    low: float
    high: float
    exact: bool


class CurvePoint(Share):
    """That of the profile which a method had after so many steps."""

    seed: int
    steps: int


class SignalEntry(TypedDict):
    chance: float
    strategies: dict[str, str]  # by player


class MethodResults(TypedDict, total=False):
    """Tables are by player, unless their comment says otherwise."""

    utility: dict[str, float]
    utility_interval: dict[str, UtilityEntry]
    regret: dict[str, float]
    regret_percent: dict[str, float | None]
    regret_interval: dict[str, RegretEntry]
    deviation_gains: dict[str, dict[str, float]]  # of each known strategy, on fresh episodes

    strategies: dict[str, list[str]]
    meta_strategy: dict[str, list[float]]
    signals: list[SignalEntry]  # if play is correlated: the profiles that are drawn
    converged: bool
    solver_regret: dict[str, float]
    profiles: dict[str, int]  # how many were simulated, and the total, which symmetric players do not have
    equilibria: list[EquilibriumEntry]
    equilibria_complete: bool
    game_regret: dict[str, RegretEntry]
    regret_by_epoch: dict[str, list[RegretEntry]]
    found_by: dict[str, dict[str, str]]  # the search behind each of PSRO's strategies
    stopping: StoppingEntry

    tolerance: float  # this and the next are the solver's, and not by player
    within_tolerance: bool  # over several seeds, whether all are
    winner: str  # the oracle
    ending: str  # why the search ended
    progress: list[ProgressEntry]
    rules: list[RuleEntry]
    seeds_within_tolerance: list[int]
    by_equilibrium: list[EquilibriumGroup]  # largest first. The run's own utilities and aggregates are the first's.

    steps: dict[str, float]  # by kind of work
    gain_curve: list[CurvePoint]  # not by player. Over several seeds, it has the points of all.
    built_in_solution: str  # the name of one that a trained profile plays
    curves: dict[str, list[list[list[float]]]]  # of learning: [training][point][episodes, payoff]
    gap: dict[str, dict[str, float]]  # exact distances from the best policy, where that is known
    facts: dict[str, Any]  # whatever the economy's own report measured
    aggregates: dict[str, float | None]  # means, by name
    corners: list[CornerEntry]  # everybody's actions that are at an end of their range
    stuck: list[StuckEntry]  # the learners' that get a warning
    plan: dict[str, Any]  # the built-in trainer's. PSRO has one for each role, and for a "cold" and a "warm" start.
    notes: list[str]  # from IMARL's trainer
    response_notes: dict[str, int]  # from PSRO's, each with the number of trainings that gave it
    profile: list[str]  # the names of the saved policies

    audit: dict[str, AuditEntry]  # empty without one. The next three are audits of another kind of player.
    audit_roles: dict[str, AuditEntry]
    audit_agents: dict[str, AuditEntry]
    audit_symmetric: dict[str, AuditEntry]
    audit_symmetric_settings: dict[str, Any]
    audit_settings: dict[str, Any]  # not by player. Under "below_default" are the budgets that were small.
    audit_roles_settings: dict[str, Any]
    audit_agents_settings: dict[str, Any]
    audit_notes: dict[str, int]  # as `response_notes`
    audit_roles_notes: dict[str, int]
    audit_agents_notes: dict[str, int]
    audit_symmetric_notes: dict[str, int]


class Timings(TypedDict, total=False):
    """Seconds, by method and stage."""

    imarl: dict[str, float]
    psro: dict[str, float]
    egta: dict[str, float]
    simulate: dict[str, float]
    solve: dict[str, float]
    total: float


class Results(TypedDict):
    format: int
    command: str
    env: str
    report: NotRequired[str]  # the economy's own report, if that is not registered under `env`; or empty
    seed: int
    seeds: NotRequired[list[int]]
    player_kind: Literal["roles", "agents", "symmetric"]
    players: list[str]  # but for those who are held
    warnings: NotRequired[list[str]]
    held: NotRequired[dict[str, str]]  # the label of each one's policy
    start: NotRequired[StartEntry]
    benchmarks: NotRequired[dict[str, float]]  # what theory gives for some aggregates
    step_budget: NotRequired[int]  # that the compared methods shared
    random_play: NotRequired[Share]  # to set the curves against
    imarl: NotRequired[MethodResults]
    psro: NotRequired[MethodResults]
    egta: NotRequired[MethodResults]
    simulate: NotRequired[MethodResults]
    solve: NotRequired[MethodResults]
    timings: Timings


def method_results(results: Results) -> dict[str, MethodResults]:
    """Each method's entries, under its name."""
    return {name: results[name] for name in METHODS if name in results}


def seeds_by_equilibrium(results: Results) -> list[list[int]]:
    """For a run of the solver over several seeds, largest group first. For any other run, there are no groups."""
    return [group["seeds"] for group in results.get("solve", {}).get("by_equilibrium", [])]


@functools.cache
def _adapter() -> pydantic.TypeAdapter[Results]:
    return pydantic.TypeAdapter(Results)


def checked_results(content: dict[str, Any], path: Path) -> Results:
    """`content` itself, if it is whole. After this, a failure to read it is a fault of the code."""
    try:
        _adapter().validate_python(content, strict=True)
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{path} is damaged: {'.'.join(map(str, first['loc']))}: {first['msg']}.") from None
    if fault := next(_faults(content), None):
        raise InputError(f"{path} is damaged: {fault}.")
    return cast(Results, content)


def _needed(method: str, one_seed: bool) -> tuple[list[str], list[str]]:
    """The keys that a method must have: those with an entry for every player, and the others."""
    by_player, others = ["utility"], ["gap", "audit"]
    if one_seed:
        others += ["profile", "facts"]
    if method != "simulate":
        by_player += ["regret", "regret_interval", *(["deviation_gains"] if one_seed else [])]
        others += ["steps"]
    if one_seed and method in ("psro", "egta"):
        by_player += ["strategies", "meta_strategy", "game_regret"]
        others += ["profiles", "equilibria"]
    if one_seed and method == "psro":
        by_player += ["regret_by_epoch"]
    if method == "solve":
        others += ["tolerance", "within_tolerance", "winner"]
        others += ["ending", "progress", "rules"] if one_seed else ["seeds_within_tolerance", "by_equilibrium"]
    return by_player, others


def _faults(content: dict[str, Any]) -> Iterator[str]:
    """What the types cannot say: that the parts fit the command and each other. Only the first is safe to ask for."""
    if content["command"] not in COMMANDS or not content["players"]:
        yield "it has no known command, or no players"
    if {name for name in METHODS if name in content} != set(COMMANDS[content["command"]]):
        yield f"its methods are not those of {content['command']}"
    for name in COMMANDS[content["command"]]:
        method, (by_player, others) = content[name], _needed(name, "seeds" not in content)
        yield from (f"{name} has no {key}" for key in by_player + others if key not in method)
        if name not in content["timings"] or (name != "simulate" and "method" not in content["timings"][name]):
            yield f"{name} has no timings"
        for key in by_player + (["audit"] if method["audit"] or name == "solve" else []):
            if list(method[key]) != content["players"]:
                yield f"{name}.{key} does not list the run's players"
        for player, labels in method.get("strategies", {}).items():
            if not labels or len(labels) != len(method.get("meta_strategy", {}).get(player, ())):
                yield f"{name}.meta_strategy does not fit the strategies of {player}"
