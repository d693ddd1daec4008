"""The `econ-env` command."""

from training.cli.commands import app

__all__ = ["app"]
