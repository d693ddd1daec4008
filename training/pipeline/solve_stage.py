"""Runs the solver for one seed of a run, and keeps its best profile on disk as it goes."""

from pathlib import Path
from typing import NamedTuple, cast

from policies.profiles import Profile
from psro import budgets
from psro.exploitability.wording import percent
from psro.jobs import Runner, scoped
from psro.responses.oracle import best_response_of
from psro.self_play.result import Step
from psro.self_play.solver import Problem, Solver
from training.pipeline.audit_stage import Auditor, strategies_to_audit
from training.pipeline.plan import Plan
from training.pipeline.rules import rule_entries
from training.pipeline.snapshots import Snapshot
from training.runners.meter import Meter
from training.runners.progress import Bars
from training.storage import run_files
from training.storage.results import MethodResults, ProgressEntry
from training.trainers.oracles import oracles_for
from training.trainers.protocol import JointTrainer


class Solved(NamedTuple):
    profile: Profile
    entries: MethodResults  # with the audit's
    seconds: dict[str, float]
    snapshots: list[Snapshot]  # the best profile after each round


def problem_of(plan: Plan) -> Problem:
    """A trainer that cannot train all roles at once gives best responses in PSRO."""
    scenario, trainer = plan.scenario, plan.trainer
    assert trainer is not None and scenario.solve is not None
    max_steps = scenario.solve.max_steps
    return Problem(
        economy=plan.economy,
        players=scenario.players,
        held=plan.held,
        oracles=oracles_for(plan.joint_economy(), trainer, scenario.imarl.episodes, scenario.audit, max_steps),
        auditor=best_response_of(plan.auditor),
        audit_settings=scenario.audit,
        game_settings=scenario.psro,
        responder=None if isinstance(trainer, JointTrainer) else best_response_of(trainer),
        initial=plan.initial,
        offered=strategies_to_audit({}, {}, plan.offered),
        start=plan.start_of("solve") or {},
        max_steps=max_steps,
    )


def solve(plan: Plan, folder: Path, journal: Runner, bars: Bars, prefix: str) -> Solved:
    scenario, problem = plan.scenario, problem_of(plan)
    assert scenario.solve is not None
    search, audits = Meter(scoped(journal, "solve")), Meter(scoped(journal, "solve/audit"))
    by_steps: dict[int, Profile] = {}

    def keep(profile: Profile, step: Step | None) -> None:
        by_steps[search.steps.total()] = profile
        run_files.save_profile(folder, "solve", profile)
        if step is None:
            return
        gain = f"{'is' if step.is_exact else 'seems'} {percent(step.share)}"
        bars.say(f"{prefix}Best so far: {step.oracle}, try {step.attempt}. The largest gain, on its scale, {gain}.")

    with bars.bar(f"{prefix}Solving"):
        found = Solver(problem, scenario.seed, search, audits, keep).solve(scenario.solve.tolerance)
    entries: MethodResults = {
        "tolerance": found.tolerance,
        "winner": found.winner,
        "ending": found.ending,
        "progress": [cast(ProgressEntry, step._asdict()) for step in found.progress],
        "rules": rule_entries(plan.economy, found.profile, scenario.players, plan.held, scenario.seed),
        "steps": dict(search.steps),
        "notes": found.notes,
    }
    as_audited = scenario.model_copy(update={"audit": budgets.for_tolerance(scenario.audit, found.tolerance)})
    entries |= Auditor(plan.economy, as_audited, problem.auditor, folder, bars).kept("solve", found.findings, audits)
    snapshots = [Snapshot(*own) for own in (by_steps | {search.steps.total(): found.profile}).items()]
    return Solved(found.profile, entries, {"method": search.seconds, "audit": audits.seconds}, snapshots)
