"""What a run's report says of its trainings: where they began, what was planned, and what the trainers noted."""

from collections.abc import Mapping
from typing import Any, cast

from training.report.page import Block, Table
from training.report.tables import methods_of
from training.storage.results import AUDIT_KEYS, METHODS, Results

STARTS = {"cold": "from nothing", "warm": "from an earlier network"}


def start_in_words(results: Results) -> list[str]:
    if not (start := results.get("start")):
        return []
    source = start["source"] + (", each seed from its own" if start["by_seed"] and "seeds" in results else "")
    words = f"Training began from earlier policies, those of {source}"
    for new, old in start["methods"].items():
        if new != old and old != "simulate":
            words += f", whose {old.upper()} gave {new.upper()} its start"
    words += ". Where there are several equilibria, the start may decide which is found."
    if trainer := start.get("own_trainer"):
        words += f" They were handed to {trainer} as task.start, which a trainer may ignore."
    return [words]


def _response_rows(who: str, plans: Mapping[str, Any]) -> list[list[str]]:
    rows = []
    for role, by_start in plans.items():
        words = {start: " ".join(plan["sentences"]) for start, plan in by_start.items()}
        if len(set(words.values())) == 1:
            rows.append([f"{who}: {role}", next(iter(words.values()))])
        else:
            rows += [[f"{who}: {role}\n{STARTS.get(start, start)}", own] for start, own in words.items()]
    return rows


def training_blocks(results: Results) -> list[Block]:
    plans: list[list[str]] = []
    notes: list[list[str]] = []
    for title, method in methods_of(results).items():
        if (plan := method.get("plan")) and title == METHODS["imarl"]:
            plans.append([title, " ".join(plan["sentences"])])
        elif plan:
            plans += _response_rows(f"{title}'s responses", plan)
        notes += [[title, note, f"{count:,}"] for note, count in method.get("response_notes", {}).items()]
        entries = cast(Mapping[str, Any], method)
        for key in AUDIT_KEYS:
            audit = key.replace("audit", "The audit").replace("_", " for ")
            rows = _response_rows(audit, entries.get(f"{key}_settings", {}).get("plan", {}))
            plans += [row for row in rows if row not in plans]
            notes += [[f"{audit} of {title}", note, f"{n:,}"] for note, n in entries.get(f"{key}_notes", {}).items()]
    tables = [
        Table(["training", "plan"], plans, "What the built-in trainer set out to do."),
        Table(["in", "note", "trainings"], notes, "What trainers said of their best responses, and how often."),
    ]
    return [table for table in tables if table.rows]
