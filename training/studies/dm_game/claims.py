"""The claims of the paper's section 7, each as a set of margins that should all be positive."""

import itertools
from collections.abc import Mapping

import numpy as np
from scipy import special

from econ_env.economy import Array
from psro.intervals import mean_interval
from training.report.claims import Claim, Verdict
from training.report.page import number, span
from training.studies.dm_game.cases import EO_ADP, EO_FH, Q_LEARNING, RULES, Outcomes, pure_cases
from training.studies.dm_game.game import RuleGame

Margins = Mapping[str, Array]  # by description: the difference in each run


def judge(claim: str, margins: Margins) -> Claim:
    """A claim holds if every margin's 95% interval is above 0, and fails if one is below 0.

    Many margins give many chances to fail, so failing takes a Bonferroni-corrected interval.
    """
    intervals = {label: mean_interval(margin) for label, margin in margins.items()}
    freedom = len(next(iter(margins.values()))) - 1
    widening = special.stdtrit(freedom, 1 - 0.025 / len(margins)) / special.stdtrit(freedom, 0.975)
    refuting = [label for label, (mean, _, high) in intervals.items() if mean + widening * (high - mean) < 0]
    holding = sum(interval.low > 0 for interval in intervals.values())
    verdict: Verdict = "fails" if refuting else "holds" if holding == len(margins) else "undecided"
    weakest = min(refuting or intervals, key=lambda label: intervals[label].low)
    value, low, high = intervals[weakest]
    evidence = f"{weakest}: {number(value)} {span(low, high)}"
    if len(margins) > 1:
        evidence = f"Margins above 0: {holding} of {len(margins)}. The weakest is {evidence}"
    return Claim(claim, verdict, evidence)


def memory_claims(outcomes: Outcomes) -> list[Claim]:
    def margins(rule: str) -> Margins:
        cases = pure_cases(rule)
        return {
            f"utility with long less short memory, at {long.treatment()}": (
                outcomes[long].utility_by_run - outcomes[short].utility_by_run
            )
            for short, long in zip(cases[::2], cases[1::2], strict=True)
        }

    return [judge(f"Long memory beats short for {title}.", margins(rule)) for rule, title in RULES.items()]


def _ahead(game: RuleGame, pairs: list[tuple[str, str]]) -> Margins:
    return {
        f"utility under {RULES[better]} less {RULES[worse]}": (
            game.runs("consumer", better, better) - game.runs("consumer", worse, worse)
        )
        for better, worse in pairs
        if better != worse
    }


def _consumers_reply(game: RuleGame, reply: str, firm: str) -> dict[str, Array]:
    return {
        f"utility of {RULES[reply]} less {RULES[other]} against {RULES[firm]} firms": (
            game.runs("consumer", reply, firm) - game.runs("consumer", other, firm)
        )
        for other in RULES
        if other != reply
    }


def _firms_reply(game: RuleGame, reply: str, consumers: list[str]) -> dict[str, Array]:
    return {
        f"profit of {RULES[reply]} less {RULES[other]} against {RULES[consumer]} consumers": (
            game.runs("firm", consumer, reply) - game.runs("firm", consumer, other)
        )
        for consumer in consumers
        for other in RULES
        if other != reply
    }


def _undominated(game: RuleGame, rule: str) -> Margins:
    """Against every other cell, the margin of the player who would lose most by moving there, in standard errors."""
    margins = {}
    for consumer, firm in itertools.product(RULES, repeat=2):
        if (consumer, firm) != (rule, rule):
            losses = {p: game.runs(p, rule, rule) - game.runs(p, consumer, firm) for p in ("consumer", "firm")}
            scores = [loss.mean() / max(loss.std(), 1e-12) for loss in losses.values()]
            player = list(losses)[int(np.argmax(scores))]
            margins[f"the {player}s' loss at {RULES[consumer]} consumers and {RULES[firm]} firms"] = losses[player]
    return margins


def game_claims(game: RuleGame) -> list[Claim]:
    nash = _consumers_reply(game, EO_FH, EO_FH) | _firms_reply(game, EO_FH, [EO_FH])
    return [
        judge("EO-FH is the best rule.", _ahead(game, [(EO_FH, other) for other in RULES])),
        judge("EO-ADP is the worst rule.", _ahead(game, [(other, EO_ADP) for other in RULES])),
        judge("EO-FH is dominant for firms.", _firms_reply(game, EO_FH, list(RULES))),
        judge("EO-FH on both sides is a Nash equilibrium.", nash),
        judge("EO-FH on both sides is Pareto optimal.", _undominated(game, EO_FH)),
        judge(
            "Consumers' best reply to Q-learning firms is Q-learning.", _consumers_reply(game, Q_LEARNING, Q_LEARNING)
        ),
    ]
