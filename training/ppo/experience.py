"""Plays one batch of episodes, and turns what each learner met into advantages."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import Keys
from policies.match import Match, columns, make_seat, relative_discounts
from policies.neural import Network, Neural, sampler, to_actions
from policies.profiles import Player, Profile, deviate


class Experience(NamedTuple):
    """Arrays `[period, world, agent, ...]`. `observations` and `alive` have one period more than the rest."""

    observations: Array
    alive: Array
    samples: Array  # actions as the network drew them
    rewards: Array
    discounts: Array  # [agent]

    def payoff(self) -> float:
        """The player's discounted return, averaged over the worlds."""
        weights = self.discounts ** np.arange(len(self.rewards))[:, None]
        return float((self.rewards.mean(axis=1) * weights).sum())

    def pooled(self) -> "Experience":
        """Every agent is paid the whole team's reward, so that they learn to maximise the sum."""
        weights = relative_discounts(self.discounts, np.arange(len(self.rewards))[:, None, None])
        team = (self.rewards * weights).sum(axis=2, keepdims=True)
        return self._replace(
            rewards=np.broadcast_to(team, self.rewards.shape),
            discounts=np.full_like(self.discounts, self.discounts.max()),
        )


def collect(
    economy: Economy, others: Profile, learning: Mapping[Player, Neural], keys: Keys
) -> dict[Player, Experience]:
    seats = {player: make_seat(economy, player, keys) for player in learning}
    for player, network in learning.items():
        others = deviate(economy, others, player, network)
    draws = {player: sampler(Network(own.layers, own.activation), seats[player]) for player, own in learning.items()}
    match = Match(economy, others, keys)
    where = {player: columns(economy, player) for player in learning}
    logs: dict[Player, tuple[list[Array], ...]] = {player: ([], [], [], []) for player in learning}

    while True:
        for player, (observations, alive, _, _) in logs.items():
            observations.append(match.observations[player.role][:, where[player]])
            alive.append(match.living(player.role)[:, where[player]])
        if match.over:
            break
        actions = {}
        for player, (observations, _, samples, _) in logs.items():
            samples.append(draws[player](observations[-1]))
            actions[player.name] = to_actions(samples[-1], seats[player].role)
        match.step(actions)
        for player, (_, _, _, rewards) in logs.items():
            rewards.append(match.rewards[player.role][:, where[player]])

    return {
        player: Experience(*map(np.array, log), seats[player].role.discounts[where[player]])  # type: ignore[call-arg]
        for player, log in logs.items()
    }


def centred(values: Array, alive: Array) -> Array:
    """`values` less their mean over the worlds in which the agent acts, period by period; 0 elsewhere."""
    mean = (values * alive).sum(axis=1, keepdims=True) / np.maximum(alive.sum(axis=1, keepdims=True), 1)
    return (values - mean) * alive


def discounted_sums(values: Array, discounts: Array) -> Array:
    sums = np.array(values, np.float64)
    for period in range(len(sums) - 2, -1, -1):
        sums[period] += discounts * sums[period + 1]
    return sums


def advantages(experience: Experience, critic: Array, gae_lambda: float, endless: bool) -> Array:
    """Generalised advantage estimates (Schulman et al. 2016), given the critic's `[period + 1, ...]` values.

    The worlds move in step, so the batch itself shows what each period is worth on average. The critic only
    has to say how much better one world stands than the others. That spares it the large, steep part of
    the value function, which is what lets a best response learn from a hundred episodes.
    """
    acting, discounts = experience.alive[:-1], experience.discounts
    returns = discounted_sums(experience.rewards, discounts)
    values = np.array(critic, np.float64)
    values[:-1] += (returns - centred(returns, acting)) * acting
    values[-1] *= endless
    values *= experience.alive
    # An agent that leaves is still credited with what its team earns afterwards.
    values[:-1] += returns * ~acting
    surprises = experience.rewards + discounts * values[1:] - values[:-1]
    return discounted_sums(centred(surprises, acting), gae_lambda * discounts)
