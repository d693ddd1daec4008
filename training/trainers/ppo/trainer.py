"""The training loop: play a batch of episodes, update every learner, repeat."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from econ_env.keyed import derive_seed, episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.extrapolation import with_training_range
from policies.policy import Policy
from policies.profiles import Player, Profile, players
from psro.games.episodes import episode_length
from psro.responses.oracle import Milestones, ResponseTask, Trained
from training.trainers.ppo.experience import collect
from training.trainers.ppo.learner import Learner, gradient_on
from training.trainers.ppo.settings import PPOSettings
from training.trainers.protocol import JointTask

CHECKPOINT_LAYOUT = "averaged"  # a training that another learner left unfinished starts again

# Continuous actions never stop wandering, and where agents make prices together the last step can land far out.
# So the result is the mean of the last networks (Polyak and Juditsky 1992), once they have had time to learn.
AVERAGED_SHARE = 0.4
LEARNING_BATCHES = 100


class PPO(PPOSettings):
    """The built-in trainer: proximal policy optimisation (Schulman et al. 2017) on batches of worlds.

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
        if crowd := task.economy.with_peers():
            budget = JointTask(crowd, task.episodes, task.seed)
            trained = self._train(budget, {players(crowd)[0]: task.start}, {}, as_team=False)[task.player.name]
            return replace(trained, curve=trained.curve / [1, len(crowd.agents)])
        budget = JointTask(task.economy, task.episodes, task.seed)
        return self._train(budget, {task.player: task.start}, task.others, as_team=True)[task.player.name]

    def train_all(self, task: JointTask) -> dict[str, Trained]:
        """Train a policy for each role at once, with every agent learning from its own reward."""
        return self._train(task, dict.fromkeys(players(task.economy)), {}, as_team=False)

    @one_blas_thread()
    def _train(
        self, task: JointTask, starts: Mapping[Player, Policy | None], others: Profile, *, as_team: bool
    ) -> dict[str, Trained]:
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
        milestones = {player: Milestones(task.episodes) for player in learners}
        done = steps = 0
        if task.checkpoint and (saved := task.checkpoint.load()) and saved[-1] == CHECKPOINT_LAYOUT:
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

        trained = {}
        for index, (player, learner) in enumerate(learners.items()):
            final = with_training_range(learner.settled(), economy, player)
            curve = np.column_stack([ends, payoffs[:, index]])
            trained[player.name] = Trained(final, curve, steps, milestones[player].finish(final))
        return trained
