"""One player's gain beside its scale: the one form that verdicts, tables and rankings share."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from psro.exploitability.wording import of_scale, percent_interval
from psro.games.scales import SPAN, UTILITY, known_gain, unseen_beyond
from psro.intervals import Interval
from psro.self_play.judge import is_within
from training.report.page import number

ROUNDING = 1e-7  # of the scale: a smaller gain is the arithmetic's
NO_DIFFERENCE = "its choices make no difference"
SPAN_NOTE = "A player's span is what the best policy found earns above random play."


class Gain(NamedTuple):
    """What one player gains by deviating, with its 95% interval."""

    player: str
    gain: float
    low: float
    high: float
    scale: float
    scale_name: str
    limit: float | None = None
    exact: float | None = None
    matters: bool = True  # whether the player's choices make any difference
    utility: float = 0.0
    limit_kind: str = ""  # earlier releases name none
    is_audited: bool = True  # or else only known strategies were tried

    @classmethod
    def of(cls, player: str, entry: Mapping[str, Any], utility: float) -> Self:
        """From an entry of results.json. A run from before there were scales keeps its share of |utility|."""
        is_audited = "gain" in entry
        figures = entry["gain" if is_audited else "regret"], entry["low"], entry["high"]
        if "scale" not in entry:
            return cls(player, *figures, abs(utility), UTILITY, utility=utility, is_audited=is_audited)
        return cls(
            player,
            *figures,
            scale=entry["scale"],
            scale_name=entry.get("scale_name", SPAN),
            limit=entry.get("limit"),
            exact=entry.get("exact"),
            matters=bool(entry.get("span", entry["scale"])),
            utility=utility,
            limit_kind=entry.get("limit_kind", ""),
            is_audited=is_audited,
        )

    @classmethod
    def audited(cls, player: str, finding: Mapping[str, Any]) -> Self:
        return cls.of(player, finding, finding["utility"])

    @property
    def known(self) -> Self:
        """The same, with an exact gain in place of the one found where `known_gain` says so."""
        gain, low, high = known_gain(Interval(self.gain, self.low, self.high), self.exact, self.scale)
        return self._replace(gain=gain, low=low, high=high)

    @property
    def unseen(self) -> float:
        """How much more than the known gain there could be."""
        limit = math.inf if self.limit is None else self.limit
        return unseen_beyond(self.known.gain, self.gain, limit, self.exact)

    @property
    def has_share(self) -> bool:
        """A share of a utility says nothing if that is so near 0 that the gain may be larger."""
        return max(abs(self.gain), self.high) < self.scale if self.scale_name == UTILITY else self.scale > 0

    @property
    def is_significant(self) -> bool:
        return self.low > ROUNDING * self.scale and (self.has_share or self.scale_name == UTILITY)

    @property
    def exact_is_larger(self) -> bool:
        return self.known.gain > self.gain

    def share(self, amount: float) -> float:
        return amount / self.scale if self.scale else math.inf

    def measured(self, amount: float) -> str:
        """`amount` as a share of the scale, which it names; or as a number if it has none."""
        if not self.has_share:
            return number(amount)
        return of_scale(amount / self.scale, "its span" if self.scale_name == SPAN else self.scale_name)

    def of_payoff(self, amount: float) -> str:
        """The span is often several times the payoff, so a share of it flatters. For another scale this is empty."""
        if self.scale_name != SPAN or not self.scale or not self.utility or amount <= ROUNDING * self.scale:
            return ""
        return of_scale(amount / abs(self.utility), "its payoff")

    def in_full(self, amount: float) -> str:
        return " and ".join(filter(None, [self.measured(amount), self.of_payoff(amount)]))

    def with_interval(self) -> str:
        return percent_interval(*map(self.share, (self.gain, self.low, self.high)))

    def cell(self) -> str:
        if not self.has_share:
            return f"{number(self.gain)} ({'n/a*' if self.scale_name == UTILITY else NO_DIFFERENCE})"
        return f"{number(self.gain)} ({self.in_full(self.gain)})"


def all_within(findings: Mapping[str, Mapping[str, Any]], tolerance: float) -> bool:
    """Whether an audit bears out the solver's claim, for every player."""
    gains = [Gain.audited(player, finding) for player, finding in findings.items()]
    are_small = all(is_within(gain.known.gain, gain.unseen, gain.scale, tolerance) for gain in gains)
    return are_small and not any(finding["doubts"] for finding in findings.values())
