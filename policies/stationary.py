"""A profile of stationary policies as plain functions, which is how an economy works out exact answers."""

import itertools

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.exact import Play
from econ_env.keyed import derive_seed, episode_keys
from policies.chances import Question, exact_chances, sampled_chances
from policies.match import make_seat
from policies.mixture import Correlated, Independent, support
from policies.policy import Policy
from policies.profiles import Player, Profile, seating


class Decisions:
    """A policy as a function from any batch of observations to actions, with new draws in each call.

    Given a column for each of the player's agents, each answers for itself. Otherwise the first answers for all.
    """

    def __init__(self, economy: Economy, player: Player, policy: Policy, seed: int) -> None:
        self.economy, self.player, self.policy, self.seed = economy, player, policy, seed
        self._calls = itertools.count()

    def __call__(self, observations: Array) -> Array:
        player, policy = self.player, self.policy
        by_agent = not policy.anonymous and observations.shape[1] == len(player.agents)
        agents = player.agents if by_agent else player.agents[:1]
        rows = observations.reshape(-1, len(agents), observations.shape[-1])
        keys = episode_keys(derive_seed(self.seed, next(self._calls)), len(rows))
        seat = make_seat(self.economy, player._replace(agents=agents), keys)
        return np.asarray(policy.start(seat)(rows, np.zeros(seat.shape))).reshape(*observations.shape[:2], -1)

    def chances(self, observations: Array, legal: Array | None = None) -> Array:
        question = Question(self.economy, self.player, observations, legal, self.seed)
        exact = exact_chances(self.policy, question)
        return sampled_chances(self.policy, question) if exact is None else exact


def as_play(economy: Economy, player: Player, policy: Policy, seed: int) -> Play | None:
    """None if the policy looks at the calendar, learns within the episode, or shares a signal with other players."""
    members, weights = zip(*support(policy), strict=True)
    if isinstance(policy, Correlated) or not all(member.stationary for member in members):
        return None
    rules = tuple(Decisions(economy, player, member, seed) for member in members)
    return Play(player.role, player.agents, rules, weights, shared=not isinstance(policy, Independent))


def exact_gain(economy: Economy, profile: Profile, player: Player, seed: int = 0) -> float | None:
    """What the player's best response to `profile` gains, where the economy knows it."""
    plays = [as_play(economy, seated, policy, seed) for seated, policy in seating(economy, profile)]
    if None in plays or not economy.keeps_answer("exact_gain"):
        return None
    return economy.exact_gain([play for play in plays if play], player.role, player.agents, player.team_size > 1)
