"""Assembles a run's report.html from the data in its folder."""

from itertools import takewhile

from training.report import game_figures, tables
from training.report.accuracy_section import error_tables, move_tables
from training.report.alerts import run_alerts
from training.report.answer import answer, cautions, gain_bars
from training.report.audit_section import audit_blocks
from training.report.curve_chart import curve_charts
from training.report.economy_report import REPORTS, EconomyReport, find_report
from training.report.page import Block, Page, Section, Table, number
from training.report.solve_section import rule_sections, search_sections
from training.report.time_series import aggregate_figures
from training.report.training_section import start_in_words, training_blocks
from training.report.verdict import is_tested, verdict
from training.scenarios.trainer_specs import is_repeatable
from training.storage.results import Results, seeds_by_equilibrium
from training.storage.saved_run import SavedRun

TITLES = {
    "compare": "PSRO against independent MARL",
    "psro": "PSRO",
    "train": "Independent MARL",
    "egta": "The game among fixed policies",
    "simulate": "Simulation",
    "solve": "The search for an equilibrium",
}


def _swap_table(results: Results) -> Table:
    """Figure 10 of Dwarakanath et al. (2024). A mixture's payoff is the weighted mean of its members'."""
    imarl, psro = results["imarl"], results["psro"]
    rows = []
    for name in results["players"]:
        weights = zip(psro["strategies"][name], psro["meta_strategy"][name], strict=True)
        to_psro = sum(weight * imarl["deviation_gains"][name][label] for label, weight in weights)
        to_imarl = psro["deviation_gains"][name]["IMARL"]
        stay_imarl, stay_psro = imarl["utility"][name], psro["utility"][name]
        rows.append([name, *map(number, (stay_imarl, stay_imarl + to_psro, stay_psro + to_imarl, stay_psro))])
    columns = [f"{own} among {others}" for others in ("IMARL", "PSRO") for own in ("IMARL", "PSRO")]
    caption = "A player's utility with either method's strategy, among the others' of either."
    return Table(["player", *columns], rows, caption)


def _seed_sections(run: SavedRun) -> list[Section]:
    rows = [[f"seed-{own.results['seed']}", answer(own.results)] for own in run.seed_runs()]
    scored = run.results["command"] != "simulate"
    listing = Table(["folder", "verdict"], rows, "Each folder has a full report of its own.")
    return [Section("Seeds", [*([game_figures.across_seeds(run.results)] if scored else []), listing])]


def _detail_sections(run: SavedRun) -> list[Section]:
    results = run.results
    sections = [Section("The audit", [*move_tables(results), *audit_blocks(results)])]
    if "psro" in results:
        sections.append(Section("Regret by epoch", [game_figures.regret_by_epoch(results)]))
    sections.append(Section("Learning curves", game_figures.learning_curves(results)))
    if game := results.get("psro") or results.get("egta"):
        sections.append(Section("Meta-strategies", [game_figures.meta_strategies(game), *tables.game_blocks(game)]))
    if results["command"] != "simulate":
        swaps = [_swap_table(results)] if results["command"] == "compare" else []
        sections.append(Section("Deviations", [game_figures.deviation_table(results), *swaps]))
    return sections


def _headline(run: SavedRun, report: EconomyReport) -> list[Section]:
    """The economy's own picture. For the solver it is of one equilibrium, and the players' rules stand in for none."""
    runs = [own.results for own in run.seed_runs() or [run]]
    if groups := seeds_by_equilibrium(run.results):
        runs = [results for results in runs if results["seed"] in groups[0]]
    seeds = [tables.methods_of(results) for results in runs]
    own = report.headline({title: [methods[title]["facts"] for methods in seeds] for title in seeds[0]})
    return rule_sections(runs[0]["solve"]) if "solve" in run.results and not own else own


def _economy_sections(run: SavedRun, report: EconomyReport) -> list[Section]:
    results = run.results
    methods = tables.methods_of(results)
    played = {title: run.trajectories(method) for method, title in zip(run.methods, methods, strict=True)}
    facts = {title: method["facts"] for title, method in methods.items()}
    own = report.sections(played, facts)
    if all(unit == "for each agent" for unit in next(iter(played.values())).units.values()):
        return own  # it declares no aggregates, and its time series show the same
    return [Section("Aggregates", aggregate_figures(played, results.get("benchmarks", {}))), *own]


def run_page(run: SavedRun, allow_imports: bool) -> Page:
    results, env = run.results, run.results["env"]
    report = find_report(
        results.get("report", env if env in REPORTS.names() else None) or None, allow_imports=allow_imports
    )
    versions = ", ".join(f"{package} {version}" for package, version in run.manifest["versions"].items())
    headline, several = _headline(run, report), "seeds" in results
    gains: list[Block] = [gain_bars(results)] if is_tested(results) else []
    sections = [*headline, Section("What each player could gain", [*gains, *error_tables(results)])]
    curves = {title: method.get("gain_curve", []) for title, method in tables.methods_of(results).items()}
    if charts := curve_charts(curves, results.get("random_play"), sorted(curves, reverse=True)):
        sections.append(Section("Gain against steps", charts))
    sections += search_sections(results) if "solve" in results else []
    sections += [] if several else _economy_sections(run, report)
    evidence = [Section("The verdict in full", [verdict(results)] if gains else [])]
    evidence.append(Section("Results", [*tables.summary(results), *training_blocks(results)]))
    evidence += _seed_sections(run) if several else _detail_sections(run)
    headline_blocks = [block for section in headline for block in section.blocks]
    preface = takewhile(lambda block: isinstance(block, str), headline_blocks)
    headline_tables = [block for block in headline_blocks if isinstance(block, Table)]
    repeating = "scenario.toml in this folder repeats the run"
    if not is_repeatable(run.scenario):
        repeating = (
            "The trainer or the solver was a Python object, so scenario.toml repeats the run only together with that"
        )
    return Page(
        f"{TITLES[results['command']]} in {results['env']}",
        answer(results),
        sections,
        evidence,
        f"Seed {results['seed']}. {repeating}. Made with {versions}.",
        [*cautions(results), *start_in_words(results)],
        [*preface, *headline_tables[:1], *(gains or [tables.utility_table(results)])],
        run_alerts(run),
    )
