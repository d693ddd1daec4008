"""The plan of a training: which learner trains whom, on what budget, and why.

It is a pure function of the settings, the economy and the budget. `staged.py` carries it out. There are up to three
stages, each of which begins where the last one ended:

1. PPO, for everyone. Its wide exploration finds the right region. Discrete actions end here.
2. The actor-critic with straight rules, for continuous actions. Kinks that were fitted to PPO's wide exploration, or
   while the others still move, would hold the players there.
3. The actor-critic with kinks.

Continuous actions that begin from earlier policies need only the third.
"""

import bisect
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from econ_env.economy import Economy
from econ_env.errors import InputError
from policies.profiles import Player, players
from psro.games.episodes import episode_length
from training.trainers.ppo.settings import PPOSettings
from training.trainers.rollouts.twins import FAMILY

MAX_BATCH_VALUES = 500_000_000  # observed, in one batch
GROWN_BATCH_VALUES = 20_000_000  # a batch grows no further by itself

# PPO's batches.
MIN_STEPS = 60
ENOUGH_LIVES = 400  # in a batch
ENOUGH_TWINNED_LIVES = 40  # with continuous actions, whose twins cancel most of the noise
ENOUGH_DECISIONS = 240  # in a batch; on fewer, the first lucky action takes over before its exceptions are met
MIN_BATCHES = 20  # where short episodes make them larger
ENOUGH_BATCHES = 300  # in a training. Noisy batches are merged as long as so many would be left.

# PPO's share of the budget, where the actor-critic follows.
SHARE_WITH_DISCRETE_ACTIONS, ROUGH_SHARE = 0.75, 0.2
MOST_ROUGH_EPISODES = 20_000  # some hundreds of batches
ROUGH_DECISIONS, FEWEST_ROUGH_EPISODES = 1_000_000, 100  # the most that it takes, where agents are many

# The actor-critic's.
KINKS = 12
STRAIGHT_SHARE = 0.25  # of its budget
AVERAGED_STRAIGHT, AVERAGED_KINKED = 0.25, 0.8  # of a stage
FEWEST_ROWS = 600  # one player's differences between twins, in a round
MAX_PERIODS = 200  # of an endless economy: values come from temporal differences, so they need no more


class Needs(NamedTuple):
    """What the actor-critic needs, over both of its stages."""

    fewest_rounds: int  # from nothing, with fewer it could not get there
    enough_rounds: int  # batches grow only as long as so many would fit
    most_rounds: int  # batches begin so large that no more fit
    rows: int  # a crowd has explorers for so many differences in a round
    damping: float  # the most of Newton's step to take: those who move at once would overshoot each other
    least_ridge: float  # on kinks: where roles answer each other, a stray kink in rare states can upset them all
    check_share: float  # of a stage, to compare its result with its start


FEWEST_ROUNDS_FROM_A_START, ENOUGH_ROUNDS_FROM_A_START = 10, 60
UNBIASED_FAMILIES = 16  # a critic that sees fewer in a round misjudges lasting shocks, and other roles pass that on
FEWEST_EXPLORERS = 2  # agents of a crowd share their shocks, so more worlds tell more than more agents do
ONE_PAYOFF = Needs(
    fewest_rounds=25, enough_rounds=60, most_rounds=140, rows=20_000, damping=0.5, least_ridge=0.0005, check_share=0.04
)
ONE_ROLE = ONE_PAYOFF._replace(damping=0.3, check_share=0.02)
SEVERAL_ROLES = Needs(
    fewest_rounds=100, enough_rounds=300, most_rounds=400, rows=0, damping=0.15, least_ridge=0.01, check_share=0.02
)


class PPOStage(NamedTuple):
    players: tuple[Player, ...]
    batches: list[int]  # the episodes in each
    most_merged: int  # of those into one, where they prove noisy
    minibatches: int  # steps in each pass
    batch_values: int  # the observed values that the smallest batch holds

    @property
    def episodes(self) -> int:
        return sum(self.batches)

    @property
    def batch_episodes(self) -> tuple[int, int]:
        """At least, and at most."""
        return self.batches[0], self.batches[0] * self.most_merged

    @property
    def learner(self) -> str:
        return "PPO"


class ActorCriticStage(NamedTuple):
    players: tuple[Player, ...]
    is_alone: bool  # whether there is one payoff to raise, and no game among the learners
    damping: float
    least_ridge: float
    kinks: int
    episodes: int  # of the budget, with those of the check
    check_episodes: int
    families: int  # that it plays. Where `periods` is less than the horizon, each counts for less of the budget.
    smallest_batch: int  # in families
    largest_batch: int
    periods: int
    explorers: int  # the most agents of a player who explore
    averaged_share: float
    batch_values: int

    @property
    def batch_episodes(self) -> tuple[int, int]:
        return FAMILY * self.smallest_batch, FAMILY * self.largest_batch

    @property
    def learner(self) -> str:
        return "the actor-critic with kinks" if self.kinks else "the actor-critic with straight rules"


Stage = PPOStage | ActorCriticStage


def names_of(learners: Sequence[Player]) -> str:
    names = [player.name for player in learners]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


@dataclass(frozen=True)
class TrainingPlan:
    episodes: int
    as_team: bool  # whether each agent is paid its player's whole reward
    stages: tuple[Stage, ...]
    skipped: tuple[str, ...] = ()  # what the budget has no room for, in plain sentences
    reasons: tuple[str, ...] = ()  # for leaving out any other stage

    def check_memory(self) -> None:
        """Refuse a training whose batches would not fit."""
        for stage in self.stages:
            if stage.batch_values > MAX_BATCH_VALUES:
                setting = "ppo.batch_episodes, " if isinstance(stage, PPOStage) else ""
                raise InputError(
                    f"A batch of {stage.batch_episodes[0]} episodes would hold more than the limit of "
                    f"{MAX_BATCH_VALUES:,} observed values. Lower {setting}the horizon or the number of agents."
                )

    def sentences(self) -> list[str]:
        words = []
        for before, stage in zip([None, *self.stages], self.stages, strict=False):
            first, most = stage.batch_episodes
            sizes = f"{first:,}" if first == most else f"{first:,} to {most:,}"
            whom = "them" if before and before.players == stage.players else names_of(stage.players)
            subject = f"Then {stage.learner}" if before else stage.learner[0].upper() + stage.learner[1:]
            words.append(f"{subject} trains {whom} on {stage.episodes:,} episodes, in batches of {sizes}.")
        return [*words, *self.skipped, *self.reasons]

    def entry(self) -> dict[str, Any]:
        """The plan as results.json keeps it."""
        stages = [
            {
                "learner": stage.learner,
                "players": [player.name for player in stage.players],
                "episodes": stage.episodes,
                "batch_episodes": list(stage.batch_episodes),
            }
            for stage in self.stages
        ]
        return {"episodes": self.episodes, "stages": stages}


def batch_sizes(
    settings: PPOSettings, episodes: int, agents: int = 1, continuous: bool = False, periods: int = ENOUGH_DECISIONS
) -> list[int]:
    """The episodes in each of PPO's batches. By default a larger budget buys both more batches and larger ones.

    `agents` is how many learn for themselves in each world. With many, a few worlds are enough. With episodes
    of few `periods`, it takes more.
    """
    lives = ENOUGH_TWINNED_LIVES if continuous and agents > 1 else ENOUGH_LIVES
    enough = settings.siblings * math.ceil(lives / agents / settings.siblings)
    usual = min(max(round(math.sqrt(episodes) / 2), 10), 64, enough)
    size = settings.batch_episodes or max(usual, min(ENOUGH_DECISIONS // (periods * agents), episodes // MIN_BATCHES))
    batches = max(episodes // size, 1)
    smaller, left_over = divmod(episodes, batches)
    return [max(smaller + 1 if batch < left_over else smaller, 2) for batch in range(batches)]


def minibatches(settings: PPOSettings, batches: int) -> int:
    """By default one, which is steadiest; but a short training needs more steps than that would give."""
    return settings.minibatches or min(math.ceil(MIN_STEPS / (batches * settings.passes)), 4)


@dataclass(frozen=True)
class _Planner:
    settings: PPOSettings
    economy: Economy
    learners: tuple[Player, ...]
    as_team: bool
    is_started: bool  # whether all of them begin from earlier policies
    periods: int  # in an episode

    @property
    def continuous(self) -> tuple[Player, ...]:
        return tuple(player for player in self.learners if not self.economy.roles[player.role].choices)

    def _observed(self, learners: Sequence[Player], most_agents: float = math.inf) -> int:
        """The values that they observe in one period of one world."""
        fields = {player: len(self.economy.roles[player.role].observation_fields) for player in learners}
        return int(sum(min(len(player.agents), most_agents) * count for player, count in fields.items()))

    def ppo(self, episodes: int) -> PPOStage:
        agents = 1 if self.as_team else min(len(player.agents) for player in self.learners)
        sizes = batch_sizes(self.settings, episodes, agents, self.continuous == self.learners, self.periods)
        values = sizes[0] * self.periods * self._observed(self.learners)
        room = min(len(sizes) // ENOUGH_BATCHES, GROWN_BATCH_VALUES // max(values, 1))
        most_merged = 1 if self.settings.batch_episodes else max(room, 1)
        return PPOStage(self.learners, sizes, most_merged, minibatches(self.settings, len(sizes)), values)

    def rough_episodes(self, episodes: int) -> int:
        """PPO's, if the actor-critic follows."""
        if self.continuous != self.learners:
            return int(SHARE_WITH_DISCRETE_ACTIONS * episodes)
        if self.is_started:
            return 0
        decisions = self.periods * sum(len(player.agents) for player in self.learners)
        enough = max(ROUGH_DECISIONS // decisions, FEWEST_ROUGH_EPISODES)
        return min(int(ROUGH_SHARE * episodes), enough, MOST_ROUGH_EPISODES)

    def actor_critic(self, episodes: int) -> list[ActorCriticStage]:
        """Its stages in a training of so many `episodes` in all. There are none if it could not get there."""
        economy = self.economy
        learners = self.continuous
        budget = episodes - self.rough_episodes(episodes)
        is_alone = len(learners) == 1 and (self.as_team or len(learners[0].agents) == 1)
        if is_alone:
            needs = ONE_PAYOFF
        elif len(learners) == 1:
            needs = ONE_ROLE
        else:
            needs = SEVERAL_ROLES
        most_periods = min(economy.horizon, MAX_PERIODS) if economy.endless else economy.horizon
        periods = min(self.periods, most_periods)
        fewest_agents = min(len(player.agents) for player in learners)

        def families_in(episodes: int) -> int:
            return int((1 - needs.check_share) * episodes * economy.horizon / most_periods / FAMILY)

        families = families_in(budget)
        widest = max(economy.batch_worlds // FAMILY, 1)
        exploring = fewest_agents if needs.rows else min(fewest_agents, FEWEST_EXPLORERS)
        smallest = max(math.ceil(FEWEST_ROWS / (2 * periods * exploring)), min(families // needs.most_rounds, widest))
        from_a_start = budget == episodes
        if from_a_start and needs is SEVERAL_ROLES:
            smallest = max(smallest, min(families // ENOUGH_ROUNDS_FROM_A_START, UNBIASED_FAMILIES, widest))
        if families // smallest < (FEWEST_ROUNDS_FROM_A_START if from_a_start else needs.fewest_rounds):
            return []
        explorers = max(needs.rows // (2 * periods * smallest), FEWEST_EXPLORERS)
        values = FAMILY * periods * self._observed(learners, explorers)  # in one family
        largest = max(min(families // needs.enough_rounds, widest, GROWN_BATCH_VALUES // max(values, 1)), smallest)

        def stage(episodes: int, kinks: int, averaged_share: float) -> ActorCriticStage:
            return ActorCriticStage(
                players=learners,
                is_alone=is_alone,
                damping=needs.damping,
                least_ridge=needs.least_ridge,
                kinks=kinks,
                episodes=episodes,
                check_episodes=int(needs.check_share * episodes),
                families=families_in(episodes),
                smallest_batch=smallest,
                largest_batch=largest,
                periods=most_periods,
                explorers=explorers,
                averaged_share=averaged_share,
                batch_values=values * smallest,
            )

        if from_a_start:
            return [stage(budget, KINKS, AVERAGED_KINKED)]
        straight = int(STRAIGHT_SHARE * budget)
        return [stage(straight, 0, AVERAGED_STRAIGHT), stage(budget - straight, KINKS, AVERAGED_KINKED)]

    def plan(self, episodes: int) -> TrainingPlan:
        if not self.continuous:
            return TrainingPlan(episodes, self.as_team, (self.ppo(episodes),))
        if not self.settings.refine:
            reason = "The actor-critic is turned off by ppo.refine."
            return TrainingPlan(episodes, self.as_team, (self.ppo(episodes),), reasons=(reason,))
        if not (precise := self.actor_critic(episodes)):
            needed = bisect.bisect_left(range(2**40), True, episodes, key=lambda more: bool(self.actor_critic(more)))
            skipped = (
                f"The actor-critic is skipped, so the actions of {names_of(self.continuous)} are only roughly right: "
                f"it needs a budget of {needed:,} episodes, and has {episodes:,}."
            )
            return TrainingPlan(episodes, self.as_team, (self.ppo(episodes),), skipped=(skipped,))
        if rough := self.rough_episodes(episodes):
            return TrainingPlan(episodes, self.as_team, (self.ppo(rough), *precise))
        reason = "PPO is left out, since its wide exploration would undo the start."
        return TrainingPlan(episodes, self.as_team, tuple(precise), reasons=(reason,) if self.is_started else ())


def plan_joint(settings: PPOSettings, economy: Economy, episodes: int, started: Collection[str] = ()) -> TrainingPlan:
    """For all roles at once. Those in `started` begin from earlier policies."""
    is_started = all(role in started for role in economy.roles)
    learners = tuple(players(economy))
    periods = episode_length(economy)
    return _Planner(settings, economy, learners, as_team=False, is_started=is_started, periods=periods).plan(episodes)


def plan_response(
    settings: PPOSettings, economy: Economy, player: Player, episodes: int, started: bool = False
) -> TrainingPlan:
    """For one player's best response. An agent that stands for a crowd learns together with its peers."""
    if crowd := economy.with_peers():
        return plan_joint(settings, crowd, episodes, crowd.roles if started else ())
    periods = episode_length(economy)
    return _Planner(settings, economy, (player,), as_team=True, is_started=started, periods=periods).plan(episodes)
