"""The speed of `banking-v0`, and of `econ-env reproduce qe`, whose target is 3 minutes on 2 cores."""

import time
from collections.abc import Callable
from functools import partial

import econ_env
import policies
from training.progress import Bars
from training.studies.qe.study import run

EPISODES = 50


def seconds(work: Callable[[], object]) -> tuple[float, float]:
    """Wall and CPU seconds."""
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def main() -> None:
    economy = econ_env.make("banking-v0")
    policies.play(economy)  # compiles the kernels
    profiles = {"random actions": dict.fromkeys(economy.roles, policies.make("random")), "the thesis's rules": None}
    for label, profile in profiles.items():
        _, cpu = seconds(partial(policies.play, economy, profile, EPISODES))
        print(f"{label}: {1000 * cpu / EPISODES:.0f} CPU ms an episode")
    wall, cpu = seconds(partial(run, 0, False, Bars(visible=False)))
    print(f"reproduce qe, without its report: {wall:.0f} s, {cpu:.0f} CPU s (target: 180 s)")


if __name__ == "__main__":
    main()
