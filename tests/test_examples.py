import gc
import sys

import nbclient
import nbformat
import pytest
from jupyter_client import KernelManager

from tests.helpers import ROOT, process

pytestmark = pytest.mark.slow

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


def test_the_notebook_runs_and_shows_progress_and_tables_without_a_warning(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "tutorials" / "tax.ipynb", 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("preset = None", 'preset = "quick"').replace("0.0, 0.2, 0.4", "0.0, 0.4")
    notebook.cells.append(nbformat.v4.new_code_cell("sweep"))
    manager = KernelManager(transport="ipc", ip=str(tmp_path / "kernel"))
    nbclient.NotebookClient(notebook, manager, resources={"metadata": {"path": tmp_path}}).execute(cleanup_kc=True)
    del manager
    gc.collect()  # or a socket that is left open would warn in some later test
    outputs = [own for cell in notebook.cells for own in cell.get("outputs", [])]
    assert not [own for own in outputs if own.get("name") == "stderr"]
    assert "Done." in str(outputs) and "<table" in outputs[-1]["data"]["text/html"]
