"""The training loop: play a batch of episodes, update every learner, repeat."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from econ_env.errors import InputError
from econ_env.keyed import derive_seed, episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.extrapolation import with_training_range
from policies.neural import Neural
from policies.policy import Policy
from policies.profiles import Player, Profile, players
from psro.games.episodes import episode_length
from psro.responses.oracle import Milestones, ResponseTask, Trained
from training.trainers.newton.basis import is_rule
from training.trainers.newton.refinement import Refinement, schedule
from training.trainers.ppo.experience import collect
from training.trainers.ppo.learner import Learner, gradient_on
from training.trainers.ppo.settings import PPOSettings
from training.trainers.protocol import JointTask

CHECKPOINT_LAYOUT = "averaged"  # a training that another learner left unfinished starts again

# Continuous actions never stop wandering, and where agents make prices together the last step can land far out.
# So the result is the mean of the last networks (Polyak and Juditsky 1992), once they have had time to learn.
AVERAGED_SHARE = 0.4
LEARNING_BATCHES = 100

# Of the bonus. Agents who learn together must keep their options open while the others change, but against fixed
# policies that only costs a short training its precision.
RESPONSE_ENTROPY = 0.3

# Before the precise stage, PPO need only find the right region.
ROUGH_SHARES = (0.75, 0.4)  # of the budget: the first that leaves enough
MOST_ROUGH_EPISODES = 20_000  # some hundreds of batches
ROUGH_DECISIONS, FEWEST_ROUGH_EPISODES = 1_000_000, 100  # the most that it takes for that, where agents are many


def _refined(
    refinement: Refinement,
    task: JointTask,
    spent: int,
    trained: Mapping[Player, Trained],
    milestones: Mapping[Player, Milestones],
) -> dict[Player, Trained]:
    """`trained`, after the precise stage has had the rest of the budget. If that did harm, the networks stay,
    less their exploration.
    """
    starts = {player: cast(Neural, trained[player].policy) for player in refinement.plan.players}
    curves = {player: list(result.curve) for player, result in trained.items()}

    def report(share: float, networks: Mapping[Player, Neural], payoffs: Mapping[Player, float]) -> None:
        episodes = int(spent + share * (task.episodes - spent))
        for player, network in networks.items():
            milestones[player].offer(episodes, network)
            curves[player].append([episodes, payoffs[player]])
        if task.progress:
            task.progress(episodes)

    finals = refinement.run(starts, report)
    return {
        player: Trained(
            finals.get(player, result.policy), np.array(curves[player]), (result.steps or 0) + refinement.steps
        )
        for player, result in trained.items()
    }


class PPO(PPOSettings):
    """The built-in trainer: proximal policy optimisation (Schulman et al. 2017) on batches of worlds.

    Continuous actions are then made precise by Newton steps on their value.

    Its keywords are the keys of a scenario's `[ppo]` table.

    Examples
    --------
    >>> import econ_env, training
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> trained = training.PPO(hidden=(16,)).train_all(training.JointTask(economy, episodes=20, seed=0))
    >>> profile = {role: own.policy for role, own in trained.items()}
    """

    def model_post_init(self, context: object, /) -> None:
        gradient_on(self.device)

    def best_response(self, task: ResponseTask) -> Trained:
        """Train one player against the task's fixed policies, on that player's whole payoff."""
        ppo = self.model_copy(update={"entropy": RESPONSE_ENTROPY * self.entropy})
        if crowd := task.economy.with_peers():
            budget = JointTask(crowd, task.episodes, task.seed)
            trained = ppo._train(budget, {players(crowd)[0]: task.start}, {}, as_team=False)[task.player.name]
            return replace(trained, curve=trained.curve / [1, len(crowd.agents)])
        budget = JointTask(task.economy, task.episodes, task.seed)
        return ppo._train(budget, {task.player: task.start}, task.others, as_team=True)[task.player.name]

    def train_all(self, task: JointTask) -> dict[str, Trained]:
        """Train a policy for each role at once, with every agent learning from its own reward."""
        return self._train(task, dict.fromkeys(players(task.economy)), {}, as_team=False)

    @one_blas_thread()
    def _train(
        self, task: JointTask, starts: Mapping[Player, Policy | None], others: Profile, *, as_team: bool
    ) -> dict[str, Trained]:
        """PPO, and then for continuous actions the precise stage, if the budget has room for it."""
        economy, milestones = task.economy, {player: Milestones(task.episodes) for player in starts}
        for player in starts:
            if not economy.roles[player.role].observation_fields:
                raise InputError(f"PPO needs an observation, and {player.role} has none. Give it a constant.")
        continuous = [player for player in starts if not economy.roles[player.role].choices]
        most = 0 if all(map(is_rule, starts.values())) else task.episodes
        if len(continuous) == len(starts):
            decisions = episode_length(economy) * sum(len(player.agents) for player in starts)
            most = min(most, max(ROUGH_DECISIONS // decisions, FEWEST_ROUGH_EPISODES), MOST_ROUGH_EPISODES)
        for share in ROUGH_SHARES:
            rough = min(int(share * task.episodes), most)
            if plan := schedule(economy, continuous, task.episodes - rough, as_team=as_team) if self.refine else None:
                break
        if plan and not rough:
            trained = {player: Trained(cast(Policy, start), steps=0) for player, start in starts.items()}
        else:
            trained = self._optimise(
                replace(task, episodes=rough) if plan else task, starts, others, as_team, milestones
            )
        if plan:
            for player in starts.keys() - continuous:
                others = player.deviating(economy, others, trained[player].policy)
            refinement = Refinement(economy, others, plan, derive_seed(task.seed, "refinement"), as_team=as_team)
            trained = _refined(refinement, task, rough, trained, milestones)
        finals = {player: with_training_range(result.policy, economy, player) for player, result in trained.items()}
        return {
            player.name: replace(trained[player], policy=final, earlier=milestones[player].finish(final))
            for player, final in finals.items()
        }

    def _optimise(
        self,
        task: JointTask,
        starts: Mapping[Player, Policy | None],
        others: Profile,
        as_team: bool,
        milestones: Mapping[Player, Milestones],
    ) -> dict[Player, Trained]:
        economy = task.economy
        agents = 1 if as_team else min(len(player.agents) for player in starts)
        continuous = not any(economy.roles[own.role].choices for own in starts)
        sizes = self.batch_sizes(task.episodes, agents, continuous, episode_length(economy))
        self.check_batch(economy, task.episodes)
        settings = self.model_copy(update={"minibatches": self.minibatches_for(len(sizes))})
        learners = {
            player: Learner(economy.roles[player.role], settings, start, derive_seed(task.seed, "weights", player.name))
            for player, start in starts.items()
        }
        ends, first_averaged = np.cumsum(sizes), max((1 - AVERAGED_SHARE) * len(sizes), LEARNING_BATCHES)
        payoffs = np.zeros((len(sizes), len(learners)))
        done = steps = 0
        if (
            task.checkpoint
            and (saved := task.checkpoint.load())
            and saved[-1] == CHECKPOINT_LAYOUT
            and len(saved[2]) == len(sizes)
        ):
            done, steps, payoffs[:], states, _ = saved
            for learner, state in zip(learners.values(), states, strict=True):
                learner.restore(state)

        def snapshot() -> list[object]:
            return [done, steps, payoffs, [learner.state() for learner in learners.values()], CHECKPOINT_LAYOUT]

        while done < len(sizes):
            keys = episode_keys(derive_seed(task.seed, "training"), range(ends[done] - sizes[done], ends[done]))
            for learner in learners.values():
                learner.remaining = 1 - done / len(sizes)
            played = {player: learner.policy() for player, learner in learners.items()}
            for player, policy in played.items():
                milestones[player].offer(ends[done] - sizes[done], policy)
            siblings = min(self.siblings, len(keys))
            for index, (player, experience) in enumerate(collect(economy, others, played, keys, siblings).items()):
                payoffs[done, index] = experience.payoff()
                families = (experience.pooled() if as_team else experience).in_families(siblings)
                seed = derive_seed(task.seed, "shuffle", player.name, done)
                learners[player].update(played[player], families, economy.endless, seed)
                if done >= first_averaged and not economy.roles[player.role].choices:
                    learners[player].add_to_average()
            done, steps = done + 1, steps + len(keys) * len(experience.rewards)
            if task.progress:
                task.progress(int(ends[done - 1]))
            if task.checkpoint:
                task.checkpoint.offer(snapshot)

        return {
            player: Trained(learner.settled(), np.column_stack([ends, payoffs[:, index]]), steps)
            for index, (player, learner) in enumerate(learners.items())
        }
