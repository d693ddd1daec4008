"""What several test files share."""

import json
import re
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from training.cli import app

ROOT = Path(__file__).parent.parent
SKILLS = {
    "households": {"skills": [[2, 1], [1, 1]], "savings_weight": 1.0},
    "firms": {"labor_elasticity": [2 / 3, 1]},
}
CREDIT = SKILLS | {"households": SKILLS["households"] | {"credit_limit": 0}}
TINY = {
    "economy.horizon": 6,
    "psro.epochs": 2,
    "psro.episodes": 20,
    "psro.search_episodes": 40,
    "psro.payoff_episodes": 3,
    "imarl.episodes": 40,
    "egta.payoff_episodes": 3,
    "evaluation.episodes": 8,
    "evaluation.recorded_episodes": 4,
    "evaluation.curve_points": 0,
    "audit.episodes": 10,
    "audit.search_episodes": 40,
    "audit.cold_starts": 1,
    "audit.constants": 8,
    "audit.selection_episodes": 4,
    "audit.test_episodes": 8,
    "audit.max_test_episodes": 8,
}
COMMAND = [sys.executable, "-m", "econ_env"]


def flags(overrides):
    return [part for key, value in overrides.items() for part in ("--set", f"{key}={json.dumps(value)}")]


def cli(*arguments):
    """Run the command line in this process. An exception that escapes it fails the test."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def process(*arguments, **options):
    return subprocess.run([str(part) for part in arguments], capture_output=True, text=True, check=False, **options)


def pictures_in(folder):
    """How many a folder's report shows: charts, bars and Matplotlib's images."""
    return len(re.findall('<img|<div class="(?:chart|bars)"', (Path(folder) / "report.html").read_text()))


def results_of(folder):
    """A run's results.json, timings aside."""
    results = json.loads((Path(folder) / "results.json").read_text())
    del results["timings"]
    return results
