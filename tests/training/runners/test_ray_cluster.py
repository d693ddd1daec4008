import os
import signal
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from ray.cluster_utils import Cluster

import training
from tests.helpers import COMMAND, ROOT, TINY, cli, flags, process, results_of
from training.runners.ray_tasks import private_settings

pytestmark = pytest.mark.slow


def dies_once(task):
    """The built-in PPO, but the first worker to train a firm's second response is killed while it does."""
    marker = Path(os.environ.get("KILL_MARKER", os.devnull))
    if task.player.name == "firm" and task.start is not None and not marker.exists():
        marker.write_text(str(os.getpid()))
        os.kill(os.getpid(), signal.SIGKILL)
    return training.PPO().best_response(task)


def test_local_workers_give_the_results_of_one_process_over_several_seeds(tmp_path):
    arguments = ["compare", "--seeds", "2", *flags(TINY)]
    assert cli(*arguments, "--out", tmp_path / "alone").exit_code == 0
    home = tmp_path / "home"
    home.mkdir()
    spread = process(
        *COMMAND, *arguments, "--workers", 2, "--out", tmp_path / "ray", env=os.environ | {"HOME": str(home)}
    )
    assert spread.returncode == 0, spread.stderr
    for folder in (".", "seed-0", "seed-1"):
        assert results_of(tmp_path / "ray" / folder) == results_of(tmp_path / "alone" / folder)
    assert not list(home.glob("*ray*"))


def test_a_two_node_cluster_that_loses_a_worker_and_then_a_node_gives_the_same_results(tmp_path, monkeypatch):
    arguments = ["psro", "--trainer", f"{__name__}:dies_once", *flags(TINY | {"psro.epochs": 4})]
    assert cli(*arguments, "--out", tmp_path / "alone").exit_code == 0

    marker = tmp_path / "killed"
    monkeypatch.setenv("KILL_MARKER", str(marker))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    with private_settings(), tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as driver:
        monkeypatch.setenv("RAY_TMPDIR", scratch)
        cluster = Cluster()
        try:
            node = {"num_cpus": 1, "object_store_memory": 100_000_000}
            cluster.add_node(include_dashboard=False, **node)
            second = cluster.add_node(**node)
            assert cluster.address.startswith("127.0.0.1:")
            running = driver.submit(
                process, *COMMAND, *arguments, "--ray-address", cluster.address, "--out", tmp_path / "ray"
            )
            while not marker.exists() and not running.done():
                time.sleep(0.05)
            assert not running.done(), running.result().stderr
            cluster.remove_node(second, allow_graceful=False)
            assert running.result().returncode == 0, running.result().stderr
        finally:
            cluster.shutdown()
    assert results_of(tmp_path / "ray") == results_of(tmp_path / "alone")


def test_without_those_flags_the_built_in_trainer_never_imports_ray(tmp_path):
    code = f"import sys, training; training.run('compare', out='run', overrides={TINY}); print('ray' in sys.modules)"
    assert process(sys.executable, "-c", code, cwd=tmp_path).stdout == "False\n"


@pytest.mark.parametrize("option", [["--trainer", "rllib"], ["--workers", "2"]])
def test_a_missing_extra_gives_the_install_command(option, tmp_path):
    code = "import sys; sys.modules['ray'] = None; from econ_env.__main__ import main; main()"
    finished = process(sys.executable, "-c", code, "psro", *option, cwd=tmp_path)
    assert finished.returncode == 2 and "pip install 'econ-env[rllib]'" in finished.stderr
    assert "Traceback" not in finished.stderr and not list(tmp_path.iterdir())
