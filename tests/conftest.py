import inspect
import os

import pytest

from econ_env.garbage import collect_seldom
from tests.helpers import ROOT
from training.report.page import Figure

os.environ["ECON_ENV_CORES"] = "1"  # pytest's own workers have the cores
os.environ["OMP_NUM_THREADS"] = "1"  # or torch's idle threads spin on them
os.environ["RAY_worker_niceness"] = "0"  # noqa: SIM112 (or Ray's workers wait for every other test)
os.environ["ECON_ENV_FIGURES"] = "0"  # for the commands that tests start; this process draws them
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT / "tests" / "startup"), os.getenv("PYTHONPATH")]))
collect_seldom()


def pytest_collection_modifyitems(items):
    """The slow end-to-end files go first, so that parallel workers finish together."""
    items.sort(
        key=lambda item: (not item.path.is_relative_to(ROOT / "tests" / "training"), item.path.parent != ROOT / "tests")
    )


@pytest.fixture(scope="session", autouse=True)
def draw_each_kind_of_figure_once():
    """Drawing is most of a small run's time. So a figure like one that has been drawn gets that one's picture."""
    draw, pictures = Figure.png, {}

    def png(figure):
        kind = (figure.caption, figure.rows, figure.columns)
        if kind not in pictures:
            pictures[kind] = draw(figure)
        return pictures[kind]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "png", png)
        patch.setattr("training.report.page.figures_wanted", lambda: True)
        yield


@pytest.fixture(scope="session", autouse=True)
def do_not_wait_for_the_disk():
    """Only a power cut could tell the difference."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        yield


@pytest.fixture(scope="session", autouse=True)
def do_not_search_for_code_without_a_file():
    """Each RLlib connector inspects the stack, and that looks through every module for frames such as "<string>"."""
    for name in {frame.filename for frame in inspect.stack() if not os.path.exists(frame.filename)}:
        inspect.modulesbyfile.update(dict.fromkeys([name, os.path.abspath(name)], ""))
