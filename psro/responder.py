"""Finds the responses of one epoch of PSRO."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from econ_env.economy import Array
from econ_env.keyed import derive_seed
from policies.adjusted import unadjusted
from policies.basic import Random
from policies.extrapolation import is_trained
from policies.mixture import support
from policies.policy import Policy
from policies.profiles import Player
from psro import budgets
from psro.games.populations import Populations
from psro.games.scales import declared_scale, spans
from psro.jobs import Outcome, Runner
from psro.responses.candidates import Candidate, known_candidates
from psro.responses.constant_actions import gaining_constants
from psro.responses.crowds import PEERS_IN_PSRO, respond_alone
from psro.responses.oracle import BestResponse, ResponseTask
from psro.responses.pipeline import FINALISTS, Attempt, Contest, ResponsePlan, find_responses
from psro.responses.searches import chosen_searches
from psro.settings import Settings
from psro.solvers.normal_form import Solution


class Reply(NamedTuple):
    policy: Policy
    found_by: str
    gain: float = 0.0  # over the meta-strategy, where it was measured
    scale: float = 0.0  # that the tolerance is a share of
    others: Mapping[str, Policy] = {}  # that gain too, by label
    offered: Sequence[Policy] = ()  # by a trainer that returned several, which all join the game

    @property
    def share(self) -> float:
        """A player with no scale is one whose choices make no difference."""
        return self.gain / abs(self.scale) if self.scale else 0.0


def _winner(contest: Contest) -> Candidate:
    """A policy that the player has already can be improved on, but cannot win."""
    for search in chosen_searches(contest.plan.settings, local=True):
        contest.polish_by(search)
    known = {candidate.label for candidate in contest.plan.known}
    finalists = contest.leaders(FINALISTS, (own for label, own in contest.entered.items() if label not in known))
    episodes = range(budgets.runoff_episodes(contest.plan.selection_episodes))
    gains, _ = contest.play("runoff", [finalist.policy for finalist in finalists], episodes)
    return finalists[int(gains.mean(axis=0).argmax())]


def _reply(settings: Settings, contest: Contest) -> Outcome:
    """Only a tolerance needs the gain."""
    winner = _winner(contest)
    others = {}
    if settings.constants:
        episodes = budgets.constant_episodes(contest.plan.selection_episodes)
        others = gaining_constants(contest.trial("constants"), contest.player, settings.constants, episodes)
    if settings.tolerance is None:
        return {"reply": Reply(winner.policy, winner.label, others=others)}
    episodes = contest.plan.selection_episodes
    gains, staying = contest.play("test", [winner.policy, Random()], range(episodes))
    if settings.tolerance_of == "utility":
        scale = float(staying.mean())
    else:
        declared = declared_scale(contest.trial("test"), contest.player, episodes)
        scale = declared.value if declared else float(max(spans(*gains.T).mean(), gains[:, 0].mean()))
    return {"reply": Reply(winner.policy, winner.label, float(gains[:, 0].mean()), scale, others)}


def start_strategies(start: Mapping[str, Policy], player: Player) -> dict[str, Policy]:
    """The player's earlier policy, or its role's, under a label. Of a mixture, each member: the heaviest first."""
    policy = start.get(player.name, start.get(player.role))
    members = [] if policy is None else [member for member, _ in support(policy)]
    if len(members) == 1:
        return {"start": members[0]}
    return {f"start {number}": member for number, member in enumerate(members, 1)}


class Responder:
    """Plans each player's response, and remembers what the trainer learnt, to continue from it."""

    def __init__(
        self,
        game: Populations,
        trainer: BestResponse,
        settings: Settings,
        seed: int,
        runner: Runner,
        start: Mapping[str, Policy],
    ) -> None:
        self.game, self.settings, self.seed, self.runner = game, settings, seed, runner
        self.trainer = partial(respond_alone, trainer, PEERS_IN_PSRO)
        self.learnt: dict[str, dict[str, Policy]] = {name: {} for name in game.strategies}  # by epoch's label
        self.curves: dict[str, list[Array]] = {name: [] for name in game.strategies}
        self.earlier = {player.name: start_strategies(start, player) for player in game.players}

    def respond(self, epoch: int, names: Sequence[str], solution: Solution) -> dict[str, Reply]:
        """Replies to `solution`. With no searches and no tolerance, each is the trainer's, and is not measured."""
        plans = [self._plan(epoch, index, solution) for index, p in enumerate(self.game.players) if p.name in names]
        replies = {}
        for plan, outcome in zip(plans, find_responses(plans, self.runner), strict=True):
            name, (trained,) = plan.task.player.name, outcome["trainings"]
            self.learnt[name][f"epoch {epoch}"] = trained["policy"]
            self.curves[name].append(trained["curve"])
            reply = Reply(*outcome["reply"]) if plan.finish else Reply(trained["policy"], "trainer")
            if more := trained.get("more"):
                labels = ["trainer", *(f"trainer, policy {number}" for number in range(2, len(more) + 2))]
                returned = dict(zip(labels, [trained["policy"], *more], strict=True))
                reply = reply._replace(offered=[own for label, own in returned.items() if label != reply.found_by])
            replies[name] = reply
        return replies

    def _plan(self, epoch: int, index: int, solution: Solution) -> ResponsePlan:
        """Local searches may start from a policy that the player uses already, so small gains add up over epochs."""
        economy, player, settings = self.game.economy, self.game.players[index], self.settings
        profile = self.game.profile(solution.strategies, solution.joint)
        seed = derive_seed(self.seed, "response", epoch, player.name)
        start = self._start(player.name, solution.strategies[index]) if settings.warm_start else None
        task = ResponseTask(economy, player, profile, settings.episodes, seed % 2**31, start)
        in_context = replace(
            task,
            epoch=epoch,
            populations={name: dict(population) for name, population in self.game.strategies.items()},
            meta_strategy={
                name: own.copy() for name, own in zip(self.game.strategies, solution.strategies, strict=True)
            },
        )
        return ResponsePlan(
            key=f"replies/{epoch}/{index}",
            task=task,
            settings=settings,
            trainings=[Attempt(f"responses/{epoch}/{index}", "trainer", self.trainer, in_context)],
            known=known_candidates(economy, profile, player, {}),
            selection_episodes=budgets.selection_episodes(economy, settings.search_budget(settings.episodes)),
            finish=partial(_reply, settings) if settings.searches or settings.tolerance or settings.constants else None,
        )

    def _start(self, name: str, mixture: Array) -> Policy | None:
        """What the trainer learnt in the epoch whose strategy has most weight; the latest if several tie.

        The start's trained policies count as the earliest epochs. A rule serves only until there is another.
        """
        weights = dict(zip(self.game.strategies[name], mixture, strict=True))
        earlier = self.earlier[name]
        trained = {label: unadjusted(policy) for label, policy in earlier.items() if is_trained(unadjusted(policy))}
        latest_first = dict(reversed(self.learnt[name].items())) | trained
        if not (candidates := latest_first or earlier):
            return None
        return candidates[max(candidates, key=lambda label: weights.get(label, 0.0))]
