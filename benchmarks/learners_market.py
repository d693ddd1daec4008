"""How far each learner in `market_game-v0` and `beliefs-v0` ends from the best policy, and on how much experience.

The gap is the sacrifice value of what a learner has learnt, frozen into a stationary policy.
"""

from typing import cast

import numpy as np
from scipy import stats

import econ_env
from econ_env.beliefs.economy import Beliefs
from econ_env.economy import Array
from policies.beliefs.adp import ADPBeliever
from policies.beliefs.search import SearchingBeliever
from policies.match import make_seat
from policies.profiles import find_player
from training import PPO, JointTask
from training.pipeline.gaps import gap_entries
from training.scenarios.loading import load_scenario
from training.studies.market_game import experiments

Row = tuple[str, str, float, float, int]
"""The economy, the learner, the gap, its standard error over independent runs, and periods of experience."""

PPO_RUNS = 5
CLASSIFIER_RUNS, CLASSIFIER_PERIODS = 12, 500_000
DYNASTIES, BELIEVER_PERIODS = 100, 99
BELIEVERS = {
    "two-world believer, complete search": SearchingBeliever(),
    "three-level believer, complete search": SearchingBeliever(beliefs="three_levels"),
    "two-world believer, ADP": ADPBeliever(),
    "three-level believer, ADP": ADPBeliever(beliefs="three_levels"),
    "two-world believer, ADP, inherited fit on a utility basis": ADPBeliever(inherit_fit=True, basis="utility"),
}


def row(economy: str, learner: str, gaps: Array | list[float], periods: int) -> Row:
    return economy, learner, float(np.mean(gaps)), float(stats.sem(gaps)), periods


def learner_of(economy: econ_env.Economy) -> str:
    return "PPO" if all(role.choices for role in economy.roles.values()) else "PPO, then the actor-critic"


def ppo_row(name: str) -> Row:
    scenario = load_scenario(name)
    economy, trainer, gaps = scenario.make_economy(), PPO(**dict(scenario.ppo)), []
    for seed in range(PPO_RUNS):
        ((role, trained),) = trainer.train_all(JointTask(economy, scenario.imarl.episodes, seed)).items()
        gaps.append(gap_entries(economy, {role: trained.policy}, seed)[role]["sacrifice_value"])
    return row(economy.name, learner_of(economy), gaps, scenario.imarl.episodes * economy.horizon * len(economy.agents))


def classifier_rows() -> list[Row]:
    economy = experiments.market(1, horizon=CLASSIFIER_PERIODS, traders={"count": CLASSIFIER_RUNS})
    learnt = experiments.learn(economy, seed=0, advance=lambda periods: None)
    return [row(economy.name, f"classifier, {label}", own.sacrifice, economy.horizon) for label, own in learnt.items()]


def believer_rows() -> list[Row]:
    economy = cast(Beliefs, econ_env.make("beliefs-v0", savers={"count": DYNASTIES}))
    keys, found = econ_env.episode_keys(0, 1), []
    for label, policy in BELIEVERS.items():
        actor = policy.start(make_seat(economy, find_player(economy, "saver"), keys))
        state, rewards = economy.reset(keys), np.zeros((1, DYNASTIES))
        for _ in range(BELIEVER_PERIODS + 1):  # a period's return is seen in the next one
            rewards = economy.step(state, {"saver": actor(economy.observe(state)["saver"], rewards)})["saver"]
        gaps = [economy.gaps("saver", actor.frozen(own), draws=1)["sacrifice_value"] for own in range(DYNASTIES)]
        found.append(row(economy.name, label, gaps, BELIEVER_PERIODS))
    return found


def rows() -> list[Row]:
    return [*classifier_rows(), ppo_row("market-game"), *believer_rows(), ppo_row("beliefs")]


def main() -> None:
    for economy, learner, gap, error, periods in rows():
        print(f"| `{economy}` | {learner} | {gap:.4f} | {error:.4f} | {periods:,} |")


if __name__ == "__main__":
    main()
