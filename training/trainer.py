"""What a trainer is, and how to find one by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.registry import Registry
from policies.policy import Policy
from psro.jobs import Outcome
from psro.oracle import BestResponse, ResponseTask, Trained, outcome_of

TRAINERS = Registry(
    "trainer",
    "econ_env.trainers",
    {"ppo": "training.ppo.trainer:PPO", "rllib": "training.rllib.trainer:RLlib"},
)


class Checkpoint(Protocol):
    """Where a long training keeps its state, as plain values and arrays, in case it is interrupted."""

    def load(self) -> Any:
        """The last state that was saved, or None."""

    def offer(self, state: Callable[[], Any]) -> None:
        """Save `state()` if a save is due."""


@dataclass(frozen=True)
class JointTask:
    """Train one policy for each role, all at once. Each agent learns from its own reward."""

    economy: Economy
    episodes: int  # the budget
    seed: int  # below 2**31, so that any library takes it
    progress: Callable[[int], None] | None = None  # to be told the number of episodes so far
    checkpoint: Checkpoint | None = None


TrainAll = Callable[[JointTask], Mapping[str, Policy | Trained]]


class Trainer(Protocol):
    """A trainer has two verbs. PSRO and the audit need only the first, which a plain function can be."""

    def best_response(self, task: ResponseTask) -> Policy | Trained: ...

    def train_all(self, task: JointTask) -> Mapping[str, Policy | Trained]: ...


def best_response_of(trainer: Any) -> BestResponse:
    verb = getattr(trainer, "best_response", trainer)
    if not callable(verb):
        raise InputError(f"{trainer!r:.80} is neither a function of a task nor has a best_response method.")
    return verb


def train_all_of(trainer: Any) -> TrainAll:
    if not hasattr(trainer, "train_all"):
        raise InputError(
            f"Independent MARL needs a trainer with a train_all method, and {trainer!r:.80} has none. "
            "It can still run the command psro."
        )
    return trainer.train_all


def train_jointly(train_all: TrainAll, task: JointTask) -> Outcome:
    trained = train_all(task)
    if not isinstance(trained, Mapping) or trained.keys() != task.economy.roles.keys():
        raise InputError(f"train_all must return a policy for each of {list(task.economy.roles)}.")
    roles = {name: outcome_of(trained[name], task.economy, name, task.episodes) for name in task.economy.roles}
    return {"roles": roles, "steps": max(outcome["steps"] for outcome in roles.values())}
