"""What an audit returns."""

from dataclasses import dataclass, field

from econ_env.display import html_table
from policies.policy import Policy
from psro.behaviour import Behaviour
from psro.deviations import percent_of
from psro.most_tempted import Tempted


@dataclass(frozen=True)
class Finding:
    """The best deviation found for one player, its gain with a 95% interval, and how far to trust it.

    Attributes
    ----------
    gain, low, high
        The mean gain on fresh episodes, and its 95% interval. It is below 0 if even the best deviation loses.
    utility
        The player's payoff if it does not deviate.
    deviation, policy
        The best deviation: its label, and the policy itself.
    candidates
        Each candidate's mean gain on the episodes that ranked them.
    searches
        For each search, pairs of (episodes, its best such gain so far).
    doubts
        Why the result is inconclusive, if it is.
    behaviour
        What the player does with and without the deviation, in natural units.
    most_tempted
        For a symmetric player, the agent that seems to gain most.

    Examples
    --------
    >>> import econ_env, policies, psro, training
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> profile = dict.fromkeys(economy.roles, policies.make("default"))
    >>> settings = psro.AuditSettings(episodes=20, searches=(), constants=25)
    >>> findings = psro.audit(economy, profile, training.PPO(), settings, held=["household", "government"])
    >>> findings["firm"].low > 0
    True
    """

    gain: float
    low: float
    high: float
    utility: float
    deviation: str
    policy: Policy
    candidates: dict[str, float]
    searches: dict[str, list[tuple[int, float]]] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()
    behaviour: Behaviour | None = None
    most_tempted: Tempted | None = None

    @property
    def percent(self) -> float | None:
        return percent_of(self.gain, self.utility)

    @property
    def inconclusive(self) -> bool:
        return bool(self.doubts)

    def __repr__(self) -> str:
        figures = f"gain={self.gain:.4g} [{self.low:.4g}, {self.high:.4g}], utility={self.utility:.6g}"
        return f"Finding({figures}, deviation={self.deviation!r}{', inconclusive' if self.doubts else ''})"

    def _repr_html_(self) -> str:
        return Findings({"": self})._repr_html_()


class Findings(dict[str, Finding]):
    """Each player's `Finding`: a dict that a notebook shows as a table."""

    def _repr_html_(self) -> str:
        rows = []
        for player, own in self.items():
            share = f"{own.percent:z.2f}%" if abs(own.high) < abs(own.utility) else "n/a"
            interval = f"[{own.low:.4g}, {own.high:.4g}]"
            rows.append([player, f"{own.gain:.4g}", interval, share, own.deviation, "\n".join(own.doubts)])
        columns = ["player", "gain", "95% interval", "of utility", "best deviation", "doubts"]
        return html_table("What each player can gain by deviating, at least.", columns, rows)
