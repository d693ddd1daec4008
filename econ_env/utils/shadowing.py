"""Notices when a user's own `training.py`, `policies.py` or `psro.py` hides our package of that name."""

import importlib.util
import warnings
from pathlib import Path

SIBLINGS = ("policies", "psro", "training")


def shadowing_message(packages: tuple[str, ...] = SIBLINGS) -> str | None:
    """What hides one of `packages` and how to cure it, or None if nothing does."""
    home = Path(__file__).resolve().parents[2]
    for package in packages:
        try:
            spec = importlib.util.find_spec(package)
        except ValueError:  # a module made by hand, which has no spec
            continue
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / package:
            return (
                f"{spec.origin} shadows econ-env's package {package!r}: Python imports that file in place "
                f"of ours. Rename it, to my_{package} for example."
            )
    return None


def warn_if_shadowed() -> None:
    """Only a warning, because the economies work without the other packages."""
    if message := shadowing_message():
        warnings.warn(message, stacklevel=3)


def refuse_if_shadowed(*packages: str) -> None:
    if message := shadowing_message(packages):
        raise ImportError(message)
