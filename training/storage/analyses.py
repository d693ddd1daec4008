"""The folders of every command but a single run, and what their results.json holds."""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, NotRequired, TypeVar

import pydantic
from typing_extensions import TypedDict

from econ_env.errors import InputError
from training.storage.json_files import MANIFEST, read_json, write_json
from training.storage.locking import claimed, locked
from training.storage.results import CurvePoint, Share
from training.storage.resuming import DEFAULTS

if TYPE_CHECKING:
    import pandas as pd


class AnalysisResults(TypedDict):
    format: int
    command: str
    env: str
    seed: int
    notes: list[str]  # warnings that the report repeats
    rows: list[dict[str, Any]]  # the main table


class SweepResults(AnalysisResults):
    swept: str  # the command
    vary: dict[str, list[Any]]
    units: dict[str, str]  # of the aggregates
    players: list[str]  # that were audited
    scales: NotRequired[dict[str, str]]  # what each one's gain is a share of; if it is missing, utility
    alerts: NotRequired[list[str]]  # of stuck play, and from the trainer
    continued: NotRequired[bool]  # whether each point began from the one before
    start: NotRequired[str]  # the run that the points began from, or with `continued` the first


class Peak(TypedDict):
    """The largest response of one aggregate, with an interval that allows for having picked its period."""

    method: str
    variable: str
    period: int
    response: float
    low: float
    high: float


class ImpulseResults(AnalysisResults):
    shock: dict[str, str]
    first_period: int
    periods: int
    episodes: int
    units: dict[str, str]
    peaks: NotRequired[list[Peak]]
    innovations: NotRequired[list[str]]  # the keys of `shock` that are named shocks
    seeds: NotRequired[list[int]]  # of the trainings that the bands are across


class EstimateEntry(TypedDict):
    value: float
    error: float  # the standard error, from the targets' own
    simulation_error: float
    total_error: NotRequired[float]  # of both together
    bounds: list[float]


class Contour(TypedDict):
    axes: dict[str, list[float]]
    loss: list[float | None]  # at each point of their grid, the last axis counting fastest


class JTest(TypedDict):
    statistic: float
    degrees_of_freedom: int
    p_value: float


class EstimateResults(AnalysisResults):
    estimate: dict[str, EstimateEntry]
    loss: float
    loss_kind: str
    contour: Contour
    j_test: NotRequired[JTest | None]
    trainings: NotRequired[int]  # where agents learnt at each trial


class SliceEntry(TypedDict):
    values: list[float]  # of one parameter, with the others at the optimum
    gains: list[float | None]  # against the starting rule, on the trials' episodes. None where a trial did not count.


class OptimumEntry(TypedDict):
    value: float
    low: float  # the ends of the stretch that is about as good
    high: float
    start: float | None
    bounds: list[float]
    slice: SliceEntry


class WelfareChange(TypedDict):
    """The payoff of a player's mean agent against that under the starting rule, with a 95% interval."""

    before: float
    after: float
    gain: float
    low: float
    high: float
    scale: float
    scale_name: str
    share: float | None


class Unadapted(TypedDict):
    """The same search, if nobody adapted."""

    optimum: dict[str, float]
    gains: dict[str, WelfareChange]  # that it promises
    delivered: WelfareChange | None  # to the player, once the others adapt
    failure: str  # why there is none


class OptimizeResults(AnalysisResults):
    """Its rows have a trial each."""

    player: str
    learn: bool
    optimum: dict[str, OptimumEntry]
    margin: float  # a payoff so far below the optimum's is about as good
    episodes: int  # that measured the gains
    gains: dict[str, WelfareChange]
    checks: dict[str, WelfareChange]  # the player's, against the followers of the "search", and "exact" ones
    unadapted: Unadapted
    audit: dict[str, dict[str, Any]]  # of the followers at the optimum
    alerts: list[str]


class RankedGain(TypedDict):
    gain: float
    low: float
    high: float
    utility: float
    inconclusive: bool
    scale: NotRequired[float]  # this and the rest are missing where gains were shares of |utility|
    scale_name: NotRequired[str]
    share: NotRequired[float | None]
    exact: NotRequired[float | None]


class RankingResults(AnalysisResults):
    """Its rows have a method each, best first."""

    seeds: list[int]
    player_kind: str
    gains: dict[str, dict[str, RankedGain]]  # by method and player
    alerts: NotRequired[list[str]]  # of stuck play, and from the trainer
    start: NotRequired[str]  # the run that the methods that train began from
    step_budget: NotRequired[int]  # that they shared
    curves: NotRequired[dict[str, list[CurvePoint]]]  # by method
    random_play: NotRequired[Share]


class BenchmarkScore(TypedDict):
    score: float
    low: float
    high: float


class BenchmarkResults(AnalysisResults):
    """Its rows have a method and a task each."""

    version: int
    quick: bool
    whole: bool  # whether every task was run
    seeds: list[int]
    scores: dict[str, BenchmarkScore]
    least_share: NotRequired[float]  # in a score; if it is missing, 0.0001
    scored_tasks: NotRequired[list[str]]  # from version 2: those in which every method has a score
    curves: NotRequired[dict[str, dict[str, list[CurvePoint]]]]  # from version 2, by task and method


DIGESTS = ("scenario", "source")
SHAPES = {
    "rank": RankingResults,
    "sweep": SweepResults,
    "impulse": ImpulseResults,
    "estimate": EstimateResults,
    "optimize": OptimizeResults,
    "benchmark": BenchmarkResults,
}
Shape = TypeVar("Shape", bound=AnalysisResults)


@dataclass(frozen=True)
class SavedAnalysis(Generic[Shape]):
    """A finished sweep, impulse, estimate, optimum or ranking. `results` is its results.json."""

    folder: Path
    results: Shape

    def __repr__(self) -> str:
        return f"Analysis({self.results['command']} in {self.results['env']}, folder={str(self.folder)!r})"

    def to_frame(self) -> "pd.DataFrame":
        """The main table: that of sweep.csv, impulse.csv, trials.csv or ranking.csv, or the fit of each moment."""
        import pandas as pd

        frame = pd.DataFrame(self.results["rows"])
        texts = [name for name in frame if all(isinstance(cell, str) for cell in frame[name])]
        return frame.astype(dict.fromkeys(texts, "category"))


@functools.cache
def _adapter(command: str) -> pydantic.TypeAdapter[Any]:
    return pydantic.TypeAdapter(SHAPES[command])


def total_error(from_targets: float, from_simulation: float) -> float:
    """Of an estimate. The two are independent."""
    return math.hypot(from_targets, from_simulation)


def open_analysis(folder: Path) -> SavedAnalysis[Any]:
    manifest = read_json(folder / MANIFEST)
    if not manifest.get("finished"):
        raise InputError(f"The run in {folder} has not finished. Repeat its command with --resume.")
    results = read_json(folder / "results.json")
    try:
        _adapter(manifest["command"]).validate_python(results, strict=True)
    except pydantic.ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{folder / 'results.json'} is damaged: {first['loc'][0]}: {first['msg']}.") from None
    return SavedAnalysis(folder, results)


@contextlib.contextmanager
def claimed_for(folder: Path, identity: Mapping[str, Any], *, resume: bool, force: bool) -> Iterator[None]:
    """Hold `folder` for an analysis that `identity` describes in full, so that resuming need check nothing else.

    The digest of a scenario changes when a release adds a key, so one from an earlier release cannot be compared. Such
    a folder's runs check their own scenarios, and whatever else it has measured is measured again.
    """
    if (
        resume
        and (folder / MANIFEST).is_file()
        and (saved := read_json(folder / MANIFEST)).get("defaults", 1) < DEFAULTS
    ):
        with locked(folder):
            if all(saved.get(key) == value for key, value in identity.items() if key not in DIGESTS):
                write_json(folder / MANIFEST, saved | dict(identity))
    with claimed(
        folder, identity, resume=(lambda: None) if resume else None, force=force, notes={"defaults": DEFAULTS}
    ):
        yield
