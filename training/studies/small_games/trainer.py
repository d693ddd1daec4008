"""The Q-learners of `pricing-v0` as a trainer, `calvano`."""

import warnings

from policies.small_games.q_learners import QLearners
from psro.responses.oracle import Trained
from training.trainers.protocol import JointTask


class Calvano(QLearners):
    """Trains both firms until their tables settle, whatever the budget of episodes. It finds no best responses."""

    def train_all(self, task: JointTask) -> dict[str, Trained]:
        learnt, horizon = self.learn(task.economy, task.seed), task.economy.horizon
        notes = []
        if task.start:
            notes.append(
                "The Q-learners began from nothing: they open with random prices, which would wipe out a start."
            )
        if not learnt.converged:
            notes.append(f"The Q-learners had not settled after {learnt.periods:,} periods.")
        for note in notes:
            warnings.warn(note, stacklevel=2)
        if task.progress:
            task.progress(task.episodes)
        discounts = task.economy.roles["firm"].discounts
        payoff_of_unit_profit = ((1 - discounts**horizon) / (1 - discounts)).sum()
        curve = learnt.curve * (1 / horizon, payoff_of_unit_profit)
        return {"firm": Trained(learnt.policy, curve, learnt.periods, notes=tuple(notes))}
