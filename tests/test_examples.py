import sys

import pytest

from tests.helpers import ROOT, process

EXPECTED = {
    "own_economy": ("10", "players = roles: profit"),
    "own_policy": ("3", "gradualist"),
    "psro_against_imarl": ("4", "report.html"),
    "rllib_imarl": ("1", "'government'"),
    "sb3_trainer": ("4", "'central_bank'"),
}


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_the_example_runs_on_a_tiny_budget(script, tmp_path):
    budget, printed = EXPECTED[script.stem]
    finished = process(sys.executable, script, budget, cwd=tmp_path)
    assert finished.returncode == 0, finished.stderr
    assert printed in finished.stdout
