"""The sentences that open a report. Each player is judged in its own units, so nobody is left out."""

from collections.abc import Mapping
from typing import NamedTuple

from training.report.page import number
from training.report.tables import has_percent, methods_of
from training.storage.results import MethodResults, Results

NOTABLE = 0.001  # of utility: two methods that differ by less are equal for that player
ROUNDING = 5e-5  # of utility: less would print as 0.00%
MAX_NAMED = 6


class Gain(NamedTuple):
    """What one player gains by deviating, with its 95% interval."""

    player: str
    gain: float
    low: float
    high: float
    utility: float

    @property
    def share(self) -> float:
        return self.gain / abs(self.utility) if self.utility else float("inf")

    def words(self) -> str:
        if has_percent(self.high, self.utility):
            return f"{100 * self.share:.2f}% of utility ({self.player})"
        return f"{number(self.gain)} ({self.player}, which may exceed its whole utility)"


def _gains(method: MethodResults) -> dict[str, Gain]:
    """The audited gains, or else the regrets. Audits without `searches` did not try the run's own strategies."""
    gains = {
        player: Gain(player, own["regret"], own["low"], own["high"], method["utility"][player])
        for player, own in method.get("regret_interval", {}).items()
    }
    for player, own in method["audit"].items():
        audited = Gain(player, own["gain"], own["low"], own["high"], own["utility"])
        if "doubts" in own or player not in gains or audited.low >= gains[player].low:
            gains[player] = audited
    return gains


def _listed(gains: Mapping[str, Gain]) -> str:
    significant = sorted(
        (own for own in gains.values() if own.low > ROUNDING * abs(own.utility)), key=lambda own: -own.share
    )
    words = [own.words() for own in significant[:MAX_NAMED]]
    if len(significant) > MAX_NAMED:
        words.append(f"less for {len(significant) - MAX_NAMED} others")
    return ", ".join(words) or "none"


def _is_nearer(gains: Mapping[str, Gain], others: Mapping[str, Gain]) -> bool:
    """Whether some player clearly gains less than under the other method, each as a share of its utility there."""
    for player, own in gains.items():
        other = others[player]
        if has_percent(own.high, own.utility) and other.utility:
            margin = other.low / abs(other.utility) - max(own.high, 0.0) / abs(own.utility)
        else:
            margin = float("inf") if other.low > max(own.high, 0.0) else 0.0
        if margin > NOTABLE:
            return True
    return False


def _comparison(gains: Mapping[str, Mapping[str, Gain]], scope: str) -> str:
    first, second = gains
    ahead = [own for own, other in ((first, second), (second, first)) if _is_nearer(gains[own], gains[other])]
    if len(ahead) == 1:
        return f"{ahead[0]} is nearer to equilibrium {scope}."
    return "Neither method is clearly nearer to equilibrium" + (": each is for some players." if ahead else ".")


def _doubts(methods: Mapping[str, MethodResults]) -> list[str]:
    doubted = {
        title: [p for p, own in method["audit"].items() if own.get("doubts")] for title, method in methods.items()
    }
    cases = [f"{', '.join(players[:MAX_NAMED])} against {title}" for title, players in doubted.items() if players]
    return [f"The audit is inconclusive for {' and for '.join(cases)}, so more may be there."] if cases else []


def _stopping(results: Results) -> list[str]:
    if not (stopping := results.get("psro", {}).get("stopping")):
        return []
    tolerance = f"the tolerance of {100 * stopping['tolerance']:g}%"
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


def verdict(results: Results) -> str:
    """A method wins only if some player clearly gains less against it, and none clearly gains more."""
    methods = methods_of(results)
    audited = all(method["audit"] for method in methods.values())
    if results["command"] == "simulate" and not audited:
        return "The given policies were played, but not tested: `econ-env audit` looks for profitable deviations."
    gains = {title: _gains(method) for title, method in methods.items()}
    sentences = [_comparison(gains, "on average" if "seeds" in results else "in this run")] if len(gains) == 2 else []
    subject = "Significant gains from deviating" if audited else "Without an audit, significant gains from deviating"
    found = "; ".join(f"against {title}: {_listed(own)}" for title, own in gains.items())
    return " ".join([*sentences, f"{subject} {found}.", *_doubts(methods), *_stopping(results)])
