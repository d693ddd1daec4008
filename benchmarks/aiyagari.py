"""How much of the exact gain the audit finds in `aiyagari`, with no fixed rule to help it."""

import policies
import psro
import training
from training.pipeline.gaps import gap_entries
from training.scenarios.loading import load_scenario


def main() -> None:
    scenario = load_scenario("aiyagari", {"audit.fixed_rules": False})
    economy = scenario.make_economy()
    for scale in (0.9, 1.1):
        profile = {"household": policies.make("aiyagari_optimal", scale=scale)}
        found = psro.audit(economy, profile, training.PPO(), scenario.audit, players="symmetric")["household"]
        exact = gap_entries(economy, profile, 0)["household"]["utility_loss"]
        print(f"spending × {scale}: exact {exact:.3f}, {found}, {found.gain / exact:.0%}", flush=True)


if __name__ == "__main__":
    main()
