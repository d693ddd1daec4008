"""All that PSRO and the audit know of learning: a function from a task to a best response."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError
from policies.foreign.module import from_module, is_module
from policies.policy import Policy
from policies.profiles import Player, Profile
from psro.jobs import Outcome

BUDGET_SHARES = (0.125, 0.25, 0.5, 1.0)


@dataclass(frozen=True)
class ResponseTask:
    """Find a policy that maximises `player`'s payoff while everyone else follows `others`.

    The payoff is the sum of the discounted returns of the player's agents, who all use the one policy.

    Parameters
    ----------
    economy, player
        Where, and for which `Player`.
    others
        Policies by role or agent. An entry for the player itself is to be ignored.
    episodes
        The budget.
    seed
        Below 2**31, so that any library takes it.
    start
        A policy to continue from, if the trainer can.

    Examples
    --------
    >>> import econ_env, policies, psro, training
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> profile = dict.fromkeys(economy.roles, policies.make("default"))
    >>> task = psro.ResponseTask(economy, policies.players(economy)[1], profile, episodes=20, seed=0)
    >>> training.PPO().best_response(task).steps
    80
    """

    economy: Economy
    player: Player
    others: Profile
    episodes: int
    seed: int
    start: Policy | None = None


@dataclass(frozen=True)
class Trained:
    """A policy, and how its training went. A trainer may return this, or just the policy.

    Parameters
    ----------
    policy
        What was learnt.
    curve
        Rows of (episodes so far, mean payoff).
    steps
        The periods simulated. If it is None, the whole budget is charged.
    earlier
        The policy after 1/8, 1/4 and 1/2 of the budget, for the audit's curves.
    notes
        Plain sentences for the user: that a stage was skipped, that its result was thrown away, or that training did
        not settle.

    Examples
    --------
    >>> import policies, psro
    >>> def lazy_trainer(task):
    ...     return psro.Trained(policies.make("random"), steps=0)
    >>> result = psro.run("macro-v0", lazy_trainer, psro.Settings(epochs=1, searches=()))
    """

    policy: Policy
    curve: Array = field(default_factory=lambda: np.empty((0, 2)))
    steps: int | None = None
    earlier: tuple[Policy, ...] = ()
    notes: tuple[str, ...] = ()


class UnsuitedError(Exception):
    """A search has nothing to offer in this game."""


class Milestones:
    """Collects `Trained.earlier` during a search."""

    def __init__(self, budget: int) -> None:
        self._budget = budget
        self.kept: tuple[Policy, ...] = ()

    def offer(self, episodes: int, policy: Policy) -> None:
        """`policy` is the best so far, after `episodes` of the budget."""
        passed = sum(episodes >= share * self._budget for share in BUDGET_SHARES[:-1])
        self.kept += (policy,) * (passed - len(self.kept))

    def finish(self, policy: Policy) -> tuple[Policy, ...]:
        """All of them. A search that ends early would have had `policy` at the rest."""
        self.offer(self._budget, policy)
        return self.kept


BestResponse = Callable[[ResponseTask], Policy | Trained]


@runtime_checkable
class ResponseTrainer(Protocol):
    """Enough for PSRO and the audit."""

    def best_response(self, task: ResponseTask) -> Policy | Trained: ...


def best_response_of(trainer: Any) -> BestResponse:
    """A trainer's `best_response` method, or the trainer itself if it is a function."""
    verb = getattr(trainer, "best_response", trainer)
    if isinstance(trainer, type) or not callable(verb):
        raise InputError(f"{trainer!r:.80} is neither a function of a task nor an object with a best_response method.")
    return verb


def as_trained(returned: Any) -> Trained:
    """What a trainer returned, in one form. A bare torch module is taken as `from_module` would take it."""
    trained = returned if isinstance(returned, Trained) else Trained(returned)
    if is_module(trained.policy):
        return replace(trained, policy=from_module(trained.policy))
    if not isinstance(trained.policy, Policy):
        raise InputError(
            f"A trainer must return a policies.Policy, a torch module or a psro.Trained, not {trained.policy!r:.80}."
        )
    return trained


def respond(best_response: BestResponse, task: ResponseTask, keep_earlier: bool) -> Outcome:
    try:
        trained = as_trained(best_response(task))
    except UnsuitedError:
        return {"steps": 0}
    earlier = trained.earlier if keep_earlier else ()
    return outcome_of(trained, task.economy, task.player.role, task.episodes) | {"earlier": earlier}


def outcome_of(trained: Policy | Trained, economy: Economy, role: str, episodes: int) -> Outcome:
    """What a trainer returned, checked. One that does not count its steps is charged its whole budget."""
    trained = as_trained(trained)
    trained.policy.check(economy, economy.roles[role])
    steps = episodes * economy.horizon if trained.steps is None else trained.steps
    if not isinstance(trained.notes, tuple | list) or not all(isinstance(note, str) for note in trained.notes):
        raise InputError(f"A trainer's notes must be a tuple of sentences, not {trained.notes!r:.80}.")
    curve = np.reshape(trained.curve, (-1, 2)).astype(float)
    return {"policy": trained.policy, "curve": curve, "steps": steps, "notes": list(trained.notes)}
