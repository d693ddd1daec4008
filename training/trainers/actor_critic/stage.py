"""The actor-critic's loop: all players explore together, and each then takes a damped step."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import derive_seed
from policies.neural import Neural
from policies.policy import Policy
from policies.profiles import Player, Profile
from training.trainers.actor_critic.averaging import Round, has_settled, mean_rule
from training.trainers.actor_critic.imitation import imitate, watch
from training.trainers.actor_critic.learner import Learner
from training.trainers.actor_critic.pace import Pace
from training.trainers.actor_critic.rule import Rule
from training.trainers.actor_critic.tuning import FOR_ONE_ROLE, FOR_SEVERAL_ROLES
from training.trainers.plan import ActorCriticStage
from training.trainers.rollouts.twins import Batch, Lives, explore


def _met(lives: Lives, rows: int, generator: np.random.Generator) -> Array:
    """Some of the observations `[row, field]` on which the agents acted."""
    seen = lives.observations[:-1, 0][lives.alive[:-1, 0]]
    return seen[generator.permutation(len(seen))[:rows]]


class ActorCriticTraining:
    """One stage of a training, as `staged.py` runs it. It begins by imitating the `starts`."""

    def __init__(
        self,
        economy: Economy,
        others: Profile,
        starts: Mapping[Player, Policy],
        plan: ActorCriticStage,
        seed: int,
        *,
        as_team: bool,
    ) -> None:
        self.economy, self.others, self.plan, self.seed, self.as_team = economy, others, plan, seed, as_team
        self.tuning = tuning = FOR_SEVERAL_ROLES if len(starts) > 1 else FOR_ONE_ROLE
        self.rounds, self.spent = 0, plan.smallest_batch  # in families
        self.batch = float(plan.smallest_batch)
        self.averaged: dict[str, list[Round]] = {player.name: [] for player in starts}
        self.met: dict[str, list[Array]] = {player.name: [] for player in starts}  # in those rounds

        profile = others
        exploration = math.sqrt(math.prod(tuning.exploration_range))
        for player, start in starts.items():
            profile = player.deviating(economy, profile, start)
        plays, self.steps = watch(economy, profile, starts, self._next_batch(exploration), derive_seed(seed, "watch"))
        generator = np.random.default_rng(derive_seed(seed, "kinks"))
        self.learners = {
            player: Learner(
                imitate(start, plays[player], plan.kinks, generator),
                Pace(plan.damping, plan.least_ridge, exploration),
                tuning,
                optimistic=not plan.is_alone,
            )
            for player, start in starts.items()
        }

    @property
    def finished(self) -> bool:
        return self.plan.families - self.spent < self.plan.smallest_batch

    @property
    def episodes(self) -> int:
        """Of the stage's budget, so far."""
        return self.plan.episodes if self.finished else self.plan.episodes * self.spent // self.plan.families

    def _next_batch(self, exploration: float) -> Batch:
        families = min(int(self.batch), self.plan.families - self.spent)
        return Batch(families, self.plan.periods, self.plan.explorers, exploration, self.as_team)

    def _needs_kinks(self) -> bool:
        """If one player's rule has kinks, so has the economy that the others answer."""
        if not self.plan.kinks or self.spent > self.plan.families / 2:  # later kinks would have no time to settle
            return False
        if self.rounds <= 2:  # the first critics are too rough
            return False
        if any(own.pace.linear_length > 1 for own in self.learners.values()):  # so far off, play is yet to move on
            return False
        if not self.tuning.needs_evidence_for_kinks:
            return True
        return any(own.straightness.is_refuted or not own.rule.is_straight for own in self.learners.values())

    def advance(self) -> tuple[dict[Player, Neural], dict[Player, float]]:
        """Play one round. Return the rules that played it, and their payoffs."""
        # All explore alike, or the noise of one would drown what another's does.
        logs = [math.log(learner.pace.exploration) for learner in self.learners.values()]
        batch = self._next_batch(math.exp(sum(logs) / len(logs)))
        played = {player: learner.rule.network() for player, learner in self.learners.items()}
        lives, steps = explore(self.economy, self.others, played, batch, derive_seed(self.seed, "round", self.rounds))
        generator = np.random.default_rng(derive_seed(self.seed, "sample", self.rounds))
        self.rounds, self.spent, self.steps = self.rounds + 1, self.spent + batch.families, self.steps + steps

        is_averaged = self.finished or self.spent > (1 - self.plan.averaged_share) * self.plan.families
        rows = math.ceil(self.tuning.sampled_rows * batch.families / (self.plan.averaged_share * self.plan.families))
        placing_kinks = self._needs_kinks()
        for player, learner in self.learners.items():
            was_straight = learner.rule.is_straight
            learner.improve(lives[player], generator, placing_kinks=placing_kinks)
            if was_straight and not learner.rule.is_straight:
                self.averaged[player.name], self.met[player.name] = [], []
            if is_averaged:
                pace = learner.pace
                square = pace.linear_length**2 + pace.kinks_length**2
                latest = Round(learner.rule, batch.families, learner.kink_noise, square, pace.agreement)
                self.averaged[player.name].append(latest)
                self.met[player.name].append(_met(lives[player], rows, generator))
        if any(learner.pace.needs_larger_batch(self.tuning) for learner in self.learners.values()):
            self.batch = min(self.batch * (1 + 2 * self.tuning.memory), self.plan.largest_batch)
        return played, {player: lives[player].payoff for player in played}

    def policies(self) -> dict[Player, Neural]:
        hidden_noise = self.tuning.hidden_noise
        return {player: mean_rule(*self._last_rounds(player), hidden_noise).network() for player in self.learners}

    def unsettled(self) -> list[Player]:
        """The players whose rules were still on the move in the rounds that are averaged."""
        return [player for player in self.learners if not has_settled(*self._last_rounds(player))]

    def _last_rounds(self, player: Player) -> tuple[list[Round], Array]:
        return self.averaged[player.name], np.concatenate(self.met[player.name])

    def state(self) -> list[Any]:
        learners = [learner.state() for learner in self.learners.values()]
        return [self.rounds, self.spent, self.batch, self.steps, self.averaged, self.met, learners]

    def restore(self, state: list[Any]) -> None:
        self.rounds, self.spent, self.batch, self.steps, averaged, self.met, learners = state
        self.averaged = {
            name: [Round(Rule(*rule), *rest) for rule, *rest in rounds] for name, rounds in averaged.items()
        }
        for learner, own in zip(self.learners.values(), learners, strict=True):
            learner.restore(own)
