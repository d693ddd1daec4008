"""One player's round: weigh the rows, correct the critic, and move the rule a part of the way to its best response."""

from typing import Any

import numpy as np

from econ_env.economy import Array
from econ_env.errors import SimulationError
from training.trainers.actor_critic.critic import Critic
from training.trainers.actor_critic.curvature import Curvature, measured_curvature
from training.trainers.actor_critic.differences import Differences, between_pairs, differences
from training.trainers.actor_critic.imitation import CANDIDATES, FITTED_ROWS
from training.trainers.actor_critic.kink_places import best_kinks, candidate_kinks
from training.trainers.actor_critic.moments import running_mean, second_moments, to_scores
from training.trainers.actor_critic.natural_step import Rows, kink_step, linear_step, with_kinks_moved
from training.trainers.actor_critic.pace import Pace
from training.trainers.actor_critic.rule import Rule
from training.trainers.actor_critic.stiffness import stiffness
from training.trainers.actor_critic.straightness import Straightness
from training.trainers.actor_critic.tuning import Tuning
from training.trainers.rollouts.twins import Lives


def _in_own_units(rows: Array) -> Array:
    """`[variable, row]`, with a mean square of 1 for each variable that is not always 0."""
    sizes = np.sqrt(np.square(rows).mean(axis=1, keepdims=True))
    return rows / np.where(sizes > 0, sizes, 1)


def _ordinariness(rows: Array, tuning: Tuning) -> Array:
    """1 for each row of `[variable, row]`, or less for one that lies so far out that it would decide a fit alone."""
    return 1 / np.maximum(np.square(rows).mean(axis=0) / np.float32(tuning.usual_size), 1)


class Learner:
    """`optimistic` steps also expect the latest change in the steps to go on (Daskalakis et al. 2018).

    Players who answer each other circle their equilibrium, and plain steps can spiral outwards however small they are.
    Optimistic ones turn inwards.
    """

    def __init__(self, rule: Rule, pace: Pace, tuning: Tuning, *, optimistic: bool) -> None:
        self.rule, self.pace, self.tuning, self.optimistic = rule, pace, tuning, optimistic
        self.safe_rule = rule  # the last that played an ordinary round
        self.critic = Critic(np.zeros((0, 0)))
        self.curvature = Curvature()
        self.straightness = Straightness()
        self.rounds = 0
        self.unit = 0.0  # of rewards, once any has differed between twins
        self.moments: Array | None = None  # of the terms
        self.last_step: Array | None = None
        self.kink_noise = np.zeros(len(rule.weights))  # [part]: in the kinks' latest step, as a mean square

    def improve(self, lives: Lives, generator: np.random.Generator, *, placing_kinks: bool = False) -> None:
        tuning, parts = self.tuning, len(self.rule.weights)
        all_terms = self.rule.terms(lives.observations)
        rows = differences(lives, all_terms)
        self.unit = self.unit or float(np.abs(rows.rewards).mean())
        if not (self.unit and rows.acting.any()):
            return  # nothing that the player did has made a difference yet
        rows = rows._replace(rewards=rows.rewards / self.unit)
        sample = np.flatnonzero(rows.acting)
        if len(sample) > tuning.sampled_rows:
            sample = generator.choice(sample, tuning.sampled_rows)

        terms = rows.now(rows.terms)
        features = self.rule.features(rows.terms)
        if self.rounds and self.pace.is_freak(self.critic.surprise(rows, features), tuning):
            self.rule = self.safe_rule
            return
        self.safe_rule = self.rule
        self.moments = running_mean(self.moments, second_moments(terms[:, sample]), self.rounds, tuning.memory)
        scoring = to_scores(self.moments)
        scores = scoring.astype(np.float32) @ terms
        usual = rows.acting * _ordinariness(scores, tuning)
        states = Rows(terms, scores, usual / usual.sum())
        close = _ordinariness(_in_own_units(rows.now(rows.apart)), tuning)

        if not self.rounds:
            self.critic.slopes = np.zeros((len(rows.noise) + len(rows.apart), len(features)))
        weights = usual * close
        self.critic.learn(rows, features, weights / weights.sum(), sample, tuning)
        slopes = self.critic.action_slopes(rows, features, parts, tuning)

        # A round's own curvature would share its luck with the slopes, so it counts from the next round on.
        second_differences = self._second_differences(lives, rows, all_terms)
        counted = rows.by_pair(usual * close**2).min(axis=1)
        measured = measured_curvature(second_differences, rows.by_pair(rows.noise), counted, parts)
        if not self.rounds:
            self.curvature.add(measured, tuning.memory)
        curvature = self.curvature.matrix(tuning.memory)
        self.curvature.add(measured, tuning.memory)

        # Beyond the edge of the space an action has no slope, so it is drawn back to where exploring reaches inside.
        actions = self.rule.actions(terms)
        edge = 1 + lives.exploration
        newton = np.linalg.inv(curvature).astype(np.float32) @ slopes + actions.clip(-edge, edge) - actions
        if not np.isfinite(newton).all():
            raise SimulationError("The actor-critic diverged: its slopes are no longer finite. Try ppo.refine = false.")
        stiff = stiffness(rows.for_both_pairs(second_differences), rows.now(features), states.weights)
        states = states._replace(weights=states.weights * stiff)
        newton = newton / stiff
        sample = states.sample(min(len(sample), tuning.sampled_rows), generator)
        if placing_kinks:
            self._place_kinks(states, newton, generator)
        elif self.rounds and len(self.rule.kinks) and tuning.needs_evidence_for_kinks:
            self.straightness.add(states, newton, sample, generator)
        self._move(states, sample, newton, curvature, scoring)
        self.pace.explore_for(self.curvature.doubt(tuning.memory), tuning)
        self.rounds += 1

    def _second_differences(self, lives: Lives, rows: Differences, terms: Array) -> Array:
        """Of r + β V(x′) − V(x) between the pairs, over σ²: `[period and life]`.

        `terms[term, period, sibling, life]` are those of all four worlds.
        """
        surprises = between_pairs(lives.rewards) / self.unit
        if rows.discounts.any():
            centre = terms.mean(axis=2, keepdims=True)
            halfway = ((terms + centre) / 2).reshape(len(terms), -1)
            moves = (terms - centre)[1:]
            values = self.critic.value_changes(self.rule.features(halfway), moves.reshape(len(moves), -1))
            values = between_pairs(values.reshape(terms.shape[1:]))
            discounts = rows.by_pair(rows.discounts).min(axis=1).reshape(len(surprises), -1)
            surprises += discounts * values[1:] - values[:-1]
        return surprises.ravel() / lives.exploration**2

    def _place_kinks(self, states: Rows, newton: Array, generator: np.random.Generator) -> None:
        """Put some of the kinks that are still free where they explain most of Newton's step."""
        free = np.flatnonzero(~self.rule.kinks.any(axis=1))[: self.tuning.kinks_per_round]
        if not len(free):
            return
        sample = states.sample(min(len(states.weights), FITTED_ROWS), generator)
        terms = states.terms[:, sample].astype(np.float64)
        candidates = candidate_kinks(terms, CANDIDATES * len(self.rule.kinks), generator)
        placed = best_kinks(candidates, terms, self.rule.features(terms), newton[:, sample], len(free), 0.0)
        kinks = self.rule.kinks.copy()
        kinks[free[: len(placed)]] = placed
        self.rule = self.rule._replace(kinks=kinks)
        self.critic.feature_moments = None

    def _move(self, states: Rows, sample: Array, newton: Array, curvature: Array, scoring: Array) -> None:
        rule, pace, tuning = self.rule, self.pace, self.tuning
        step = linear_step(states, newton) @ scoring
        step = pace.linear_share(step, second_moments(states.terms[:, sample]), tuning) * step
        if not rule.is_straight:
            kinks = kink_step(rule, states, sample, newton, curvature, pace.ridge(tuning), tuning.iterations)
            # A curvature that is in doubt is taken to be large, which shortens a step and hides its noise.
            self.kink_noise = kinks.mean_square * (1 + self.curvature.doubt(tuning.memory) ** 2)
            share = pace.kinks_share(float(np.sqrt(kinks.mean_square.mean())), tuning)
            rule = with_kinks_moved(rule, kinks, share, states.among(sample), scoring)
            rule = self._with_kinks_of_one_scale(rule, states.terms[:, sample])
        trend = step - self.last_step if self.optimistic and self.last_step is not None else 0.0
        self.rule = rule._replace(weights=rule.weights + step + trend)
        self.last_step = step

    def _with_kinks_of_one_scale(self, rule: Rule, terms: Array) -> Rule:
        """The same actions and values, from kinks whose U x has a deviation of 1."""
        deviations = (rule.kinks @ terms).std(axis=1)
        deviations[deviations == 0] = 1.0
        self.critic.slopes = self.critic.slopes * np.concatenate([np.ones(len(terms)), deviations])
        return rule._replace(kinks=rule.kinks / deviations[:, None], kink_weights=rule.kink_weights * deviations)

    def state(self) -> dict[str, Any]:
        """All that training has changed, as plain values and arrays."""
        parts = {name: dict(vars(getattr(self, name))) for name in ("pace", "critic", "curvature", "straightness")}
        return {name: value for name, value in vars(self).items() if name != "tuning"} | parts

    def restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.rule = Rule(*state["rule"])
        self.safe_rule = Rule(*state["safe_rule"])
        self.pace = Pace(**state["pace"])
        self.critic, self.curvature = Critic(**state["critic"]), Curvature(**state["curvature"])
        self.straightness = Straightness(**state["straightness"])
