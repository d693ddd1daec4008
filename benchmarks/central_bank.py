"""Does a trained central bank beat no QE, QE1 and QE2 in the scenario `banking`? About four minutes.

Everyone else follows the thesis's rules. One set of episodes picks the best of several PPO runs, and the best
constant action. Fresh episodes, the same for every policy, then measure the gains.
"""

import policies
from econ_env.economy import Array
from econ_env.keyed import derive_seed
from policies.catalog import default_profile
from policies.profiles import find_player
from psro.games.deviations import Trial
from psro.intervals import mean_interval
from psro.jobs import in_process
from psro.responses.constant_actions import constant_actions
from psro.responses.oracle import ResponseTask
from training.scenarios.loading import load_scenario
from training.trainers.ppo.trainer import PPO

TRAININGS, TRAINING_EPISODES = 2, 600
SELECTION_EPISODES, TEST_EPISODES = 24, 300
FIXED = ("no_qe", "qe1", "qe2")


def shown(samples: Array) -> str:
    return "{:.3f} [{:.3f}, {:.3f}]".format(*mean_interval(samples))


def main() -> None:
    economy = load_scenario("banking").make_economy()
    player, others = find_player(economy, "central_bank"), default_profile(economy)
    selection, test = (Trial(economy, others, derive_seed(stage), in_process) for stage in ("selection", "test"))

    def best(candidates: dict[str, policies.Policy]) -> dict[str, policies.Policy]:
        scores = selection.deviating(player, list(candidates.values()), range(SELECTION_EPISODES)).mean(axis=0)
        print("selection:", ", ".join(f"{name} {score:.2f}" for name, score in zip(candidates, scores, strict=True)))
        name = list(candidates)[scores.argmax()]
        return {name: candidates[name]}

    trained = {}
    for seed in range(TRAININGS):
        network = PPO().best_response(ResponseTask(economy, player, others, TRAINING_EPISODES, seed)).policy
        trained |= {f"PPO {seed}": network, f"PPO {seed} greedy": network.model_copy(update={"greedy": True})}
    actions = constant_actions(economy.roles["central_bank"], limit=100, seed=0)
    winners = best(trained) | best({f"constant {action}": policies.Constant(action=action) for action in actions})

    tested = winners | {name: policies.make(name) for name in FIXED}
    returns = dict(zip(tested, test.deviating(player, list(tested.values()), range(TEST_EPISODES)).T, strict=True))
    ours = next(iter(winners))
    for name, own in returns.items():
        print(f"{name}: return {shown(own)}; {ours} gains {shown(returns[ours] - own)}")
    for name in winners:
        played = policies.play(economy, {"central_bank": winners[name]}, SELECTION_EPISODES)
        figures = ("facility_rate", "bonds", "credit", "employment", "goods_output", "capital_output")
        print(f"{name} means:", ", ".join(f"{f} {played['central_bank', f].mean():.3g}" for f in figures))


if __name__ == "__main__":
    main()
