"""The `econ-env` command. Importing a module of commands adds them to it."""

from training.cli import analyses
from training.cli.commands import app

__all__ = ["analyses", "app"]
