"""The sensitivity design of the paper's Tables 3 and 7 to 11."""

import itertools
from dataclasses import dataclass, replace

import econ_env
import policies
from econ_env.dm_game.metrics import Metrics, measure

RULES = {"roth_erev": "Roth-Erev", "q_learning": "Q-learning", "eo_fh": "EO-FH", "eo_adp": "EO-ADP"}
ROTH_EREV, Q_LEARNING, EO_FH, EO_ADP = RULES
RECENCIES = (0.05, 0.1, 0.5, 0.9, 0.95)
MEMORIES: tuple[int | str, ...] = (1, "all")
GRIDS = ("small", "big")
MIXED = {  # the numbers of Table 3, by (the consumers' rule, the firms')
    (Q_LEARNING, ROTH_EREV): 21,
    (ROTH_EREV, Q_LEARNING): 22,
    (EO_FH, ROTH_EREV): 31,
    (EO_FH, Q_LEARNING): 32,
    (ROTH_EREV, EO_FH): 33,
    (Q_LEARNING, EO_FH): 34,
    (EO_ADP, ROTH_EREV): 39,
    (EO_ADP, Q_LEARNING): 40,
    (EO_ADP, EO_FH): 41,
    (ROTH_EREV, EO_ADP): 42,
    (Q_LEARNING, EO_ADP): 43,
    (EO_FH, EO_ADP): 44,
}


@dataclass(frozen=True)
class Design:
    runs: int
    periods: int
    omit: int
    cheap_runs: int  # for cases in which both sides use the same reinforcement learner


@dataclass(frozen=True)
class Case:
    """The defaults are the settings of Table 11."""

    consumer: str
    firm: str
    memory: int | str = "all"
    grid: str = "small"
    recency: float = 0.05
    periods: int = 20
    firm_money: float = 100.0

    @property
    def name(self) -> str:
        return f"N{NUMBERS[replace(self, firm_money=Case.firm_money)]}"

    def treatment(self) -> str:
        """The settings that vary among the cases of a rule, memory aside."""
        rules = {self.consumer, self.firm}
        parts = [f"recency {self.recency:g}"] if rules & {ROTH_EREV, Q_LEARNING} else []
        parts += [f"T = {self.periods}"] if EO_FH in rules else []
        return ", ".join(parts + ([f"{self.grid} grid"] if rules & {EO_FH, EO_ADP} else []))

    def policy(self, rule: str) -> policies.Policy:
        if rule in (ROTH_EREV, Q_LEARNING):
            return policies.make(rule, recency=self.recency)
        return policies.make(rule, periods=self.periods) if rule == EO_FH else policies.make(rule)

    def run(self, design: Design, seed: int) -> Metrics:
        """Every case meets the same runs, so differences between cases can be paired by run."""
        economy = econ_env.make(
            "dm_game-v0", horizon=design.periods, memory=self.memory, grid=self.grid, firms={"money": self.firm_money}
        )
        profile = {"consumer": self.policy(self.consumer), "firm": self.policy(self.firm)}
        plans = {self.consumer, self.firm} & {EO_FH, EO_ADP}
        runs = design.runs if plans or self.consumer != self.firm else design.cheap_runs
        return measure(policies.play(economy, profile, runs, seed), design.omit)


def pure_cases(rule: str) -> list[Case]:
    """Both sides follow `rule`. The paper numbers only N26 and N29 outright, and this order agrees with both."""
    base = Case(rule, rule)
    if rule in (ROTH_EREV, Q_LEARNING):
        treatments = [replace(base, recency=recency) for recency in RECENCIES]
    else:
        horizons = (5, 20) if rule == EO_FH else (base.periods,)
        treatments = [replace(base, grid=grid, periods=periods) for grid in GRIDS for periods in horizons]
    return [replace(case, memory=memory) for case in treatments for memory in MEMORIES]


def main_cases(firm_money: float) -> list[Case]:
    """The cells of the payoff matrices, with a row for each rule of the consumers."""
    return [Case(consumer, firm, firm_money=firm_money) for consumer, firm in itertools.product(RULES, repeat=2)]


NUMBERS = {
    case: number
    for rule, first in zip(RULES, (1, 11, 23, 35), strict=True)
    for number, case in enumerate(pure_cases(rule), first)
} | {Case(*rules): number for rules, number in MIXED.items()}
PAPER_CASES = sorted(NUMBERS, key=NUMBERS.__getitem__)
PRINTED_MONEY = 10.0  # a firm's starting money in Table 4

Outcomes = dict[Case, Metrics]
