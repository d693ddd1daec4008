"""PSRO's answer for one player and epoch: the trainer's policy, unless another search finds a better one."""

import math
from dataclasses import replace
from typing import NamedTuple

from econ_env.keyed import derive_seed
from policies.policy import Policy
from policies.profiles import own_policies
from psro.games.deviations import Trial
from psro.jobs import Outcome, StepCounter
from psro.responses.cross_entropy import search_timetables
from psro.responses.local_search import search_edits
from psro.responses.oracle import ResponseTask, greedy_forms
from psro.responses.searches import SearchSettings

MAX_CHOOSING_EPISODES = 200


class Reply(NamedTuple):
    policy: Policy
    found_by: str
    gain: float = 0.0  # over the meta-strategy, where it was measured
    utility: float = 0.0  # of the meta-strategy

    @property
    def share(self) -> float:
        """The gain as a share of the utility."""
        if self.utility:
            return self.gain / abs(self.utility)
        return math.inf if self.gain > 0 else 0.0


def best_reply(task: ResponseTask, trained: Policy, settings: SearchSettings) -> Outcome:
    """The best new policy as a `Reply`, with its gain on episodes other than those that chose it.

    Edits start from the best policy so far, which may be one that the player uses already. So small gains add
    up from epoch to epoch.
    """
    player, counter = task.player, StepCounter()
    search = replace(task, episodes=settings.search_budget(task.episodes))
    trial = Trial(task.economy, task.others, derive_seed(task.seed, "choice"), counter)
    episodes = range(min(max(search.episodes // 50, 4), MAX_CHOOSING_EPISODES))

    def payoffs(candidates: dict[str, Policy]) -> dict[str, float]:
        means = trial.deviating(player, list(candidates.values()), episodes).mean(axis=0)
        return dict(zip(candidates, means.tolist(), strict=True))

    new = {"trainer": trained}
    if settings.searches:
        new |= greedy_forms(new)
    if "timetables" in settings.searches:
        found = search_timetables(replace(search, seed=derive_seed(task.seed, "timetables")))
        new["timetable"] = found.policy
        counter.steps += found.steps or 0
    own = {f"own policy {n}": policy for n, policy in enumerate(own_policies(task.economy, task.others, player), 1)}
    scores = payoffs(new | own)
    if "edits" in settings.searches:
        label = max(scores, key=scores.__getitem__)
        start = (new | own)[label]
        found = search_edits(replace(search, seed=derive_seed(task.seed, "edits"), start=start))
        counter.steps += found.steps or 0
        if found.policy is not start:
            new[f"{label}, edited"] = found.policy
            scores |= payoffs({f"{label}, edited": found.policy})

    best, test = max(new, key=scores.__getitem__), replace(trial, seed=derive_seed(task.seed, "gain"))
    utility = float(test.staying([player], episodes).mean())
    gain = float(test.deviating(player, [new[best]], episodes).mean()) - utility
    return {"reply": Reply(new[best], best, gain, utility), "steps": counter.steps}
