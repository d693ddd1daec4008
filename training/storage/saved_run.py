"""Opens a finished run."""

import contextlib
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from econ_env.catalog import ECONOMIES
from econ_env.economy import Economy
from econ_env.errors import InputError, unknown
from policies import storage
from policies.encoding import ImportRefusedError, refuse_import
from policies.policy import Policy
from policies.trajectories import Trajectories, write_frame
from policies.trees import UnsavedError
from training.scenarios.loading import load_scenario
from training.scenarios.schema import Scenario
from training.storage.json_files import MANIFEST, read_json
from training.storage.results import MethodResults, Results, checked_results, method_results
from training.storage.run_files import policy_path, strategy_path
from training.storage.together import finish_changes

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SavedRun:
    """The data of a finished run folder."""

    folder: Path
    manifest: dict[str, Any]
    results: Results

    @classmethod
    def open(cls, folder: str | os.PathLike[str]) -> Self:
        folder = Path(folder)
        if not folder.is_dir():
            raise InputError(f"There is no run folder {folder}.")
        finish_changes(folder)
        if folder.name.startswith("seed-"):
            finish_changes(folder.parent)
        manifest = read_json(folder / MANIFEST)
        if not manifest.get("finished"):
            raise InputError(f"The run in {folder} has not finished. Repeat its command with --resume.")
        if manifest.get("command") == "reproduce":
            raise InputError(f"{folder} holds a reproduced study, which has no policies. Its report.html is there.")
        if manifest.get("command") == "rank":
            raise InputError(f"{folder} holds a ranking of methods. Open one of the folders under methods/.")
        if manifest.get("command") in ("sweep", "impulse", "estimate", "optimize", "benchmark"):
            inner = {"sweep": " Open one of its point-* folders.", "optimize": f" Open {folder / 'optimum'}."}
            hint = inner.get(manifest["command"], "")
            raise InputError(f"{folder} holds the results of {manifest['command']}, and no policies of its own.{hint}")
        if not isinstance(manifest.get("versions"), dict):
            raise InputError(f"{folder / MANIFEST} is damaged: it lists no versions.")
        return cls(folder, manifest, checked_results(read_json(folder / "results.json"), folder / "results.json"))

    def __repr__(self) -> str:
        return f"Run({self.results['command']} in {self.results['env']}, folder={str(self.folder)!r})"

    @property
    def methods(self) -> list[str]:
        return list(method_results(self.results))

    @property
    def scenario(self) -> Scenario:
        return load_scenario(self.folder / "scenario.toml")

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Does nothing, since `open_run` has checked results.json. It remains for programs that use it."""
        yield

    def seed_runs(self) -> list[Self]:
        """The run of each seed, if this one repeats over several."""
        return [self.open(self.folder / f"seed-{int(seed)}") for seed in self.results.get("seeds", [])]

    def economy(self, *, allow_imports: bool = False) -> Economy:
        scenario = self.scenario
        refuse_import(scenario.env, allow_imports, self.folder)
        return scenario.make_economy()

    def profile(self, method: str, *, allow_imports: bool = False) -> dict[str, Policy]:
        """The policy or mixture that `method` ended with, by role or agent."""
        paths = {name: policy_path(self.folder, method, name) for name in self._single(method)["profile"]}
        return {name: storage.load(path, allow_imports=allow_imports) for name, path in paths.items()}

    def strategies(self, *, allow_imports: bool = False) -> dict[str, dict[str, Policy]]:
        """Every strategy of the run's empirical game, by player and label. Without a game, there are none.

        One that needs a module of the user's, and is not allowed to import it, is left out with a warning.
        """
        found: dict[str, dict[str, Policy]] = {}
        for method in self.methods:
            for player, labels in self._single(method).get("strategies", {}).items():
                for index, label in enumerate(labels):
                    path = strategy_path(self.folder, player, index)
                    try:
                        found.setdefault(player, {})[label] = storage.load(path, allow_imports=allow_imports)
                    except (ImportRefusedError, UnsavedError) as error:
                        warnings.warn(f"The strategy {label!r} of {player} is left out. {error}", stacklevel=2)
        return found

    def trajectories(self, method: str) -> Trajectories:
        self._single(method)
        played = Trajectories(**storage.read(self.folder / "trajectories.safetensors")[method])
        if not played.totals:  # the first release stored none
            own_code = ":" in self.results["env"] or self.results["env"] not in ECONOMIES.names()
            return played.with_aggregates(None if own_code else self.economy())
        return played

    def aggregates(self, method: str) -> "pd.DataFrame":
        """The aggregates of `method`'s recorded play: a table with `episode`, `period` and a column for each."""
        return self.trajectories(method).aggregates()

    def to_frame(self) -> "pd.DataFrame":
        """The trajectories of all methods as one tidy table, with `method` (and `seed`) before the rest."""
        import pandas as pd

        frames: dict[int | str, pd.DataFrame]
        if "seeds" in self.results:
            frames, level = {run.results["seed"]: run.to_frame() for run in self.seed_runs()}, "seed"
        else:
            frames, level = {name: self.trajectories(name).to_frame() for name in self.methods}, "method"
        frame = pd.concat(frames, names=[level]).reset_index(level).reset_index(drop=True)
        return frame.astype(dict.fromkeys(("method", "role", "agent", "variable"), "category"))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write `to_frame()` as `*.csv` or `*.parquet`."""
        write_frame(self.to_frame(), path)

    def _single(self, method: str) -> MethodResults:
        if "seeds" in self.results:
            raise InputError(f"{self.folder} holds several seeds. Open one of its seed-* folders.")
        if method not in self.methods:
            raise unknown("method of this run", method, self.methods)
        return method_results(self.results)[method]
