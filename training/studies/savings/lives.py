"""Plays a learner in `savings-v0` in a way that leaves its rule open to inspection."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from econ_env.economy import Economy
from econ_env.keyed import Keys
from policies.match import make_seat
from policies.policy import Policy
from policies.profiles import find_player

SOURCE = "Palmer (2015), Individual and Social Learning: An Implementation of Bounded Rationality from First Principles"


def live(economy: Economy, policy: Policy, keys: Keys, every: int) -> Iterator[Any]:
    """The actor of all consumers, as it stands after 0, `every`, 2 × `every`, ... periods of experience.

    It has then acted once more, which is when a learner takes up a new rule.
    """
    policy.check(economy, economy.roles["consumer"])
    seat = make_seat(economy, find_player(economy, "consumer"), keys)
    actor, state, rewards = policy.start(seat), economy.reset(keys), np.zeros(seat.shape)
    for period in range(economy.horizon + 1):
        actions = actor(economy.observe(state)["consumer"], rewards)
        if period % every == 0:
            yield actor
        if period < economy.horizon:
            rewards = economy.step(state, {"consumer": actions})["consumer"]
