"""The wheel, used from outside the checkout."""

import os
import shutil
import site
import stat
import sys
import zipfile

import pytest

from tests.helpers import ROOT, TINY, flags, process

pytestmark = pytest.mark.slow

PACKAGES = ("econ_env", "policies", "psro", "training")
EXTRAS = ("ray", "stable_baselines3", "pyarrow", "torchrl", "quantecon")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel's files in a read-only folder."""
    source, target = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("installed")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    built = process(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
    assert built.returncode == 0, built.stderr
    zipfile.ZipFile(next(source.glob("dist/*.whl"))).extractall(target)
    for package in PACKAGES:  # a file in the cache folder's place stops even root from writing there
        for init in (target / package).rglob("__init__.py"):
            init.with_name("__pycache__").touch(stat.S_IRUSR)
    return target


def outside(installed, folder, *arguments):
    """Run Python with the wheel and its dependencies, but without the checkout."""
    path = os.pathsep.join([str(installed), *site.getsitepackages()])
    environment = os.environ | {"PYTHONPATH": path, "XDG_CACHE_HOME": str(folder / "cache"), "ECON_ENV_FIGURES": ""}
    del environment["ECON_ENV_CORES"]
    environment.pop("NUMBA_CACHE_DIR", None)
    return process(sys.executable, "-S", *arguments, cwd=folder, env=environment)


def test_the_wheel_ships_every_file_of_the_packages(installed):
    def files(root):
        found = (path.relative_to(root) for package in PACKAGES for path in (root / package).rglob("*"))
        return {path for path in found if "__pycache__" not in path.parts and (root / path).is_file()}

    assert files(installed) == files(ROOT)
    assert all((installed / package / "py.typed").exists() for package in PACKAGES)


def test_a_read_only_install_keeps_its_kernels_in_the_users_cache(installed, tmp_path):
    code = "import econ_env, policies; policies.play('market_game-v0', {'trader': policies.make('random')})"
    finished = outside(installed, tmp_path, "-c", code)
    assert finished.returncode == 0, finished.stderr
    assert list((tmp_path / "cache").rglob("*.nbc"))


def test_compare_runs_from_the_wheel_without_the_extras(installed, tmp_path):
    installed = shutil.copytree(installed, tmp_path / "writable", ignore=shutil.ignore_patterns("__pycache__"))
    for cache in (own for package in PACKAGES for own in (ROOT / package).rglob("__pycache__")):
        kernels = shutil.ignore_patterns("*.pyc", "*.tmp*")  # those that other tests have compiled already
        shutil.copytree(cache, installed / cache.relative_to(ROOT), ignore=kernels)
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({EXTRAS}))\n"
        f"import econ_env.__main__ as command; assert command.__file__.startswith({str(installed)!r}); command.main()"
    )
    finished = outside(installed, tmp_path, "-c", code, "compare", *flags(TINY))
    assert finished.returncode == 0, finished.stderr
    assert "<svg" in (tmp_path / "runs" / "skills-compare" / "report.html").read_text()


@pytest.mark.parametrize("name", ["training", "policies"])
def test_a_users_file_that_shadows_a_package_is_named(installed, tmp_path, name):
    (tmp_path / f"{name}.py").write_text("import econ_env\n")
    for arguments in (["-m", "econ_env", "list"], [f"{name}.py"], ["-c", "import psro"]):
        assert f"{name}.py shadows econ-env's package" in outside(installed, tmp_path, *arguments).stderr
