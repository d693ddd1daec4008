"""All that PSRO and the audit know of learning: a function from a task to a best response."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.errors import InputError
from econ_env.step_count import StepCount, counting
from policies.foreign.module import from_module, is_module
from policies.policy import Policy
from policies.profiles import Player, Profile
from policies.views.single_agent import SingleAgentView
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
    epoch
        PSRO's, from 1. It is None in an audit.
    populations
        In PSRO, each player's strategies so far, by label.
    meta_strategy
        In PSRO, each player's weights on those, by which the others play. It is the training target.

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
    epoch: int | None = None
    populations: Mapping[str, Mapping[str, Policy]] = field(default_factory=dict)
    meta_strategy: Mapping[str, Array] = field(default_factory=dict)

    def against(self, others: Profile) -> "ResponseTask":
        """The same task, in which `others` replace the policies of their players.

        For a symmetric player, an entry for its own role is for the rest of that role.
        """
        if isinstance(self.economy, SingleAgentView):
            return replace(self, economy=self.economy.among(others))
        return replace(self, others={**self.others, **others})


@dataclass(frozen=True)
class Trained:
    """A policy, and how its training went. A trainer may return this, or just the policy, or a list of either.

    Parameters
    ----------
    policy
        What was learnt.
    curve
        Rows of (episodes so far, mean payoff).
    steps
        The periods simulated. Those in the task's economy are counted anyway, and the larger figure is charged. If it
        is None, and the economy was pickled or never stepped, at least the whole budget is charged.
    earlier
        The policy after 1/8, 1/4 and 1/2 of the budget, for curves.
    notes
        Plain sentences for the user: that a stage was skipped, that its result was thrown away, or that training did
        not settle.
    more
        Further policies. In PSRO they all join the game, and in an audit they are all tried.
    settled
        False if training was still on its way, or went back to an earlier policy. A trial of `optimize` or `estimate`
        then trains on.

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
    more: tuple[Policy, ...] = ()
    settled: bool = True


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


Response = Policy | Trained | Sequence[Policy | Trained]
BestResponse = Callable[[ResponseTask], Response]


@runtime_checkable
class ResponseTrainer(Protocol):
    """Enough for PSRO and the audit."""

    def best_response(self, task: ResponseTask) -> Response: ...


def best_response_of(trainer: Any) -> BestResponse:
    """A trainer's `best_response` method, or the trainer itself if it is a function."""
    verb = getattr(trainer, "best_response", trainer)
    if isinstance(trainer, type) or not callable(verb):
        raise InputError(f"{trainer!r:.80} is neither a function of a task nor an object with a best_response method.")
    return verb


def _as_policy(returned: Any) -> Policy:
    """A bare torch module is taken as `from_module` would take it."""
    if is_module(returned):
        return from_module(returned)
    if not isinstance(returned, Policy):
        raise InputError(
            f"A trainer must return a policies.Policy, a torch module or a psro.Trained, not {returned!r:.80}."
        )
    return returned


def as_trained(returned: Any) -> Trained:
    """What a trainer returned, in one form. Of a list, the first is the `policy` and the rest are `more`."""
    if isinstance(returned, list | tuple) and returned:
        parts = [as_trained(part) for part in returned]
        claims = [part.steps for part in parts if part.steps is not None]
        more = [policy for part in parts for policy in (part.policy, *part.more)][1:]
        notes = tuple(note for part in parts for note in part.notes)
        return replace(parts[0], steps=sum(claims) if claims else None, notes=notes, more=tuple(more))
    trained = returned if isinstance(returned, Trained) else Trained(returned)
    if not isinstance(trained.notes, tuple | list) or not all(isinstance(note, str) for note in trained.notes):
        raise InputError(f"A trainer's notes must be a tuple of sentences, not {trained.notes!r:.80}.")
    earlier, further = (tuple(map(_as_policy, own)) for own in (trained.earlier, trained.more))
    return replace(trained, policy=_as_policy(trained.policy), earlier=earlier, more=further)


def respond(best_response: BestResponse, task: ResponseTask, keep_earlier: bool) -> Outcome:
    with counting(task.economy) as count:
        try:
            returned = best_response(task)
        except UnsuitedError:
            return {"steps": count.steps}
    outcome = outcome_of(returned, task.economy, task.player.role, task.episodes, count)
    return outcome if keep_earlier else outcome | {"earlier": ()}


def outcome_of(returned: Any, economy: Economy, role: str, episodes: int, count: StepCount | None = None) -> Outcome:
    """What a trainer returned, checked, with the steps that it is charged for a budget of so many `episodes`."""
    trained = as_trained(returned)
    for policy in (trained.policy, *trained.earlier, *trained.more):
        policy.check(economy, economy.roles[role])
    return {
        "policy": trained.policy,
        "curve": np.reshape(trained.curve, (-1, 2)).astype(float),
        "steps": (count or StepCount()).charged(trained.steps, episodes * economy.horizon),
        "notes": list(trained.notes),
        "earlier": trained.earlier,
        "more": trained.more,
        "settled": trained.settled,
    }
