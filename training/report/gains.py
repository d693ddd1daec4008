"""One player's gain beside its scale: the one form that verdicts, tables and rankings share."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from psro.games.scales import SPAN, UTILITY
from training.report.page import number

ROUNDING = 1e-7  # of the scale: a smaller gain is the arithmetic's
NO_DIFFERENCE = "its choices make no difference"


def percent(share: float) -> str:
    """With two decimals, or with two digits where that would show only zeros."""
    decimals = 1 - math.floor(math.log10(100 * abs(share))) if ROUNDING < abs(share) < 1e-4 else 2
    return f"{100 * share:z,.{decimals}f}%"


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

    @classmethod
    def of(cls, player: str, entry: Mapping[str, Any], utility: float) -> Self:
        """From an entry of results.json. A run from before there were scales keeps its share of |utility|."""
        figures = entry["gain" if "gain" in entry else "regret"], entry["low"], entry["high"]
        if "scale" not in entry:
            return cls(player, *figures, abs(utility), UTILITY)
        name, matters = entry.get("scale_name", SPAN), bool(entry.get("span", entry["scale"]))
        return cls(player, *figures, entry["scale"], name, entry.get("limit"), entry.get("exact"), matters)

    @property
    def has_share(self) -> bool:
        """A share of a utility says nothing if that is so near 0 that the gain may be larger."""
        return max(abs(self.gain), self.high) < self.scale if self.scale_name == UTILITY else self.scale > 0

    @property
    def is_significant(self) -> bool:
        return self.low > ROUNDING * self.scale and (self.has_share or self.scale_name == UTILITY)

    @property
    def exact_is_larger(self) -> bool:
        return self.exact is not None and self.exact > max(self.high, 0.0) + 100 * ROUNDING * self.scale

    def share(self, amount: float) -> float:
        return amount / self.scale if self.scale else math.inf

    def measured(self, amount: float) -> str:
        """`amount` as a share of the scale, which it names; or as a number if it has none."""
        if not self.has_share:
            return number(amount)
        return f"{percent(amount / self.scale)} of {'its span' if self.scale_name == SPAN else self.scale_name}"

    def cell(self) -> str:
        if not self.has_share:
            return f"{number(self.gain)} ({'n/a*' if self.scale_name == UTILITY else NO_DIFFERENCE})"
        return f"{number(self.gain)} ({self.measured(self.gain)})"


SPAN_NOTE = "A player's span is what the best policy found earns above random play."
