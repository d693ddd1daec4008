"""The trainer `no_regret`. It suits few fields, payoffs that jump, and play that mixes."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.keyed import derive_seed, episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.basic import Random
from policies.policy import Policy
from policies.profiles import Player, Profile, players
from psro.games.ranges import why_no_ranges
from psro.responses.one_shot import survey, surveyed_episodes
from psro.responses.oracle import ResponseTask, Trained
from psro.responses.revision import MOST_CELLS
from training.trainers.no_regret.learner import GridLearner
from training.trainers.protocol import JointTask

LEVELS = (8, 48)  # of a continuous action: the least and the most
ROUNDS = (10, 600)
FIRST_PASS = 0.15  # of the budget, to find where continuous play is
BURN_IN = 1 / 3  # of the rounds, which the average leaves out


def why_unsuited(economy: Economy, learners: Sequence[Player]) -> str | None:
    """Why a grid cannot hold the policies of those players, or None if it can."""
    if reason := next(filter(None, (why_no_ranges(economy.roles[player.role]) for player in learners)), None):
        return reason
    for player in learners:
        if player.team_size > 1:
            return f'the agents of {player.name} deviate together, and it changes one at a time (players = "symmetric")'
        if not economy.roles[player.role].observation_fields:
            return f"{player.role} has no observation, and needs at least a constant one"
        surveyed = survey(economy, dict.fromkeys(economy.roles, Random()), player, 0)
        if not len(surveyed.points):
            return f"{player.role} never has a choice"
        if surveyed.cells_needed > MOST_CELLS:
            return f"{player.role} observes too many fields"
    return None


def pilot_episodes(economy: Economy) -> int:
    """What self-play spends beside its budget: a survey to see that it suits, and two before each pass."""
    learners = players(economy, "symmetric")
    passes = 1 if all(economy.roles[player.role].choices for player in learners) else 2
    return (1 + 2 * passes) * sum(surveyed_episodes(economy, player) for player in learners)


@dataclass
class _SelfPlay:
    economy: Economy
    learners: Sequence[Player]
    others: Profile
    seed: int
    progress: Callable[[int], None] | None = None
    episodes: int = 0  # so far
    steps: int = 0

    def _profile(self, policies: Mapping[str, Policy]) -> Profile:
        profile = self.others
        for player in self.learners:
            profile = Player(*player).deviating(self.economy, profile, policies.get(player.name, Random()))
        return profile

    def run(self, episodes: int, start: Mapping[str, Policy], *, imitates: bool) -> dict[str, Policy]:
        """One pass, with intervals that are narrow where `start` plays. Players learn in turn."""
        each = episodes / len(self.learners)
        seed = derive_seed(self.seed, self.episodes)
        levels = int(np.clip(each ** (1 / 3) / 2, *LEVELS))
        learners = {}
        for player in self.learners:
            surveys = [survey(self.economy, self._profile(own), player, seed) for own in ({}, start)]
            learners[player.name] = GridLearner(
                self.economy, player, surveys, levels, imitates and player.name in start
            )
        playing = {name: learner.policy() for name, learner in learners.items()}
        families = {name: each / len(learner.ranges.low) for name, learner in learners.items()}
        rounds = int(np.clip(math.sqrt(min(families.values())), *ROUNDS))
        for number in range(rounds):
            for name, learner in learners.items():
                keys = episode_keys(derive_seed(seed, number, name), max(int(families[name] / rounds), 2))
                learner.learn(self._profile(playing), keys, weight=float(number >= BURN_IN * rounds))
                playing[name] = learner.policy()
            if self.progress:
                self.progress(self.episodes + episodes * (number + 1) // rounds)
        self.episodes += episodes
        self.steps += sum(learner.steps for learner in learners.values())
        return {name: learner.policy(averaged=True) for name, learner in learners.items()}

    @one_blas_thread()
    def train(self, episodes: int, start: Mapping[str, Policy]) -> dict[str, Trained]:
        if reason := why_unsuited(self.economy, self.learners):
            raise InputError(f"The trainer no_regret cannot learn in {self.economy.name}: {reason}.")
        imitates = bool(start)
        if not start and not all(self.economy.roles[player.role].choices for player in self.learners):
            start = self.run(int(FIRST_PASS * episodes), {}, imitates=False)
        found = self.run(episodes - self.episodes, start, imitates=imitates)
        return {name: Trained(policy, steps=self.steps) for name, policy in found.items()}


class NoRegret:
    """Learns a chance for each action in each cell of the observation. It has no settings."""

    def train_all(self, task: JointTask) -> dict[str, Trained]:
        learners = players(task.economy, "symmetric")
        return _SelfPlay(task.economy, learners, {}, task.seed, task.progress).train(task.episodes, task.start or {})

    def best_response(self, task: ResponseTask) -> Trained:
        start = {task.player.name: task.start} if task.start else {}
        trained = _SelfPlay(task.economy, [task.player], task.others, task.seed).train(task.episodes, start)
        return trained[task.player.name]
