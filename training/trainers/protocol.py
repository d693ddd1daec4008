"""What a trainer is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from econ_env.economy import Economy
from econ_env.errors import InputError
from econ_env.step_count import counting
from policies.policy import Policy
from psro.jobs import Outcome
from psro.responses.oracle import BestResponse, ResponseTrainer, Trained, outcome_of


class Checkpoint(Protocol):
    """Where a long training keeps its state, as plain values and arrays, in case it is interrupted."""

    def load(self) -> Any:
        """The last state that was saved, or None."""

    def offer(self, state: Callable[[], Any]) -> None:
        """Save `state()` if a save is due."""


@dataclass(frozen=True)
class JointTask:
    """Train one policy for each role, all at once. Each agent learns from its own reward.

    Parameters
    ----------
    economy
        Where.
    episodes
        The budget.
    seed
        Below 2**31, so that any library takes it.
    progress
        A function to be told the number of episodes so far.
    checkpoint
        Where a long training may keep its state.
    start
        Policies to begin from, by role. A role that is left out begins from nothing.

    Examples
    --------
    >>> import econ_env, training
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> trained = training.PPO(hidden=(16,)).train_all(training.JointTask(economy, episodes=20, seed=0))
    >>> profile = {role: own.policy for role, own in trained.items()}
    """

    economy: Economy
    episodes: int
    seed: int
    progress: Callable[[int], None] | None = None
    checkpoint: Checkpoint | None = None
    start: Mapping[str, Policy] | None = None


TrainAll = Callable[[JointTask], Mapping[str, Policy | Trained]]


@runtime_checkable
class JointTrainer(Protocol):
    """Enough for independent MARL."""

    def train_all(self, task: JointTask) -> Mapping[str, Policy | Trained]: ...


Trainer = ResponseTrainer | JointTrainer | BestResponse
"""An object with either verb or both, or a plain function that finds best responses."""


def train_all_of(trainer: Trainer | None) -> TrainAll:
    if not isinstance(trainer, JointTrainer):
        raise InputError(
            f"Independent MARL needs a trainer with a train_all method, and {trainer!r:.80} has none. "
            "It can still run the command psro."
        )
    return trainer.train_all


def train_jointly(train_all: TrainAll, task: JointTask, keep_earlier: bool = False) -> Outcome:
    economy = task.economy
    with counting(economy) as count:
        returned = train_all(task)
    if not isinstance(returned, Mapping) or returned.keys() != economy.roles.keys():
        raise InputError(f"train_all must return a policy for each of {list(economy.roles)}.")
    roles = {name: outcome_of(returned[name], economy, name, task.episodes, count) for name in economy.roles}
    if any(outcome["more"] for outcome in roles.values()):
        raise InputError("train_all must return one policy for each role. Only best_response may return several.")
    if not keep_earlier:
        roles = {name: outcome | {"earlier": ()} for name, outcome in roles.items()}
    return {"roles": roles, "steps": max(outcome["steps"] for outcome in roles.values())}
