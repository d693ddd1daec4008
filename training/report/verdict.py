"""A run's verdict in full. Each player is judged on its own scale, so no reward's zero or unit matters."""

import math
from collections.abc import Iterable, Mapping
from itertools import permutations

from psro.games.scales import SPAN, UTILITY
from training.report.costs import cost_clause
from training.report.gains import SPAN_NOTE, Gain
from training.report.tables import methods_of
from training.storage.results import MethodResults, Results

NOTABLE = 0.001  # of the scale: a method that leads by less does not win for it
MAX_NAMED = 6
NOT_TESTED = "No audit was made: the given policies were only played. `econ-env audit` looks for deviations."

Gains = Mapping[str, Gain]


def gains_of(method: MethodResults) -> dict[str, Gain]:
    """The audited gains, or else the regrets. Audits without `doubts` did not try the run's own strategies."""
    regrets = method.get("regret_interval", {})
    gains = {player: Gain.of(player, entry, method["utility"][player]) for player, entry in regrets.items()}
    for player, entry in method["audit"].items():
        audited = Gain.audited(player, entry)
        if "doubts" in entry or player not in gains or audited.low >= gains[player].low:
            gains[player] = audited
        else:
            gains[player] = gains[player]._replace(is_audited=True)
    return gains


def _some(words: Iterable[str], others: str = "and {} others") -> str:
    listed = list(words)
    if len(listed) > MAX_NAMED:
        listed[MAX_NAMED:] = [others.format(len(listed) - MAX_NAMED)]
    return ", ".join(listed)


def _most_tempted(gain: Gain, method: MethodResults) -> str:
    """An aside on one agent of a crowd, if it clearly gains more than the mean."""
    most = method["audit"].get(gain.player, {}).get("most_tempted")  # type: ignore[call-overload]
    if not (most and most.get("share") and most["low"] / most["scale"] > max(gain.share(gain.gain), 0.0)):
        return ""
    return f" on average, and {gain._replace(scale=most['scale']).measured(most['gain'])} for {most['agent']}"


def amount_in_words(gain: Gain, method: MethodResults) -> str:
    if not gain.has_share:
        return f"{gain.measured(gain.gain)}, which may exceed its whole utility,"
    aside = _most_tempted(gain, method)
    return gain.in_full(gain.gain) + (f"{aside}," if aside else "")


def _found(title: str, gains: Gains, method: MethodResults) -> str:
    """A sentence on all who clearly gain, the largest first."""
    gaining = sorted((gain for gain in gains.values() if gain.is_significant), key=lambda own: -own.share(own.gain))
    if not gaining:
        return f"Against {title}, nobody was found to gain by deviating."
    clauses = [f"{gain.player} could gain {amount_in_words(gain, method).rstrip(',')}" for gain in gaining[:MAX_NAMED]]
    if others := len(gaining) - len(clauses):
        clauses.append(f"{others} others could gain less")
    return f"Against {title}, {'; '.join(clauses)}."


def _bounds(gain: Gain) -> tuple[float, float]:
    """Known strategies alone put no upper bound on a gain."""
    is_bounded = gain.is_audited or gain.exact is not None
    return gain.known.low, max(gain.known.high, 0.0) if is_bounded else math.inf


def _leads(gains: Gains, others: Gains) -> dict[str, float]:
    """The players that clearly gain less than under the other method, each with its lead as a share of its scale."""
    leads = {}
    for player, gain in gains.items():
        other = others[player]
        if (other.is_significant or other.exact_is_larger) and (lead := _bounds(other)[0] - _bounds(gain)[1]) > 0:
            leads[player] = max(gain, other, key=lambda either: either.scale).share(lead)
    return leads


def _leads_by_method(results: Results) -> dict[str, dict[str, float]]:
    """Only the methods that lead for somebody."""
    gains = {title: gains_of(method) for title, method in methods_of(results).items()}
    leads = {title: _leads(gains[title], gains[other]) for title, other in permutations(gains, 2)}
    return {title: lead for title, lead in leads.items() if lead}


def deciding_player(results: Results) -> str | None:
    """The player for whom the nearer of two methods leads most. None if neither is nearer."""
    leads = list(_leads_by_method(results).values())
    if len(leads) != 1 or max(leads[0].values()) <= NOTABLE:
        return None
    return max(leads[0], key=leads[0].__getitem__)


def costs(results: Results) -> str:
    """A clause on whether the run's methods cost the same."""
    steps = {title: sum(own["steps"].values()) for title, own in methods_of(results).items() if "steps" in own}
    return cost_clause(steps, results.get("step_budget"))


def comparison(results: Results) -> tuple[str, str]:
    """Which of two methods is nearer to equilibrium, and at what cost; and if neither is, for whom each is."""
    leads = _leads_by_method(results)
    if deciding_player(results):
        (winner,) = leads
        where = "on average" if "seeds" in results else "in this run"
        return f"{winner} is nearer to equilibrium {where}{costs(results)}", ""
    sides = ", and ".join(f"{title} is nearer for {_some(lead)}" for title, lead in leads.items())
    if len(leads) == 1:
        sides += ", but by little"
    return f"Neither method is clearly nearer to equilibrium{costs(results)}", sides


def _exact(title: str, gains: Gains) -> list[str]:
    larger = [gain for gain in gains.values() if gain.exact_is_larger]
    words = _some(f"{gain.in_full(gain.known.gain)} for {gain.player}" for gain in larger)
    return [f"Against {title}, the exact gain is more than was found: {words}."] if words else []


def _unseen(title: str, gains: Gains) -> list[str]:
    """What "nothing found" is worth, and whose choices make no difference."""
    quiet = [gain for gain in gains.values() if not (gain.is_significant or gain.exact_is_larger)]
    sentences = []
    if words := _some(f"{g.measured(g.limit)} for {g.player}" for g in quiet if g.limit is not None and g.matters):
        sentences.append(f"The audit could have missed {words}.")
    if names := _some(gain.player for gain in quiet if not gain.matters):
        sentences.append(f"Against {title}, the choices of {names} make no difference.")
    return sentences


def _budget(methods: Mapping[str, MethodResults]) -> list[str]:
    reduced = next(iter(methods.values())).get("audit_settings", {}).get("below_default", {})
    words = " and ".join(f"audit.{key} was {used:,} of {default:,}" for key, (used, default) in reduced.items())
    return [f"This was not a full audit: {words}."] if words else []


def _doubts(methods: Mapping[str, MethodResults]) -> list[str]:
    doubted = {
        title: [name for name, entry in method["audit"].items() if entry.get("doubts")]
        for title, method in methods.items()
    }
    cases = [f"{_some(players)} against {title}" for title, players in doubted.items() if players]
    return [f"The audit is inconclusive for {' and for '.join(cases)}, so more may be there."] if cases else []


def _far_off(methods: Mapping[str, MethodResults]) -> list[str]:
    warnings = [
        f"Against {title}, {player} gains little, but is far from its best response: {entry['warning']}."
        for title, method in methods.items()
        for player, entry in method["audit"].items()
        if entry.get("warning")
    ]
    return warnings[:MAX_NAMED]


def _stopping(results: Results) -> list[str]:
    if not (stopping := results.get("psro", {}).get("stopping")):
        return []
    measure = stopping.get("tolerance_of", UTILITY)
    tolerance = f"the tolerance of {100 * stopping['tolerance']:g}% of each player's {measure}"
    if isinstance(stopping["within_tolerance"], list):
        reached = sum(stopping["within_tolerance"])
        return [
            f"PSRO reached {tolerance} in {reached} of {len(results['seeds'])} seeds; any others ran out of epochs."
        ]
    if stopping["within_tolerance"]:
        return [f"PSRO stopped after {stopping['epochs']} epochs, with nothing found above {tolerance}."]
    if stopping["set_aside"]:
        return [
            f"PSRO did not reach {tolerance}. Its epochs were running out, so it left {stopping['set_aside']} "
            "as it stood and let the others settle."
        ]
    return [f"PSRO ran out of epochs, after {stopping['epochs']}, before it could confirm {tolerance}."]


def _correlation(methods: Mapping[str, MethodResults]) -> list[str]:
    return [
        f"Under {title} the players follow a shared signal, and a gain is from ignoring it. So a small one shows a "
        "coarse correlated equilibrium, which is a weaker claim than Nash's."
        for title, method in methods.items()
        if "signals" in method
    ]


def is_audited(results: Results) -> bool:
    return all(method["audit"] for method in methods_of(results).values())


def is_tested(results: Results) -> bool:
    return results["command"] != "simulate" or is_audited(results)


def reservations(results: Results) -> list[str]:
    methods = methods_of(results)
    return [*_correlation(methods), *_far_off(methods), *_doubts(methods), *_budget(methods), *_stopping(results)]


def verdict(results: Results) -> str:
    """A method wins only if some player clearly gains less against it, and none clearly gains more."""
    if not is_tested(results):
        return NOT_TESTED
    methods = methods_of(results)
    gains = {title: gains_of(method) for title, method in methods.items()}
    compared = [f"{part}." for part in comparison(results) if part] if len(gains) == 2 else []
    sentences = [] if is_audited(results) else ["No audit was made, so only known strategies were tried."]
    sentences += [sentence for title in methods for sentence in _exact(title, gains[title])]
    sentences += compared
    for title, method in methods.items():
        sentences += [_found(title, gains[title], method), *_unseen(title, gains[title])]
    uses_span = any(gain.scale_name == SPAN and gain.has_share for side in gains.values() for gain in side.values())
    sentences += reservations(results)
    return " ".join([*sentences, SPAN_NOTE] if uses_span else sentences)
