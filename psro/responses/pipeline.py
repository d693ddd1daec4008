"""The one way that a best response is found, for PSRO and for the audit.

1. The learner and the other searches run side by side, a job each.
2. A selection ranks what they found, beside the policies that are known.
3. Each local search improves on the leader.
4. A runoff among the best few picks the winner.
5. The caller retests it on fresh episodes, so that its gain has no winner's curse.

Steps 2 to 5 are one job for each player.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import derive_seed
from policies.policy import Policy
from psro import budgets
from psro.games.payoffs import Trial
from psro.jobs import Job, Outcome, Runner, StepCounter
from psro.responses.candidates import Candidate, found_candidates
from psro.responses.constant_actions import best_constants
from psro.responses.oracle import BestResponse, ResponseTask, respond
from psro.responses.searches import SearchSettings, chosen_searches

FINALISTS = 4  # the selection is short, so the truly best is often only among its first few


class Attempt(NamedTuple):
    """One run of a learner or a search."""

    key: str  # of its job
    label: str
    find: BestResponse
    task: ResponseTask


@dataclass(frozen=True, kw_only=True)
class ResponsePlan:
    """How one player's best response is to be found."""

    key: str  # of the job that chooses, and the start of the searches' keys
    task: ResponseTask  # with the budget of one training
    settings: SearchSettings
    trainings: Sequence[Attempt]
    known: Sequence[Candidate]
    selection_episodes: int
    constants: int = 0  # the most constant actions to try
    must_be_new: bool = False  # if so, a known policy can be improved on, but cannot win
    keep_earlier: bool = False  # whether searches also enter what they had found on part of their budget

    def search(self, label: str, find: BestResponse, start: Policy | None = None) -> Attempt:
        episodes, seed = self.settings.search_budget(self.task.episodes), derive_seed(self.task.seed, label) % 2**31
        task = replace(self.task, episodes=episodes, seed=seed, start=start)
        return Attempt(f"searches/{self.key}/{label}", label, find, task)

    def attempts(self) -> list[Attempt]:
        searches = chosen_searches(self.settings, local=False)
        return [*self.trainings, *(self.search(search.label, search.find) for search in searches)]

    def job(self, attempt: Attempt) -> Job:
        return Job(attempt.key, partial(respond, attempt.find, attempt.task, self.keep_earlier))


class Contest:
    """One player's candidates, ranked by their gains over the player's present policy."""

    def __init__(self, plan: ResponsePlan) -> None:
        self.plan, self.player, self.counter = plan, plan.task.player, StepCounter()
        self.entered: dict[str, Candidate] = {}
        self.gains: dict[str, float] = {}  # in the selection

    def trial(self, stage: str) -> Trial:
        """Each stage has episodes of its own."""
        task = self.plan.task
        return Trial(task.economy, task.others, derive_seed(task.seed, stage), self.counter)

    def play(self, stage: str, policies: Sequence[Policy], episodes: range) -> tuple[Array, Array]:
        """The gains `[episode, policy]`, and the payoffs `[episode]` of staying."""
        trial = self.trial(stage)
        staying = trial.staying([self.player], episodes)
        return trial.deviating(self.player, policies, episodes) - staying, staying[:, 0]

    def enter(self, candidates: Sequence[Candidate]) -> None:
        policies = [candidate.policy for candidate in candidates]
        gains, _ = self.play("selection", policies, range(self.plan.selection_episodes))
        for candidate, gain in zip(candidates, gains.mean(axis=0).tolist(), strict=True):
            self.entered[candidate.label], self.gains[candidate.label] = candidate, gain

    def leaders(self, count: int, among: Iterable[Candidate]) -> list[Candidate]:
        """The best candidates. Of those that gain exactly the same, and so are copies, only the first counts."""
        distinct: dict[float, Candidate] = {}
        for candidate in among:
            distinct.setdefault(self.gains[candidate.label], candidate)
        return [distinct[gain] for gain in sorted(distinct, reverse=True)[:count]]

    def polish(self) -> None:
        for search in chosen_searches(self.plan.settings, local=True):
            (leader,) = self.leaders(1, self.entered.values())
            label = f"{leader.label} further" if search.label in leader.label else f"{leader.label}, {search.label}"
            attempt = self.plan.search(label + " anew" * (label in self.entered), search.find, leader.policy)
            (outcome,) = self.counter([self.plan.job(attempt)])
            if outcome.get("policy", leader.policy) is not leader.policy:
                inherited: dict[str, Any] = {"from_scratch": leader.from_scratch, "origin": leader.origin}
                self.enter([found._replace(early=False, **inherited) for found in _candidates(attempt, outcome)])

    def runoff(self) -> tuple[Candidate, Array]:
        """The winner, and its gain in each episode of the runoff."""
        barred = {candidate.label for candidate in self.plan.known} if self.plan.must_be_new else set()
        finalists = self.leaders(FINALISTS, (self.entered[label] for label in self.entered if label not in barred))
        episodes = range(budgets.runoff_episodes(self.plan.selection_episodes))
        gains, _ = self.play("runoff", [finalist.policy for finalist in finalists], episodes)
        best = int(np.argmax(gains.mean(axis=0)))
        return finalists[best], gains[:, best]


Retest = Callable[[Contest, Candidate, Array], Outcome]
"""What the caller measures, given the contest, its winner, and the winner's gains in the runoff."""


def _candidates(attempt: Attempt, outcome: Outcome) -> list[Candidate]:
    return found_candidates(attempt.label, outcome, attempt.task.episodes, from_scratch=attempt.task.start is None)


def _choose(plan: ResponsePlan, found: Sequence[Candidate], retest: Retest) -> Outcome:
    contest = Contest(plan)
    constants = best_constants(contest.trial("screening"), contest.player, plan.constants, plan.selection_episodes)
    screened = [Candidate(*constant, from_scratch=True, origin="constants") for constant in constants.items()]
    contest.enter([*plan.known, *screened, *found])
    contest.polish()
    return retest(contest, *contest.runoff()) | {"steps": contest.counter.steps}


def find_responses(plans: Sequence[ResponsePlan], retest: Retest | None, runner: Runner) -> list[Outcome]:
    """For each plan, the outcomes of its `trainings`, and what `retest`, if there is one, makes of its winner."""
    attempts = [plan.attempts() for plan in plans]
    outcomes = runner([plan.job(attempt) for plan, tried in zip(plans, attempts, strict=True) for attempt in tried])
    jobs, results = [], []
    for plan, tried in zip(plans, attempts, strict=True):
        finished = [(attempt, next(outcomes)) for attempt in tried]
        results.append({"trainings": [outcome for _, outcome in finished[: len(plan.trainings)]]})
        if retest:
            found = [candidate for pair in finished for candidate in _candidates(*pair)]
            jobs.append(Job(plan.key, partial(_choose, plan, found, retest)))
    for result, outcome in zip(results, runner(jobs), strict=False):
        result |= outcome
    return results
