"""The one way that a best response is found, for PSRO and for the audit.

1. The learner and the other searches run side by side, a job each.
2. A selection ranks what they found, beside the policies that are known.
3. The caller takes the `Contest` from there. Local searches improve on the leader, a runoff picks the winner, and a
   retest on fresh episodes gives its gain with no winner's curse. The audit's `race.py` also decides which searches
   go on, since for it step 1 is only a heat.

Steps 2 and 3 are one job for each player.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from econ_env.economy import Array
from econ_env.keyed import derive_seed
from policies.policy import Policy
from psro import budgets
from psro.games.crowd_trial import CrowdTrial, is_harmless
from psro.games.payoffs import Trial
from psro.intervals import Interval, mean_interval
from psro.jobs import Job, Outcome, Runner, StepCounter
from psro.responses.candidates import Candidate, found_candidates
from psro.responses.constant_actions import best_constants
from psro.responses.oracle import BestResponse, ResponseTask, respond
from psro.responses.searches import Search, SearchSettings, chosen_searches

IN_THE_HEAT = " in the heat"  # in a label
FINALISTS = 4  # the selection is short, so the truly best is often only among its first few


class Attempt(NamedTuple):
    """One run of a learner or a search."""

    key: str  # of its job
    label: str
    find: BestResponse
    task: ResponseTask
    is_heat: bool = False

    def heat(self) -> "Attempt":
        """The same on a small share of its budget."""
        episodes = budgets.heat_episodes(self.task.episodes)
        seed = derive_seed(self.task.seed, "heat") % 2**31
        return self._replace(task=replace(self.task, episodes=episodes, seed=seed), is_heat=True)

    def job(self, keep_earlier: bool) -> Job:
        if self.is_heat:
            return Job(self.key, partial(_heat, self.find, self.task))
        return Job(self.key, partial(respond, self.find, self.task, keep_earlier))

    def candidates(self, outcome: Outcome) -> list[Candidate]:
        stage = IN_THE_HEAT if self.is_heat else ""
        from_scratch = self.task.start is None
        return found_candidates(self.label, outcome, self.task.episodes, from_scratch=from_scratch, stage=stage)


def _heat(find: BestResponse, task: ResponseTask) -> Outcome:
    """It is meant to be short, so a trainer's notes on that are left out."""
    return respond(find, task, keep_earlier=False) | {"notes": []}


@dataclass(frozen=True, kw_only=True)
class ResponsePlan:
    """How one player's best response is to be found."""

    key: str  # of the job that chooses, and the start of the searches' keys
    task: ResponseTask  # with the budget of one training
    settings: SearchSettings
    trainings: Sequence[Attempt]
    known: Sequence[Candidate]
    selection_episodes: int
    finish: "Callable[[Contest], Outcome] | None" = None  # step 3. Without it, nothing is ranked.
    constants: int = 0  # the most constant actions to try
    is_audit: bool = False  # if so, searches begin with heats, and also enter what they had on part of their budget

    def search(self, label: str, find: BestResponse, start: Policy | None = None) -> Attempt:
        episodes = self.settings.search_budget(self.task.episodes)
        seed = derive_seed(self.task.seed, label) % 2**31
        task = replace(self.task, episodes=episodes, seed=seed, start=start)
        return Attempt(f"searches/{self.key}/{label}", label, find, task)

    def global_searches(self) -> list[Attempt]:
        return [self.search(search.label, search.find) for search in chosen_searches(self.settings, local=False)]

    def attempts(self) -> list[Attempt]:
        return [*self.trainings, *(own.heat() if self.is_audit else own for own in self.global_searches())]


class Contest:
    """One player's candidates, ranked by their gains over the player's present policy."""

    def __init__(self, plan: ResponsePlan) -> None:
        self.plan = plan
        self.player = plan.task.player
        self.counter = StepCounter()
        self.entered: dict[str, Candidate] = {}
        self.gains: dict[str, float] = {}  # in the selection
        self.episode_gains: dict[str, Array] = {}  # the same, `[episode]`
        self.notes: list[str] = []  # of the trainings that it ran itself
        self.trial_type = Trial
        self._polishings: set[str] = set()
        self._staying: dict[tuple[str, range], Array] = {}

    def trial(self, stage: str) -> Trial:
        """Each stage has episodes of its own."""
        task = self.plan.task
        return self.trial_type(task.economy, task.others, derive_seed(task.seed, stage), self.counter)

    def play(self, stage: str, policies: Sequence[Policy], episodes: range) -> tuple[Array, Array]:
        """The gains `[episode, policy]`, and the payoffs `[episode]` of staying."""
        trial = self.trial(stage)
        if (stage, episodes) not in self._staying:
            self._staying[stage, episodes] = trial.staying([self.player], episodes)
        staying = self._staying[stage, episodes]
        return trial.deviating(self.player, policies, episodes) - staying, staying[:, 0]

    def enter(self, candidates: Sequence[Candidate]) -> None:
        if not candidates:
            return
        policies = [candidate.policy for candidate in candidates]
        gains, _ = self.play("selection", policies, range(self.plan.selection_episodes))
        for candidate, own, mean in zip(candidates, gains.T, gains.mean(axis=0).tolist(), strict=True):
            self.entered[candidate.label], self.gains[candidate.label] = candidate, mean
            self.episode_gains[candidate.label] = own

    def run(self, attempt: Attempt, *, keep_earlier: bool = True) -> None:
        (outcome,) = self.counter([attempt.job(keep_earlier)])
        self.notes += outcome.get("notes", [])
        self.enter(attempt.candidates(outcome))

    def lead(self, first: Candidate, second: Candidate) -> Interval:
        """What `first` earned above `second` in the selection."""
        differences = self.episode_gains[first.label] - self.episode_gains[second.label]
        return mean_interval(differences if len(differences) > 1 else differences.repeat(2))

    def leaders(self, count: int, among: Iterable[Candidate]) -> list[Candidate]:
        """The best candidates. Of those that gain exactly the same, and so are copies, only the first counts."""
        distinct: dict[float, Candidate] = {}
        for candidate in among:
            distinct.setdefault(self.gains[candidate.label], candidate)
        return [distinct[gain] for gain in sorted(distinct, reverse=True)[:count]]

    def polishing(self, search: Search, leader: Candidate) -> Attempt:
        """A local search from `leader`, under a label of its own."""
        if leader.label.endswith((search.label, " further")):
            label = f"{leader.label} further"
        else:
            label = f"{leader.label}, {search.label}"
        while label in self._polishings or label in self.entered:
            label += " anew"
        self._polishings.add(label)
        return self.plan.search(label, search.find, leader.policy)

    def enter_polished(self, attempt: Attempt, outcome: Outcome, leader: Candidate, *, early: bool) -> list[Candidate]:
        inherited: dict[str, Any] = {"from_scratch": leader.from_scratch, "origin": leader.origin}
        inherited |= {"polished": leader.root, "early": early}
        candidates = [found._replace(**inherited) for found in attempt.candidates(outcome)]
        self.enter(candidates)
        return candidates

    def polish_by(self, search: Search, share: float = 1.0, *, early: bool = False) -> None:
        """Let a local search improve on the leader, with a `share` of its budget."""
        (leader,) = self.leaders(1, self.entered.values())
        attempt = self.polishing(search, leader)
        attempt = attempt._replace(task=replace(attempt.task, episodes=math.ceil(share * attempt.task.episodes)))
        (outcome,) = self.counter([attempt.job(keep_earlier=False)])
        if outcome.get("policy", leader.policy) is not leader.policy:
            self.enter_polished(attempt, outcome, leader, early=early)


def _choose(plan: ResponsePlan, found: Sequence[Candidate], finish: Callable[[Contest], Outcome]) -> Outcome:
    contest = Contest(plan)
    constants = best_constants(contest.trial("screening"), contest.player, plan.constants, plan.selection_episodes)
    screened = [Candidate(*constant, from_scratch=True, origin="constants") for constant in constants.items()]
    pilot = budgets.crowd_pilot_episodes(plan.selection_episodes)
    if plan.is_audit and found and is_harmless(contest.trial("crowd"), contest.player, found[0].policy, pilot):
        contest.trial_type = CrowdTrial
    contest.enter([*plan.known, *screened, *found])
    return finish(contest) | {"steps": contest.counter.steps}


def find_responses(plans: Sequence[ResponsePlan], runner: Runner) -> list[Outcome]:
    """For each plan, the outcomes of its `trainings`, and that of its `finish`. All have one, or none has."""
    attempts = [plan.attempts() for plan in plans]
    outcomes = runner([own.job(plan.is_audit) for plan, tried in zip(plans, attempts, strict=True) for own in tried])
    jobs, results = [], []
    for plan, tried in zip(plans, attempts, strict=True):
        finished = [(attempt, next(outcomes)) for attempt in tried]
        results.append({"trainings": [outcome for _, outcome in finished[: len(plan.trainings)]]})
        if plan.finish:
            found = [candidate for attempt, outcome in finished for candidate in attempt.candidates(outcome)]
            jobs.append(Job(plan.key, partial(_choose, plan, found, plan.finish)))
    for result, outcome in zip(results, runner(jobs), strict=False):
        result |= outcome
    return results
