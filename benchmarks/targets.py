"""The speed targets, each beside its peer. All are `macro-v0` in the paper's scenario, on one core."""

import statistics
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np

import econ_env
import policies
import psro
import training
from benchmarks.numpy_macro import NumpyMacro
from benchmarks.timing import median_seconds, print_table, run_python, seconds
from econ_env.blas import one_blas_thread
from policies.neural import Neural
from training.scenarios.loading import load_scenario
from training.trainers.ppo.learner import starting_network

Row = tuple[str, str, str, str]
SKILLS = load_scenario("skills").economy
IMARL_EPISODES = 4000


def random_actions(economy: econ_env.Economy, worlds: int) -> dict[str, Any]:
    generator = np.random.default_rng(0)
    return {n: generator.integers(r.choices, size=(worlds, r.count, len(r.choices))) for n, r in economy.roles.items()}


def episode_seconds(economy: econ_env.Economy, worlds: int, repeats: int = 5) -> float:
    """One batched episode with observations, through the array API."""
    actions, keys = random_actions(economy, worlds), econ_env.episode_keys(0, worlds)

    def episode() -> None:
        state = economy.reset(keys)
        for _ in range(economy.horizon):
            economy.step(state, actions)
            economy.observe(state)

    return median_seconds(episode, repeats)


def numpy_rate(economy: Any, worlds: int) -> float:
    actions = random_actions(economy, worlds)
    ours, theirs = (
        economy.step(economy.reset(econ_env.episode_keys(0, worlds)), actions),
        NumpyMacro(economy, worlds).step(actions)[0],
    )
    assert all(np.allclose(ours[role], theirs[role]) for role in ours), "the peer computes something else"

    def episode() -> None:
        peer = NumpyMacro(economy, worlds)
        for _ in range(economy.horizon):
            peer.step(actions)

    return worlds * economy.horizon / median_seconds(episode, 9)


def stepping() -> Iterator[Row]:
    economy = econ_env.make("macro-v0", **SKILLS)
    rate = 4096 * 40 / episode_seconds(economy, 4096, 15)
    peer = f"NumPy {numpy_rate(economy, 4096) / 1e6:.2f} M/s"
    yield "batched steps with observations, 4,096 worlds", peer, f"{rate / 1e6:.2f} M/s", "2 M/s"

    env = econ_env.parallel_env("macro-v0", **SKILLS)
    actions = {agent: env.action_space(agent).sample() for agent in env.possible_agents}

    def episode() -> None:
        env.reset()
        while env.agents:
            env.step(actions)

    peer = f"NumPy at batch 1: {numpy_rate(economy, 1):,.0f}/s"
    yield "steps through the PettingZoo API", peer, f"{40 / median_seconds(episode, 500):,.0f}/s", "25,000/s"

    large = econ_env.make("macro-v0", households={"count": 10_000})
    rate = 40 / episode_seconds(large, 1, 9)
    peer = f"NumPy {numpy_rate(large, 1):,.0f}/s"
    yield "one world of 10,000 households, array API", peer, f"{rate:,.0f}/s", "500/s"


def learning() -> Iterator[Row]:
    """Both trainers get the same networks, batches, passes, learning rates and entropy bonus.

    RLlib caps a minibatch at the batch's steps, so it splits a role of two agents into two where we have one.
    """
    from training.rllib.config import default_config

    economy, ours = econ_env.make("macro-v0", **SKILLS), training.PPO()
    same = default_config(IMARL_EPISODES, economy.horizon).training(
        num_epochs=ours.passes,
        entropy_coeff=[[0, ours.entropy], [IMARL_EPISODES * economy.horizon, 0.0]],
        lambda_=ours.gae_lambda,
    )

    def measure(trainer: Any, seeds: int) -> tuple[float, str]:
        trainer.train_all(training.JointTask(economy, 20, 0))
        rates, utilities = [], []
        for seed in range(seeds):
            trained: dict[str, psro.Trained] = {}
            task = training.JointTask(economy, IMARL_EPISODES, seed)
            spent = seconds(lambda task=task, trained=trained: trained.update(trainer.train_all(task)))
            returns = policies.play(economy, {role: own.policy for role, own in trained.items()}, 200).returns
            rates.append(trained["firm"].steps / spent)
            utilities.append([returns[role].sum(axis=1).mean() for role in ("household", "firm")])
        return statistics.median(rates), "households {:,.0f}, firms {:.1f}".format(*np.median(utilities, axis=0))

    rate, utility = measure(ours, 3)
    with training.start_ray():
        peer_rate, peer_utility = measure(training.RLlib(same), 1)
    found = f"{rate:,.0f} steps/s ({rate / peer_rate:.1f} × RLlib); {utility}"
    yield "IMARL, 4,000 episodes", f"RLlib {peer_rate:,.0f} steps/s; {peer_utility}", found, "30 × RLlib"


def payoff_table() -> Iterator[Row]:
    economy = econ_env.make("macro-v0", **SKILLS)
    networks: dict[str, dict[str, Neural]] = {
        name: {str(seed): starting_network(role, training.PPO(), None, seed) for seed in range(9)}
        for name, role in economy.roles.items()
    }
    ours = median_seconds(lambda: psro.EmpiricalGame(economy, networks, episodes=10).payoffs(), 3)

    def products() -> None:
        for name, role in economy.roles.items():
            layers = networks[name]["0"].layers
            inputs = [np.ones((weight.shape[1], 256), np.float32) for weight, _ in layers]
            for _ in range(9**4 * 10 * economy.horizon * role.count // 256):
                for (weight, _), values in zip(layers, inputs, strict=True):
                    weight @ values

    with one_blas_thread():
        floor = seconds(products)
    yield "9⁴ profiles × 10 episodes", f"the matrix products alone: {floor:.1f} s", f"{ours:.1f} s", "6 s"


def nash() -> Iterator[Row]:
    from open_spiel.python.algorithms.projected_replicator_dynamics import projected_replicator_dynamics

    games, solutions, theirs = [np.random.default_rng(seed).random((4, 9, 9, 9, 9)) for seed in range(100)], [], []
    ours = statistics.median(seconds(lambda game=game: solutions.append(psro.solve(game))) for game in games)
    peer = seconds(lambda: theirs.extend(projected_replicator_dynamics(list(games[0]))))
    worst = max(solution.regret.max() for solution in solutions)
    yield (
        "Nash on 9×9×9×9",
        f"OpenSpiel's replicator dynamics: {peer:.1f} s, regret {psro.regret(games[0], theirs).max():.3f}",
        f"{ours:.3f} s ({peer / ours:.0f} × faster); worst regret of 100 games {worst:.0e}",
        "50 × faster, regret 1e-6",
    )


def command(*arguments: object, repeats: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        runs = [run_python("-m", "econ_env", *arguments, "--out", folder, "--force") for _ in range(repeats)]
    return statistics.median(spent for spent, _ in runs), max(memory for _, memory in runs)


def commands() -> Iterator[Row]:
    yield (
        "`econ-env compare --no-audit`",
        "",
        "{:.1f} s, {:.0f} MB".format(*command("compare", "--no-audit", repeats=3)),
        "25 s, 1 GB",
    )
    yield "`econ-env compare`", "", "{:.0f} s, {:.0f} MB".format(*command("compare", repeats=1)), "2 minutes"
    for name, arguments, target in (
        ("`econ-env --help`", ("-m", "econ_env", "--help"), "0.5 s"),
        ("`import econ_env`", ("-c", "import econ_env"), "1 s"),
        ("that, and a first step", ("-c", "import econ_env; econ_env.parallel_env('macro-v0').reset()"), ""),
    ):
        yield name, "", f"{statistics.median(run_python(*arguments)[0] for _ in range(5)):.2f} s", target


PARTS = {part.__name__: part for part in (stepping, learning, payoff_table, nash, commands)}


def main(names: list[str]) -> None:
    print_table(["work", "peer", "econ-env", "target"], (row for name in names or PARTS for row in PARTS[name]()))
