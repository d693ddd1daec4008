"""What a trained network gains in the `dm_game` scenario by leaving the best classical profile, EO-FH on both sides.

A gain is in discounted payoff for each deviating agent, with a 95% interval from fresh, paired episodes.
"""

import policies
from policies.profiles import find_player
from psro.games.deviations import Trial
from psro.intervals import mean_interval
from psro.jobs import in_process
from psro.responses.oracle import ResponseTask
from training.scenarios.loading import load_scenario
from training.trainers.ppo.trainer import PPO

TRAINING_EPISODES = 1600
TEST_EPISODES = range(60)
PLAYERS = ("firm", "firm_0", "consumer", "consumer_0")
RIVAL_RULES = ("roth_erev", "q_learning", "eo_adp")


def main() -> None:
    economy = load_scenario("dm_game").make_economy()
    profile = dict.fromkeys(economy.roles, policies.make("eo_fh"))
    players, trial = [find_player(economy, name) for name in PLAYERS], Trial(economy, profile, 1, in_process)
    for player, staying in zip(players, trial.staying(players, TEST_EPISODES).T, strict=True):
        network = PPO().best_response(ResponseTask(economy, player, profile, TRAINING_EPISODES, seed=0)).policy
        deviations = {"network": network, "greedy network": network.model_copy(update={"greedy": True})}
        deviations |= {rule: policies.make(rule) for rule in RIVAL_RULES}
        gains = trial.deviating(player, list(deviations.values()), TEST_EPISODES) - staying[:, None]
        print(f"{player.name}: {staying.mean() / len(player.agents):.2f} each under EO-FH")
        for label, gain in zip(deviations, gains.T / len(player.agents), strict=True):
            print("  {:<16}{:+7.2f} [{:+.2f}, {:+.2f}]".format(label, *mean_interval(gain)), flush=True)


if __name__ == "__main__":
    main()
