import os

from tests.helpers import ROOT

os.environ["ECON_ENV_CORES"] = "1"  # pytest's own workers have the cores


def pytest_collection_modifyitems(items):
    """The slow end-to-end files go first, so that parallel workers finish together."""
    items.sort(
        key=lambda item: (not item.path.is_relative_to(ROOT / "tests" / "training"), item.path.parent != ROOT / "tests")
    )
