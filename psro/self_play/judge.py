"""How far a proposed profile seems from equilibrium: by its exact gains, or else by a short audit."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

from econ_env.economy import Economy
from policies.basic import Random
from policies.profiles import Player, Profile, players
from psro import budgets
from psro.exploitability import limits
from psro.exploitability.auditor import audit
from psro.exploitability.findings import Finding
from psro.exploitability.settings import AuditSettings
from psro.games.episodes import uncut
from psro.games.payoffs import Trial
from psro.games.scales import counted_exact_gain, declared_scale
from psro.jobs import Job, Outcome, Runner, in_process, scoped
from psro.responses.oracle import BestResponse, ResponseTask, UnsuitedError
from psro.responses.revision import Reviser
from psro.responses.searches import ONE_SHOT

LIKELY_UNSEEN = 1 / 3  # of a one-shot limit, which errs high


def likely_share(finding: Finding, others_are_exact: bool = False) -> float:
    """The best guess at the true gain, as a share of the scale.

    A control's limit is too noisy to rank profiles by. But beside exact gains, a mere lower bound would flatter.
    """
    if not finding.scale:
        return 0.0
    if finding.exact is not None:
        return max(finding.exact, finding.low, 0.0) / finding.scale
    gain = max(finding.gain, 0.0) / finding.scale
    limit = min(finding.limit / finding.scale, limits.SAYS_NOTHING)
    if others_are_exact:
        return gain + limit
    return gain + LIKELY_UNSEEN * limit if finding.limit_kind == limits.ONE_SHOT else gain


def upper_share(finding: Finding) -> float:
    """The most that the true gain could well be, by the same evidence."""
    most = max(finding.gain, 0.0) + finding.limit if finding.limit_kind == limits.ONE_SHOT else finding.high
    return min(most / finding.scale, 1.0) if finding.scale else 0.0


def _exact_share(trial: Trial, player: Player, episodes: int) -> Outcome:
    exact = counted_exact_gain(trial, player, episodes)
    scale = None if exact is None else declared_scale(trial, player, episodes)
    return {"share": max(exact or 0.0, 0.0) / scale.value if scale else None, "steps": 0}


@dataclass(frozen=True)
class Judge:
    """All profiles meet the same luck. It tries no fixed rule, since one of those may be the answer."""

    economy: Economy
    kind: str  # of player
    held: Collection[str]
    learner: BestResponse
    settings: AuditSettings  # of the full audit, resolved
    seed: int
    max_steps: int | None = None  # of the whole search. It then pays for all that it knows, and reads no exact gain.

    def _short_settings(self, *, by_one_shots: bool) -> AuditSettings:
        if self.max_steps is None:
            return budgets.for_screening(self.settings, by_one_shots=by_one_shots)
        episodes = budgets.judging_episodes_within(self.max_steps, self.economy, len(self.free))
        return budgets.for_quick_audit(self.settings, self.economy, episodes)

    @property
    def free(self) -> list[Player]:
        return [player for player in players(self.economy, self.kind) if player.name not in self.held]

    @cached_property
    def one_shots_suit(self) -> bool:
        """Whether they can measure every player's gain, on a short audit's budget."""
        if ONE_SHOT not in self.settings.searches:
            return False
        economy = uncut(self.economy)
        profile = dict.fromkeys(self.economy.roles, Random())
        short = self._short_settings(by_one_shots=True)
        try:
            for player in self.free:
                Reviser(ResponseTask(economy, player, profile, short.search_budget(short.episodes), 0), Random())
        except UnsuitedError:
            return False
        return True

    def exact_shares(self, profile: Profile, runner: Runner) -> dict[str, float] | None:
        """None unless the economy knows every player's gain and declares its scale."""
        if self.max_steps or type(self.economy).exact_gain is Economy.exact_gain:
            return None
        trial = Trial(uncut(self.economy), profile, self.seed, in_process)
        jobs = [
            Job(f"exact/{player.name}", partial(_exact_share, trial, player, self.settings.selection_episodes))
            for player in self.free
        ]
        shares = {player.name: outcome["share"] for player, outcome in zip(self.free, runner(jobs), strict=True)}
        return None if None in shares.values() else shares

    def screen(self, profile: Profile, runner: Runner) -> Mapping[str, Finding]:
        """A short audit."""
        settings = self._short_settings(by_one_shots=self.one_shots_suit)
        if self.one_shots_suit:
            settings = settings.model_copy(update={"searches": (ONE_SHOT,), "cold_starts": 0})
        settings = settings.model_copy(update={"fixed_rules": False})
        runner = scoped(runner, "screen")
        findings = audit(
            self.economy,
            profile,
            self.learner,
            settings,
            players=self.kind,
            held=self.held,
            seed=self.seed,
            runner=runner,
        )
        return {name: replace(own, exact=None) for name, own in findings.items()} if self.max_steps else findings


def is_within(gain: float, limit: float, scale: float, tolerance: float) -> bool:
    """The claim that `solve` makes of one player: its gain is within the tolerance, and at most twice that could be."""
    if not scale:
        return math.isfinite(limit)
    return gain <= tolerance * scale and max(gain, 0.0) + limit <= 2 * tolerance * scale
