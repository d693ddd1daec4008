"""The names of run folders, and the digests that tell one experiment from another."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def folder_named(stem: str, out: str | os.PathLike[str] | None, resume: bool = False) -> Path:
    """`out`, or else the first free one of `runs/<stem>`, `runs/<stem>-2`, ...; or to `resume`, the last one in use."""
    if out is not None:
        return Path(out)
    previous = folder = Path("runs", stem)
    number = 1
    while folder.exists():
        number += 1
        previous, folder = folder, Path("runs", f"{stem}-{number}")
    return previous if resume else folder


def folder_for(scenario: Any, command: str, out: str | os.PathLike[str] | None, resume: bool = False) -> Path:
    """The same, named for the scenario and the command."""
    stem = "scenario" if isinstance(scenario, Mapping) else Path(scenario).stem
    return folder_named(f"{stem}-{command}", out, resume)


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
