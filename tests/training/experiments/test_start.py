"""Beginning from earlier policies: `--start`, and `sweep --continue`."""

import contextlib
import shutil
import sys
import tomllib

import pytest
import tomli_w

import econ_env
import policies
import psro
import training
from econ_env.errors import InputError
from policies.mixture import support
from tests.helpers import ROOT, cli, results_of
from tests.training.dials import SCENARIO, Dials, Stepper, dial, network, value_of
from training.pipeline.continuation import earlier_points, waves
from training.studies.small_games.trainer import Calvano

pytestmark = pytest.mark.slow

STEPPER = "tests.training.dials:Stepper"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dials.toml").write_text(tomli_w.dumps(SCENARIO | {"trainer": STEPPER}))


def run(command, out, target=0.0, trainer=None, overrides=None, **options):
    overrides = {"economy.target": target, "audit.enabled": False} | (overrides or {})
    return training.run(command, SCENARIO, out=out, trainer=trainer or Stepper(), overrides=overrides, **options)


@contextlib.contextmanager
def interrupted_at(target):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Stepper, "fails_at", target)
        yield


def value(folder, method="imarl", player="worker"):
    return value_of(support(training.open_run(folder).profile(method)[player])[0][0])


def test_a_run_begins_from_another_under_other_parameters_says_so_and_stands_alone():
    run("train", "first")
    before = value("first")
    said = cli("train", "dials.toml", "--start", "first", "--set", "economy.target=0.2", "--out", "second").stdout
    assert value("second") == pytest.approx(before + 0.2)
    report = (training.open_run("second").folder / "report.html").read_text()
    assert all("began from earlier policies, those of first" in text for text in (said, report))
    assert training.open_run("first").scenario.start is None and "start" not in results_of("first")
    shutil.rmtree("first")
    shutil.move("second", "moved")
    assert cli("train", "moved/scenario.toml", "--out", "again").exit_code == 0
    assert results_of("again") == results_of("moved")
    assert cli("train", "moved/scenario.toml", "--set", "start.run=moved", "--out", "third").exit_code == 0
    assert value("third") == pytest.approx(before + 0.4)


def test_a_scenario_file_names_its_start_relative_to_itself(tmp_path):
    run("train", "inner/first")
    (tmp_path / "inner" / "next.toml").write_text((tmp_path / "dials.toml").read_text() + '[start]\nrun = "first"')
    assert value(training.run("train", "inner/next.toml", overrides={"seed": 5}).folder) == value("inner/first")


def test_each_method_begins_from_its_namesake_or_else_from_the_only_one():
    first, trainer = run("compare", "first", 0.3, overrides={"psro.initial.boss": {"name": dial(1)}}), Stepper()
    second = run("compare", "second", 0.3, trainer, start=first)
    joint, *responses = trainer.tasks
    assert value_of(joint.start["worker"]) == value("first") != value("first", "psro")
    assert [value_of(task.start) for task in responses] == [value("first", "psro", name) for name in ("worker", "boss")]
    assert second.results["psro"]["strategies"]["worker"] == ["start", "epoch 1"]
    run("psro", "game", 0.3)
    crossed = run("train", "crossed", trainer=trainer, start="game")
    assert crossed.results["start"]["methods"] == {"imarl": "psro"}
    assert value_of(support(trainer.tasks[-1].start["worker"])[0][0]) == value("game", "psro")


def test_psro_opens_with_each_member_of_a_start_and_goes_on_from_the_trained_one():
    mixture, trainer = policies.Mixture(members=(network(0.5), dial(0.0)), weights=(0.3, 0.7)), Stepper()
    settings, initial = psro.Settings(epochs=1, searches=()), {"worker": {"mine": dial(1)}}
    result = psro.run(Dials(horizon=2), trainer, settings, initial=initial, start={"worker": mixture})
    labels = {name: list(own) for name, own in result.game.strategies.items()}
    assert labels == {"worker": ["start 1", "start 2", "mine", "epoch 1"], "boss": ["random", "epoch 1"]}
    assert value_of(trainer.tasks[0].start) == 0.5 and trainer.tasks[1].start is None
    psro.run(Dials(horizon=2), trainer, settings.model_copy(update={"warm_start": False}), start={"worker": mixture})
    assert trainer.tasks[2].start is None
    with pytest.raises(InputError, match="wroker"):
        psro.run(Dials(), trainer, start={"wroker": mixture})


def test_each_seed_begins_from_the_same_seed_or_all_from_the_only_one():
    run("train", "first", seeds=3)
    before = [value(f"first/seed-{seed}") for seed in range(3)]
    assert len(set(before)) == 3
    run("train", "second", start="first", seeds=2, overrides={"seed": 1})
    assert [value(f"second/seed-{seed}") for seed in (1, 2)] == before[1:]
    assert [own.seed for own in training.open_run("second/seed-2").scenario.start.profiles] == [2]
    run("train", "third", start="first/seed-2", seeds=2)
    assert [value(f"third/seed-{seed}") for seed in (0, 1)] == [before[2]] * 2
    with pytest.raises(InputError, match="no seed 3, only 0, 1, 2"):
        run("train", "fourth", start="first", seeds=4)
    shutil.rmtree("first")
    training.run("train", "second/scenario.toml", out="again", seeds=2, trainer=Stepper())
    assert results_of("again") == results_of("second")


def test_players_may_be_held_in_either_run_or_of_another_kind():
    trainer = Stepper()
    run("train", "held", overrides={"held.boss": {"name": "constant", "action": [0.5]}})
    run("train", "freed", trainer=trainer, start="held")
    assert trainer.tasks[-1].start["boss"] == dial(0.5)
    run("train", "held_again", trainer=trainer, start="freed", overrides={"held.worker": "default"})
    assert list(trainer.tasks[-1].start) == ["boss"]

    run("psro", "agents", 0.3, overrides={"players": "agents"})
    each = [value("agents", "psro", f"worker_{index}") for index in range(2)]
    run("train", "roles", trainer=trainer, start="agents")
    assert [value_of(member) for member, _ in support(trainer.tasks[-1].start["worker"])] == each
    more = run("psro", "more", start="agents", overrides={"players": "agents", "economy.count": 3})
    assert [len(own) for own in more.results["psro"]["strategies"].values()] == [2, 2, 3, 2]
    alone = run("psro", "symmetric", start="freed", overrides={"players": "symmetric"})
    assert alone.results["psro"]["strategies"]["worker"] == ["start", "epoch 1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train dials.toml --start nowhere", "Cannot begin from nowhere: There is no run folder"),
        ("train dials.toml --start unfinished", "has not finished"),
        ("train dials.toml --start swept", "Open one of its point-"),
        ("train dials.toml --start first --set economy.field=news", "only there: signal; only here: news"),
        ("train dials.toml --start first --set economy.options=3", "worker has other actions"),
        ("train savings --start first", "--allow-imports"),
        ("train savings --start first --allow-imports", "none of the roles that learn here"),
        ("train dials.toml --set start.source=first", "must name a finished run"),
        ("egta dials.toml --start first", "egta trains nothing"),
        ("compare dials.toml --method rules --start first", "None of these methods trains"),
        ("sweep simulate dials.toml --vary target=0,1 --continue", "simulate trains nothing"),
        (
            "sweep train dials.toml --vary field=a,b --continue",
            "Point 1 cannot continue from point 0: worker has other",
        ),
        ("sweep train dials.toml --vary start.run=first,first --continue", "cannot vary start.run"),
    ],
)
def test_a_start_that_cannot_serve_is_refused_before_any_work(arguments, message, tmp_path):
    run("train", "first")
    if "swept" in arguments:
        training.sweep("simulate", SCENARIO, {"target": [0]}, out="swept")
    with interrupted_at(0):
        run("train", "unfinished")
    refused = cli(*arguments.split(), "--out", "new")
    assert refused.exit_code == 2 and message in refused.stderr, refused.stderr
    assert not (tmp_path / "new").exists()


def test_a_start_whose_policies_name_a_module_needs_leave_to_import_it(tmp_path, monkeypatch):
    (tmp_path / "own_dial.py").write_text(
        "import policies\nclass Own(policies.Policy):\n"
        "    def start(self, seat):\n        return lambda seen, rewards: seen[..., :1].astype(float)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    training.run("simulate", SCENARIO, out="first", overrides={"policies.worker": "own_dial:Own"})
    del sys.modules["own_dial"]
    with pytest.raises(InputError, match="--allow-imports"):
        run("train", "second", start="first")
    assert "own_dial" not in sys.modules
    run("train", "second", start="first", allow_imports=True)


def test_resuming_needs_the_start_no_more_and_takes_no_other():
    run("train", "first")
    run("train", "other", overrides={"seed": 1})
    whole = run("train", "whole", 0.2, start="first")
    with interrupted_at(0.2):
        run("train", "cut", 0.2, start="first")
    with pytest.raises(InputError, match="another start: it began from first, and other"):
        run("train", "cut", 0.2, start="other", resume=True)
    with pytest.raises(InputError, match="it began from nothing"):
        run("train", "other", overrides={"seed": 1}, start="first", resume=True)
    shutil.move("first", "moved")
    with pytest.raises(InputError, match=r"began from first.*no run folder"):
        run("train", "cut", 0.2, start="nowhere", resume=True)
    for start in ("first", "moved", None):
        assert results_of(run("train", "cut", 0.2, start=start, resume=True).folder) == results_of(whole.folder)


def test_resuming_imports_nothing_that_the_folders_start_names(tmp_path):
    run("train", "second", start=run("train", "first"))
    table = tomllib.loads((tmp_path / "second" / "scenario.toml").read_text())
    table["start"]["profiles"][0]["policies"]["boss"] = "somebodys_module:Rule"
    (tmp_path / "second" / "scenario.toml").write_text(tomli_w.dumps(table))
    with pytest.raises(InputError, match="--allow-imports"):
        run("train", "second", resume=True)


def test_a_run_may_replace_its_own_start():
    before = value(run("train", "only").folder)
    assert value(run("train", "only", 0.1, start="only", force=True).folder) == pytest.approx(before + 0.1)


def test_ranked_methods_that_train_take_the_start_even_if_it_is_deleted_before_their_turn():
    def rank(first, **options):
        methods = {"a": {"command": "train", "trainer": first}, "b": {"command": "train", "trainer": Stepper()}}
        return training.run("compare", SCENARIO, methods=methods | {"rules": "rules"}, out="ranked", **options)

    before = value(run("train", "first").folder)
    with interrupted_at(0):
        rank(Stepper(), start="first")
    shutil.rmtree("first")
    assert rank(Stepper(), start="first", resume=True).results["start"] == "first"
    assert value("ranked/methods/b") == before and "start" not in results_of("ranked/methods/rules")


@pytest.mark.parametrize(
    ("fixture", "scenario", "command"),
    [
        ("format_1", "skills", "psro"),
        ("format_1_analyses/seeds", None, "train"),
        ("format_1_refined/refined", "savings", "compare"),
    ],
)
def test_runs_of_earlier_releases_serve_as_a_start(fixture, scenario, command):
    folder = ROOT / "tests" / "training" / fixture
    overrides = {"audit.enabled": False, "economy.horizon": 4, "psro.epochs": 1, "psro.searches": []}
    begun = training.run(
        command, scenario or folder / "scenario.toml", start=folder, preset="quick", overrides=overrides
    )
    assert begun.results["start"]["source"] == str(folder)


def test_the_q_learners_say_that_they_cannot_use_a_start():
    task = training.JointTask(econ_env.make("pricing-v0"), 1, 0, start={"firm": dial(0)})
    with pytest.warns(UserWarning, match="began from nothing"):
        assert "began from nothing" in Calvano(patience=1).train_all(task)["firm"].notes[0]


@pytest.mark.parametrize(
    ("sizes", "earlier", "groups"),
    [
        ([1], {}, [[0]]),
        ([3], {1: 0, 2: 1}, [[0], [1], [2]]),
        ([2, 3], {1: 0, 2: 1, 3: 0, 4: 3, 5: 4}, [[0], [1, 3], [2, 4], [5]]),
        ([3, 1], {1: 0, 2: 1}, [[0], [1], [2]]),
    ],
)
def test_a_point_continues_from_its_nearest_earlier_neighbour(sizes, earlier, groups):
    assert earlier_points({str(key): range(size) for key, size in enumerate(sizes)}) == earlier
    assert waves(len(earlier) + 1, earlier) == groups


def test_a_continued_sweep_carries_each_seed_on_resumes_and_says_so():
    def sweep(trainer, **options):
        return training.sweep("train", SCENARIO, {"target": [0.1, 0.2, 0.3]}, trainer=trainer, seeds=2, **options)

    run("train", "first", seeds=2)
    before = [value(f"first/seed-{seed}") for seed in range(2)]
    with interrupted_at(0.2):
        sweep(Stepper(), out="swept", continued=True, start="first")
    shutil.rmtree("first")
    with pytest.raises(InputError, match="began with --continue"):
        sweep(Stepper(), out="swept", resume=True)
    trainer = Stepper()
    sweep(trainer, out="swept", continued=True, start="first", resume=True)
    assert len(trainer.tasks) == 4
    for seed, start in enumerate(before):
        moved = [value(f"swept/point-{index}/seed-{seed}") - start for index in range(3)]
        assert moved == pytest.approx([0.1, 0.3, 0.6], abs=1e-3)
    said = cli("report", "swept").stdout
    assert "The first point began from earlier policies" in said and "policies of the point before" in said


def test_without_continue_every_point_begins_from_the_start():
    before = value(run("train", "first").folder)
    assert (
        cli("sweep", "train", "dials.toml", "--vary", "target=0.1,0.2", "--start", "first", "--out", "s").exit_code == 0
    )
    assert [value(f"s/point-{index}") - before for index in range(2)] == pytest.approx([0.1, 0.2], abs=1e-3)
