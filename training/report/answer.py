"""A run's first screen: the answer, the bars of what each player could gain, and what to beware of."""

from psro.exploitability.wording import percent
from psro.games.scales import SPAN, UTILITY
from training.report import verdict
from training.report.bars import Bar, Bars
from training.report.charts import MAX_PANELS
from training.report.figure import method_color
from training.report.gains import NO_DIFFERENCE, SPAN_NOTE, Gain
from training.report.page import number, span
from training.report.solve_section import solve_answer, solve_cautions
from training.report.tables import intervals_are, methods_of
from training.storage.results import MethodResults, Results

WHO_DEVIATES = {
    "roles": "a whole role that deviates together",
    "agents": "one agent that deviates alone",
    "symmetric": "one agent that deviates alone",
}


def _best_known(gain: Gain) -> float:
    """The exact gain where it is the larger, and 0 for a gain that may be noise."""
    return gain.known.gain if gain.exact_is_larger or gain.is_significant else 0.0


def _size(gain: Gain) -> float:
    return gain.share(_best_known(gain)) if _best_known(gain) else 0.0


def _against(title: str, method: MethodResults, player: str | None) -> str:
    """A sentence on that player's gain, or else on the largest."""
    gains = verdict.gains_of(method)
    gain = gains[player] if player else max(gains.values(), key=_size)
    if gain.exact_is_larger:
        return f"Against {title}, {gain.player} could gain exactly {gain.in_full(_best_known(gain))} by deviating."
    if gain.is_significant:
        return f"Against {title}, {gain.player} could gain {verdict.amount_in_words(gain, method)} by deviating."
    if player:
        return f"Against {title}, no gain was found for {player}."
    return f"Against {title}, nobody was found to gain by deviating."


def _without_audit(results: Results) -> str:
    """Known strategies that gain nothing are no evidence, so only those that gain are named."""
    methods = methods_of(results)
    gaining = [title for title, method in methods.items() if any(map(_best_known, verdict.gains_of(method).values()))]
    opening = "No audit was made"
    if clause := verdict.costs(results):
        opening += f" of these methods, which ran{clause.removeprefix(',').removeprefix(' but')}"
    if not gaining:
        return f"{opening}, so it is not known how near this is to equilibrium."
    gains = " ".join(_against(title, methods[title], None) for title in gaining)
    return f"{opening}, but a gain from deviating is already known. {gains}"


def answer(results: Results) -> str:
    if not verdict.is_tested(results):
        return verdict.NOT_TESTED
    if not verdict.is_audited(results):
        return _without_audit(results)
    if "solve" in results:
        return solve_answer(results)
    methods, player = methods_of(results), verdict.deciding_player(results)
    gains = " ".join(_against(title, method, player) for title, method in methods.items())
    return f"{verdict.comparison(results)[0]}. {gains}" if len(methods) == 2 else gains


def cautions(results: Results) -> list[str]:
    if not verdict.is_tested(results):
        return []
    methods = methods_of(results)
    sides = verdict.comparison(results)[1] if len(methods) == 2 else ""
    found = [f"{sides}."] if sides else []
    if "solve" in results:
        found += solve_cautions(results)
    if not verdict.is_audited(results):
        found.append("Only known strategies were tried: `econ-env audit` searches for new ones.")
    if held := results.get("held"):
        found.append(f"Held, and so not tested: {', '.join(held)}.")
    return [*found, *verdict.reservations(results)]


def _bar(title: str, gain: Gain) -> Bar:
    color = method_color(title)
    if not gain.has_share:
        text = f"{number(gain.gain)} {span(gain.low, gain.high)}\nin payoff, which may exceed its whole utility"
        return Bar(gain.player, title, 0.0, text if gain.scale_name == UTILITY else NO_DIFFERENCE, color=color)
    share, low, high = (gain.share(amount) for amount in (gain.gain, gain.low, gain.high))
    lines = []
    if gain.is_significant and (of_payoff := gain.of_payoff(gain.gain)):
        lines.append(of_payoff)
    if gain.exact_is_larger:
        lines.append(f"the exact gain is {percent(gain.share(_best_known(gain)))}")
    elif not gain.matters:
        lines.append(NO_DIFFERENCE)
    elif not gain.is_significant and gain.limit is not None:
        lines.append(f"{percent(gain.share(gain.limit))} could be missed")
    elif not gain.is_significant and not gain.is_audited and gain.exact is None:
        lines.append("not audited")
    group = f"{gain.player}, in % of {'its span' if gain.scale_name == SPAN else gain.scale_name}"
    drawn = (100 * max(low, 0.0), 100 * max(high, 0.0))
    text = f"{gain.with_interval()}\n{'; '.join(lines)}".rstrip()
    return Bar(group, title, 100 * max(share, _size(gain), 0.0), text, drawn, color)


def gain_bars(results: Results) -> Bars:
    gains = {title: verdict.gains_of(method) for title, method in methods_of(results).items()}
    players = list(next(iter(gains.values())))
    shown = sorted(players, key=lambda player: -max(_size(side[player]) for side in gains.values()))[:MAX_PANELS]
    bars = [_bar(title, side[player]) for player in players if player in shown for title, side in gains.items()]
    caption = f"The best gain found for {WHO_DEVIATES[results['player_kind']]} ({intervals_are(results)})."
    if len(shown) < len(players):
        caption += f" These are the largest {len(shown)} of {len(players)}."
    if any(gain.scale_name == SPAN and gain.has_share for side in gains.values() for gain in side.values()):
        caption += f" {SPAN_NOTE}"
    return Bars(caption, bars, "gain, % of the player's scale")
