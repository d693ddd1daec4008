"""Our speed beside other libraries', on one core. The economy is the scenario `skills`."""

import json
import statistics
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

import econ_env
import psro
import training
from benchmarks import hark
from benchmarks.numpy_macro import NumpyMacro
from benchmarks.timing import Row, median_seconds, run_python, seconds, timed_row
from econ_env.utils.blas import one_blas_thread
from policies.neural import Neural
from training.experiments.estimate import Model
from training.scenarios.loading import load_scenario
from training.trainers.ppo.learner import starting_network

SKILLS = load_scenario("skills").economy
RLLIB_EPISODES = 400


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


def _rates(work: str, peer: str, theirs: float, ours: float) -> Row:
    return work, f"{peer}: {theirs:,.0f}/s", f"{ours:,.0f}/s", f"{ours / theirs:.3g}"


def stepping() -> Iterator[Row]:
    economy = econ_env.make("macro-v0", **SKILLS)
    rate = 4096 * 40 / episode_seconds(economy, 4096, 15)
    yield _rates("batched steps with observations, 4,096 worlds", "NumPy", numpy_rate(economy, 4096), rate)
    large = econ_env.make("macro-v0", households={"count": 10_000})
    yield _rates("one world of 10,000 households", "NumPy", numpy_rate(large, 1), 40 / episode_seconds(large, 1, 9))

    env, pole = econ_env.parallel_env("macro-v0", **SKILLS), gymnasium.make("CartPole-v1")
    actions = {agent: env.action_space(agent).sample() for agent in env.possible_agents}
    pole.reset(seed=0)

    def episode() -> None:
        env.reset()
        while env.agents:
            env.step(actions)

    def balancing() -> None:
        for step in range(40):
            if any(pole.step(step % 2)[2:4]):
                pole.reset()

    pairs = [(median_seconds(balancing, 50), median_seconds(episode, 50)) for _ in range(40)]
    theirs, ours = 40 / np.median(pairs, axis=0)
    yield _rates("steps through the PettingZoo API, six agents", "Gymnasium's CartPole", theirs, ours)


def vector_envs() -> Iterator[Row]:
    import torch
    from torchrl.envs import PettingZooWrapper

    torch.set_num_threads(1)
    economy, worlds = econ_env.make("macro-v0"), 1024
    env, by_role = econ_env.vector_env(economy, worlds), random_actions(economy, worlds)
    actions = {
        agent: by_role[name][:, n].copy() for name, role in economy.roles.items() for n, agent in enumerate(role.agents)
    }

    def episode() -> None:
        env.reset(seed=0)
        for _ in range(economy.horizon):
            env.step(actions)

    pairs = [(episode_seconds(economy, worlds, 3), median_seconds(episode, 3)) for _ in range(15)]
    bare, ours = worlds * economy.horizon / np.median(pairs, axis=0)
    yield _rates("steps through `vector_env`, 1,024 worlds of `macro-v0`", "the bare economy", bare, ours)

    wrapper = PettingZooWrapper(econ_env.parallel_env("macro-v0"), use_mask=True, return_state=True, seed=0)
    native = training.torchrl_env(economy, worlds)
    theirs, ours = (median_seconds(lambda own=own: own.rollout(economy.horizon), 7) for own in (wrapper, native))
    rates = economy.horizon / theirs, worlds * economy.horizon / ours
    yield _rates("a random rollout of `torchrl_env`, the same worlds", "TorchRL's PettingZoo wrapper", *rates)


def learning() -> Iterator[Row]:
    rates = json.loads(run_python("-m", "benchmarks.jax_ppo").output)
    yield _rates("PPO's agent-steps, in CPU time", "jitted JAX, with no economy", rates["jax"], rates["ours"])


def rllib() -> Iterator[Row]:
    from benchmarks.rllib import stock_rllib

    economy = econ_env.make("macro-v0", **SKILLS)

    def rate(trainer: Any) -> float:
        trainer.train_all(training.JointTask(economy, 20, 0))
        spent = seconds(lambda: trainer.train_all(training.JointTask(economy, RLLIB_EPISODES, 0)))
        return RLLIB_EPISODES * economy.horizon / spent

    with training.start_ray():
        stock, batched = rate(stock_rllib(RLLIB_EPISODES, economy.horizon)), rate(training.RLlib())
    yield _rates("steps of independent MARL with `--trainer rllib`", "stock RLlib", stock, batched)
    yield _rates(
        "those of our PPO, with the same 64 × 64 networks", "stock RLlib", stock, rate(training.PPO(hidden=(64, 64)))
    )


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
        yield timed_row("a table of 9⁴ profiles × 10 episodes", "its matrix products alone", seconds(products), ours)


def nash() -> Iterator[Row]:
    from open_spiel.python.algorithms.projected_replicator_dynamics import projected_replicator_dynamics

    games, solutions, theirs = [np.random.default_rng(seed).random((4, 9, 9, 9, 9)) for seed in range(30)], [], []
    ours = statistics.median(seconds(lambda game=game: solutions.append(psro.solve(game))) for game in games)
    peer = seconds(lambda: theirs.extend(projected_replicator_dynamics(list(games[0]))))
    work = f"Nash, 9 × 9 × 9 × 9, to a regret under {max(own.regret.max() for own in solutions):.0e}"
    yield timed_row(work, f"OpenSpiel's replicator dynamics, to {psro.regret(games[0], theirs).max():.2f}", peer, ours)


def life_cycle() -> Iterator[Row]:
    scenario = load_scenario("life_cycle")
    settings = scenario.estimate
    assert settings is not None
    ours, point = Model(scenario, settings), np.array([0.75, 1 / 3])  # β 1, ρ 4
    theirs = hark.consumer(1.0, 4.0, aXtraCount=48, AgentCount=settings.episodes, T_sim=36)
    theirs.track_vars, theirs.sim_death = ["bNrm"], lambda: np.zeros(settings.episodes, bool)
    with one_blas_thread():
        times = median_seconds(lambda: hark.medians(theirs), 15), median_seconds(lambda: ours.simulate(point), 30)
    yield timed_row("one evaluation of the life-cycle loss, 10,000 lives", "HARK", *times)
