"""Judges one small agent's deviation on many agents of each world.

One deviator a world wastes the other agents, whose luck would average out. But a group that deviates together moves
prices. So each episode is played both ways, and the payoff is

    the drawn agent's when it deviates alone + (its group's mean − its own, when the whole group deviates).

The drawn agent is any one of its group, so the bracket is 0 on average, and nothing is biased. Where agents are small,
its own luck cancels between the two terms. `is_harmless` measures whether that is worth playing twice.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import Keys, episode_keys
from policies.lone_deviation import deviators, drawn_places
from policies.match import discounted_returns
from policies.mixture import Assigned, as_actions, playing_for
from policies.policy import Actor, Policy, Seat
from policies.profiles import Player, Profile
from psro.games.payoffs import Trial
from psro.jobs import Job, Outcome

GROUPS = 4  # that a role is split into
FEWEST_AGENTS = 4 * GROUPS
WORTH_IT = 0.25  # of the variance of a gain: with more left, the second play would not pay clearly


def _in_group(agents: int, drawn: Array) -> Array:
    """`[world, agent]`, given the `drawn[world, 1]`."""
    return np.arange(agents) % GROUPS == drawn % GROUPS


class _GroupDeviation(Policy):
    """`crowd` for a whole role, but in each world `members[chosen[world]]` for the drawn agent's group."""

    crowd: Policy
    members: tuple[Policy, ...]
    chosen: np.ndarray

    def start(self, seat: Seat) -> Actor:
        rows = np.nonzero(_in_group(len(seat.agents), drawn_places(seat.shared_keys, len(seat.agents), 1)))
        anonymous = all(member.anonymous for member in self.members)  # each row is then a world of its own
        deviant = Assigned(members=self.members, chosen=self.chosen[rows[0]] if anonymous else self.chosen)
        crowd = self.crowd.start(seat)
        group = playing_for(deviant, seat, *rows)

        def act(observations: Array, rewards: Array) -> Array:
            actions = np.array(crowd(observations, rewards), np.float64)
            actions[rows] = group(observations, rewards)
            return as_actions(actions, seat.role)

        return act


def _brackets(economy: Economy, profile: Profile, role: Role, members: tuple[Policy, ...], keys: Keys) -> Outcome:
    """`[episode, member]`. With no members, there is one column, for a group that stays."""
    worlds = np.tile(keys, max(len(members), 1))
    if members:
        chosen = np.arange(len(members)).repeat(len(keys))
        profile = {**profile, role.name: _GroupDeviation(crowd=profile[role.name], members=members, chosen=chosen)}
    returns = discounted_returns(economy, profile, worlds)
    drawn = deviators(role, worlds)
    own = returns.by_role[role.name]
    brackets = own.mean(axis=1, where=_in_group(role.count, drawn)) - np.take_along_axis(own, drawn, axis=1)[:, 0]
    return {"brackets": brackets.reshape(-1, len(keys)).T, "steps": returns.steps}


@dataclass(frozen=True)
class CrowdTrial(Trial):
    """A trial for one drawn player, with less noise."""

    def staying(self, players: Sequence[Player], episodes: range) -> Array:
        (player,) = players
        return super().staying(players, episodes) + self._corrections(player, (), episodes)

    def deviating(self, player: Player, policies: Sequence[Policy], episodes: range) -> Array:
        return super().deviating(player, policies, episodes) + self._corrections(player, tuple(policies), episodes)

    def _corrections(self, player: Player, policies: tuple[Policy, ...], episodes: range) -> Array:
        def jobs() -> Iterator[Job]:
            size = max(self.economy.batch_worlds // max(len(policies), 1), 1)
            for first in range(0, len(episodes), size):
                keys = episode_keys(self.seed, episodes[first : first + size])
                call = partial(_brackets, self.economy, self.profile, self.economy.roles[player.role], policies, keys)
                yield Job(f"groups/{episodes[first]}", call)

        return np.vstack([outcome["brackets"] for outcome in self.runner(list(jobs()))])


def is_harmless(trial: Trial, player: Player, deviation: Policy, episodes: int) -> bool:
    """Whether a `CrowdTrial` measures the gain of this deviation far more precisely, on a pilot of some episodes."""
    if not player.is_drawn or len(player.agents) < FEWEST_AGENTS:
        return False
    crowd, pilot = CrowdTrial(**vars(trial)), range(episodes)
    alone = trial.deviating(player, [deviation], pilot) - trial.staying([player], pilot)
    corrections = crowd._corrections(player, (deviation,), pilot) - crowd._corrections(player, (), pilot)
    return bool((alone + corrections).var() < WORTH_IT * alone.var())
