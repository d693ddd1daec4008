"""A mean-field game: the beach bar of Perrin et al. (2020)."""

import numpy as np
from gymnasium import spaces

from econ_env.economy import Array
from econ_env.params import Params
from policies.profiles import Profile
from training.pipeline.benchmark_trials import NoScoreError
from training.studies.benchmark.game import Game, State, draw_apart, match_of, stepped

PLACES, BAR, CROWDING = 7, 4, 2.5
DISTANCE, EFFORT = np.abs(np.arange(PLACES) - BAR) / 4, np.array([0.05, 0.0, 0.05])  # by place, and by move
NEXT = (np.arange(PLACES)[:, None] + [-1, 0, 1]).clip(0, PLACES - 1)  # [place, move]


class SixPeriods(Params):
    horizon: int = 6


class Beach(Game):
    """Twelve bathers walk along a beach. They like to be near the bar, and dislike the share of others beside them."""

    params_type = SixPeriods
    player, count, action, space, payoff = "bather", 12, "move", spaces.Discrete(3), 4.75
    fields = ("time", "place")

    def opening(self, state: State) -> Array:
        return (PLACES * self.draws(state, "place", self.count)).astype(np.int64)

    def seen(self, state: State) -> list[Array | float]:
        return [state.period[0] / self.horizon, state.memory / (PLACES - 1)]

    def payoffs(self, state: State, actions: Array) -> Array:
        state.memory[:] = places = NEXT[state.memory, actions]
        spots = places + PLACES * np.arange(len(places))[:, None]
        crowd = (np.bincount(spots.ravel())[spots] - 1) / (self.count - 1)
        return -DISTANCE[places] - CROWDING * crowd - EFFORT[actions]


def action_values(crowds: list[Array]) -> list[Array]:
    """For each period `[place, move]`, given the share of bathers in each place after it, and the best play later."""
    values, later = list[Array](), np.zeros(PLACES)
    for crowd in reversed(crowds):
        values.insert(0, (later - DISTANCE - CROWDING * crowd)[NEXT] - EFFORT)
        later = values[0].max(axis=1)
    return values


def yardstick(game: Beach, profile: Profile) -> dict[str, float]:
    """As in a mean field, the best response takes the crowd's mean flow as given, and sees the time and its place."""
    if not draw_apart(profile):
        raise NoScoreError("its bathers share a draw, so there is no one flow of the crowd to respond to")
    match, choices, crowds = match_of(game, profile, 2**16), [], []
    while not match.over:
        places = match.state.memory.copy()
        choices.append((places, stepped(match, game.player)[0].astype(int)))
        crowds.append(np.bincount(match.state.memory.ravel(), minlength=PLACES) / places.size)
    losses = [values.max(axis=1, keepdims=True) - values for values in action_values(crowds)]
    return {game.player: float(sum(loss[chosen].mean() for loss, chosen in zip(losses, choices, strict=True)))}
