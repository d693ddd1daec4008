"""The manual's code runs and prints what the pages show, and its links lead somewhere."""

import os
import re
import runpy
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

CODE_AND_OUTPUT = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]\d+)?")
TRAINS = re.compile(r"training\.(run|sweep|optimize|PPO)\(")
FEW_AND_IMPATIENT = {"economy.households.count": 5, "economy.firms.count": 10, "economy.discount": 0.9}


def shortened(code):
    """A tutorial's code on small budgets. `optimize` plays until the discount has run out, so that is steep too."""
    code = code.replace("preset = None", 'preset = "quick"')
    return code.replace('optimize("commitment", ', f'optimize("commitment", overrides={FEW_AND_IMPATIENT}, ')


def for_pages_with(pattern):
    pages = [page for page in PAGES if re.search(pattern, page.read_text(), re.MULTILINE)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    os.symlink(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def assert_shows(shown, printed, is_trained):
    """Another processor trains other networks, so after training only the form must agree."""
    words = [[NUMBER.sub("#", line).split() for line in text.splitlines()] for text in (shown, printed)]
    if is_trained:
        assert len(words[0]) == len(words[1]) and words[0][:1] == words[1][:1], printed
    else:
        assert words[0] == words[1], printed
        numbers = [[float(number) for number in NUMBER.findall(text)] for text in (shown, printed)]
        assert numbers[0] == pytest.approx(numbers[1], rel=1e-4, abs=1e-9), printed


@pytest.mark.parametrize(("printed", "is_trained"), [("r 1.52\n", False), ("w 1.51\n", True), ("", True)])
def test_the_check_of_printed_output_can_fail(printed, is_trained):
    with pytest.raises(AssertionError):
        assert_shows("r 1.51\n", printed, is_trained)


@pytest.mark.slow
@for_pages_with("^```python")
def test_its_python_runs_and_prints_what_it_shows(page, workplace, capsys):
    if (notebook := page.with_suffix(".ipynb")).exists():  # which test_examples.py runs, and holds to the page
        cells = nbformat.read(notebook, 4).cells
        assert [f"{cell.source}\n" for cell in cells if cell.cell_type == "code"] == blocks(page, "python")
        return
    names, is_trained = {"__name__": "manual"}, False
    for code, shown in CODE_AND_OUTPUT.findall(page.read_text()):
        exec(compile(shortened(code), str(page), "exec"), names)
        is_trained |= bool(TRAINS.search(code))
        assert_shows(shown, capsys.readouterr().out, is_trained)


@pytest.mark.slow
@for_pages_with(r"^```toml|^econ-env (compare|psro|train|egta|simulate|sweep|audit|reproduce|estimate|impulse) ")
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
            command = "train" if name == "optimize" else given.get("command", name)  # that of its first run
            make_plan(command, load_scenario(given["scenario"], overrides))


@for_pages_with(r"\]\((?!https?:)")
def test_its_links_lead_somewhere(page):
    prose = re.sub("^```.*?^```", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_reference_is_what_the_code_says():
    written = runpy.run_path(ROOT / "docs" / "reference.py")["page"]()
    assert (ROOT / "docs" / "reference.md").read_text() == written, "Run `make reference`."
    assert "| `epochs` | `8` |" in written and "| `--resume` |" in written
