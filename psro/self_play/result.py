"""What the solver returns."""

from dataclasses import dataclass
from typing import NamedTuple

from econ_env.utils.display import html_text
from policies.policy import Policy
from psro.exploitability.findings import Findings
from psro.exploitability.wording import percent
from psro.games.scales import unseen_beyond
from psro.self_play.judge import is_within

# Why it ended.
REACHED, CAPPED, STALLED = "the gains were small", "its work reached the cap", "no oracle made progress any more"
OUT_OF_STEPS = "its steps ran out"


class Step(NamedTuple):
    """One proposal, in the order in which they were made."""

    oracle: str
    attempt: int  # from 1
    steps: int  # the periods that had been simulated when it was judged, but for full audits
    share: float  # the largest gain of any player, as a share of its scale, as it seemed then
    is_exact: bool


@dataclass(frozen=True)
class Equilibrium:
    """The best profile that `training.find_equilibrium` found.

    Attributes
    ----------
    profile
        A policy for each player.
    findings
        Each player's `Finding`, from an audit that had no part in making the profile.
    within_tolerance
        Whether that audit is conclusive, finds no gain above the tolerance, and allows for none above twice that.
    tolerance
        As a share of each player's scale.
    winner
        The oracle that proposed the profile.
    ending
        Why the search ended.
    progress
        Every proposal, with its `oracle`, `attempt`, the `steps` spent by then, and its gain as a `share`.
    notes
        What the winner's trainer said.
    """

    profile: dict[str, Policy]
    findings: Findings
    tolerance: float
    winner: str
    ending: str
    progress: list[Step]
    notes: list[str]

    @property
    def within_tolerance(self) -> bool:
        for own in self.findings.values():
            unseen = unseen_beyond(own.known_gain, own.gain, own.limit, own.exact)
            if own.doubts or not is_within(own.known_gain, unseen, own.scale, self.tolerance):
                return False
        return True

    def _summary(self) -> str:
        largest = max((own.known_gain / own.scale for own in self.findings.values() if own.scale), default=0.0)
        claim = "within" if self.within_tolerance else "not shown to be within"
        return f"by {self.winner}, {claim} the tolerance; the largest gain is {percent(max(largest, 0.0))} of its scale"

    def __repr__(self) -> str:
        return f"Equilibrium({self._summary()})"

    def _repr_html_(self) -> str:
        return html_text(f"Found {self._summary()}.") + self.findings._repr_html_()
