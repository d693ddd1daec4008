"""A run's record is the run, and a setting that does nothing is pointed out."""

import functools
from typing import Any

import pytest

import econ_env
import policies
import training
from tests.helpers import COMMAND, process
from training import PPO
from training.scenarios.schema import Scenario
from training.scenarios.trainer_specs import describe_trainer

pytestmark = pytest.mark.slow

GAME = {"env": "tests.toys:Guess", "psro": {"epochs": 1, "episodes": 10, "searches": []}, "evaluation": {"episodes": 4}}


def always(task, action=0):
    return policies.Constant(action=(action,))


class Always:
    def __init__(self, action):
        self.action, self.calls = action, 0

    def best_response(self, task):
        self.calls += 1
        return always(task, self.action)


def closed_over(action):
    return lambda task: always(task, action)


def rllib_with(rate):
    from ray.rllib.algorithms.ppo import PPOConfig

    return training.RLlib(PPOConfig().training(lr=rate))


def test_a_bound_method_of_the_built_in_trainer_is_recorded_with_its_settings(tmp_path):
    run = training.run("psro", GAME, out=tmp_path, trainer=PPO(learning_rate=0.1).best_response)
    assert (run.scenario.trainer, run.scenario.ppo.learning_rate) == ("ppo", 0.1)
    with pytest.raises(econ_env.InputError, match="learning_rate was 0.1"):
        training.run("psro", GAME, out=tmp_path, trainer=PPO().best_response, resume=True)


@pytest.mark.parametrize(
    "make",
    [Always, lambda n: Always(n).best_response, closed_over, lambda n: functools.partial(always, action=n), rllib_with],
)
def test_trainers_with_other_settings_are_recorded_otherwise(make):
    first, same, other = (describe_trainer(Scenario(), make(setting)).to_toml() for setting in (1, 1, 2))
    assert first == same != other


def test_a_trainer_that_no_name_can_build_is_not_passed_off_as_repeatable(tmp_path):
    trainer = Always(1)
    training.run("psro", GAME, out=tmp_path / "run", trainer=trainer)
    assert "only together with that" in (tmp_path / "run" / "report.html").read_text()
    training.run("psro", GAME, out=tmp_path / "run", trainer=trainer, resume=True)
    with pytest.raises(econ_env.InputError, match="trainer was"):
        training.run("psro", GAME, out=tmp_path / "run", trainer=Always(0), resume=True)
    with pytest.raises(econ_env.InputError, match="cannot build again"):
        training.run("psro", tmp_path / "run" / "scenario.toml", out=tmp_path / "again")


def test_an_audit_records_the_trainer_that_it_was_given(tmp_path):
    training.run("psro", GAME, out=tmp_path)
    run = training.audit(tmp_path, trainer=PPO(clip=0.3), allow_imports=True, overrides={"audit.episodes": 10})
    assert run.results["psro"]["audit_settings"]["ppo"]["clip"] == 0.3


@pytest.mark.parametrize(
    ("command", "options", "named"),
    [
        ("train", {"overrides": {"policies.firm": "default"}}, "policies"),
        ("train", {"overrides": {"psro": {"epochs": 3}}}, "psro"),
        ("psro", {"overrides": {"audit.episodes": 3}}, "audit"),
        ("psro", {"overrides": {"rllib.config": "a:b"}}, "rllib"),
        ("psro", {"overrides": {"ppo.clip": 0.1}, "trainer": always}, "ppo"),
        ("psro", {"overrides": {"evaluation.max_episodes": 9}}, "evaluation.max_episodes"),
        ("egta", {"overrides": {"trainer": "rllib"}}, "trainer"),
        ("egta", {"trainer": always}, "trainer"),
        ("egta", {"preset": "thorough"}, "--preset"),
        ("simulate", {"overrides": {"evaluation.episodes": 9}}, "evaluation.episodes"),
    ],
)
def test_a_setting_that_has_no_effect_is_named(command, options, named, tmp_path):
    (tmp_path / "file").touch()  # so that the run stops before any work
    with (
        pytest.warns(UserWarning, match=f"no effect.*{named}|{named} has no effect"),
        pytest.raises(econ_env.InputError),
    ):
        training.run(command, out=tmp_path / "file", **options)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("command", ["compare", "psro", "train"])
def test_built_in_scenarios_and_presets_get_no_such_warning(command, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(econ_env.InputError, match="is a file"):
        training.run(command, "dm_game", out=tmp_path / "file", preset="thorough", overrides={"audit.enabled": False})


def test_the_command_line_prints_a_warning_plainly(tmp_path):
    (tmp_path / "file").touch()
    stopped = process(*COMMAND, "egta", "--set", "imarl.episodes=5", "--out", tmp_path / "file")
    assert stopped.stderr.startswith("Warning: These settings have no effect on this egta: imarl")


class Lookup(policies.Policy):
    table: dict[Any, Any]
    anything: Any = None

    def start(self, seat):
        raise AssertionError("it is only saved")


def test_saving_keeps_the_keys_of_dicts_and_tells_tuples_from_lists(tmp_path):
    policy = Lookup(table={1: (2, 3), "1": [4], (0, "a"): {None: 1.5, True: 2}}, anything=(1, [2, (3,)]))
    policies.save(policy, tmp_path / "policy")
    assert policies.load(tmp_path / "policy") == policy
