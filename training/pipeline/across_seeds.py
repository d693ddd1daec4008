"""Sums up the runs of several seeds: means, and 95% intervals across seeds."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from psro.games.deviations import percent_of
from psro.intervals import mean_interval
from training.storage.results import AUDIT_KEYS, COMMANDS, AuditEntry, MethodResults, Results, Span


def mean_of(entries: Sequence[Any]) -> Any:
    """The mean of numbers, or of nested dicts and lists of them, over the keys that all have."""
    if isinstance(entries[0], dict):
        shared = [key for key in entries[0] if all(key in entry for entry in entries)]
        return {key: mean_of([entry[key] for entry in entries]) for key in shared}
    return np.mean(entries, axis=0).tolist()


def _mean_and_span(values: Sequence[float], floor: float = -np.inf) -> tuple[float, Span]:
    mean, low, high = mean_interval(np.array(values))
    return mean, {"low": max(low, floor), "high": high, "by_seed": list(values)}


def _audit(findings: Sequence[AuditEntry]) -> AuditEntry:
    """Staying put gains 0, so a seed whose best deviation loses counts as 0 and offsets no other."""
    gain, span = _mean_and_span([max(finding["gain"], 0.0) for finding in findings], floor=0.0)
    utility = mean_of([finding["utility"] for finding in findings])
    entry: AuditEntry = {"gain": gain, **span, "utility": utility, "percent": percent_of(gain, utility)}
    if all("doubts" in finding for finding in findings):
        doubts = Counter(doubt for finding in findings for doubt in finding["doubts"])
        entry["doubts"] = [f"{doubt} in {count} of {len(findings)} seeds" for doubt, count in doubts.items()]
        entry["inconclusive"] = bool(doubts)
    return entry


def _utilities(runs: Sequence[MethodResults]) -> MethodResults:
    entry: MethodResults = {"utility": mean_of([run["utility"] for run in runs]), "utility_interval": {}}
    for player in entry["utility"]:
        mean, span = _mean_and_span([run["utility"][player] for run in runs])
        entry["utility_interval"][player] = {"utility": mean, **span}
    return entry


def _regrets(runs: Sequence[MethodResults], utilities: dict[str, float]) -> MethodResults:
    entry: MethodResults = {"regret": {}, "regret_percent": {}, "regret_interval": {}}
    for player, utility in utilities.items():
        mean, span = _mean_and_span([run["regret"][player] for run in runs], floor=0.0)
        entry["regret"][player], entry["regret_percent"][player] = mean, percent_of(mean, utility)
        entry["regret_interval"][player] = {"regret": mean, **span}
    return entry


def _meta_strategies(runs: Sequence[MethodResults]) -> MethodResults:
    """The mean weight of each label. Under a tolerance, seeds differ in the epochs that added a strategy."""
    strategies, means = {}, {}
    for player in runs[0]["strategies"]:
        weights = [dict(zip(run["strategies"][player], run["meta_strategy"][player], strict=True)) for run in runs]
        strategies[player] = list(dict.fromkeys(label for by_label in weights for label in by_label))
        means[player] = [mean_of([by_label.get(label, 0.0) for by_label in weights]) for label in strategies[player]]
    return {"strategies": strategies, "meta_strategy": means}


def _method(runs: Sequence[MethodResults]) -> MethodResults:
    entry = _utilities(runs)
    entry["gap"] = mean_of([run["gap"] for run in runs])
    if all("aggregates" in run for run in runs):
        entry["aggregates"] = mean_of([{k: v for k, v in run["aggregates"].items() if v is not None} for run in runs])
    if "regret" in runs[0]:
        entry |= _regrets(runs, entry["utility"])
        entry["steps"] = mean_of([run["steps"] for run in runs])
    if "strategies" in runs[0]:
        entry |= _meta_strategies(runs)
    if "stopping" in runs[0]:
        entry["stopping"] = {
            "tolerance": runs[0]["stopping"]["tolerance"],
            "within_tolerance": np.ravel([run["stopping"]["within_tolerance"] for run in runs]).tolist(),
            "epochs": np.ravel([run["stopping"]["epochs"] for run in runs]).tolist(),
        }
    entry["audit"] = {}
    for key in AUDIT_KEYS:
        if all(run.get(key) for run in runs):
            entry[key] = {player: _audit([run[key][player] for run in runs]) for player in runs[0][key]}
    return entry


def summarise(runs: Sequence[Results]) -> Results:
    """The results.json of a run over several seeds, from each seed's own."""
    summary = runs[0].copy()
    summary["seeds"] = [run["seed"] for run in runs]
    summary["timings"] = mean_of([run["timings"] for run in runs])
    for method in COMMANDS[summary["command"]]:
        summary[method] = _method([run[method] for run in runs])
    return summary
