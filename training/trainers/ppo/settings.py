"""The settings of the built-in PPO: a scenario's `[ppo]` table."""

from typing import Annotated, Literal

from pydantic import Field

from econ_env.params import Params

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
        description="Episodes in a batch. None means 10 to 64 at first, more in short games, and more if noisy.",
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
        default=True, description="Whether the actor-critic makes continuous actions precise, if the budget allows."
    )
    device: str = Field(
        default="cpu", description='Where gradients are computed. Any but "cpu" is a device of torch\'s.'
    )
