import sys

import pytest

from tests.helpers import ROOT, process

EXPECTED = {
    "own_economy": ("10", "players = roles: profit"),
    "own_network": ("quick", "mine"),
    "own_policy": ("3", "gradualist"),
    "psro_against_imarl": ("4", "report.html"),
    "rllib_imarl": ("1 quick", "RLlib"),
    "sb3_trainer": ("4 quick", "Stable-Baselines3"),
}


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_the_example_runs_on_a_tiny_budget(script, tmp_path):
    budget, printed = EXPECTED[script.stem]
    finished = process(sys.executable, script, *budget.split(), cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    assert printed in finished.stdout


@pytest.mark.parametrize("name", ["own_network", "rllib_imarl"])
def test_bringing_your_own_takes_at_most_forty_lines(name):
    assert len((ROOT / "examples" / f"{name}.py").read_text().splitlines()) <= 40
