"""The plan of a training: which learner trains whom, on what budget, and why.

It is a pure function of the settings, the economy and the budget. `staged.py` carries it out.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from econ_env.economy import Economy
from econ_env.errors import InputError
from policies.profiles import Player, players
from psro.games.episodes import episode_length
from training.trainers.newton.refinement import Schedule, schedule
from training.trainers.ppo.settings import PPOSettings

MIN_STEPS = 60
ENOUGH_LIVES = 400  # in a batch
ENOUGH_TWINNED_LIVES = 40  # with continuous actions, whose twins cancel most of the noise
ENOUGH_DECISIONS = 240  # in a batch; on fewer, the first lucky action takes over before its exceptions are met
MIN_BATCHES = 20  # where short episodes make them larger
MAX_BATCH_VALUES = 500_000_000

# Before the precise stage, PPO need only find the right region.
ROUGH_SHARES = (0.75, 0.4)  # of the budget: the first that leaves enough
MOST_ROUGH_EPISODES = 20_000  # some hundreds of batches
ROUGH_DECISIONS, FEWEST_ROUGH_EPISODES = 1_000_000, 100  # the most that it takes for that, where agents are many


class PPOStage(NamedTuple):
    players: tuple[Player, ...]
    batches: list[int]  # the episodes in each
    minibatches: int  # steps in each pass
    batch_values: int  # the observed values that a batch holds

    @property
    def episodes(self) -> int:
        return sum(self.batches)


@dataclass(frozen=True)
class TrainingPlan:
    episodes: int
    as_team: bool  # whether each agent is paid its player's whole reward
    ppo: PPOStage | None
    precise: Schedule | None
    rough_episodes: int

    def check_memory(self) -> None:
        """Refuse a training whose batches would not fit."""
        if self.ppo and self.ppo.batch_values > MAX_BATCH_VALUES:
            raise InputError(
                f"A batch of {self.ppo.batches[0]} episodes would hold more than the limit of {MAX_BATCH_VALUES:,} "
                "observed values. Lower ppo.batch_episodes, the horizon or the number of agents."
            )

    def sentences(self) -> list[str]:
        words = []
        if self.ppo:
            words.append(f"PPO trains on {self.ppo.episodes:,} episodes, in batches of {self.ppo.batches[0]:,}.")
        if self.precise:
            words.append(f"The precise stage gets {self.episodes - self.rough_episodes:,} episodes.")
        return words

    def entry(self) -> dict[str, Any]:
        """The plan as results.json keeps it."""
        return {"episodes": self.episodes, "sentences": self.sentences()}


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
    return [max(episodes // batches + (batch < episodes % batches), 2) for batch in range(batches)]


def minibatches(settings: PPOSettings, batches: int) -> int:
    """By default one, which is steadiest; but a short training needs more steps than that would give."""
    return settings.minibatches or min(math.ceil(MIN_STEPS / (batches * settings.passes)), 4)


def _ppo_stage(
    settings: PPOSettings, economy: Economy, learners: Sequence[Player], episodes: int, as_team: bool
) -> PPOStage:
    agents = 1 if as_team else min(len(player.agents) for player in learners)
    continuous = not any(economy.roles[player.role].choices for player in learners)
    periods = episode_length(economy)
    sizes = batch_sizes(settings, episodes, agents, continuous, periods)
    observed = sum(len(player.agents) * len(economy.roles[player.role].observation_fields) for player in learners)
    return PPOStage(tuple(learners), sizes, minibatches(settings, len(sizes)), sizes[0] * periods * observed)


def plan_training(
    settings: PPOSettings,
    economy: Economy,
    learners: Sequence[Player],
    episodes: int,
    *,
    as_team: bool,
    started: Collection[str] = (),
) -> TrainingPlan:
    continuous = [player for player in learners if not economy.roles[player.role].choices]
    most = 0 if all(player.name in started for player in learners) else episodes
    if len(continuous) == len(learners):
        decisions = episode_length(economy) * sum(len(player.agents) for player in learners)
        most = min(most, max(ROUGH_DECISIONS // decisions, FEWEST_ROUGH_EPISODES), MOST_ROUGH_EPISODES)
    for share in ROUGH_SHARES if settings.refine else ():
        rough = min(int(share * episodes), most)
        if precise := schedule(economy, continuous, episodes - rough, as_team=as_team):
            first = _ppo_stage(settings, economy, learners, rough, as_team) if rough else None
            return TrainingPlan(episodes, as_team, first, precise, rough)
    return TrainingPlan(episodes, as_team, _ppo_stage(settings, economy, learners, episodes, as_team), None, episodes)


def plan_joint(settings: PPOSettings, economy: Economy, episodes: int, started: Collection[str] = ()) -> TrainingPlan:
    """For all roles at once. Those in `started` begin from earlier policies."""
    return plan_training(settings, economy, players(economy), episodes, as_team=False, started=started)


def plan_response(
    settings: PPOSettings, economy: Economy, player: Player, episodes: int, started: bool = False
) -> TrainingPlan:
    """For one player's best response. An agent that stands for a crowd learns together with its peers."""
    if crowd := economy.with_peers():
        return plan_joint(settings, crowd, episodes, crowd.roles if started else ())
    return plan_training(settings, economy, [player], episodes, as_team=True, started=[player.name] if started else ())
