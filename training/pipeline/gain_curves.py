"""Measures each method's gain against its steps: exactly where the economy allows, and otherwise by a quick audit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from econ_env.keyed import derive_seed
from policies import storage
from policies.basic import Random
from policies.policy import Policy
from policies.profiles import Profile
from psro import budgets
from psro.exploitability.quick import quick_audit
from psro.games.episodes import uncut
from psro.jobs import Runner, scoped
from psro.responses.candidates import Strategies
from psro.self_play.judge import Judge
from training.pipeline.across_seeds import largest_share
from training.pipeline.plan import Plan
from training.pipeline.snapshots import Snapshot, thinned
from training.runners.choice import side_by_side
from training.storage.results import AuditEntry, CurvePoint, MethodResults, Results, Share, method_results
from training.storage.run_files import snapshots_path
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
    seed: int
    known: Strategies
    runner: Runner
    overlap: bool

    def share(self, scope: str, profile: Profile) -> Share | None:
        """None if the gain is not known exactly, and the run has no audit."""
        plan, scenario, runner = self.plan, self.plan.scenario, scoped(self.runner, f"curves/{scope}")
        seed, held = derive_seed(self.seed, "curves"), list(plan.held)
        judge = Judge(plan.economy, scenario.players, held, PPO().best_response, scenario.audit, seed)
        if exact := judge.exact_shares(profile, runner):
            return _exactly(max(exact.values()))
        if plan.auditor is None:
            return None
        findings = quick_audit(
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
        return _audited_share(cast(dict[str, AuditEntry], findings))

    def curve(self, method: str, snapshots: Sequence[Snapshot]) -> list[CurvePoint]:
        shares = side_by_side(lambda own: self.share(f"{method}/{own.steps}", own.profile), snapshots, self.overlap)
        return [
            {"seed": self.seed, "steps": snapshot.steps, **share}
            for snapshot, share in zip(snapshots, shares, strict=True)
            if share
        ]


def keep_snapshots(plan: Plan, folder: Path, method: str, snapshots: Sequence[Snapshot]) -> None:
    """Those that the method's curve will be measured at, if it has one."""
    if plan.has_curves and (kept := thinned(snapshots, plan.scenario.evaluation.curve_points)):
        storage.write(snapshots_path(folder, method), [[own.steps, dict(own.profile)] for own in kept])


def add_curves(plan: Plan, folder: Path, results: Results, runner: Runner, overlap: bool) -> None:
    """Add each method's curve, and the gain against random play, to one seed's `results`.

    It comes after the full audits. Their winners are the best deviations known, so every quick audit tries them.
    """
    methods, imports = method_results(results), plan.names_imports()
    paths = {name: path for name in methods if (path := snapshots_path(folder, name)).is_file()}
    if not paths:
        return
    known: dict[str, dict[str, Policy]] = {}
    for name, method in methods.items():
        for player, finding in method["audit"].items():
            winner = storage.read(folder / finding["file"], allow_imports=imports)
            known.setdefault(player, {})[f"best against {name}"] = winner
    meter = CurveMeter(plan, results["seed"], known, runner, overlap)
    for name, path in paths.items():
        snapshots = [Snapshot(*own) for own in storage.read(path, allow_imports=imports)]
        curve = meter.curve(name, snapshots[:-1] if methods[name]["audit"] else snapshots)
        if methods[name]["audit"]:
            curve.append({"seed": meter.seed, "steps": snapshots[-1].steps, **_audited_share(methods[name]["audit"])})
        if curve:
            methods[name]["gain_curve"] = curve
    if share := meter.share("random", {**dict.fromkeys(plan.economy.roles, Random()), **plan.held}):
        results["random_play"] = share


def add_audit(method: MethodResults, entries: MethodResults) -> None:
    """Add a full audit to a method's results. The end of any curve that it has then goes by that."""
    method |= entries
    curve = method.get("gain_curve")
    if curve and entries.get("audit"):
        curve[-1] = {"seed": curve[-1]["seed"], "steps": curve[-1]["steps"], **_audited_share(entries["audit"])}
