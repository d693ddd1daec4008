"""Seconds for one 1,000-period run of `dm_game-v0` under each classical rule, in a batch of ten, on one core."""

import time

import econ_env
import policies
from econ_env.dm_game.metrics import measure

RUNS = 10
RULES = ("roth_erev", "q_learning", "eo_fh", "eo_adp")


def main() -> None:
    print(f"{'rule':<12}{'CPU s':>8}{'wall s':>8}{'utility':>9}")
    for name in RULES:
        profile = dict.fromkeys(("consumer", "firm"), policies.make(name))
        policies.play(econ_env.make("dm_game-v0", horizon=2), profile, RUNS)  # compiles
        cpu, wall = time.process_time(), time.perf_counter()
        played = policies.play(econ_env.make("dm_game-v0"), profile, RUNS)
        cpu, wall = (time.process_time() - cpu) / RUNS, (time.perf_counter() - wall) / RUNS
        print(f"{name:<12}{cpu:8.3f}{wall:8.3f}{measure(played).utility:9.2f}")


if __name__ == "__main__":
    main()
