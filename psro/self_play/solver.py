"""The solver's loop. In each round:

1. Joint learners propose whole profiles. At first all do, and later only those that are making progress, on larger
   budgets.
2. The judge measures each, and so finds best responses to it.
3. If a single player spoils a profile, it adopts its response. Otherwise profiles and responses join an empirical game,
   whose Nash equilibrium is one more proposal. That is PSRO.
4. If the best profile so far seems to be well within the tolerance, a full audit decides.

Only step 4 and the cap on work depend on the tolerance. So a run to a tighter one repeats the jobs of the last, and
goes on.

On a budget of steps, the tolerance and the cap play no part: the best oracle goes on for as long as the steps last.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from econ_env.economy import Economy
from econ_env.keyed import derive_seed
from policies.catalog import fixed_rules
from policies.policy import Policy
from policies.profiles import Profile
from policies.views.held_players import without_held
from psro import budgets
from psro.exploitability.auditor import audit
from psro.exploitability.findings import Finding, Findings
from psro.exploitability.settings import AuditSettings
from psro.jobs import Job, Outcome, Runner, in_process, scoped
from psro.responses.candidates import Strategies
from psro.responses.oracle import BestResponse
from psro.self_play.growing_game import GrowingGame
from psro.self_play.judge import Judge, likely_share, upper_share
from psro.self_play.oracles import Oracle
from psro.self_play.result import CAPPED, OUT_OF_STEPS, REACHED, STALLED, Equilibrium, Step
from psro.settings import Settings

PSRO, REPLY, START = "PSRO", "a best reply", "the start"
PROGRESS = 0.8  # an oracle makes progress if a try leaves at most this share of its best gain so far
PATIENCE = 2  # tries in a row without progress, after which an oracle is dropped
CONTENDING = 3.0  # times the best profile's gain: an oracle that is further off gets no larger budget
CLEARLY_WITHIN = 0.5  # of the tolerance. A full audit costs several tries, so it waits for that while any are left.


@dataclass(frozen=True, kw_only=True)
class Problem:
    economy: Economy
    players: str  # their kind
    held: Mapping[str, Policy]  # by player
    oracles: Sequence[Oracle]
    auditor: BestResponse
    audit_settings: AuditSettings  # resolved
    game_settings: Settings  # resolved
    responder: BestResponse | None = None  # a trainer of the user's, which answers in PSRO too
    initial: Strategies = field(default_factory=dict)  # that join the game, by role or player
    offered: Strategies = field(default_factory=dict)  # that the full audit tries too
    start: Mapping[str, Policy] = field(default_factory=dict)  # by role
    max_steps: int | None = None  # for all but the final audit


@dataclass
class _Proposal:
    oracle: str
    attempt: int
    profile: dict[str, Policy]
    notes: list[str] = field(default_factory=list)
    made_from: str = ""  # whatever its label does not fix, for the keys of its jobs
    exact: Mapping[str, float] | None = None  # shares, by player
    findings: Mapping[str, Finding] | None = None  # of a short audit, or of the full one
    is_audited: bool = False  # in full
    is_answered: bool = False  # whether its most tempted player has adopted its reply, in a later proposal

    @property
    def label(self) -> str:
        return f"{self.oracle} {self.attempt}"

    @property
    def scope(self) -> str:
        return f"checks/{self.label}{self.made_from}"


def _after(jobs: Sequence[Job], history: str) -> list[Job]:
    """The same, with what they depend on added to their keys."""
    return [Job(job.key + history, job.call) for job in jobs]


class Solver:
    """`on_best` is told of the best profile after each round. Full audits go to `checker`, and all else to `runner`."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        runner: Runner = in_process,
        checker: Runner = in_process,
        on_best: Callable[[Profile, Step | None], None] = lambda profile, step: None,
    ) -> None:
        self.problem, self.seed, self.runner, self.checker, self.on_best = problem, seed, runner, checker, on_best
        economy, held = problem.economy, problem.held
        self.joint_economy = without_held(economy, held)
        self.judge = Judge(
            economy,
            problem.players,
            list(held),
            problem.auditor,
            problem.audit_settings,
            derive_seed(seed, "judge"),
            problem.max_steps,
        )
        self.game = GrowingGame(
            economy,
            problem.players,
            held,
            problem.initial,
            budgets.for_mixing(problem.game_settings),
            problem.responder,
            seed,
            lambda jobs: self._run(_after(jobs, self.epochs)),
        )
        self.proposals: list[_Proposal] = []
        self.progress: list[Step] = []
        self.next_work: dict[str, int] = {}  # what each oracle's next try is expected to take, with its judging
        self.failures: dict[str, int] = {}  # by oracle, its tries in a row without progress
        self.episodes: dict[str, int] = {}  # of each oracle's last try
        self.judging_steps = 0  # the most that judging a proposal has taken
        self.history = ""  # the full audits so far, on which all later jobs depend
        self.epochs = ""  # what each of PSRO's has been among, on which its jobs depend too
        self.steps = self.work = 0

    def _run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        for job, outcome in zip(jobs, self.runner(_after(jobs, self.history)), strict=True):
            self.steps += outcome["steps"]
            self.work += outcome["steps"] * (budgets.TRAINING_STEP_COST if "trainings/" in job.key else 1)
            yield outcome

    def share(self, proposal: _Proposal) -> float:
        """The largest gain of any player, as a share of its scale."""
        if proposal.exact is not None and not proposal.is_audited:
            return max(proposal.exact.values())
        others_are_exact = any(other.exact is not None for other in self.proposals)
        return max(likely_share(finding, others_are_exact) for finding in (proposal.findings or {}).values())

    @property
    def best(self) -> _Proposal:
        if len(self.proposals) == 1:
            return self.proposals[0]
        return min((own for own in self.proposals if not self._is_outgrown(own)), key=self.share)

    def _is_outgrown(self, proposal: _Proposal) -> bool:
        """A short audit is noisy. So a learner's larger budget counts as better, unless it was clearly worse."""
        if proposal.oracle in (PSRO, REPLY) or proposal.exact is not None:
            return False
        most = max(upper_share(finding) for finding in (proposal.findings or {}).values())
        later = (own for own in self._by(proposal.oracle)[proposal.attempt :] if own.exact is None)
        return any(self.share(own) <= most for own in later)

    def _by(self, oracle: str) -> list[_Proposal]:
        return [proposal for proposal in self.proposals if proposal.oracle == oracle]

    def _screen(self, proposal: _Proposal) -> Mapping[str, Finding]:
        if proposal.findings is None:
            runner = scoped(self._run, proposal.scope)
            proposal.findings = self.judge.screen(proposal.profile, runner)
        return proposal.findings

    def _enter(self, proposal: _Proposal, next_work: int) -> None:
        """Judge it. Making the oracle's next would take so much work."""
        before = self.work
        steps_before = self.steps
        earlier = self._by(proposal.oracle)
        proposal.exact = self.judge.exact_shares(proposal.profile, scoped(self._run, proposal.scope))
        if proposal.exact is None:
            self._screen(proposal)
        self.proposals.append(proposal)
        self.judging_steps = max(self.judging_steps, self.steps - steps_before)
        share, name = self.share(proposal), proposal.oracle
        has_progressed = not earlier or share < PROGRESS * min(map(self.share, earlier))
        self.failures[name] = 0 if has_progressed else self.failures[name] + 1
        self.next_work[name] = next_work + self.work - before
        self.progress.append(Step(name, proposal.attempt, self.steps, share, proposal.exact is not None))

    def _next_episodes(self, oracle: Oracle) -> int:
        """For its next try. It is 0 if a budget of steps leaves no room for one."""
        if (last := self.episodes.get(oracle.name)) is None:
            return oracle.episodes
        if self.problem.max_steps is None:
            return budgets.ORACLE_GROWTH * last
        left = self.problem.max_steps - self.steps - self.judging_steps
        left -= oracle.overhead * self.problem.economy.horizon
        return budgets.next_episodes_within(left, self.problem.economy, last)

    def _job(self, oracle: Oracle) -> Job:
        """A later try continues the oracle's last result, unless that was no progress or it cannot."""
        earlier, start = self._by(oracle.name), self.problem.start
        if earlier and oracle.continues and not self.failures[oracle.name]:
            start = {role: earlier[-1].profile[role] for role in self.joint_economy.roles}
        # The first seed is IMARL's, so that on the same budget the same trainer proposes the same profile.
        purpose = ("imarl", len(earlier)) if earlier else ("imarl",)
        seed = derive_seed(self.seed, *purpose) % 2**31
        episodes = self.episodes[oracle.name] = self._next_episodes(oracle)
        call = partial(oracle.propose, self.joint_economy, episodes, seed, start)
        return Job(f"oracles/{oracle.name}/{len(earlier) + 1}", call)

    def _propose(self, oracles: Sequence[Oracle]) -> None:
        outcomes = list(self._run([self._job(oracle) for oracle in oracles]))
        self.steps -= sum(outcome["steps"] for outcome in outcomes)  # they count as if made one after another
        for oracle, outcome in zip(oracles, outcomes, strict=True):
            self.steps += outcome["steps"]
            self.work += (oracle.step_cost - 1) * outcome["steps"]
            profile = {**outcome["profile"], **self.problem.held}
            attempt = len(self._by(oracle.name)) + 1
            proposal = _Proposal(oracle.name, attempt, profile, outcome.get("notes", []))
            self._enter(proposal, budgets.ORACLE_GROWTH * oracle.step_cost * outcome["steps"])

    def _mix(self) -> None:
        """One epoch of PSRO. It answers the best profile, and its own last meta-strategy."""
        before, earlier = self.work, self._by(PSRO)
        self.epochs += f"/among {', '.join(proposal.label for proposal in self.proposals)}"
        for proposal in self.proposals:
            if proposal.oracle != PSRO:
                self.game.add_profile(proposal.label, proposal.profile)
        for proposal in (self.best, *earlier[-1:]):
            responses = {name: own for name, own in self._screen(proposal).items() if self._may_join(name, own)}
            self.game.add_responses(proposal.label, proposal.profile, responses, proposal.is_audited)
        profile = self.game.solved()
        if any(self.game.is_same(profile, proposal.profile) for proposal in self.proposals):
            self.failures[PSRO], self.next_work[PSRO] = self.failures.get(PSRO, 0) + 1, self.work - before
        else:
            self._enter(_Proposal(PSRO, len(earlier) + 1, profile, made_from=self.epochs), self.work - before)

    def _spoilt_by_one(self) -> tuple[_Proposal, str] | None:
        """The profile that would be best, by a clear margin, but for one player; and that player's name.

        It is no agent of a crowd, whose reply is to the crowd as it stands, and may be a poor rule for all of it.
        """
        alone = [player.name for player in self.judge.free if not player.is_drawn]
        found = []
        for proposal in self.proposals:
            if proposal.findings and not proposal.is_answered:
                shares = {name: likely_share(finding) for name, finding in proposal.findings.items()}
                worst = max(shares, key=shares.__getitem__)
                rest = max((share for name, share in shares.items() if name != worst), default=0.0)
                if worst in alone and self._may_join(worst, proposal.findings[worst]):
                    found.append((rest, proposal, worst))
        if not found:
            return None
        rest, proposal, worst = min(found, key=lambda entry: entry[0])
        return (proposal, worst) if CONTENDING * rest < self.share(self.best) else None

    def _adopt_reply(self, proposal: _Proposal, name: str) -> None:
        proposal.is_answered = True
        profile = {**proposal.profile, name: self._screen(proposal)[name].policy}
        self._enter(_Proposal(REPLY, len(self._by(REPLY)) + 1, profile, made_from=f"/to {proposal.scope}"), 0)

    def _may_join(self, player: str, finding: Finding) -> bool:
        """A full audit tries the economy's fixed rules too, and one of those may be the known answer."""
        role = self.problem.economy.roles[next(own.role for own in self.judge.free if own.name == player)]
        return finding.low > 0 and finding.deviation.split(",")[0] not in fixed_rules(self.problem.economy, role)

    def _is_promising(self, name: str) -> bool:
        """An oracle earns another try if it is not stuck, and is near the best or has just come nearer."""
        own, failures = self._by(name), self.failures.get(name, 0)
        if failures >= PATIENCE:
            return False
        is_near = not own or min(map(self.share, own)) <= CONTENDING * self.share(self.best)
        return is_near or (not failures and len(own) > 1)

    def _promising(self) -> list[Oracle]:
        """Best first."""
        promising = [oracle for oracle in self.problem.oracles if self._is_promising(oracle.name)]
        return sorted(promising, key=lambda oracle: min(map(self.share, self._by(oracle.name))))

    def _affordable(self, cap: float) -> tuple[list[Oracle], bool]:
        """The promising oracles, best first, for as long as their next tries fit; and whether all of them do.

        A try fits if it would end nearer to the cap than it began.
        """
        promising = self._promising()
        costs = np.array([self.next_work[oracle.name] for oracle in promising])
        fitting = int(np.count_nonzero(self.work + costs.cumsum() - costs / 2 <= cap))
        return promising[:fitting], fitting == len(promising)

    def _audit(self, proposal: _Proposal, tolerance: float) -> Findings:
        problem = self.problem
        self.history += f"/after auditing {proposal.label} to {tolerance!r}"
        strategies: dict[str, dict[str, Policy]] = {name: dict(own) for name, own in problem.offered.items()}
        for other in self.proposals:
            if other is proposal:
                continue
            for name, policy in other.profile.items():
                strategies.setdefault(name, {})[other.label] = policy
        findings = audit(
            problem.economy,
            proposal.profile,
            problem.auditor,
            budgets.for_tolerance(problem.audit_settings, tolerance),
            players=problem.players,
            strategies=strategies,
            held=list(problem.held),
            seed=derive_seed(self.seed, "audit", proposal.label),
            runner=lambda jobs: self.checker(_after(jobs, self.history)),
        )
        proposal.findings, proposal.is_audited = findings, True
        return Findings(findings)

    def _announce_best(self) -> _Proposal:
        best = self.best
        self.on_best(best.profile, self.progress[self.proposals.index(best)])
        return best

    def _has_reached(self, tolerance: float) -> bool:
        """An audit that finds more than the judge did has that profile's gain corrected, and the search goes on."""
        best = self._announce_best()
        enough = tolerance if best.exact is not None else CLEARLY_WITHIN * tolerance
        if not best.is_audited and self.share(best) <= enough:
            self._audit(best, tolerance)
        return best.is_audited and self.share(best) <= tolerance

    def _first_round(self) -> None:
        problem = self.problem
        if problem.start.keys() >= self.joint_economy.roles.keys():
            self._enter(_Proposal(START, 1, {**problem.start, **problem.held}), 0)
        self._propose(problem.oracles)
        if problem.responder:  # like every other oracle, it gets a first try
            self._mix()

    def _spend(self, max_steps: int) -> str:
        """The search on a budget. What PSRO will cost is not known, so it waits until no learner can use the steps."""
        first_round = self.steps
        while True:
            self._announce_best()
            oracles = self._promising()
            if oracles and self._next_episodes(oracles[0]):
                self._propose(oracles[:1])
            elif max_steps - self.steps < first_round:
                return OUT_OF_STEPS
            elif self._is_promising(PSRO):
                self._mix()
            else:
                return STALLED

    def _spend_unjudged(self) -> str:
        """With too few steps to judge anything, the first oracle gets them all."""
        oracle, problem = self.problem.oracles[0], self.problem
        episodes = budgets.episodes_within(problem.max_steps or 0, problem.economy)
        (outcome,) = self._run([self._job(oracle._replace(episodes=episodes))])
        notes = [
            *outcome.get("notes", []),
            f"The steps were too few to judge proposals, so {oracle.name} got them all.",
        ]
        self.proposals.append(_Proposal(oracle.name, 1, {**outcome["profile"], **problem.held}, notes))
        self.on_best(self.proposals[0].profile, None)
        return OUT_OF_STEPS

    def _search(self, tolerance: float) -> str:
        problem = self.problem
        search = problem.audit_settings.search_budget(problem.audit_settings.episodes)
        cap = budgets.most_work(problem.economy, search, self.work, tolerance)
        while not self._has_reached(tolerance):
            oracles, all_fit = self._affordable(cap)
            if oracles:
                self._propose(oracles)
                if self._has_reached(tolerance):
                    break
                leader = self.best.oracle
                if self.best.attempt > 1 and leader not in (PSRO, REPLY) and not self.failures[leader]:
                    continue  # a learner leads, and is still gaining on its own
            may_reply = self.failures.get(REPLY, 0) < PATIENCE and self.work <= cap
            if may_reply and (spoilt := self._spoilt_by_one()):
                self._adopt_reply(*spoilt)
                continue
            may_mix = self._is_promising(PSRO)
            mix_fits = self.work + self.next_work.get(PSRO, 0) <= cap
            if may_mix and mix_fits:
                self._mix()
            elif not oracles:
                return STALLED if all_fit and not may_mix else CAPPED
        return REACHED

    def search(self, tolerance: float) -> str:
        """All but the final audit. It returns why it ended."""
        if not budgets.can_judge_within(self.problem.max_steps, self.problem.economy, len(self.judge.free)):
            return self._spend_unjudged()
        self._first_round()
        return self._spend(self.problem.max_steps) if self.problem.max_steps else self._search(tolerance)

    def solve(self, tolerance: float) -> Equilibrium:
        ending, best = self.search(tolerance), self.best
        findings = Findings(best.findings or {}) if best.is_audited else self._audit(best, tolerance)
        if self.share(best) <= tolerance:
            ending = REACHED
        if not self.progress:
            self.progress.append(Step(best.oracle, best.attempt, self.steps, self.share(best), is_exact=False))
        return Equilibrium(best.profile, findings, tolerance, best.oracle, ending, self.progress, best.notes)
