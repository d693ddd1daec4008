"""The rule that a stage begins with: the nearest to what any earlier policy does, by least squares on its play."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array, Economy
from econ_env.keyed import episode_keys
from policies.match import Match, columns
from policies.neural import Neural, to_actions
from policies.policy import Policy
from policies.profiles import Player, Profile
from training.trainers.actor_critic.kink_places import best_kinks, candidate_kinks
from training.trainers.actor_critic.moments import second_moments, to_scores
from training.trainers.actor_critic.rule import Rule
from training.trainers.rollouts.input_scale import InputScale
from training.trainers.rollouts.twins import FAMILY, Batch

CANDIDATES = 6  # for each kink that is wanted
TRIFLE = 1e-8  # a kink that explains a smaller mean square of the actions is left for the learner to place
RIDGE = 1e-4  # on the weights of kinks, which may nearly coincide
FITTED_ROWS = 8000
EDGE_PASSES = 4
FEWEST_INSIDE = 0.1  # of the actions, to place kinks by those alone


class Play(NamedTuple):
    observations: Array  # [row, field]
    actions: Array  # [row, part], in a space from −1 to 1


def watch(
    economy: Economy, profile: Profile, players: Collection[Player], batch: Batch, seed: int
) -> tuple[dict[Player, Play], int]:
    """What each of the `players` sees and chooses in `profile`, and the steps that it took.

    Their choices are carried out with the batch's noise, so that they meet all that exploring will make them meet.
    """
    match = Match(economy, profile, episode_keys(seed, FAMILY * batch.families))
    generator = np.random.default_rng(seed)
    rows: dict[Player, list[Play]] = {player: [] for player in players}
    while not match.over and match.period < batch.periods:
        actions = {name: np.array(chosen) for name, chosen in match.choose().items()}
        for player, seen in rows.items():
            role = economy.roles[player.role]
            where = columns(economy, player)
            low, high = role.action_bounds
            chosen = 2 * (actions[role.name][:, where] - low) / np.where(high > low, high - low, 1.0) - 1
            living = match.living(role.name)[:, where]
            kept = generator.permutation(living.sum())[: 2 * FAMILY * batch.families * batch.explorers]
            seen.append(Play(match.observations[role.name][:, where][living][kept], chosen[living][kept]))
            noisy = to_actions(chosen + batch.exploration * generator.standard_normal(chosen.shape), role)
            actions[role.name] = actions[role.name].astype(np.float64)
            actions[role.name][:, where] = noisy
        match.apply(actions)
    plays = {}
    for player, seen in rows.items():
        observations, chosen = map(np.concatenate, zip(*seen, strict=True))
        kept = generator.permutation(len(chosen))[:FITTED_ROWS]
        plays[player] = Play(observations[kept], chosen[kept])
    return plays, match.period * len(match.state.keys)


def _own_kinks(policy: Policy, rule: Rule) -> Array:
    """The units of a network's first hidden layer. If the actor-critic made the network, they are its kinks."""
    if not isinstance(policy, Neural) or len(policy.layers) < 2:
        return rule.kinks
    matrix, biases = policy.layers[0]
    return np.column_stack([biases + matrix @ rule.centre, matrix * rule.spread])


def imitate(policy: Policy, play: Play, kinks: int, generator: np.random.Generator) -> Rule:
    """A rule that does nearly what `policy` did in `play`. Of its `kinks`, those that it has no use for are 0."""
    scale = InputScale.of(play.observations)
    parts = play.actions.shape[1]
    fields = len(scale.mean)
    rule = Rule(
        scale.mean, scale.spread, np.zeros((parts, 1 + fields)), np.zeros((0, 1 + fields)), np.zeros((parts, 0))
    )
    terms = rule.terms(play.observations).astype(np.float64)
    actions = play.actions.T
    scoring = to_scores(second_moments(terms))
    if kinks and len(scoring) > 1:
        inside = np.flatnonzero(np.abs(actions).max(axis=0) < 1)  # the edge of the space makes its own kink
        if len(inside) < FEWEST_INSIDE * len(play.actions):
            inside = np.arange(len(play.actions))
        candidates = np.vstack([candidate_kinks(terms, CANDIDATES * kinks, generator), _own_kinks(policy, rule)])
        placed = best_kinks(candidates, terms[:, inside], terms[:, inside], actions[:, inside], kinks, TRIFLE)
        rule = rule._replace(kinks=np.vstack([placed, np.zeros((kinks - len(placed), len(terms)))]))

    features = np.vstack([scoring @ terms, np.maximum(rule.kinks @ terms, 0)])
    ridge = np.diag([0.0] * len(scoring) + [RIDGE] * len(rule.kinks))
    fitting = np.linalg.solve(second_moments(features) + ridge, features).T / len(play.actions)
    targets = actions
    for _ in range(EDGE_PASSES):  # an action at the edge of its space is matched by any beyond it
        fitted = targets @ fitting
        played = fitted @ features
        targets = np.where((np.abs(actions) >= 1) & (played * actions > 1), played, actions)
    return rule._replace(weights=fitted[:, : len(scoring)] @ scoring, kink_weights=fitted[:, len(scoring) :])
