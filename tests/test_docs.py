"""The manual's code runs, and its links lead somewhere."""

import os
import re
import shlex
import tomllib

import nbformat
import pytest
import typer.main

from tests.helpers import ROOT
from training.cli import app
from training.cli.options import overrides_from
from training.experiments.ranking import plan_methods
from training.pipeline.plan import make_plan
from training.scenarios.loading import load_scenario, preset_overrides

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

pytestmark = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    os.symlink(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_its_python_runs(page, workplace):
    if (notebook := page.with_suffix(".ipynb")).exists():  # which test_examples.py runs
        cells = nbformat.read(notebook, 4).cells
        assert [f"{cell.source}\n" for cell in cells if cell.cell_type == "code"] == blocks(page, "python")
        return
    names = {"__name__": "manual"}
    for code in blocks(page, "python"):
        code = code.replace("preset = None", 'preset = "quick"')  # in the tutorials
        exec(compile(code, str(page), "exec"), names)


@pytest.mark.slow
def test_its_scenarios_and_commands_pass_every_check_that_precedes_training(page, workplace):
    for text in blocks(page, "toml"):
        if "methods" in (table := tomllib.loads(text)):
            plan_methods(load_scenario(table), table["methods"], None, False)
        elif "project" not in table:
            make_plan("psro", load_scenario(table))
    lines = [line for text in blocks(page, "sh") for line in text.replace("\\\n", " ").splitlines()]
    for _, name, *arguments in (shlex.split(line, comments=True) for line in lines if line.startswith("econ-env ")):
        given = typer.main.get_command(app).commands[name].make_context(name, arguments).params
        if "scenario" in given and name != "estimate":
            overrides = preset_overrides(given["preset"]) if given.get("preset") else {}
            overrides |= overrides_from(given["sets"], {"trainer": given.get("trainer")}, given.get("hold"))
            make_plan(given.get("command", name), load_scenario(given["scenario"], overrides))


def test_its_links_lead_somewhere(page):
    prose = re.sub("^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
