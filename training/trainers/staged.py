"""Carries out the plan of a training: its stages in turn, with checkpoints and progress."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from econ_env.errors import InputError
from econ_env.keyed import derive_seed
from econ_env.utils.blas import one_blas_thread
from policies.extrapolation import with_training_range
from policies.neural import Neural
from policies.policy import Policy
from policies.profiles import Player, Profile
from psro.responses.oracle import Milestones, Trained
from training.trainers.newton.refinement import Refinement
from training.trainers.plan import TrainingPlan
from training.trainers.ppo.settings import PPOSettings
from training.trainers.ppo.stage import PPOTraining
from training.trainers.protocol import JointTask

CHECKPOINT_LAYOUT = "staged"  # a training that another learner left unfinished starts again


@one_blas_thread()
def train(
    plan: TrainingPlan, settings: PPOSettings, task: JointTask, starts: Mapping[Player, Policy | None], others: Profile
) -> dict[str, Trained]:
    economy, milestones = task.economy, {player: Milestones(task.episodes) for player in starts}
    for player in starts:
        if not economy.roles[player.role].observation_fields:
            raise InputError(f"PPO needs an observation, and {player.role} has none. Give it a constant.")
    plan.check_memory()
    curves: dict[str, list[list[float]]] = {player.name: [] for player in starts}
    networks, steps = cast(dict[Player, Neural], dict(starts)), 0

    def record(before: int, after: int, played: Mapping[Player, Neural], payoffs: Mapping[Player, float]) -> None:
        for player, network in played.items():
            milestones[player].offer(before, network)
            curves[player.name].append([after, payoffs[player]])
        if task.progress:
            task.progress(after)

    if plan.ppo:
        stage = PPOTraining(economy, others, starts, plan.ppo, settings, task.seed, as_team=plan.as_team)
        if task.checkpoint and (saved := task.checkpoint.load()) and saved[-1] == CHECKPOINT_LAYOUT:
            stage.restore(saved[0])
            curves = saved[1]
        while not stage.finished:
            before = stage.episodes
            played, payoffs = stage.advance()
            record(before, stage.episodes, played, payoffs)
            if task.checkpoint:
                task.checkpoint.offer(lambda: [stage.state(), curves, CHECKPOINT_LAYOUT])
        networks, steps = stage.policies(), stage.steps
    if plan.precise:
        for player in starts.keys() - plan.precise.players:
            others = player.deviating(economy, others, networks[player])
        seed = derive_seed(task.seed, "refinement")
        refinement = Refinement(economy, others, plan.precise, seed, as_team=plan.as_team)

        def report(share: float, played: Mapping[Player, Neural], payoffs: Mapping[Player, float]) -> None:
            episodes = int(plan.rough_episodes + share * (task.episodes - plan.rough_episodes))
            record(episodes, episodes, played, payoffs)

        networks |= refinement.run({player: networks[player] for player in plan.precise.players}, report)
        steps += refinement.steps
    finals = {player: with_training_range(network, economy, player) for player, network in networks.items()}
    return {
        player.name: Trained(final, np.reshape(curves[player.name], (-1, 2)), steps, milestones[player].finish(final))
        for player, final in finals.items()
    }
