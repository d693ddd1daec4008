"""Finds the responses of one epoch of PSRO."""

from collections.abc import Sequence
from functools import partial

from econ_env.economy import Array
from econ_env.keyed import derive_seed
from policies.policy import Policy
from psro.games.populations import Populations
from psro.jobs import Job, Runner
from psro.responses.oracle import BestResponse, ResponseTask, for_lone_agents, response_job
from psro.responses.pipeline import Reply, best_reply
from psro.responses.searches import SearchSettings
from psro.solvers.normal_form import Solution

LEARNING_SHARE = 0.75
"""Of a crowd. Those who learn move prices as they go, so a response does not overshoot as a lone one's would."""


class Responder:
    """Trains and searches for each player, and remembers what the trainer learnt, to continue from it."""

    def __init__(
        self,
        game: Populations,
        trainer: BestResponse,
        searches: SearchSettings,
        episodes: int,
        warm_start: bool,
        seed: int,
        runner: Runner,
    ) -> None:
        self.game, self.searches, self.episodes = game, searches, episodes
        self.trainer = for_lone_agents(trainer, LEARNING_SHARE)
        self.warm_start, self.seed, self.runner = warm_start, seed, runner
        self.learnt: dict[str, dict[str, Policy]] = {name: {} for name in game.strategies}  # by epoch's label
        self.curves: dict[str, list[Array]] = {name: [] for name in game.strategies}

    def respond(self, epoch: int, names: Sequence[str], solution: Solution, *, measure: bool) -> dict[str, Reply]:
        """Replies to `solution`. With no searches beside the trainer, their gains are measured only on request."""
        profile, tasks = self.game.profile(solution.strategies), {}
        for index, player in enumerate(self.game.players):
            if player.name in names:
                seed = derive_seed(self.seed, "response", epoch, player.name) % 2**31
                start = self._start(player.name, solution.strategies[index]) if self.warm_start else None
                tasks[index] = ResponseTask(self.game.economy, player, profile, self.episodes, seed, start)

        jobs = [response_job(f"responses/{epoch}/{index}", self.trainer, task) for index, task in tasks.items()]
        trained = {}
        for task, outcome in zip(tasks.values(), self.runner(jobs), strict=True):
            name = task.player.name
            trained[name] = self.learnt[name][f"epoch {epoch}"] = outcome["policy"]
            self.curves[name].append(outcome["curve"])
        if not self.searches.searches and not measure:
            return {name: Reply(policy, "trainer") for name, policy in trained.items()}

        jobs = [
            Job(f"replies/{epoch}/{index}", partial(best_reply, task, trained[task.player.name], self.searches))
            for index, task in tasks.items()
        ]
        return {name: Reply(*outcome["reply"]) for name, outcome in zip(trained, self.runner(jobs), strict=True)}

    def _start(self, name: str, mixture: Array) -> Policy | None:
        """What the trainer learnt in the epoch whose strategy has most weight; the latest if several tie."""
        weights = dict(zip(self.game.strategies[name], mixture, strict=True))
        latest_first = list(reversed(self.learnt[name]))
        return self.learnt[name][max(latest_first, key=lambda label: weights.get(label, 0.0))] if latest_first else None
