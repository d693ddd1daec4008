"""Sums up the runs of several seeds: means, and 95% intervals across seeds."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from psro.games.deviations import percent_of
from psro.games.scales import share_of
from psro.intervals import Interval, largest_interval, mean_interval
from training.report.gains import Gain
from training.storage.results import AUDIT_KEYS, COMMANDS, AuditEntry, MethodResults, RegretEntry, Results, Scaled, Span


def mean_of(entries: Sequence[Any]) -> Any:
    """The mean of numbers, or of nested dicts and lists of them, over the keys that all have."""
    if isinstance(entries[0], dict):
        shared = [key for key in entries[0] if all(key in entry for entry in entries)]
        return {key: mean_of([entry[key] for entry in entries]) for key in shared}
    return np.mean(entries, axis=0).tolist()


def _mean_and_span(values: Sequence[float]) -> tuple[float, Span]:
    mean, low, high = mean_interval(np.array(values))
    return mean, {"low": low, "high": high, "by_seed": list(values)}


def _scaled(gain: float, entries: Sequence[Scaled]) -> dict[str, Any]:
    if not all("scale" in entry for entry in entries):
        return {}
    scale = mean_of([entry["scale"] for entry in entries])
    found = {"scale": scale, "scale_name": entries[0]["scale_name"], "share": share_of(gain, scale)}
    by_seed = {key: [entry.get(key) for entry in entries] for key in ("span", "limit", "exact")}
    return found | {key: mean_of(values) for key, values in by_seed.items() if None not in values}


def _accuracy_across(findings: Sequence[AuditEntry]) -> dict[str, Any]:
    """The mean errors, and the first seed's warning that has one."""
    warnings = [finding["warning"] for finding in findings if finding["warning"]]
    return {
        "limit_kind": " or ".join(dict.fromkeys(finding["limit_kind"] for finding in findings)),
        "action_error": mean_of([finding["action_error"] for finding in findings]),
        "warning": f"{warnings[0]} (the like in {len(warnings)} of {len(findings)} seeds)" if warnings else None,
    }


def audit_across(findings: Sequence[AuditEntry]) -> AuditEntry:
    """Staying put gains 0, so the interval is floored there; but only once it is taken, or noise would add up."""
    known = [Gain.audited("", own).known.gain if own.get("exact") else own["gain"] for own in findings]
    mean, span = _mean_and_span(known)
    gain, utility = max(mean, 0.0), mean_of([finding["utility"] for finding in findings])
    entry: dict[str, Any] = {"gain": gain, **span, "low": max(span["low"], 0.0), "high": max(span["high"], 0.0)}
    entry |= {"utility": utility, "percent": percent_of(gain, utility), **_scaled(gain, findings)}
    if all("doubts" in finding for finding in findings):
        doubts = Counter(doubt for finding in findings for doubt in finding["doubts"])
        entry["doubts"] = [f"{doubt} in {count} of {len(findings)} seeds" for doubt, count in doubts.items()]
        entry["inconclusive"] = bool(doubts)
    if all("action_error" in finding for finding in findings):
        entry |= _accuracy_across(findings)
    if all("scale" in finding.get("most_tempted", ()) for finding in findings):
        tempted = [finding["most_tempted"] for finding in findings]
        (most, span), agents = _mean_and_span([seed["gain"] for seed in tempted]), {seed["agent"] for seed in tempted}
        scale, agent = mean_of([seed["scale"] for seed in tempted]), agents.pop() if len(agents) == 1 else "one agent"
        entry["most_tempted"] = {"agent": agent, "gain": most, **span, "scale": scale, "share": share_of(most, scale)}
    return cast(AuditEntry, entry)


def known_share(finding: AuditEntry) -> tuple[float, float]:
    """With its margin of error, which an exact gain does not have."""
    if finding.get("exact") and finding["scale"] and (gain := Gain.audited("", finding)).exact_is_larger:
        return gain.share(gain.known.gain), 0.0
    return finding["share"] or 0.0, finding["share_margin"] or 0.0


def largest_share(audits: Sequence[Mapping[str, AuditEntry]]) -> Interval:
    """The share of the player who gains most, on average over seeds. The largest of noisy shares is too high."""
    shares, margins = np.array([list(map(known_share, audit.values())) for audit in audits]).transpose(2, 0, 1)
    if len(audits) == 1:
        return largest_interval(shares[0], margins[0])
    mean, _, high = mean_interval(shares.max(axis=1))
    low = max(mean_interval(player, among=shares.shape[1]).low for player in shares.T)
    return Interval(max(mean, 0.0), max(low, 0.0), max(high, 0.0))


def regret_across(regrets: Sequence[RegretEntry]) -> RegretEntry:
    """A seed's regret is the largest of noisy means, and so too high. The lower end comes from held-out gains."""
    mean, span = _mean_and_span([seed["regret"] for seed in regrets])
    low = mean_interval(np.array([seed.get("held_out", seed["low"]) for seed in regrets])).low
    return cast(RegretEntry, {"regret": mean, **span, "low": min(max(low, 0.0), mean), **_scaled(mean, regrets)})


def _utilities(runs: Sequence[MethodResults]) -> MethodResults:
    entry: MethodResults = {"utility": mean_of([run["utility"] for run in runs]), "utility_interval": {}}
    for player in entry["utility"] if len(runs) > 1 else ():
        mean, span = _mean_and_span([run["utility"][player] for run in runs])
        entry["utility_interval"][player] = {"utility": mean, **span}
    return entry


def _regrets(runs: Sequence[MethodResults], utilities: dict[str, float]) -> MethodResults:
    entry: MethodResults = {"regret": {}, "regret_percent": {}, "regret_interval": {}}
    for player, utility in utilities.items():
        across = entry["regret_interval"][player] = regret_across([run["regret_interval"][player] for run in runs])
        entry["regret"][player], entry["regret_percent"][player] = (
            across["regret"],
            percent_of(across["regret"], utility),
        )
    return entry


def _meta_strategies(runs: Sequence[MethodResults]) -> MethodResults:
    """The mean weight of each label. Under a tolerance, seeds differ in the epochs that added a strategy."""
    strategies, means = {}, {}
    for player in runs[0]["strategies"]:
        weights = [dict(zip(run["strategies"][player], run["meta_strategy"][player], strict=True)) for run in runs]
        strategies[player] = list(dict.fromkeys(label for by_label in weights for label in by_label))
        means[player] = [mean_of([by_label.get(label, 0.0) for by_label in weights]) for label in strategies[player]]
    return {"strategies": strategies, "meta_strategy": means}


def _remarks(runs: Sequence[MethodResults], seeds: Sequence[int]) -> MethodResults:
    """The plan, which the seeds share; each distinct note once, with any counts added up; and all stuck play."""
    entry: dict[str, Any] = {"plan": runs[0]["plan"]} if "plan" in runs[0] else {}
    if any("notes" in run for run in runs):
        entry["notes"] = list(dict.fromkeys(note for run in runs for note in run.get("notes", [])))
    for key in ("response_notes", *(f"{audit}_notes" for audit in AUDIT_KEYS)):
        if counts := [Counter(cast(dict[str, Any], run)[key]) for run in runs if key in run]:
            entry[key] = dict(sum(counts, Counter()))
    if any("gain_curve" in run for run in runs):
        entry["gain_curve"] = [point for run in runs for point in run.get("gain_curve", [])]
    if solutions := [run["built_in_solution"] for run in runs if "built_in_solution" in run]:
        entry["built_in_solution"] = solutions[0]
    if all("stuck" in run for run in runs):
        entry["stuck"] = [own | {"seed": seed} for run, seed in zip(runs, seeds, strict=True) for own in run["stuck"]]
    return cast(MethodResults, entry)


def _outcomes(runs: Sequence[MethodResults]) -> MethodResults:
    entry = _utilities(runs)
    entry["gap"] = mean_of([run["gap"] for run in runs])
    if all("aggregates" in run for run in runs):
        entry["aggregates"] = mean_of([{k: v for k, v in run["aggregates"].items() if v is not None} for run in runs])
    return entry


def _method(runs: Sequence[MethodResults]) -> MethodResults:
    entry = _outcomes(runs)
    if "regret" in runs[0]:
        entry |= _regrets(runs, entry["utility"])
        entry["steps"] = mean_of([run["steps"] for run in runs])
    if "signals" in runs[0]:
        entry["signals"] = []  # each seed has its own
    if "strategies" in runs[0]:
        entry |= _meta_strategies(runs)
    if "stopping" in runs[0]:
        entry["stopping"] = {
            "tolerance": runs[0]["stopping"]["tolerance"],
            "tolerance_of": runs[0]["stopping"].get("tolerance_of", "utility"),
            "within_tolerance": np.ravel([run["stopping"]["within_tolerance"] for run in runs]).tolist(),
            "epochs": np.ravel([run["stopping"]["epochs"] for run in runs]).tolist(),
        }
    entry["audit"] = {}
    for key in AUDIT_KEYS:
        if all(run.get(key) for run in runs):
            entry[key] = {player: audit_across([run[key][player] for run in runs]) for player in runs[0][key]}
    if "audit_settings" in runs[0]:
        entry["audit_settings"] = runs[0]["audit_settings"]
    return entry


def _solved(runs: Mapping[int, MethodResults], groups: Sequence[Sequence[int]]) -> MethodResults:
    """Outcomes are averaged only within a group of seeds that ended at one equilibrium."""
    means = [_outcomes([runs[seed] for seed in group]) for group in groups]
    within = [seed for seed, run in runs.items() if run["within_tolerance"]]
    winners = Counter(run["winner"] for run in runs.values())
    return means[0] | {
        "tolerance": next(iter(runs.values()))["tolerance"],
        "within_tolerance": len(within) == len(runs),
        "seeds_within_tolerance": within,
        "winner": " or ".join(name for name, _ in winners.most_common()),
        "by_equilibrium": [
            {"seeds": list(group), "utility": own["utility"], "aggregates": cast(dict[str, float], own["aggregates"])}
            for group, own in zip(groups, means, strict=True)
        ],
    }


def summarise(runs: Sequence[Results], equilibria: Sequence[Sequence[int]] | None = None) -> Results:
    """The results.json of a run over several seeds, from each seed's own. `equilibria` groups the solver's seeds."""
    summary = runs[0].copy()
    summary["seeds"] = [run["seed"] for run in runs]
    summary["timings"] = mean_of([run["timings"] for run in runs])
    if notes := list(dict.fromkeys(note for run in runs for note in run.get("warnings", []))):
        summary["warnings"] = notes
    if all("random_play" in run for run in runs):
        plays = [run["random_play"] for run in runs]
        share, low, high = mean_interval(np.array([own["share"] for own in plays]))
        exact = all(own["exact"] for own in plays)
        summary["random_play"] = {"share": share, "low": max(low, 0.0), "high": high, "exact": exact}
    for method in COMMANDS[summary["command"]]:
        own = [run[method] for run in runs]
        summary[method] = _method(own) | _remarks(own, summary["seeds"])
        if method == "solve":
            summary[method] |= _solved(dict(zip(summary["seeds"], own, strict=True)), equilibria or [summary["seeds"]])
    return summary
