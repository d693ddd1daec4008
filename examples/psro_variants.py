"""Two variants of PSRO, as oracles of your own: python examples/psro_variants.py [steps] [preset]"""

import sys
from dataclasses import replace

import numpy as np

import policies
import training


def newest(task, back=1):
    """Each player's latest strategy, or the one so many places back."""
    return {name: list(own.values())[-min(back, len(own))] for name, own in task.populations.items()}


def self_play(task):
    """After McAleer et al. (2022): beside the response to the meta-strategy, add one to the newest strategies."""
    half = replace(task, episodes=max(task.episodes // 2, 2))
    return [training.PPO().best_response(own) for own in (half, half.against(newest(task)))]


def payoff(task, policy, episodes):
    played = policies.play(task.economy, {**task.others, task.player.name: policy}, episodes, task.seed)
    return played.returns[task.player.role][:, task.player.agents].sum(axis=1).mean()


def diverse(task, bonus=0.5):
    """After Perez-Nieves et al. (2021): favour a response whose payoffs differ from those of the newest strategies."""
    trained = training.PPO().best_response(replace(task, episodes=max(task.episodes * 3 // 4, 2)))
    candidates, known = [trained.policy, *trained.earlier], list(task.populations[task.player.name].values())[-3:]
    rivals, episodes = [task, task.against(newest(task)), task.against(newest(task, 2))], task.episodes // 100 + 2
    payoffs = np.array([[payoff(own, policy, episodes) for own in rivals] for policy in candidates + known])
    new, old = payoffs[: len(candidates)], payoffs[len(candidates) :]
    novelty = np.abs(new[:, None] - old).mean(axis=2).min(axis=1)
    return candidates[np.argmax(new[:, 0] + bonus * novelty)]


if __name__ == "__main__":
    alone = {"searches": []}  # so that the oracle has no help
    methods = {
        "the paper's": {"psro": alone},
        "self-play": {"psro": alone, "trainer": self_play},
        "diverse": {"psro": alone, "trainer": diverse},
        "uniform target": {"psro": alone | {"target_solver": "uniform"}},  # Nash is still what is reported
    }
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    preset = sys.argv[2] if len(sys.argv) > 2 else None
    print(training.run("compare", "sales", methods=methods, steps=steps, preset=preset).to_frame().iloc[:, :5])
