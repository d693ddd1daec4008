"""Claims a folder for writing, without ever losing what is in it."""

import contextlib
import functools
import importlib.metadata
import platform
import re
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock

from econ_env.errors import InputError
from policies.atomic import PARTIAL_SUFFIX
from training.storage.exports import remove_exports
from training.storage.json_files import FORMAT, MANIFEST, read_json, write_json
from training.storage.together import finish_changes

_CONTENTS = re.compile(
    r"results\.json|report\.html|scenario\.toml|game\.(npz|nfg)|trajectories\.(safetensors|csv|parquet)"
    r"|policies|checkpoints|seed-\d+|point-\d+|sweep\.csv|impulse\.csv|targets\.csv|curves\.csv"
)
_WRITTEN_ONLY_BY = {"methods": "rank", "ranking.csv": "rank", "benchmark.csv": "benchmark"}
_PACKAGES = ("econ-env", "numpy", "numba", "scipy", "torch", "gymnasium", "pettingzoo", "open_spiel", "ray")


@functools.cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[package] = importlib.metadata.version(package)
    return found


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the only writer of `folder`. The system frees the lock if the process dies."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a run needs a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"Another process is writing to {folder}. Wait for it, or use another folder.") from None
    try:
        yield
    finally:
        lock.release()


def _is_ours(entry: Path, identity: Mapping[str, Any]) -> bool:
    """Whether a run may have written it. A user may well keep a folder called `methods` beside any other run."""
    if command := _WRITTEN_ONLY_BY.get(entry.name):
        manifest = entry.with_name(MANIFEST)
        wrote = manifest.is_file() and f'"{command}"' in manifest.read_text("utf-8")
        return identity.get("command") == command or wrote
    return bool(_CONTENTS.fullmatch(entry.name))


def _remove(entry: Path) -> None:
    if entry.is_dir() and not entry.is_symlink():
        shutil.rmtree(entry)
    else:
        entry.unlink()


@contextlib.contextmanager
def claimed(
    folder: Path,
    identity: Mapping[str, Any],
    *,
    resume: Callable[[], None] | None = None,
    force: bool = False,
    notes: Mapping[str, Any] | None = None,
    finishes: bool = True,
) -> Iterator[None]:
    """Hold `folder` for the run that `identity` describes, and mark it finished if the block `finishes` it.

    `force` removes an earlier run's own files and nothing else. `resume` keeps them, and is a check that
    raises unless they are this run's. `notes` go into the manifest too, and need not match on resuming.
    """
    if resume and force:
        raise InputError("--resume keeps a run and --force discards it. Choose one of them.")
    with locked(folder):
        finish_changes(folder)
        contents = [entry for entry in sorted(folder.iterdir()) if _is_ours(entry, identity)]
        if not (folder / MANIFEST).exists():
            if contents:
                raise InputError(
                    f"{folder} has no {MANIFEST}, so it is not a run folder, yet a run would replace its "
                    f"{contents[0].name}. Use another folder."
                )
        elif resume:
            _check_same_run(folder, read_json(folder / MANIFEST), identity)
            resume()
        elif force:
            # If this is cut short, what is left must not pass for a finished run, or for part of the new one.
            write_json(folder / MANIFEST, {"format": FORMAT, "finished": False, "discarded": True})
            remove_exports(folder)
            for entry in contents:
                _remove(entry)
        else:
            raise InputError(
                f"{folder} already holds a run. Pass --force to replace it, --resume to continue its training, "
                "or another --out."
            )
        for place in (folder, folder / "checkpoints"):
            for leftover in place.glob(f".*{PARTIAL_SUFFIX}"):
                leftover.unlink()
        manifest = {"format": FORMAT, **identity, **(notes or {}), "versions": versions()}
        write_json(folder / MANIFEST, manifest | {"finished": False})
        yield
        write_json(folder / MANIFEST, manifest | {"finished": finishes})


def _check_same_run(folder: Path, saved: Mapping[str, Any], identity: Mapping[str, Any]) -> None:
    if saved.get("discarded"):
        raise InputError(f"{folder} was being replaced when it was interrupted. Pass --force again.")
    for key, value in identity.items():
        if saved.get(key) != value:
            raise InputError(f"Cannot resume {folder}: its {key} was {saved.get(key)!r}, and is now {value!r}.")
