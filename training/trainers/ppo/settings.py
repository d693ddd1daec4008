"""The settings of the built-in PPO: a scenario's `[ppo]` table."""

import math
from typing import Annotated, Literal

from pydantic import Field

from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.outside.economy import Outside
from econ_env.params import Params

MIN_STEPS = 60
ENOUGH_LIVES = 400  # in a batch
MAX_BATCH_VALUES = 500_000_000

Share = Annotated[float, Field(ge=0, le=1)]


class PPOSettings(Params):
    hidden: tuple[Annotated[int, Field(ge=1, le=4096)], ...] = (32, 32)
    activation: Literal["relu", "tanh"] = "relu"
    learning_rate: Annotated[float, Field(gt=0)] = 0.01
    entropy: Annotated[float, Field(ge=0)] = 0.003  # the bonus at the start; it falls to 0
    batch_episodes: Annotated[int, Field(ge=2, le=4096)] | None = None
    passes: Annotated[int, Field(ge=1, le=100)] = 4  # over each batch
    minibatches: Annotated[int, Field(ge=1, le=1000)] | None = None  # in each pass
    max_minibatch: Annotated[int, Field(ge=16)] = 16384  # a pass over a larger batch sees a random part of it
    clip: Annotated[float, Field(gt=0)] = 0.2
    gae_lambda: Share = 1.0
    siblings: Annotated[int, Field(ge=2, le=4096)] = 4  # worlds that meet the same shocks
    noise: Annotated[float, Field(gt=0, le=2)] = 0.5  # in continuous actions at the start, where the range is 2
    device: str = "cpu"

    def check_batch(self, economy: Economy, episodes: int) -> None:
        """Refuse a training whose batches would not fit in memory."""
        observed = sum(role.count * len(role.observation_fields) for role in economy.roles.values())
        worlds = self.batch_sizes(episodes)[0]
        # An outside environment's horizon is only a cap on episodes of unknown length.
        if worlds * economy.horizon * observed > MAX_BATCH_VALUES and not isinstance(economy, Outside):
            raise InputError(
                f"A batch of {worlds} episodes would hold more than the limit of {MAX_BATCH_VALUES:,} observed "
                "values. Lower ppo.batch_episodes, the horizon or the number of agents."
            )

    def minibatches_for(self, batches: int) -> int:
        """By default one, which is steadiest; but a short training needs more steps than that would give."""
        return self.minibatches or min(math.ceil(MIN_STEPS / (batches * self.passes)), 4)

    def batch_sizes(self, episodes: int, agents: int = 1) -> list[int]:
        """The episodes in each batch. By default a larger budget buys both more batches and larger ones.

        `agents` is how many learn for themselves in each world. With many, a few worlds are enough.
        """
        enough = self.siblings * math.ceil(ENOUGH_LIVES / agents / self.siblings)
        size = self.batch_episodes or min(max(round(math.sqrt(episodes) / 2), 10), 64, enough)
        batches = max(episodes // size, 1)
        return [max(episodes // batches + (batch < episodes % batches), 2) for batch in range(batches)]
