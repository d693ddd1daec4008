"""The settings of the built-in PPO: a scenario's `[ppo]` table."""

import math
from typing import Annotated, Literal

from pydantic import Field

from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.params import Params

MIN_STEPS = 60
ENOUGH_LIVES = 400  # in a batch
ENOUGH_TWINNED_LIVES = 40  # with continuous actions, whose twins cancel most of the noise
ENOUGH_DECISIONS = 240  # in a batch; on fewer, the first lucky action takes over before its exceptions are met
MIN_BATCHES = 20  # where short episodes make them larger
MAX_BATCH_VALUES = 500_000_000

Share = Annotated[float, Field(ge=0, le=1)]


class PPOSettings(Params):
    hidden: tuple[Annotated[int, Field(ge=1, le=4096)], ...] = Field(
        default=(32, 32), description="The widths of the hidden layers, in the actor and in the critic."
    )
    activation: Literal["relu", "tanh"] = Field(default="relu", description='"relu" or "tanh".')
    learning_rate: Annotated[float, Field(gt=0)] = Field(
        default=0.01, description="Adam's at the start. It falls to a tenth, or with the noise of continuous actions."
    )
    entropy: Annotated[float, Field(ge=0)] = Field(
        default=0.1, description="The bonus for discrete actions at the start. It falls to 0."
    )
    batch_episodes: Annotated[int, Field(ge=2, le=4096)] | None = Field(
        default=None,
        description="Episodes in a batch. None means half the root of the budget, from 10 to 64; more in short games.",
    )
    passes: Annotated[int, Field(ge=1, le=100)] = Field(default=4, description="Passes over each batch.")
    minibatches: Annotated[int, Field(ge=1, le=1000)] | None = Field(
        default=None, description="Steps in each pass. None means 1, or up to 4 in a short training."
    )
    max_minibatch: Annotated[int, Field(ge=16)] = Field(
        default=16384, description="A pass over a batch of more decisions sees a random part of it."
    )
    clip: Annotated[float, Field(gt=0)] = Field(
        default=0.2, description="How far a ratio of probabilities may move from 1 and still count."
    )
    gae_lambda: Share = Field(
        default=1.0, description="Below 1 it trusts the critic, which cannot see what the agent cannot."
    )
    siblings: Annotated[int, Field(ge=2, le=4096)] = Field(
        default=4, description="Worlds that meet the same shocks, and are the baseline for each other."
    )
    noise: Annotated[float, Field(gt=0, le=2)] = Field(
        default=0.5, description="The deviation of continuous actions at the start, where their range is 2."
    )
    refine: bool = Field(
        default=True, description="Whether continuous actions get a precise last stage, where the budget allows one."
    )
    device: str = Field(
        default="cpu", description='Where gradients are computed. Any but "cpu" is a device of torch\'s.'
    )

    def check_batch(self, economy: Economy, episodes: int) -> None:
        """Refuse a training whose batches would not fit in memory."""
        observed = sum(role.count * len(role.observation_fields) for role in economy.roles.values())
        worlds = self.batch_sizes(episodes)[0]
        if worlds * economy.horizon * observed > MAX_BATCH_VALUES and not economy.horizon_is_cap:
            raise InputError(
                f"A batch of {worlds} episodes would hold more than the limit of {MAX_BATCH_VALUES:,} observed "
                "values. Lower ppo.batch_episodes, the horizon or the number of agents."
            )

    def minibatches_for(self, batches: int) -> int:
        """By default one, which is steadiest; but a short training needs more steps than that would give."""
        return self.minibatches or min(math.ceil(MIN_STEPS / (batches * self.passes)), 4)

    def batch_sizes(
        self, episodes: int, agents: int = 1, continuous: bool = False, periods: int = ENOUGH_DECISIONS
    ) -> list[int]:
        """The episodes in each batch. By default a larger budget buys both more batches and larger ones.

        `agents` is how many learn for themselves in each world. With many, a few worlds are enough. With episodes
        of few `periods`, it takes more.
        """
        lives = ENOUGH_TWINNED_LIVES if continuous and agents > 1 else ENOUGH_LIVES
        enough = self.siblings * math.ceil(lives / agents / self.siblings)
        usual = min(max(round(math.sqrt(episodes) / 2), 10), 64, enough)
        size = self.batch_episodes or max(usual, min(ENOUGH_DECISIONS // (periods * agents), episodes // MIN_BATCHES))
        batches = max(episodes // size, 1)
        return [max(episodes // batches + (batch < episodes % batches), 2) for batch in range(batches)]
