"""Where a run keeps its policies, its game and its trajectories, and how they are written.

game.npz has `payoffs`, `standard_errors`, and `strategies_i`, the labels along player i's axis. If the full table was
not simulated, `payoffs` is the support's, and `profiles`, `profile_payoffs` and `profile_errors` list everything that
was. Symmetric players have no table and no game.nfg: `deviation_payoffs_i` holds one agent's payoffs `[episode,
strategy]` at the final mixture.
"""

import io
import os
import re
import string
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from policies import storage
from policies.atomic import write_atomically
from policies.profiles import Profile
from policies.trajectories import Trajectories
from psro.games.support_search import supports
from psro.games.symmetric_game import SymmetricGame
from psro.loop import Result
from psro.solvers.gambit import to_nfg

_PLAIN = frozenset(string.ascii_lowercase + string.digits + "_-")
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")  # names that Windows reserves, whatever their suffix


def place_for(folder: Path, name: str, suffix: str = "") -> Path:
    """A path for a player's or a method's name that is safe, and distinct, on every file system."""
    stem = "".join(c if c in _PLAIN else "".join(f"%{byte:02X}" for byte in c.encode()) for c in name)
    # Earlier releases kept such names as they were.
    if _DEVICES.fullmatch(stem) and not (folder.is_dir() and stem + suffix in os.listdir(folder)):
        stem = f"%{ord(stem[0]):02X}{stem[1:]}"
    return folder / (stem + suffix)


def policy_path(folder: Path, method: str, player: str) -> Path:
    return place_for(folder / "policies" / method, player, ".safetensors")


def strategy_path(folder: Path, player: str, index: int) -> Path:
    return place_for(folder / "policies" / "strategies", player) / f"{index}.safetensors"


def deviation_path(folder: Path, method: str, player_kind: str, player: str) -> Path:
    return place_for(folder / "policies" / "deviations" / method / player_kind, player, ".safetensors")


def snapshots_path(folder: Path, method: str) -> Path:
    """The profiles on a method's way, which its curve is measured at."""
    return folder / "policies" / "snapshots" / f"{method}.safetensors"


def benchmark_policy_path(folder: Path, method: str, task: str, seed: int, role: str) -> Path:
    return place_for(place_for(folder / "policies", method) / task / f"seed-{seed}", role, ".safetensors")


def save_profile(folder: Path, method: str, profile: Profile) -> None:
    """The solver's replaces its earlier best, whose policies may have been by role where these are by agent."""
    paths = {player: policy_path(folder, method, player) for player in profile}
    for player, policy in profile.items():
        storage.write(paths[player], policy)
    if method == "solve":
        for path in set((folder / "policies" / method).glob("*.safetensors")) - set(paths.values()):
            path.unlink()


def _save_arrays(folder: Path, arrays: Mapping[str, Any]) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write_atomically(folder / "game.npz", buffer.getvalue())


def save_game(folder: Path, result: Result, title: str) -> None:
    """Every strategy, and the payoff table: the whole one, or if that was not simulated, the support's."""
    game = result.game
    for player, own in game.strategies.items():
        for index, policy in enumerate(own.values()):
            storage.write(strategy_path(folder, player, index), policy)
    if isinstance(game, SymmetricGame):
        samples = game.deviation_payoffs(result.solution.strategies)
        _save_arrays(folder, {f"deviation_payoffs_{index}": own for index, own in enumerate(samples)})
        return
    subsets = [list(range(size)) for size in game.shape] if game.complete else supports(result.solution.strategies)
    arrays: dict[str, Any] = {
        "payoffs": game.payoffs(subsets),
        "standard_errors": game.standard_errors(subsets),
    }
    arrays |= {f"strategies_{index}": np.array(subset) for index, subset in enumerate(subsets)}
    if not game.complete:
        means, errors = game.statistics(game.simulated).swapaxes(0, 1)
        arrays |= {"profiles": np.array(game.simulated), "profile_payoffs": means, "profile_errors": errors}
    _save_arrays(folder, arrays)
    write_atomically(folder / "game.nfg", to_nfg(arrays["payoffs"], list(game.strategies), title))


def save_trajectories(folder: Path, by_method: Mapping[str, Trajectories]) -> None:
    storage.write(folder / "trajectories.safetensors", {name: vars(t) for name, t in by_method.items()})
