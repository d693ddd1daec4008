"""Who responds in each epoch of PSRO, and whose response joins the game.

Without a tolerance, everyone's does. Under one, a response that gains next to nothing is left out, since it
would only unsettle the others, and its player rests for a few epochs.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence

from psro.jobs import Job, Runner
from psro.responder import Reply

WORTH_ADDING = 0.5  # of the tolerance
EVERYONE_EVERY = 4  # epochs
CLOSING_SHARE = 1 / 2  # of the epochs
MIN_EPOCHS_TO_CLOSE = 12


class Schedule:
    """One player that never settles keeps all the others moving too. So if the epochs are running out, the player
    that has lately gained most is set aside, and the rest settle around it. Two players have no such choice.
    """

    def __init__(self, players: Sequence[str], epochs: int, tolerance: float | None) -> None:
        self._players, self._epochs, self._tolerance = players, epochs, tolerance
        self._recent: deque[Mapping[str, Reply]] = deque(maxlen=EVERYONE_EVERY)  # the replies that joined the game
        self.set_aside: str | None = None

    def begin(self, epoch: int) -> list[str]:
        """The players that respond in `epoch`."""
        if self._tolerance is None:
            return list(self._players)
        may_close = len(self._players) > 2 and self._epochs >= MIN_EPOCHS_TO_CLOSE
        if may_close and not self.set_aside and epoch > self._epochs - math.floor(CLOSING_SHARE * self._epochs):
            self.set_aside = self._restless()
        active = self._players if epoch % EVERYONE_EVERY == 1 else self._recent[-1]
        return [name for name in active if name != self.set_aside]

    def _restless(self) -> str | None:
        """Of the players that gained in most of the last epochs, the one that gained most.

        If only one did, it unsettles nobody, and may yet settle itself.
        """
        shares = {name: [epoch[name].share for epoch in self._recent if name in epoch] for name in self._players}
        often = [name for name, recent in shares.items() if len(recent) >= len(self._recent) / 2]
        return max(often, key=lambda name: sum(shares[name])) if len(often) > 1 else None

    def worth_adding(self, replies: Mapping[str, Reply]) -> dict[str, Reply]:
        if self._tolerance is None:
            return dict(replies)
        return {name: reply for name, reply in replies.items() if reply.share > WORTH_ADDING * self._tolerance}

    def all_within_tolerance(self, replies: Mapping[str, Reply]) -> bool:
        return self._tolerance is not None and all(reply.share <= self._tolerance for reply in replies.values())

    def finish(self, replies: Mapping[str, Reply]) -> Mapping[str, Reply]:
        """The replies that join the game."""
        self._recent.append(self.worth_adding(replies))
        return self._recent[-1]

    def keyed(self, runner: Runner) -> Runner:
        """`runner`, with keys of their own once a player is set aside: given more epochs, other work would be done."""

        def key(job: Job) -> str:
            return f"{job.key}/closing-{self._epochs}" if self.set_aside else job.key

        return lambda jobs: runner([Job(key(job), job.call) for job in jobs])
