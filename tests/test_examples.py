import gc
import re
import sys

import nbclient
import nbformat
import pytest
from jupyter_client import KernelManager

from tests.helpers import ROOT, process
from tests.test_docs import CODE_AND_OUTPUT, assert_shows, shortened

pytestmark = pytest.mark.slow

EXPECTED = {
    "own_economy": ("10", "players = roles: profit"),
    "own_network": ("quick", "mine"),
    "own_policy": ("3", "gradualist"),
    "psro_against_imarl": ("4", "report.html"),
    "psro_variants": ("2000 quick", "uniform target"),
    "rllib_imarl": ("1 quick", "RLlib"),
    "sb3_trainer": ("4 quick", "Stable-Baselines3"),
    "skrl_ippo": ("1", "firm_1 could gain"),
    "torchrl_mappo": ("quick", "MAPPO"),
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


def test_the_notebook_shows_progress_tables_and_what_its_page_shows(tmp_path):
    page = ROOT / "docs" / "tutorials" / "tax.md"
    notebook = nbformat.read(page.with_suffix(".ipynb"), 4)
    for cell in notebook.cells:
        cell.source = shortened(cell.source)
    notebook.cells.append(nbformat.v4.new_code_cell("sweep"))
    manager = KernelManager(transport="ipc", ip=str(tmp_path / "kernel"))
    nbclient.NotebookClient(notebook, manager, resources={"metadata": {"path": tmp_path}}).execute(cleanup_kc=True)
    del manager
    gc.collect()  # or a socket that is left open would warn in some later test
    cells = [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]

    def stream(outputs, name):
        return "".join(output["text"] for output in outputs if output.get("name") == name)

    for place, (outputs, (_, shown)) in enumerate(zip(cells, CODE_AND_OUTPUT.findall(page.read_text()), strict=False)):
        assert_shows(shown, stream(outputs, "stdout"), is_trained=place > 0)
    warned = re.findall(r"\w+Warning", "".join(stream(outputs, "stderr") for outputs in cells))
    assert set(warned) == {"ExtrapolationWarning"}  # which the page explains
    assert "Done." in str(cells) and "<table" in cells[-1][-1]["data"]["text/html"]
