"""Workers on this machine change no result, run none of the user's code, and never outlive their parent."""

import os
import signal
import subprocess
import sys
import time
from functools import partial

import loky
import psutil
import pytest

import econ_env
import policies
import training
from psro.jobs import Job
from tests.helpers import COMMAND, TINY, flags, process, results_of
from training.runners.local_cores import LocalCores, core_count, packed

pytestmark = [pytest.mark.slow, pytest.mark.skipif(loky.cpu_count() < 2, reason="needs two cores")]
LONG = TINY | {"psro.epochs": 6, "psro.episodes": 60}

UNGUARDED = """
import os, threading, training, policies
lock, seen = threading.Lock(), []
def trainer(task):
    with lock:
        seen.append(os.getpid())
    return policies.make("random")
training.run("psro", out="run", overrides={overrides} | {{"audit.enabled": True}}, trainer=trainer, cores=2)
print("once", seen == [os.getpid()] * 8)
"""


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return results_of(training.run("compare", out=tmp_path_factory.mktemp("one"), overrides=LONG, cores=1).folder)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_leaves_no_worker_and_resumes_to_the_results_of_one_core(stop, expected, tmp_path, monkeypatch):
    monkeypatch.setattr("training.report.page.figures_wanted", lambda: False)  # test_installation.py has workers draw
    command = [*COMMAND, "compare", "--out", str(tmp_path), "--cores", "2", *flags(LONG)]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs ignore Ctrl-C
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, preexec_fn=heed)
    while len(list(tmp_path.glob("checkpoints/*.safetensors"))) < 6:
        assert child.poll() is None, child.stderr.read()
        time.sleep(0.02)
    workers = psutil.Process(child.pid).children(recursive=True)
    child.send_signal(stop)
    errors = child.communicate(timeout=60)[1]  # which also waits for all who share its pipe
    assert len(workers) >= 2 and not (tmp_path / "results.json").exists()
    alive = psutil.wait_procs(workers, timeout=5)[1]
    assert all(own.status() == psutil.STATUS_ZOMBIE for own in alive)
    assert stop == signal.SIGKILL or (child.returncode == 130 and "Traceback" not in errors), errors
    training.run("compare", out=tmp_path, overrides=LONG, cores=2, resume=True)
    assert results_of(tmp_path) == expected


def test_a_script_needs_no_guard_and_its_trainer_stays_in_its_process(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED.format(overrides=TINY))
    finished = process(sys.executable, "script.py", cwd=tmp_path)
    assert finished.stdout == "once True\n", finished.stderr


def test_only_our_own_code_is_packed():
    class Mine(policies.Constant):
        pass

    assert packed((econ_env.make("macro-v0"), training.PPO().best_response, policies.make("taylor")))
    assert packed(Mine(action=(1,))) is packed(policies.from_function(abs)) is packed(lambda: 0) is None


def test_a_worker_that_dies_is_explained():
    runner = LocalCores(2)
    with pytest.raises(econ_env.SimulationError, match="--resume"):
        list(runner([Job("die", partial(os._exit, 1))]))
    runner.close()


def test_the_count_respects_the_cap_and_the_affinity(monkeypatch):
    assert core_count(None) == core_count(1) == 1 and core_count(10_000) == loky.cpu_count()
    monkeypatch.setenv("ECON_ENV_CORES", "many")
    with pytest.raises(econ_env.InputError, match="ECON_ENV_CORES"):
        core_count(None)
    if hasattr(os, "sched_getaffinity"):
        allowed = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(allowed)})
        try:
            assert core_count(8) == 1
        finally:
            os.sched_setaffinity(0, allowed)
