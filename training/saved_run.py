"""The files of a finished run: where each one is, and how it is written and read."""

import contextlib
import io
import os
import string
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from econ_env.economy import Economy
from econ_env.errors import InputError, unknown
from policies import storage
from policies.atomic import write_atomically
from policies.policy import Policy
from policies.profiles import Profile
from policies.trajectories import Trajectories, write_frame
from psro.gambit import to_nfg
from psro.loop import Result
from psro.support_search import supports
from training.run_folder import MANIFEST, read_json
from training.scenario import Scenario, load_scenario

if TYPE_CHECKING:
    import pandas as pd

METHODS = {"imarl": "IMARL", "psro": "PSRO", "egta": "EGTA", "simulate": "Given policies"}
_PLAIN = frozenset(string.ascii_lowercase + string.digits + "_-")


def file_stem(name: str) -> str:
    """A player's name as a file name that is safe, and distinct, on every file system."""
    return "".join(c if c in _PLAIN else "".join(f"%{byte:02X}" for byte in c.encode()) for c in name)


def policy_path(folder: Path, method: str, player: str) -> Path:
    return folder / "policies" / method / f"{file_stem(player)}.safetensors"


def strategy_path(folder: Path, player: str, index: int) -> Path:
    return folder / "policies" / "strategies" / file_stem(player) / f"{index}.safetensors"


def save_profile(folder: Path, method: str, profile: Profile) -> None:
    for player, policy in profile.items():
        storage.save(policy, policy_path(folder, method, player))


def save_game(folder: Path, result: Result, title: str) -> None:
    """Every strategy, and the payoff table: the whole one, or if that was not simulated, the support's."""
    game = result.game
    for player, own in game.strategies.items():
        for index, policy in enumerate(own.values()):
            storage.save(policy, strategy_path(folder, player, index))
    subsets = [list(range(size)) for size in game.shape] if game.complete else supports(result.solution.strategies)
    arrays: dict[str, Any] = {
        "payoffs": game.payoffs(subsets),
        "standard_errors": game.standard_errors(subsets),
    }
    arrays |= {f"strategies_{index}": np.array(subset) for index, subset in enumerate(subsets)}
    if not game.complete:
        means, errors = game.statistics(game.simulated).swapaxes(0, 1)
        arrays |= {"profiles": np.array(game.simulated), "profile_payoffs": means, "profile_errors": errors}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write_atomically(folder / "game.npz", buffer.getvalue())
    write_atomically(folder / "game.nfg", to_nfg(arrays["payoffs"], list(game.strategies), title))


def save_trajectories(folder: Path, by_method: Mapping[str, Trajectories]) -> None:
    storage.write(folder / "trajectories.safetensors", {name: vars(t) for name, t in by_method.items()})


@dataclass(frozen=True)
class Run:
    """A finished run folder. `results` is its results.json and `manifest` its run.json."""

    folder: Path
    manifest: dict[str, Any]
    results: dict[str, Any]

    @property
    def methods(self) -> list[str]:
        return [method for method in METHODS if method in self.results]

    @property
    def scenario(self) -> Scenario:
        return load_scenario(self.folder / "scenario.toml")

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        """Report a results.json whose entries are missing or of the wrong kind as damaged."""
        try:
            yield
        except InputError:
            raise
        except (LookupError, TypeError, AttributeError, ValueError) as error:
            raise InputError(f"{self.folder / 'results.json'} is damaged: {error!r}.") from error

    def seed_runs(self) -> list["Run"]:
        """The run of each seed, if this one repeats over several."""
        return [open_run(self.folder / f"seed-{int(seed)}") for seed in self.results.get("seeds", [])]

    def economy(self, *, allow_imports: bool = False) -> Economy:
        scenario = self.scenario
        storage.refuse_import(scenario.env, allow_imports, self.folder)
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
                    except storage.ImportRefusedError as error:
                        warnings.warn(f"The strategy {label!r} of {player} is left out. {error}", stacklevel=2)
        return found

    def trajectories(self, method: str) -> Trajectories:
        self._single(method)
        return Trajectories(**storage.read(self.folder / "trajectories.safetensors")[method])

    def to_frame(self) -> "pd.DataFrame":
        """The trajectories of all methods as one tidy table, with `method` (and `seed`) before the rest."""
        import pandas as pd

        if "seeds" in self.results:
            frames, level = {run.results["seed"]: run.to_frame() for run in self.seed_runs()}, "seed"
        else:
            frames, level = {name: self.trajectories(name).to_frame() for name in self.methods}, "method"
        frame = pd.concat(frames, names=[level]).reset_index(level).reset_index(drop=True)
        return frame.astype(dict.fromkeys(("method", "role", "agent", "variable"), "category"))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write `to_frame()` as `*.csv` or `*.parquet`."""
        write_frame(self.to_frame(), path)

    def _single(self, method: str) -> dict[str, Any]:
        if "seeds" in self.results:
            raise InputError(f"{self.folder} holds several seeds. Open one of its seed-* folders.")
        if method not in self.methods:
            raise unknown("method of this run", method, self.methods)
        return self.results[method]


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Open a finished run folder. This runs no code from it."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"There is no run folder {folder}.")
    manifest = read_json(folder / MANIFEST)
    if manifest.get("command") == "reproduce":
        raise InputError(f"{folder} holds a reproduced study, which has no policies. Its report.html is there.")
    if not manifest.get("finished"):
        raise InputError(f"The run in {folder} has not finished. Repeat its command with --resume.")
    run = Run(folder, manifest, read_json(folder / "results.json"))
    with run.reading():
        if not [run.results[method]["utility"][name] for method in run.methods for name in run.results["players"]]:
            raise KeyError("no method has results")
    return run
