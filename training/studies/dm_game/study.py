"""`econ-env reproduce dm-game`: runs the cases, and lays out the report."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Any

from econ_env.dm_game.economy import DMGame
from econ_env.dm_game.metrics import Metrics
from econ_env.dm_game.planner import solve_planner
from econ_env.economy import Array
from econ_env.utils.blas import one_blas_thread
from psro.intervals import mean_interval
from training.report.claims import Reproduction
from training.report.page import Block, Section, Table, number, span
from training.runners.progress import Bars
from training.storage.keeping import Keep, unkept
from training.studies.dm_game import figures
from training.studies.dm_game.cases import (
    EO_FH,
    PAPER_CASES,
    PRINTED_MONEY,
    RULES,
    Case,
    Design,
    Outcomes,
    main_cases,
)
from training.studies.dm_game.claims import game_claims, memory_claims
from training.studies.dm_game.game import RuleGame

SOURCE = "Sinitskaya and Tesfatsion (2015), Macroeconomies as constructively rational games."
FULL = Design(runs=40, periods=1000, omit=50, cheap_runs=100)
QUICK = Design(runs=3, periods=15, omit=5, cheap_runs=4)
THREADS = 2  # the planning kernels release the GIL


def run_cases(cases: list[Case], design: Design, seed: int, bars: Bars, keep: Keep) -> Outcomes:
    def measured(case: Case) -> Metrics:
        return Metrics(**keep(repr(case), lambda: asdict(case.run(design, seed))))

    outcomes, pool = {}, ThreadPoolExecutor(THREADS)
    try:
        with one_blas_thread(), bars.bar("Cases", len(cases)) as advance:
            for case, found in zip(cases, pool.map(measured, cases), strict=True):
                outcomes[case] = found
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    return outcomes


def _with_interval(samples: Array) -> str:
    mean, low, high = mean_interval(samples)
    return f"{number(mean)}\n{span(low, high)}"


def case_table(outcomes: Outcomes, cases: list[Case]) -> Table:
    rows = []
    for case in cases:
        found = outcomes[case]
        labels = [case.name, RULES[case.consumer], RULES[case.firm], case.treatment(), str(case.memory)]
        payoffs = [_with_interval(found.utility_by_run), number(found.utility_std), _with_interval(found.profit_by_run)]
        rows.append([*labels, *payoffs, number(found.real_wage), f"{found.surviving_firms:.1f}"])
    settings = ["case", "consumers", "firms", "settings", "memory"]
    columns = [*settings, "utility", "its std over periods", "profit", "real wage", "firms left"]
    return Table(columns, rows, "The metrics of appendix E, with 95% intervals across runs.")


def game_blocks(game: RuleGame) -> list[Block]:
    def mix(weights: Array) -> str:
        return ", ".join(f"{rule} {w:.0%}" for rule, w in zip(RULES.values(), weights, strict=True) if w >= 0.005)

    rows = [
        [
            *map(mix, solution.strategies),
            *map(number, solution.utility),
            *(f"{number(value)}\n{span(low, high)}" for value, low, high in game.regrets(solution).values()),
        ]
        for solution in game.equilibria
    ]
    columns = ["consumers", "firms", "utility", "profit", "consumers' regret", "firms' regret"]
    caption = "Nash equilibria of the mean payoffs. Regret is from the same runs, with its 95% interval. "
    caption += "The game has no others." if game.equilibria.complete else "There may be more."
    return [figures.payoff_matrices(game), Table(columns, rows, caption)]


def case_results(outcomes: Outcomes, cases: list[Case]) -> dict[str, Any]:
    results = {}
    for case in cases:
        found = outcomes[case]
        results[case.name] = asdict(case) | {
            "utility": mean_interval(found.utility_by_run)._asdict(),
            "utility_std": found.utility_std,
            "profit": mean_interval(found.profit_by_run)._asdict(),
            "real_wage": found.real_wage,
            "surviving_firms": found.surviving_firms,
            "utility_by_run": found.utility_by_run.tolist(),
            "profit_by_run": found.profit_by_run.tolist(),
        }
    return results


def run(seed: int, quick: bool, bars: Bars, keep: Keep = unkept) -> Reproduction:
    """The DM Game's 44 cases of four classical rules, and the game among them (Sinitskaya and Tesfatsion 2015)."""
    design, poorer_cases = QUICK if quick else FULL, main_cases(PRINTED_MONEY)
    outcomes = run_cases(PAPER_CASES + poorer_cases, design, seed, bars, keep)
    game, poorer_game = RuleGame.of(outcomes, Case.firm_money), RuleGame.of(outcomes, PRINTED_MONEY)
    planner, poorer_claims = solve_planner(DMGame()), game_claims(poorer_game)
    traced = [*(Case(rule, rule) for rule in RULES), Case(EO_FH, EO_FH, memory=1, grid="big")]

    method = (
        f"Each case has {design.runs} runs of {design.periods:,} periods, of which the first {design.omit} are "
        f"omitted. Roth-Erev and Q-learning, on both sides, have {design.cheap_runs} runs. "
        f"The social planner attains {number(planner.utility)} a period. Claims are judged on differences "
        "paired by run. A claim holds if all its 95% intervals are above 0, and fails if one is below 0 after a "
        "Bonferroni correction. The rules are compared at the settings of the paper's Table 11."
    )
    poorer_verdicts = [[claim.claim, claim.verdict, claim.evidence] for claim in poorer_claims]
    poorer_blocks: list[Block] = [
        f"The paper's Table 4 gives each firm {PRINTED_MONEY:g} to start with. The authors' program, and every "
        f"other section here, gives it {Case.firm_money:g}.",
        Table(["claim", "verdict", "what we measured"], poorer_verdicts),
        *game_blocks(poorer_game),
        case_table(outcomes, poorer_cases),
    ]
    sections = [
        Section("Case rankings", [method, figures.rankings(outcomes, planner.utility)]),
        Section("Time series", [figures.time_series(outcomes, traced, design, planner.utility)]),
        Section("The game among the rules", game_blocks(game)),
        Section("All 44 cases", [case_table(outcomes, PAPER_CASES)]),
        Section(f"Starting money {PRINTED_MONEY:g}", poorer_blocks),
    ]
    results = {
        "design": asdict(design),
        "planner": planner._asdict(),
        "cases": case_results(outcomes, PAPER_CASES),
        "game": game.results(),
        "starting_money_10": {
            "claims": [asdict(claim) for claim in poorer_claims],
            "cases": case_results(outcomes, poorer_cases),
            "game": poorer_game.results(),
        },
    }
    claims = memory_claims(outcomes) + game_claims(game)
    return Reproduction("The DM Game and its four classical learners", SOURCE, claims, sections, results)
