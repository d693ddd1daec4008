"""Imports point one way, and the public names are the deliberate ones."""

import ast
import importlib
import sys

import pytest

from tests.helpers import ROOT, process

FORBIDDEN = {
    "econ_env": {"policies", "psro", "training", "torch", "ray"},
    "policies": {"psro", "training", "torch", "ray"},
    "psro": {"training", "torch", "ray"},
}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").split(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_point_one_way(package):
    for path in (ROOT / package).rglob("*.py"):
        assert not FORBIDDEN[package] & set(imported_packages(path)), path


def test_playing_and_solving_load_neither_torch_nor_ray():
    code = (
        "import sys, econ_env, policies, psro, training.cli\n"
        "policies.play(econ_env.make('macro-v0')); psro.solve([[1.0, 2.0]])\n"
        "print(sorted({'torch', 'ray'} & set(sys.modules)))"
    )
    assert process(sys.executable, "-c", code).stdout == "[]\n"


@pytest.mark.parametrize("package", ["econ_env", "policies", "psro", "training"])
def test_every_public_name_exists_and_is_documented(package):
    module = importlib.import_module(package)
    for name in module.__all__:
        assert getattr(module, name).__doc__ or name == "Actor", name  # a type alias has none
