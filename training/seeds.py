"""Sums up the runs of several seeds: means, and 95% intervals across seeds."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from psro.deviations import percent_of
from psro.intervals import mean_interval
from training.saved_run import METHODS

AUDIT_KEYS = ("audit", "audit_roles", "audit_agents")

Entry = dict[str, Any]


def mean_of(entries: Sequence[Any]) -> Any:
    """The mean of numbers, or of nested dicts and lists of them, over the keys that all have."""
    if isinstance(entries[0], dict):
        shared = [key for key in entries[0] if all(key in entry for entry in entries)]
        return {key: mean_of([entry[key] for entry in entries]) for key in shared}
    return np.mean(entries, axis=0).tolist()


def _interval(name: str, values: Sequence[float], floor: float = -np.inf) -> Entry:
    mean, low, high = mean_interval(np.array(values))
    return {name: mean, "low": max(low, floor), "high": high, "by_seed": list(values)}


def _audit(findings: Sequence[Entry]) -> Entry:
    """Staying put gains 0, so a seed whose best deviation loses counts as 0 and offsets no other."""
    entry = _interval("gain", [max(finding["gain"], 0.0) for finding in findings], floor=0.0)
    utility = mean_of([finding["utility"] for finding in findings])
    entry |= {"utility": utility, "percent": percent_of(entry["gain"], utility)}
    if all("doubts" in finding for finding in findings):
        doubts = Counter(doubt for finding in findings for doubt in finding["doubts"])
        entry["doubts"] = [f"{doubt} in {count} of {len(findings)} seeds" for doubt, count in doubts.items()]
        entry["inconclusive"] = bool(doubts)
    return entry


def _meta_strategies(runs: Sequence[Entry]) -> Entry:
    """The mean weight of each label. Under a tolerance, seeds differ in the epochs that added a strategy."""
    strategies, means = {}, {}
    for player in runs[0]["strategies"]:
        weights = [dict(zip(run["strategies"][player], run["meta_strategy"][player], strict=True)) for run in runs]
        strategies[player] = list(dict.fromkeys(label for own in weights for label in own))
        means[player] = [mean_of([own.get(label, 0.0) for own in weights]) for label in strategies[player]]
    return {"strategies": strategies, "meta_strategy": means}


def _method(runs: Sequence[Entry]) -> Entry:
    averaged = ("utility", "regret", "steps", "gap")
    entry = {key: mean_of([run[key] for run in runs]) for key in averaged if key in runs[0]}
    players = list(entry["utility"])
    entry["utility_interval"] = {p: _interval("utility", [run["utility"][p] for run in runs]) for p in players}
    if "regret" in entry:
        entry["regret_percent"] = {p: percent_of(entry["regret"][p], entry["utility"][p]) for p in players}
        entry["regret_interval"] = {p: _interval("regret", [run["regret"][p] for run in runs], 0.0) for p in players}
    if "strategies" in runs[0]:
        entry |= _meta_strategies(runs)
    if "stopping" in runs[0]:
        entry["stopping"] = {key: [run["stopping"][key] for run in runs] for key in ("within_tolerance", "epochs")}
        entry["stopping"]["tolerance"] = runs[0]["stopping"]["tolerance"]
    entry["audit"] = {}
    for key in AUDIT_KEYS:
        if all(run.get(key) for run in runs):
            entry[key] = {player: _audit([run[key][player] for run in runs]) for player in runs[0][key]}
    return entry


def summarise(runs: Sequence[Entry]) -> Entry:
    """The results.json of a run over several seeds, from each seed's own."""
    first = runs[0]
    return {
        **{key: first[key] for key in ("format", "command", "env", "seed", "player_kind", "players")},
        "seeds": [run["seed"] for run in runs],
        **{method: _method([run[method] for run in runs]) for method in METHODS if method in first},
        "timings": mean_of([run["timings"] for run in runs]),
    }
