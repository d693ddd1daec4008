"""A dynamic game: entry and exit with a sunk cost and private costs, after Aguirregabiria and Mira (2007)."""

import numpy as np

from econ_env.economy import Array
from econ_env.keyed import episode_keys
from econ_env.params import Params
from policies.basic import Default
from policies.match import Match
from policies.profiles import Profile
from training.studies.benchmark.game import YARDSTICK_SEED, YES_OR_NO, Game, State, draw_apart, match_of, stepped

PROFITS = np.array([1.2, 0.4])  # of an active firm, alone and beside its rival
SUNK_COST = 0.5
RIVALS = 4096  # that are watched against each plan


class FivePeriods(Params):
    horizon: int = 5


class EntryExit(Game):
    """In each period two firms choose whether to be active, at a private cost from U[0, 1]. Entry costs extra."""

    params_type = FivePeriods
    player, count, action, space, payoff = "firm", 2, "active", YES_OR_NO, 0.424
    fields = ("time", "active", "rival_active", "cost")

    def opening(self, state: State) -> Array:
        """`[world, 2, firm]`: whether it is active, and its cost."""
        return np.stack([np.zeros((len(state.keys), 2)), self.draws(state, "first cost", 2)], axis=1)

    def seen(self, state: State) -> list[Array | float]:
        active, costs = state.memory[:, 0], state.memory[:, 1]
        return [state.period[0] / self.horizon, active, active[:, ::-1], costs]

    def payoffs(self, state: State, actions: Array) -> Array:
        profits = PROFITS[actions[:, ::-1]] - SUNK_COST * (1 - state.memory[:, 0]) - state.memory[:, 1]
        state.memory[:, 0], state.memory[:, 1] = actions, self.draws(state, "cost", 2)
        return actions * profits


def _continued(histories: Array, actions: Array, own: int) -> Array:
    """A history is a number in base 4, with a digit for each period: twice the firm's own action, plus its rival's."""
    return 4 * histories + 2 * actions[:, own] + actions[:, 1 - own]


def _rival_chances(game: EntryExit, profile: Profile, own: int) -> list[Array]:
    """For each period, the chance that the rival is active after each history, whatever it remembers or has drawn.

    The firm plays every plan of actions, against the same rivals.
    """
    plans, firm = np.arange(2 ** (game.horizon - 1)).repeat(RIVALS), game.agents[own]
    keys = np.tile(episode_keys(YARDSTICK_SEED + 1, RIVALS), len(plans) // RIVALS)
    match, histories, chances = Match(game, {**profile, firm: Default()}, keys), np.zeros(len(plans), int), []
    for period in range(game.horizon):
        match.step({firm: (plans >> period & 1)[:, None, None]})
        actions = np.asarray(match.actions[game.player])[..., 0].astype(int)
        active, seen = (np.bincount(histories, weights, 4**period) for weights in (actions[:, 1 - own], None))
        chances.append(active / np.maximum(seen, 1))
        histories = _continued(histories, actions, own)
    return chances


def _best_response(chances: list[Array]) -> tuple[float, list[Array]]:
    """Its value, and for each period and history the highest cost at which to be active. By backward induction."""
    values, cutoffs = np.zeros(4 ** len(chances)), list[Array]()
    for chance in reversed(chances):
        rival = np.stack([1 - chance, chance], axis=1)
        out, active = (values.reshape(-1, 2, 2) * rival[:, None]).sum(axis=2).T
        was_active = np.arange(len(chance)) // 2 % 2
        cutoff = active - out + rival @ PROFITS - SUNK_COST * (1 - was_active)
        values = out + cutoff.clip(0, 1) * (cutoff - cutoff.clip(0, 1) / 2)
        cutoffs.insert(0, cutoff)
    return float(values[0]), cutoffs


def yardstick(game: EntryExit, profile: Profile) -> dict[str, float]:
    """The best response sees the whole history. Its gain is the sum of what each of the firm's choices loses."""
    responses = [_best_response(_rival_chances(game, profile, own)) for own in range(2)]
    match, lost, earned = match_of(game, profile, 2**16), 0.0, 0.0
    histories = np.zeros((2, len(match.state.keys)), int)
    for period in range(game.horizon):
        costs = match.state.memory[:, 1].copy()
        actions, rewards = stepped(match, game.player)
        earned += rewards.mean()
        for own, (_, cutoffs) in enumerate(responses):
            surplus = cutoffs[period][histories[own]] - costs[:, own]
            lost += (surplus.clip(0) - actions[:, own] * surplus).mean() / 2
            histories[own] = _continued(histories[own], actions.astype(int), own)
    return {game.player: float(lost if draw_apart(profile) else np.mean([value for value, _ in responses]) - earned)}
