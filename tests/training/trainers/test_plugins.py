import os
import textwrap

import numpy as np
import pytest
from gymnasium import spaces

import econ_env
import policies
import psro
import training
from tests.games import BIASED_RPS, THREE_PLAYER, MatrixGame, action_probabilities, matrix_economy, spiel_regrets
from tests.helpers import COMMAND, ROOT, TINY, cli, flags, process, results_of


@pytest.mark.slow
@pytest.mark.parametrize("payoffs", [BIASED_RPS, THREE_PLAYER], ids=["biased rock-paper-scissors", "three players"])
def test_psro_on_an_outside_env_comes_within_two_percent_by_open_spiels_nash_conv(payoffs):
    economy = matrix_economy(payoffs)
    settings = psro.Settings(
        epochs=6, episodes=1000, payoff_episodes=1000, warm_start=False, search_episodes=200, table="support"
    )
    profile = psro.run(economy, training.PPO(hidden=(16,), learning_rate=0.05).best_response, settings).profile
    strategies = [action_probabilities(profile[name], role) for name, role in economy.roles.items()]
    uniform = psro.solve(payoffs, "uniform").strategies
    assert spiel_regrets(payoffs, strategies).sum() < 0.02 * np.ptp(payoffs) < spiel_regrets(payoffs, uniform).sum()


class Bargain(MatrixGame):
    """Odd spaces: a Dict observation, a Discrete that starts at 5, and a Box that is not flat."""

    def observation_space(self, agent):
        return spaces.Dict({"round": spaces.Discrete(2), "pot": spaces.Box(0, 9, (2,))})

    def action_space(self, agent):
        return spaces.Discrete(2, start=5) if agent == "player_0" else spaces.Box(2, 4, (1, 2))

    def reset(self, seed=None, options=None):
        _, infos = super().reset()
        return {agent: {"round": 0, "pot": np.ones(2, np.float32)} for agent in self.agents}, infos

    def step(self, actions):
        assert all(self.action_space(agent).contains(action) for agent, action in actions.items())
        self.agents = []
        rewards = {"player_0": actions["player_0"], "player_1": -float(((actions["player_1"] - [2.5, 3.5]) ** 2).sum())}
        return {}, rewards, dict.fromkeys(actions, False), dict.fromkeys(actions, True), {}


def test_ppo_learns_in_an_outside_env_with_odd_spaces():
    economy = econ_env.from_parallel_env(Bargain)
    trained = training.PPO().train_all(training.JointTask(economy, 1500, 0))
    returns = policies.play(economy, {name: own.policy for name, own in trained.items()}, 100).returns
    assert returns["player_0"].mean() > 5.95 and returns["player_1"].mean() > -0.1


@pytest.mark.slow
def test_an_outside_env_runs_from_a_scenario_file(tmp_path):
    (tmp_path / "rps.toml").write_text('env = "tests.games:MatrixGame"\n[economy]\nnoise = 0.5\n')
    budget = {key: value for key, value in TINY.items() if key != "economy.horizon"}
    assert cli("compare", tmp_path / "rps.toml", "--out", tmp_path / "run", *flags(budget)).exit_code == 0
    assert results_of(tmp_path / "run")["players"] == ["player_0", "player_1"]


@pytest.mark.slow
def test_the_stable_baselines_trainer_completes_a_psro_run(tmp_path):
    trainer, budget = "examples.sb3_trainer:best_response", flags(TINY | {"psro.episodes": 4})
    assert cli("psro", "--trainer", trainer, "--out", tmp_path / "run", *budget).exit_code == 0
    assert np.load(tmp_path / "run" / "game.npz")["payoffs"].shape == (4, 3, 3, 3, 3)
    refused = cli("train", "--trainer", trainer, "--out", tmp_path / "other")
    assert refused.exit_code == 2 and "train_all" in refused.stderr


@pytest.mark.slow
def test_entry_points_add_an_economy_a_policy_and_a_trainer(tmp_path):
    (tmp_path / "plugin-1.dist-info").mkdir()
    (tmp_path / "plugin-1.dist-info" / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1\n")
    (tmp_path / "plugin-1.dist-info" / "entry_points.txt").write_text(
        "[econ_env.economies]\ncournot-v0 = examples.own_economy:Cournot\n"
        "[econ_env.policies]\nflood = plugin:Flood\n[econ_env.trainers]\nguess = plugin:guess\n"
    )
    source = """
        import numpy as np, policies
        class Flood(policies.Policy):
            quantity: int = 8
            def start(self, seat):
                return lambda observations, rewards: np.full((*seat.shape, 1), self.quantity)
        def guess(task):
            return Flood(quantity=3)
    """
    (tmp_path / "plugin.py").write_text(textwrap.dedent(source))
    (tmp_path / "own.toml").write_text('env = "cournot-v0"\n[psro]\nepochs = 1\ninitial.firm = ["flood"]\n')
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}}
    listed = process(*COMMAND, "list", **options).stdout
    assert all(name in listed for name in ("cournot-v0", "flood", "guess"))
    assert process(*COMMAND, "psro", "own.toml", "--trainer", "guess", "--out", "run", **options).returncode == 0
    found = results_of(tmp_path / "run")["psro"]
    assert found["meta_strategy"] == {"firm": [0, 1]} and found["utility"]["firm"] == pytest.approx(180, rel=0.01)


@pytest.mark.parametrize(
    ("trainer", "message"),
    [("pop", "Did you mean 'ppo'"), ("nowhere:thing", "Cannot import"), ("math:pi", "neither a function")],
)
def test_a_bad_trainer_is_refused(trainer, message, tmp_path):
    refused = cli("psro", "--trainer", trainer, "--out", tmp_path / "run")
    assert refused.exit_code == 2 and message in refused.stderr and not (tmp_path / "run").exists()


def test_a_trainer_that_returns_no_policy_is_named(tmp_path):
    with pytest.raises(econ_env.InputError, match="must return a policies.Policy"):
        training.run("psro", out=tmp_path, overrides=TINY, trainer=lambda task: None)
