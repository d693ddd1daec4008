"""How near PPO and the audit come to the exact answers of `savings-v0`, and how long they take."""

import time

import policies
import psro
from training import PPO, JointTask
from training.pipeline.gaps import gap_entries
from training.scenarios.loading import load_scenario


def main() -> None:
    for name in ("savings", "savings-palmer"):
        scenario, wasteful = load_scenario(name), {"consumer": policies.make("spend_everything")}
        economy, trainer = scenario.make_economy(), PPO(**dict(scenario.ppo))
        wall, cpu = time.perf_counter(), time.process_time()
        trained = trainer.train_all(JointTask(economy, scenario.imarl.episodes, scenario.seed))["consumer"].policy
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        sacrifice = gap_entries(economy, {"consumer": trained}, 0)["consumer"]["sacrifice_value"]
        print(f"{name}: PPO's sacrifice value is {sacrifice:.4f} after {wall:.0f} s ({cpu:.0f} s of CPU)", flush=True)

        exact = gap_entries(economy, wasteful, 0)["consumer"]["utility_loss"]
        # The optimal policy is itself a fixed rule, so the audit needs to learn only without those.
        for fixed_rules, episodes in ((True, 20), (False, scenario.audit.episodes)):
            settings = scenario.audit.model_copy(update={"fixed_rules": fixed_rules, "episodes": episodes})
            found = psro.audit(economy, wasteful, trainer.best_response, settings, seed=scenario.seed)["consumer"]
            print(
                f"{name}: with fixed_rules={fixed_rules} the audit finds {found.gain:.3f} [{found.low:.3f}, "
                f"{found.high:.3f}] of the exact {exact:.3f}, or {found.gain / exact:.1%}, by {found.deviation}",
                flush=True,
            )


if __name__ == "__main__":
    main()
