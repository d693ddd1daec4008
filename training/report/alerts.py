"""What may overturn a verdict, and so stands right under it: warnings, stuck play and the trainer's notes."""

import contextlib
import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from econ_env.errors import InputError
from econ_env.utils.notes import kind_of
from training.report.page import short
from training.storage.analyses import RankingResults, SweepResults
from training.storage.results import (
    METHODS,
    TRAINED,
    MethodResults,
    Results,
    StuckEntry,
    method_results,
    seeds_by_equilibrium,
)
from training.storage.run_files import place_for
from training.storage.saved_run import SavedRun

MAX_ACTIONS, MAX_PLACES = 4, 12
CORNER = (
    "Warning: play ends in a corner{where}: {actions}. That may be the best choice, but a collapse of learning looks "
    "the same, and so does a range of actions that is too narrow. A small gain from deviating does not tell them apart."
)
UNMOVED = (
    "Warning: play never moves{where}, although what the agents see does: {actions}. That may be the best choice, or "
    "they may have failed to learn when to act otherwise."
)

Place = tuple[str, str]  # a point of a sweep or a ranked method, and a seed; either may be empty


def _stuck_of(results: Results, name: str, method: MethodResults) -> list[StuckEntry]:
    """Earlier releases kept only `corners`, which do not tell learners from the held."""
    if "stuck" in method:
        return method["stuck"]
    if name not in TRAINED:
        return []
    return [
        StuckEntry(
            player=own["role"],
            action=own["action"],
            kind="corner",
            edge=own["edge"],
            value=own["value"],
            share=own["share"],
        )
        for own in method.get("corners", [])
        if own["role"] not in results.get("held", {})
    ]


def _listed(words: Sequence[str], most: int, separator: str = ", ") -> str:
    more = [f"and {len(words) - most} more"] if len(words) > most else []
    return separator.join([*words[:most], *more])


def _where(places: Iterable[Place]) -> str:
    seeds_by_part: dict[str, list[str]] = {}
    for part, seed in dict.fromkeys(places):
        seeds_by_part.setdefault(part, []).extend([seed] if seed else [])
    words = []
    for part, seeds in seeds_by_part.items():
        in_seeds = f"in seed{'s' if len(seeds) > 1 else ''} {_listed(seeds, MAX_PLACES)}" if seeds else ""
        words.append(" ".join(filter(None, [part, in_seeds])))
    return _listed(words, MAX_PLACES, "; ")


def _in_words(entries: Sequence[StuckEntry]) -> str:
    """One action that is stuck in one way, in one or more runs."""
    first, shares = entries[0], sorted(entry["share"] for entry in entries)
    share = " to ".join(dict.fromkeys(f"{share:.0%}" for share in (shares[0], shares[-1])))
    values = {short(entry["value"]) for entry in entries}
    subject = f"{first['player']}'s {first['action']}"
    if first["kind"] == "unmoved":
        return f"{subject} is {values.pop() if len(values) == 1 else 'at one value'} in {share} of decisions"
    bound = f"its {first['edge']}" + (f", {values.pop()}," if len(values) == 1 else "")
    if first["kind"] == "ending":
        return f"{subject} comes to stay at {bound} in {share} of episodes"
    return f"{subject} is at {bound} in {share} of decisions"


def _stuck_alerts(found: Sequence[tuple[Place, StuckEntry]]) -> list[str]:
    alerts = []
    for sentence, kinds in ((CORNER, ("corner", "ending")), (UNMOVED, ("unmoved",))):
        places, alike = [], dict[tuple[str | None, ...], list[StuckEntry]]()
        for place, entry in found:
            if entry["kind"] in kinds:
                places.append(place)
                alike.setdefault((entry["player"], entry["action"], entry["kind"], entry["edge"]), []).append(entry)
        if alike:
            where, actions = _where(places), _listed([_in_words(own) for own in alike.values()], MAX_ACTIONS, "; ")
            alerts.append(sentence.format(where=f" ({where})" if where else "", actions=actions))
    return alerts


def _alerts_across(runs: Mapping[str, SavedRun]) -> list[str]:
    """For runs under words that say where each is, such as "at tax = 0.2". Each may have several seeds."""
    stuck: dict[str, list[tuple[Place, StuckEntry]]] = {}
    notes: dict[tuple[str, str], list[Place]] = {}
    solutions: dict[tuple[str, str], list[Place]] = {}
    warned: dict[str, tuple[str, list[Place]]] = {}  # by their kind: the first warning, and where any were given
    everywhere: list[Place] = []
    for part, run in runs.items():
        for own in run.seed_runs() or [run]:
            place = (part, str(own.results["seed"]) if "seeds" in run.results else "")
            methods = method_results(own.results)
            everywhere.append(place)
            for note in own.results.get("warnings", []):
                warned.setdefault(kind_of(note), (note, []))[1].append(place)
            for name, title in METHODS.items():
                if name in methods:
                    label = f"under {title}" if len(methods) > 1 else ""
                    named = (" ".join(filter(None, [label, part])), place[1])
                    stuck.setdefault(label, []).extend((named, e) for e in _stuck_of(own.results, name, methods[name]))
                    if solution := methods[name].get("built_in_solution"):
                        solutions.setdefault((title, solution), []).append(place)
            for name, trainer in (("imarl", "IMARL's trainer"), ("solve", "the winning oracle")):
                trained = methods.get(name, {})
                for note in [] if trained.get("within_tolerance") else trained.get("notes", []):
                    notes.setdefault((trainer, note), []).append(place)
    alerts = [f"Warning{'' if at == everywhere else f' ({_where(at)})'}: {note}" for note, at in warned.values()]
    alerts += [alert for found in stuck.values() for alert in _stuck_alerts(found)]
    for (title, solution), places in solutions.items():
        where = f" ({_where(places)})" if _where(places) else ""
        alerts.append(
            f"Warning: {title}{where} plays the built-in solution {solution}, so this is no test of learning."
        )
    for (trainer, note), places in notes.items():
        where = "" if places == everywhere else f" ({_where(places)})"
        alerts.append(f"Warning from {trainer}{where}: {note}")
    for part, run in runs.items():
        if len(groups := seeds_by_equilibrium(run.results)) > 1:
            listed = _listed([", ".join(map(str, group)) for group in groups], MAX_PLACES, " | ")
            where = f" {part}" if part else ""
            alerts.append(f"Warning: the seeds ended at clearly different equilibria{where} (seeds {listed}).")
    return alerts


def run_alerts(run: SavedRun) -> list[str]:
    return _alerts_across({"": run})


def _alerts_in(folders: Mapping[str, Path]) -> list[str]:
    """A report needs only its own results.json, so a run that has since been removed or damaged is passed over."""
    runs = {}
    for part, folder in folders.items():
        with contextlib.suppress(InputError):
            run = SavedRun.open(folder)
            run.seed_runs()
            runs[part] = run
    return _alerts_across(runs)


def sweep_alerts(folder: Path, results: SweepResults) -> list[str]:
    vary, folders = results["vary"], {}
    for index, values in enumerate(itertools.product(*vary.values())):
        point = " and ".join(f"{key} = {value}" for key, value in zip(vary, values, strict=True))
        folders[f"at {point}"] = folder / f"point-{index}"
    return _alerts_in(folders)


def ranking_alerts(folder: Path, results: RankingResults) -> list[str]:
    return _alerts_in({f"for {name}": place_for(folder / "methods", name) for name in results["gains"]})


def optimize_alerts(folder: Path) -> list[str]:
    return _alerts_in({"under the starting rule": folder / "start", "at the optimum": folder / "optimum"})
