"""Carries out the plan of a training: its stages in turn, with checkpoints, progress, and any going back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError
from econ_env.keyed import derive_seed
from econ_env.utils.blas import one_blas_thread
from policies.adjusted import unadjusted
from policies.extrapolation import with_training_range
from policies.mixture import support
from policies.neural import Neural
from policies.policy import Policy
from policies.profiles import Player, Profile, Representative
from psro.games.episodes import uncut
from psro.games.payoffs import Trial
from psro.intervals import mean_interval
from psro.jobs import StepCounter
from psro.responses.oracle import Milestones, Trained
from training.trainers.actor_critic.stage import ActorCriticTraining
from training.trainers.plan import ActorCriticStage, PPOStage, Stage, TrainingPlan, names_of
from training.trainers.ppo.settings import PPOSettings
from training.trainers.ppo.stage import PPOTraining
from training.trainers.protocol import JointTask

CHECKPOINT_LAYOUT = "stages"  # a training that another learner left unfinished starts again
TRIFLE = 0.01  # of the deviation of a payoff between episodes: a smaller loss is no reason to go back
DISASTER = 0.1  # of the same. Rare disasters swell the error as much as the mean, so a larger loss need not be clear.


@dataclass
class _Progress:
    """What the finished stages have left, by player's name, and the learning curves up to now."""

    policies: dict[str, Policy | None]
    curves: dict[str, list[list[float]]]
    notes: list[str] = field(default_factory=list)
    stages: int = 0
    steps: int = 0
    settled: bool = True


def _network_in(policy: Policy) -> Neural | None:
    """The network that carries most weight in `policy`, if any does."""
    members = (unadjusted(member) for member, _ in support(policy))
    return next((member for member in members if isinstance(member, Neural)), None)


def _without_exploration(policy: Policy) -> Policy:
    return policy.model_copy(update={"greedy": True}) if isinstance(policy, Neural) else policy


def _is_worth_going_back(stage: ActorCriticStage, start: Array, result: Array) -> bool:
    """Given one player's payoffs `[episode]` with each.

    Kinks are kept unless the loss is clear or large. The rules of a game are judged by one deviator an episode, and so
    very noisily: they are kept unless it is clear.
    """
    gain = mean_interval(start - result, among=len(stage.players))
    spread = start.std()
    if stage.is_alone and gain.value > (DISASTER if stage.kinks else TRIFLE) * spread:
        return True
    return bool(gain.low > TRIFLE * spread)


class _Training:
    def __init__(
        self,
        plan: TrainingPlan,
        settings: PPOSettings,
        task: JointTask,
        starts: Mapping[Player, Policy | None],
        others: Profile,
    ) -> None:
        self.plan, self.settings, self.task, self.others = plan, settings, task, others
        self.economy: Economy = task.economy
        self.milestones = {player: Milestones(task.episodes) for player in starts}
        policies = {player.name: start for player, start in starts.items()}
        self.progress = _Progress(policies, {player.name: [] for player in starts}, list(plan.skipped))

    def run(self) -> dict[str, Trained]:
        state = self._resume()
        for stage in self.plan.stages[self.progress.stages :]:
            if isinstance(stage, PPOStage):
                self._run_ppo(stage, state)
            else:
                self._run_actor_critic(stage, state)
            self.progress.stages += 1
            state = None  # only the stage that was interrupted has one
        progress, trained = self.progress, {}
        for player, milestones in self.milestones.items():
            final = with_training_range(cast(Policy, progress.policies[player.name]), self.economy, player)
            curve = np.reshape(progress.curves[player.name], (-1, 2))
            trained[player.name] = Trained(
                final, curve, progress.steps, milestones.finish(final), tuple(progress.notes), settled=progress.settled
            )
        return trained

    def _resume(self) -> Any:
        """Take up the checkpoint, if it is of this plan. Return the state of the stage that it was in."""
        saved = self.task.checkpoint.load() if self.task.checkpoint else None
        if not saved or saved[-2:] != [self.plan.entry(), CHECKPOINT_LAYOUT]:
            return None
        progress, state, _, _ = saved
        self.progress = _Progress(**progress)
        return state

    def _play(self, stage: Stage, training: PPOTraining | ActorCriticTraining, state: Any) -> dict[Player, Neural]:
        task, progress = self.task, self.progress
        earlier = sum(own.episodes for own in self.plan.stages[: progress.stages])
        if state is not None:
            training.restore(state)
        while not training.finished:
            before = earlier + training.episodes
            played, payoffs = training.advance()
            for player in stage.players:
                self.milestones[player].offer(before, played[player])
                progress.curves[player.name].append([earlier + training.episodes, payoffs[player]])
            if task.progress:
                task.progress(earlier + training.episodes)
            if task.checkpoint:
                task.checkpoint.offer(lambda: [vars(progress), training.state(), self.plan.entry(), CHECKPOINT_LAYOUT])
        progress.steps += training.steps
        return training.policies()

    def _run_ppo(self, stage: PPOStage, state: Any) -> None:
        given = {player: self.progress.policies[player.name] for player in stage.players}
        starts = {player: start and _network_in(start) for player, start in given.items()}
        training = PPOTraining(
            self.economy, self.others, starts, stage, self.settings, self.task.seed, as_team=self.plan.as_team
        )
        results = self._play(stage, training, state)
        self.progress.policies |= {player.name: network for player, network in results.items()}
        if afresh := [player for player, start in given.items() if start and not starts[player]]:
            self.progress.notes.append(f"PPO can continue only a network, so {names_of(afresh)} began from nothing.")
        if in_part := [player for player, start in starts.items() if start and start is not given[player]]:
            self.progress.notes.append(f"PPO continued only the heaviest network in the start of {names_of(in_part)}.")

    def _run_actor_critic(self, stage: ActorCriticStage, state: Any) -> None:
        progress, others = self.progress, self.others
        policies = {player: cast(Policy, progress.policies[player.name]) for player in self.milestones}
        starts = {player: _without_exploration(policies[player]) for player in stage.players}
        for player in policies.keys() - starts.keys():
            others = player.deviating(self.economy, others, policies[player])
        seed = derive_seed(self.task.seed, "actor-critic", progress.stages)
        training = ActorCriticTraining(self.economy, others, starts, stage, seed, as_team=self.plan.as_team)
        results: Mapping[Player, Policy] = self._play(stage, training, state)

        if harmed := self._gain_by_going_back(stage, others, results, starts, seed):
            results, progress.settled = starts, False
            progress.notes.append(
                f"The result of {stage.learner} was thrown away, since {names_of(harmed)} did better before it."
            )
        elif stage is self.plan.stages[-1] and (moving := training.unsettled()):
            progress.settled = False
            progress.notes.append(
                f"Training had not settled: the rule of {names_of(moving)} was still moving at the end, so this may be "
                "no equilibrium. Give it more episodes, or begin from the run of a nearby economy."
            )
        progress.policies |= {player.name: policy for player, policy in results.items()}

    def _gain_by_going_back(
        self,
        stage: ActorCriticStage,
        others: Profile,
        results: Mapping[Player, Policy],
        starts: Mapping[Player, Policy],
        seed: int,
    ) -> list[Player]:
        """The players who had better keep their start. That can be so where payoffs jump, or much is hidden."""
        profile, counter, harmed = others, StepCounter(), []
        for player, result in results.items():
            profile = player.deviating(self.economy, profile, result)
        economy = uncut(self.economy)  # or running down its stocks before the horizon would pass for a gain
        trial = Trial(economy, profile, derive_seed(seed, "check"), counter)
        episodes = range(max(stage.check_episodes * self.economy.horizon // economy.horizon // (2 * len(starts)), 2))
        for player, start in starts.items():
            deviator = player if self.plan.as_team or len(player.agents) == 1 else Representative(*player)
            payoffs = trial.deviating(deviator, [start, results[player]], episodes)
            if _is_worth_going_back(stage, *payoffs.T):
                harmed.append(player)
        self.progress.steps += counter.steps
        return harmed


@one_blas_thread()
def train(
    plan: TrainingPlan, settings: PPOSettings, task: JointTask, starts: Mapping[Player, Policy | None], others: Profile
) -> dict[str, Trained]:
    """Train the players of `starts`, each from its policy or from nothing, while the `others` keep to theirs."""
    for player in starts:
        if not task.economy.roles[player.role].observation_fields:
            raise InputError(f"PPO needs an observation, and {player.role} has none. Give it a constant.")
    plan.check_memory()
    return _Training(plan, settings, task, starts, others).run()
