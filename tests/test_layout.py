"""Imports point one way, and the public names are the deliberate ones."""

import ast
import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import pydoc
import re
import sys
import typing
from collections.abc import Iterator

import pytest

from econ_env.catalog import ECONOMIES
from tests.helpers import ROOT, process

FORBIDDEN = {
    "econ_env": {"policies", "psro", "training", "torch", "ray"},
    "policies": {"psro", "training", "torch", "ray"},
    "psro": {"training", "torch", "ray"},
}
PACKAGES = ["econ_env", "policies", "psro", "training"]
LEVELS = [
    "runners",
    "trainers",
    "rllib",
    "interop",
    "scenarios",
    "storage",
    "report",
    "pipeline",
    "experiments",
    "studies",
    "cli",
]
ROOMS = [
    "jobs",
    "intervals",
    "solvers",
    "games",
    "budgets",
    "responses",
    "exploitability",
    "settings",
    "meta_strategy",
    "responder",
    "schedule",
    "loop",
    "self_play",
]
ECONOMY_FOLDERS = [reference.split(".")[1] for reference in ECONOMIES.built_in.values()]


def imported_modules(folder):
    """Each file under `folder`, with everything that it imports as a tuple of names."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, tuple(alias.name.split("."))) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, (*node.module.split("."), alias.name)) for alias in node.names)


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_point_one_way(package):
    for path, names in imported_modules(package):
        loads_late = names[0] == "torch" and path.parent.name == "foreign"  # as a test below confirms
        assert names[0] not in FORBIDDEN[package] or loads_late, path


def test_training_has_only_its_folders():
    assert {found.name for found in pkgutil.iter_modules([ROOT / "training"])} == set(LEVELS)


@pytest.mark.parametrize("level", LEVELS)
def test_a_folder_of_training_imports_only_those_below_it(level):
    for path, names in imported_modules(f"training/{level}"):
        assert names[0] != "training" or names[1] in LEVELS[: LEVELS.index(level) + 1], (path, names)


def test_a_room_of_psro_imports_only_those_below_it():
    assert {found.name for found in pkgutil.iter_modules([ROOT / "psro"])} == set(ROOMS)
    for path, names in imported_modules("psro"):
        room = path.relative_to(ROOT / "psro").parts[0].removesuffix(".py")
        assert names[0] != "psro" or room == "__init__" or names[1] in ROOMS[: ROOMS.index(room) + 1], (path, names)


def test_the_utilities_know_no_economics():
    for path, names in imported_modules("econ_env/utils"):
        assert names[0] != "econ_env" or names[1] in ("utils", "errors"), (path, names)


def test_only_the_launcher_imports_one_of_our_modules_by_a_string():
    named = re.compile(rf"""import_module\(f?["']({"|".join(PACKAGES)})\b""")
    found = [
        path.name for package in PACKAGES for path in (ROOT / package).rglob("*.py") if named.search(path.read_text())
    ]
    assert found == ["__main__.py"]


@pytest.mark.parametrize("package", PACKAGES)
def test_no_submodule_is_named_as_a_public_function(package):
    submodules = {found.name for found in pkgutil.iter_modules([ROOT / package])}
    assert not submodules & set(importlib.import_module(package).__all__)


@pytest.mark.parametrize("folder", ["psro", *(f"training/{level}" for level in LEVELS if level != "studies")])
def test_generic_code_knows_no_economy(folder):
    for path, names in imported_modules(folder):
        assert not {"studies", *ECONOMY_FOLDERS} & set(names[1:2]), (path, names)
    for path in (ROOT / folder).rglob("*.py"):
        assert not re.search(r"""(==|in) [("']+\w+-v\d""", path.read_text()), path


@pytest.mark.slow
def test_playing_and_solving_load_neither_torch_nor_ray():
    code = (
        "import sys, econ_env, policies, psro, training.cli\n"
        "policies.play(econ_env.make('macro-v0')); psro.solve([[1.0, 2.0]])\n"
        "print(sorted({'torch', 'ray'} & set(sys.modules)))"
    )
    assert process(sys.executable, "-c", code).stdout == "[]\n"


def is_documented(thing):
    """Dataclasses and named tuples get a docstring made for them, so a class is judged by its source."""
    if inspect.isclass(thing):
        return bool(ast.get_docstring(ast.parse(inspect.getsource(thing)).body[0]))
    return bool(thing.__doc__)


def undescribed(thing):
    """The parameters that have no entry in its docstring, and "Returns" if that is missing."""
    if inspect.isclass(thing) and (issubclass(thing, Exception) or typing.Protocol in thing.__bases__):
        return set()
    signature, text = inspect.signature(thing), inspect.getdoc(thing)
    entries = re.findall(r"^\**([\w, ]+)\n(?:    |---)", text, re.MULTILINE)
    returns = inspect.isfunction(thing) and signature.return_annotation not in (None, Iterator[None])
    return {*signature.parameters, *(["Returns"] if returns else [])} - set(", ".join(entries).split(", "))


@dataclasses.dataclass
class Undocumented:
    size: int


def test_the_docstring_check_can_fail():
    assert Undocumented.__doc__ and not is_documented(Undocumented) and undescribed(Undocumented) == {"size"}


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_documented_and_shown_by_dir_and_help(package):
    module = importlib.import_module(package)
    assert set(module.__all__) <= set(dir(module))
    manual = pydoc.plain(pydoc.render_doc(module))
    for name in module.__all__:
        thing = getattr(module, name)
        assert is_documented(thing) and ">>> " in thing.__doc__, name
        assert not undescribed(thing), (name, undescribed(thing))
        assert re.search(rf"^    (class )?{name}(\(| =)", manual, re.MULTILINE), name


@pytest.mark.slow
def test_help_works_without_the_extras_and_using_one_says_what_to_install():
    code = "import sys; sys.modules['ray'] = None; import training; help(training); training.RLlib()"
    finished = process(sys.executable, "-c", code)
    assert "open_run" in finished.stdout and "pip install 'econ-env[rllib]'" in finished.stderr


@pytest.mark.slow
@pytest.mark.parametrize("package", PACKAGES)
def test_the_examples_in_docstrings_run(package, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with_examples = [path for path in (ROOT / package).rglob("*.py") if ">>>" in path.read_text()]
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for path in with_examples]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(own.attempted for own in results) > 1 and not any(own.failed for own in results)


MISTAKES = """
import econ_env, training
economy = econ_env.make("macro-v0")
state = economy.reset(econ_env.episode_keys(0, economy.params.firms.count))
economy.step(state, {})
economy.step("nonsense", {})  # mistake
econ_env.make("mine:Economy").step("nonsense", {})  # mistake
economy.params.no_such_field  # mistake
econ_env.paralel_env("macro-v0")  # mistake
training.run("compare", trainer=training.PPO())
training.run("compare", trainer=3)  # mistake
training.open_run("run").results["psro"]["regret"]["firm"] + 1
training.open_run("run").results["psro"]["regrets"]  # mistake
"""


@pytest.mark.slow
def test_a_type_checker_catches_mistakes(tmp_path):
    (tmp_path / "mistakes.py").write_text(MISTAKES)
    checked = process(sys.executable, "-m", "mypy", tmp_path / "mistakes.py", cwd=ROOT)
    found = {int(line) for line in re.findall(r"mistakes.py:(\d+): error", checked.stdout, re.MULTILINE)}
    assert found == {number for number, line in enumerate(MISTAKES.splitlines(), 1) if "# mistake" in line}
