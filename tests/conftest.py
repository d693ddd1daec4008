import inspect
import os
import sys

import pytest
from threadpoolctl import threadpool_limits

from econ_env.utils.garbage import collect_seldom
from tests.helpers import ROOT
from training.report.figure import Figure

os.environ["ECON_ENV_CORES"] = "1"  # pytest's own workers have the cores
os.environ["OMP_NUM_THREADS"] = "1"  # or torch's idle threads spin on them
os.environ["RAY_worker_niceness"] = "0"  # noqa: SIM112 (or Ray's workers wait for every other test)
os.environ["RAY_prestart_worker_first_driver"] = "0"  # noqa: SIM112 (most tests need none of them)
os.environ["ECON_ENV_FIGURES"] = "0"  # for the commands that tests start; this process draws them
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT / "tests" / "startup"), os.getenv("PYTHONPATH")]))
collect_seldom()


def pytest_collection_modifyitems(items):
    """The slow end-to-end files go first, so that parallel workers finish together."""
    folders = ["training", ".", "psro", "econ_env", "policies"]
    items.sort(key=lambda item: folders.index((*item.path.parent.relative_to(ROOT / "tests").parts, ".")[0]))


@pytest.fixture(scope="session", autouse=True)
def draw_each_kind_of_figure_once():
    """Drawing is most of a small run's time. So each figure is put together once, and each kind is painted once."""
    draw, pictures, built = Figure.png, {}, set()

    def png(figure):
        kind, own = figure.caption[-30:], (figure.caption, figure.rows, figure.columns)
        if kind not in pictures:
            pictures[kind] = draw(figure)
        elif own not in built:
            figure.render()
        built.add(own)
        return pictures[kind]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "png", png)
        patch.setattr("training.report.page.figures_wanted", lambda: True)
        yield


@pytest.fixture(scope="session", autouse=True)
def keep_to_one_thread():
    """Importing the peers' libraries undoes OMP_NUM_THREADS. Two threads on busy cores make torch ten times as slow."""
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def do_not_wait_for_the_disk():
    """Only a power cut could tell the difference."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        yield


@pytest.fixture(scope="session", autouse=True)
def do_not_search_for_code_without_a_module():
    """Each RLlib connector inspects the stack, and that looks through every module for frames such as "<string>"."""
    for name in {own.filename for own in inspect.stack() if inspect.getmodule(own.frame) is None}:
        inspect.modulesbyfile.update(dict.fromkeys([name, os.path.abspath(name)], ""))
