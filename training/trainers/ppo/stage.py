"""PPO's loop: play a batch of episodes, update every learner, repeat."""

from collections.abc import Mapping
from typing import Any

from econ_env.economy import Economy
from econ_env.keyed import derive_seed, episode_keys
from policies.neural import Neural
from policies.policy import Policy
from policies.profiles import Player, Profile
from training.trainers.plan import PPOStage
from training.trainers.ppo.learner import Learner
from training.trainers.ppo.settings import PPOSettings
from training.trainers.rollouts.siblings import collect

# Continuous actions never stop wandering, and where agents make prices together the last step can land far out.
# So the result is the mean of the last networks (Polyak and Juditsky 1992), once they have had time to learn.
AVERAGED_SHARE = 0.4
LEARNING_BATCHES = 100
BATCH_GROWTH = 1.2  # after each batch whose halves disagree. If they agree, the next shrinks by as much.


class PPOTraining:
    """One stage of a training, as `staged.py` runs it."""

    def __init__(
        self,
        economy: Economy,
        others: Profile,
        starts: Mapping[Player, Policy | None],
        plan: PPOStage,
        settings: PPOSettings,
        seed: int,
        *,
        as_team: bool,
    ) -> None:
        self.economy, self.others, self.plan, self.seed, self.as_team = economy, others, plan, seed, as_team
        self.settings = settings.model_copy(update={"minibatches": plan.minibatches})
        self.learners = {
            player: Learner(economy.roles[player.role], self.settings, start, derive_seed(seed, "weights", player.name))
            for player, start in starts.items()
        }
        self.batches = self.episodes = self.steps = 0  # of the plan's batches, so far
        # How many of them are played as one. One small, unlucky batch can end all exploring, so they begin large.
        self.merged = float(plan.most_merged)

    @property
    def finished(self) -> bool:
        return self.batches == len(self.plan.batches)

    def advance(self) -> tuple[dict[Player, Neural], dict[Player, float]]:
        """Learn from one batch. Return the policies that played it, and their payoffs."""
        economy, plan = self.economy, self.plan
        sizes = plan.batches[self.batches : self.batches + int(self.merged)]
        keys = episode_keys(derive_seed(self.seed, "training"), range(self.episodes, self.episodes + sum(sizes)))
        for learner in self.learners.values():
            learner.remaining = 1 - self.batches / len(plan.batches)
        played = {player: learner.policy() for player, learner in self.learners.items()}
        siblings = min(self.settings.siblings, len(keys))
        payoffs = {}
        noisy = []
        is_averaged = self.batches >= max((1 - AVERAGED_SHARE) * len(plan.batches), LEARNING_BATCHES)
        adapts = plan.most_merged > 1
        for player, experience in collect(economy, self.others, played, keys, siblings).items():
            payoffs[player] = experience.payoff()
            families = (experience.pooled() if self.as_team else experience).in_families(siblings)
            seed = derive_seed(self.seed, "shuffle", player.name, self.batches)
            noisy.append(self.learners[player].update(played[player], families, economy.endless, seed, adapts))
            if is_averaged and not economy.roles[player.role].choices:
                self.learners[player].add_to_average()
        factor = BATCH_GROWTH if any(noisy) else 1 / BATCH_GROWTH
        self.merged = min(max(self.merged * factor, 1.0), plan.most_merged)
        self.batches += len(sizes)
        self.episodes += len(keys)
        self.steps += len(keys) * len(experience.rewards)
        return played, payoffs

    def policies(self) -> dict[Player, Neural]:
        return {player: learner.final_policy() for player, learner in self.learners.items()}

    def state(self) -> list[Any]:
        learners = [[learner.remaining, learner.state()] for learner in self.learners.values()]
        return [self.batches, self.episodes, self.steps, self.merged, learners]

    def restore(self, state: list[Any]) -> None:
        self.batches, self.episodes, self.steps, self.merged, learners = state
        for learner, (remaining, own) in zip(self.learners.values(), learners, strict=True):
            learner.restore(own)
            learner.remaining = remaining
