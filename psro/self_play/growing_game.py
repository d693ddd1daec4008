"""The empirical game among the solver's proposals and the best responses to them."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import derive_seed
from policies import profiles
from policies.mixture import support
from policies.policy import Policy
from policies.profiles import Profile, policy_of
from psro.exploitability.findings import Finding
from psro.games.empirical_game import EmpiricalGame
from psro.games.symmetric_game import SymmetricGame
from psro.jobs import Job, Runner
from psro.meta_strategy import Game, meta_strategy
from psro.responses.candidates import Strategies
from psro.responses.crowds import PEERS_IN_PSRO, respond_alone
from psro.responses.oracle import BestResponse, ResponseTask, respond
from psro.settings import Settings


def _chances(policy: Policy) -> dict[int, float]:
    return {id(member): round(weight, 6) for member, weight in support(policy)}


class GrowingGame:
    """Nothing is simulated until it is first solved. `responder` is a trainer that answers beside the audit."""

    def __init__(
        self,
        economy: Economy,
        kind: str,
        held: Mapping[str, Policy],
        initial: Strategies,
        settings: Settings,
        responder: BestResponse | None,
        seed: int,
        runner: Runner,
    ) -> None:
        self.economy, self.kind, self.settings, self.responder = economy, kind, settings, responder
        self.seed = seed
        self.runner = runner
        self.players = profiles.players(economy, kind)
        self.free = [player for player in self.players if player.name not in held]
        self.strategies = {
            player.name: {"held": held[player.name]}
            if player.name in held
            else {
                f"given {label}": own for label, own in initial.get(player.name, initial.get(player.role, {})).items()
            }
            for player in self.players
        }
        self.game: Game | None = None
        self.mixtures: list[Array] = []
        self.answered: set[str] = set()

    def add_profile(self, label: str, profile: Profile) -> None:
        for player in self.free:
            self.strategies[player.name].setdefault(label, policy_of(player, profile))

    def add_responses(self, label: str, profile: Profile, findings: Mapping[str, Finding], is_full: bool) -> None:
        """Those that an audit found against the profile of that `label`, and the responder's."""
        for name, finding in findings.items():
            self.strategies[name].setdefault(f"{'audit of' if is_full else 'reply to'} {label}", finding.policy)
        if not self.responder or label in self.answered:
            return
        self.answered.add(label)
        jobs = []
        find = partial(respond_alone, self.responder, PEERS_IN_PSRO)
        for player in self.free:
            seed = derive_seed(self.seed, "response", label, player.name) % 2**31
            task = ResponseTask(self.economy, player, profile, self.settings.episodes, seed)
            jobs.append(Job(f"trainings/{label}/{player.name}", partial(respond, find, task, False)))
        for player, outcome in zip(self.free, self.runner(jobs), strict=True):
            self.strategies[player.name][f"trainer's reply to {label}"] = outcome["policy"]

    def solved(self) -> dict[str, Policy]:
        """The meta-strategy, as a policy for each player."""
        if self.game is None:
            kind = SymmetricGame if self.kind == "symmetric" else EmpiricalGame
            seed = derive_seed(self.seed, "payoffs")
            episodes = self.settings.payoff_episodes
            self.game = kind(self.economy, self.strategies, episodes=episodes, seed=seed, runner=self.runner)
            self.mixtures = [np.eye(size)[-1] for size in self.game.shape]
        for name, population in self.strategies.items():
            for label in [label for label in population if label not in self.game.strategies[name]]:
                self.game.add(name, label, population[label])
        self.mixtures = list(meta_strategy(self.game, self.settings, self.mixtures).strategies)
        return self.game.profile(self.mixtures)

    def is_same(self, first: Profile, second: Profile) -> bool:
        """Whether every player draws from the same policies, with the same chances."""
        return all(_chances(policy_of(own, first)) == _chances(policy_of(own, second)) for own in self.players)
