"""Measures each method's gain against its steps: exactly where the economy allows, and otherwise by a quick audit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import psro
from econ_env.keyed import derive_seed
from policies.profiles import Profile
from psro import budgets
from psro.games.episodes import uncut
from psro.jobs import Runner, scoped
from psro.responses.candidates import Strategies
from psro.self_play.judge import Judge
from training.pipeline.across_seeds import largest_share
from training.pipeline.entries import audit_entry
from training.pipeline.plan import Plan
from training.pipeline.snapshots import Snapshot, thinned
from training.runners.choice import side_by_side
from training.storage.results import AuditEntry, CurvePoint, MethodResults, Share
from training.trainers.ppo.trainer import PPO


def _exactly(share: float) -> Share:
    return {"share": share, "low": share, "high": share, "exact": True}


def _audited_share(findings: Mapping[str, AuditEntry]) -> Share:
    exact = [
        max(own["exact"], 0.0) / own["scale"] for own in findings.values() if own["exact"] is not None and own["scale"]
    ]
    if len(exact) == len(findings):
        return _exactly(max(exact))
    share, low, high = largest_share([findings])
    return {"share": share, "low": low, "high": high, "exact": False}


@dataclass(frozen=True)
class CurveMeter:
    """All profiles meet the same luck. `known` are strategies that each quick audit tries too."""

    plan: Plan
    known: Strategies
    runner: Runner
    overlap: bool

    def share(self, scope: str, profile: Profile) -> Share | None:
        """None if the gain is not known exactly, and the run has no audit."""
        plan, scenario, runner = self.plan, self.plan.scenario, scoped(self.runner, f"curves/{scope}")
        seed, held = derive_seed(scenario.seed, "curves"), list(plan.held)
        judge = Judge(plan.economy, scenario.players, held, PPO().best_response, scenario.audit, seed)
        if exact := judge.exact_shares(profile, runner):
            return _exactly(max(exact.values()))
        if plan.auditor is None:
            return None
        findings = psro.audit(
            plan.economy,
            profile,
            plan.auditor,
            budgets.for_curves(scenario.audit, uncut(plan.economy)),
            players=scenario.players,
            strategies=self.known,
            held=held,
            seed=seed,
            runner=runner,
        )
        return _audited_share({player: audit_entry(finding) for player, finding in findings.items()})

    def curve(self, method: str, snapshots: Sequence[Snapshot]) -> list[CurvePoint]:
        scenario = self.plan.scenario
        kept = thinned(snapshots, scenario.evaluation.curve_points)
        shares = side_by_side(lambda own: self.share(f"{method}/{own.steps}", own.profile), kept, self.overlap)
        return [
            {"seed": scenario.seed, "steps": snapshot.steps, **share}
            for snapshot, share in zip(kept, shares, strict=True)
            if share
        ]


def add_audit(method: MethodResults, entries: MethodResults) -> None:
    """Add a full audit to a method's results. The end of its curve then goes by that, in place of the quick one."""
    method |= entries
    curve = method.get("gain_curve")
    if curve and entries.get("audit") and not curve[-1]["exact"]:
        curve[-1] = {"seed": curve[-1]["seed"], "steps": curve[-1]["steps"], **_audited_share(entries["audit"])}
