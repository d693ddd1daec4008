"""Seconds for one 1,000-period run of `dm_game-v0` under each classical rule, in a batch of ten, on one core."""

import time

import econ_env
import policies
from econ_env.dm_game.metrics import measure

RUNS = 10
TARGETS = {"roth_erev": 0.05, "q_learning": 0.05, "eo_fh": 0.5, "eo_adp": 2.0}


def main() -> None:
    print(f"{'rule':<12}{'CPU s':>8}{'wall s':>8}{'target':>8}{'utility':>9}")
    for name, target in TARGETS.items():
        profile = dict.fromkeys(("consumer", "firm"), policies.make(name))
        policies.play(econ_env.make("dm_game-v0", horizon=2), profile, RUNS)  # compiles
        cpu, wall = time.process_time(), time.perf_counter()
        played = policies.play(econ_env.make("dm_game-v0"), profile, RUNS)
        cpu, wall = (time.process_time() - cpu) / RUNS, (time.perf_counter() - wall) / RUNS
        print(f"{name:<12}{cpu:8.3f}{wall:8.3f}{target:8.2f}{measure(played).utility:9.2f}")


if __name__ == "__main__":
    main()
