"""Where the points of a sweep begin: from nothing, from one earlier run, or each from the point before."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from econ_env.errors import InputError
from training.pipeline.plan import Plan
from training.pipeline.start import check_trains, learning_roles, started
from training.scenarios.loading import full_key
from training.scenarios.schema import Scenario, StartTable
from training.storage.json_files import MANIFEST, read_json
from training.storage.starts import check_fit

Grid = Mapping[str, Sequence[Any]]
Earlier = Mapping[int, int]  # the point that each point continues from


def earlier_points(grid: Grid) -> dict[int, int]:
    """One step back along the last key; or at that key's first value, one step back along the first key."""
    sizes = [len(values) for values in grid.values()]
    row, points = sizes[-1], sizes[0] * sizes[-1] if len(sizes) == 2 else sizes[0]
    return {index: index - 1 if index % row else index - row for index in range(1, points)}


def waves(points: int, earlier: Earlier) -> list[list[int]]:
    """The points in groups that can run side by side, once the groups before have finished."""
    depths: list[int] = []
    for index in range(points):
        depths.append(depths[earlier[index]] + 1 if index in earlier else 0)
    return [[index for index in range(points) if depths[index] == depth] for depth in range(max(depths) + 1)]


def check_continuable(plans: Sequence[Plan], grid: Grid, earlier: Earlier) -> None:
    check_trains(plans[0].command, "--continue")
    for key in grid:
        if full_key(key).partition(".")[0] == "start":
            raise InputError(f"With --continue each point begins from the one before, so the sweep cannot vary {key}.")
    for index, before in earlier.items():
        try:
            check_fit(plans[before].economy, plans[index].economy, learning_roles(plans[index]))
        except InputError as error:
            raise InputError(f"Point {index} cannot continue from point {before}: {error}") from None


def check_same_order(folder: Path, continued: bool) -> None:
    """Refuse to resume a continued sweep as a plain one, or the other way round."""
    saved = read_json(folder / MANIFEST) if (folder / MANIFEST).is_file() else {}
    if saved.get("command") == "sweep" and saved.get("continued", False) != continued:
        raise InputError(
            f"Cannot resume {folder}: it began {'without' if continued else 'with'} --continue. Repeat its command, or "
            "use --force to start again."
        )


def with_starts(
    plans: Sequence[Plan], given: Sequence[Scenario], earlier: Earlier, seeds: int, resumed: Path | None
) -> list[Plan]:
    """`plans`, with the `given` start of each point that continues no other; or if `resumed`, the one that it kept."""
    found = list(plans)
    for index, scenario in enumerate(given):
        if index not in earlier:
            place = resumed / f"point-{index}" if resumed else None
            found[index] = started(plans[index], scenario.start, seeds, place)
    return found


def continuing(plan: Plan, folder: Path, before: int, seeds: int) -> Plan:
    """`plan`, beginning from the finished point `before`. This sweep wrote its files, so it trusts them as its own."""
    start = StartTable(run=str(folder / f"point-{before}"), source=f"point-{before}")
    return started(replace(plan, allow_imports=plan.names_imports()), start, seeds)
