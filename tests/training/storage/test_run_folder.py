"""Nothing is lost, and a run folder is only data."""

import json
import re
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import econ_env
import policies
import training
from policies import encoding
from tests.helpers import COMMAND, TINY, cli, flags, process, results_of
from training.scenarios.loading import load_scenario
from training.storage import journal
from training.storage.locking import locked

pytestmark = pytest.mark.slow

FORMAT_1 = Path(__file__).parent.with_name("format_1")
ARGUMENTS = ["compare", *flags(TINY)]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert cli(*ARGUMENTS, "--out", folder).exit_code == 0
    return folder


@pytest.fixture
def copied(unbroken, tmp_path):
    return shutil.copytree(unbroken, tmp_path / "copy")


def files_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_run(folder, other):
    assert results_of(folder) == results_of(other)
    assert files_of(folder / "policies") == files_of(other / "policies")
    assert (folder / "game.nfg").read_bytes() == (other / "game.nfg").read_bytes()


def test_a_run_that_is_killed_again_and_again_ends_as_an_unbroken_one(unbroken, tmp_path):
    jobs = len(list((unbroken / "checkpoints").iterdir()))
    for share, stop in ((0.01, signal.SIGKILL), (0.1, signal.SIGINT), (0.7, signal.SIGKILL)):
        running = subprocess.Popen(
            [*COMMAND, *ARGUMENTS, "--out", tmp_path, "--resume"],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        while running.poll() is None and len(list(tmp_path.glob("checkpoints/*"))) < share * jobs:
            time.sleep(0.005)
        running.send_signal(stop)
        errors = running.communicate()[1]
        assert running.returncode == (130 if stop == signal.SIGINT else -signal.SIGKILL), errors
        assert "Traceback" not in errors and ("--resume" in errors) == (stop == signal.SIGINT)
    assert "--resume" in cli("report", tmp_path).stderr
    done = {path: path.stat().st_mtime_ns for path in tmp_path.glob("checkpoints/*.safetensors")}
    assert cli(*ARGUMENTS, "--out", tmp_path, "--resume").exit_code == 0
    assert_same_run(tmp_path, unbroken)
    assert done == {path: path.stat().st_mtime_ns for path in done}


def test_a_run_that_cannot_write_says_so_and_resumes(unbroken, tmp_path):
    files = sorted((file.stat().st_size, file.name) for file in unbroken.rglob("*") if file.is_file())
    assert files[-1][1] == "report.html"
    limit = (files[-2][0] + files[-1][0]) // 2

    def limit_file_size():  # only the report is larger, so this is a disk that fills at the last moment
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    stopped = process(*COMMAND, *ARGUMENTS, "--out", tmp_path, preexec_fn=limit_file_size)
    assert stopped.returncode == 1 and "--resume" in stopped.stderr and "Traceback" not in stopped.stderr
    assert not list(tmp_path.rglob("*.partial")) and not (tmp_path / "report.html").exists()
    assert cli(*ARGUMENTS, "--out", tmp_path, "--resume").exit_code == 0
    assert_same_run(tmp_path, unbroken)


def test_independent_learning_resumes_in_the_middle(unbroken, tmp_path, monkeypatch):
    offer, offers = journal.FileCheckpoint.offer, []

    def interrupt_at_the_third(checkpoint, state):
        offer(checkpoint, state)
        offers.append(checkpoint.path.parent.parent.name)
        if offers == ["cut"] * 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(journal, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(journal.FileCheckpoint, "offer", interrupt_at_the_third)
    assert cli("train", "--out", tmp_path / "cut", *flags(TINY)).exit_code == 130
    assert cli("train", "--out", tmp_path / "cut", "--resume", *flags(TINY)).exit_code == 0
    assert cli("train", "--out", tmp_path / "whole", *flags(TINY)).exit_code == 0
    assert offers.count("cut") == offers.count("whole") > 3  # so no batch was played twice
    assert files_of(tmp_path / "cut" / "policies" / "imarl") == files_of(unbroken / "policies" / "imarl")


def test_adding_epochs_gives_the_run_that_had_them_from_the_start_even_past_a_damaged_checkpoint(unbroken, tmp_path):
    assert cli(*ARGUMENTS, "--set", "psro.epochs=1", "--out", tmp_path).exit_code == 0
    journal.Journal(tmp_path / "checkpoints").path("psro/responses/1/0").write_bytes(b"damaged")
    assert cli(*ARGUMENTS, "--out", tmp_path, "--resume").exit_code == 0
    assert_same_run(tmp_path, unbroken)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (ARGUMENTS, "already holds a run"),
        ([*ARGUMENTS, "--resume", "--set", "economy.firms.shock_std=0.2"], "economy.firms.shock_std was 0.1"),
        ([*ARGUMENTS, "--resume", "--set", "psro.epochs=1"], "psro.epochs was 2"),
        ([*ARGUMENTS, "--resume", "--seed", "1"], "seed was 0"),
        (["train", *flags(TINY), "--resume"], "command was 'compare'"),
        ([*ARGUMENTS, "--resume", "--force"], "Choose one"),
        ([*ARGUMENTS, "--force", "--set", "psro.solver=none"], "Unknown solver"),
    ],
)
def test_a_refused_command_leaves_the_run_as_it_was(copied, arguments, message):
    before, refused = files_of(copied), cli(*arguments, "--out", copied)
    assert refused.exit_code == 2 and message in refused.stderr
    assert files_of(copied) == before


def test_force_replaces_the_run_and_spares_other_files(copied):
    (copied / "notes.txt").write_text("mine")
    assert cli("simulate", "--episodes", 2, "--out", copied, "--force").exit_code == 0
    assert (copied / "notes.txt").read_text() == "mine" and not (copied / "game.npz").exists()


def test_force_never_clears_a_folder_that_is_not_a_run(tmp_path):
    (tmp_path / "policies").mkdir()
    (tmp_path / "policies" / "mine.py").write_text("mine")
    refused = cli("simulate", "--out", tmp_path, "--force")
    assert refused.exit_code == 2 and (tmp_path / "policies" / "mine.py").exists()


def test_two_processes_cannot_write_one_folder(tmp_path):
    with locked(tmp_path):
        refused = process(*COMMAND, "simulate", "--out", tmp_path, "--force")
    assert refused.returncode == 2 and "Another process" in refused.stderr


def test_a_format_1_run_opens_whole(tmp_path):
    run = training.open_run(shutil.copytree(FORMAT_1, tmp_path / "run"))
    assert run.manifest["versions"]["econ-env"] and run.manifest["seed"] == 0
    for method in ("psro", "imarl"):
        recorded = run.trajectories(method)
        seed = econ_env.keyed.derive_seed(0, "recorded")
        replayed = policies.play(run.economy(), run.profile(method), len(recorded.returns["firm"]), seed)
        np.testing.assert_allclose(replayed.returns["firm"], recorded.returns["firm"])
    assert np.load(run.folder / "game.npz")["payoffs"].shape == (4, 2, 2, 2, 2)
    assert cli("report", run.folder).exit_code == cli("audit", run.folder).exit_code == 0


@pytest.mark.parametrize("fixture", [FORMAT_1, FORMAT_1.with_name("format_1_unfinished")], ids=lambda path: path.name)
def test_a_format_1_run_resumes_with_the_settings_that_it_began_with(fixture, tmp_path):
    folder = shutil.copytree(fixture, tmp_path / "run")
    before = load_scenario(folder / "scenario.toml")
    trained = {path.name: path.read_bytes() for path in folder.glob("checkpoints/*.safetensors")}
    sets = flags({"psro.epochs": 2, "economy.horizon": before.economy["horizon"]})
    with pytest.warns(UserWarning, match="earlier defaults"):
        assert cli("compare", "--out", folder, "--resume", *sets).exit_code == 0
    run = training.open_run(folder)
    assert run.scenario.ppo == before.ppo.model_copy(update={"refine": False}) and run.scenario.psro.searches == ()
    assert run.results["psro"]["strategies"]["firm"] == ["random", "epoch 1", "epoch 2"]
    assert all((folder / "checkpoints" / name).read_bytes() == content for name, content in trained.items())


def test_a_run_from_before_a_parameter_was_added_resumes_at_its_default_only(tmp_path):
    arguments = ["train", "--out", tmp_path, *flags(TINY)]
    assert cli(*arguments).exit_code == 0
    saved = tmp_path / "scenario.toml"
    saved.write_text(re.sub(r"^redistribution = .*$", "", saved.read_text(), count=1, flags=re.MULTILINE))
    assert "redistribution" not in saved.read_text()
    assert "redistribution was" in cli(*arguments, "--resume", "--set", "economy.government.redistribution=0.77").stderr
    assert cli(*arguments, "--resume").exit_code == 0


def edit_json(path, change):
    content = json.loads(path.read_text())
    change(content)
    path.write_text(json.dumps(content))


@pytest.mark.parametrize(
    ("command", "damage", "message"),
    [
        ("report", lambda run: edit_json(run / "run.json", lambda c: c.update(format=2)), "newer econ-env"),
        ("report", lambda run: edit_json(run / "results.json", lambda c: c.update(format=2)), "newer econ-env"),
        (
            "report",
            lambda run: edit_json(run / "results.json", lambda c: c["psro"].pop("curves") and c.pop("env")),
            "damaged",
        ),
        ("report", lambda run: (run / "results.json").write_text('{"format": 1, "psr'), "damaged"),
        ("report", lambda run: edit_json(run / "results.json", lambda c: c["psro"].pop("regret")), "has no regret"),
        ("audit", lambda run: edit_json(run / "results.json", lambda c: c["psro"]["utility"].clear()), "players"),
        ("report", lambda run: edit_json(run / "results.json", lambda c: c["psro"].update(gap=3)), "psro.gap"),
        ("report", lambda run: (run / "results.json").unlink(), "has no results.json"),
        ("report", lambda run: (run / "trajectories.safetensors").write_bytes(b"x" * 99), "damaged"),
        ("audit", lambda run: (run / "policies" / "psro" / "firm.safetensors").unlink(), "firm.safetensors"),
        ("audit", lambda run: (run / "scenario.toml").write_text("env = "), "not valid TOML"),
        ("audit", lambda run: (run / "scenario.toml").write_text(""), "is empty"),
    ],
)
def test_a_damaged_or_newer_run_gets_a_clear_message(copied, command, damage, message):
    damage(copied)
    refused = cli(command, copied)
    assert refused.exit_code == 2 and message in refused.stderr


@pytest.mark.parametrize("place", ["env", "trainer", "policy"])
def test_opening_a_run_imports_nothing_that_it_names(copied, tmp_path, monkeypatch, place):
    name = f"named_by_a_run_{place}"
    (tmp_path / f"{name}.py").write_text("open('imported', 'w').close()")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    if place == "policy":
        with monkeypatch.context() as patch:
            patch.setattr(encoding.POLICIES, "name_of", lambda _: f"{name}:Thing")
            patch.setattr(encoding.Encoder, "class_name", lambda *_: f"{name}:Thing")
            policies.save(policies.make("default"), copied / "policies" / "psro" / "firm.safetensors")
    else:
        old = {"env": '"macro-v0"', "trainer": '"ppo"'}[place]
        (copied / "scenario.toml").write_text((copied / "scenario.toml").read_text().replace(old, f'"{name}:Thing"'))
    assert "--allow-imports" in cli("audit", copied).stderr
    assert not (tmp_path / "imported").exists()
    cli("audit", copied, "--allow-imports")
    assert (tmp_path / "imported").exists()
