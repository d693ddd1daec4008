"""Whether RLlib learns as well on batches of worlds as on its stock path: python -m benchmarks.rllib

Both get the same networks, batches and seeds. In `skills` the figure is an audited gain, and in `savings` an exact gap.
"""

from collections.abc import Iterator

import psro
import training
from benchmarks.timing import print_table
from psro.exploitability.wording import percent
from training.pipeline.gaps import gap_entries
from training.rllib.config import default_config
from training.scenarios.loading import load_scenario

EPISODES = {"skills": 1000, "savings": 1000}
SEEDS = range(3)
AUDIT = psro.AuditSettings(episodes=500, search_episodes=4000)


def stock_rllib(episodes: int, horizon: int) -> training.RLlib:
    return training.RLlib(default_config(episodes, horizon, batched=False))


def rows(name: str) -> Iterator[list[object]]:
    economy, episodes = load_scenario(name).make_economy(), EPISODES[name]
    for path, trainer in {"batched": training.RLlib(), "stock": stock_rllib(episodes, economy.horizon)}.items():
        for seed in SEEDS:
            trained = trainer.train_all(training.JointTask(economy, episodes, seed))
            profile = {role: own.policy for role, own in trained.items()}
            if name == "savings":
                found = f"{gap_entries(economy, profile, seed)['consumer']['sacrifice_value']:.3f}"
            else:
                findings = psro.audit(economy, profile, training.PPO(), AUDIT, players="symmetric", seed=seed)
                found = ", ".join(f"{player} {percent(own.gain / own.scale)}" for player, own in findings.items())
            yield [f"`{name}`", path, seed, found]


if __name__ == "__main__":
    with training.start_ray():
        print_table(["scenario", "path", "seed", "left to gain"], (row for name in EPISODES for row in rows(name)))
