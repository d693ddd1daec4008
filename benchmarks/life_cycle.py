"""One evaluation of the life-cycle loss, ours and HARK's: python -m benchmarks.life_cycle"""

from pathlib import Path

import numpy as np

from benchmarks import hark
from benchmarks.timing import hardware, median_seconds
from econ_env.blas import one_blas_thread
from training.experiments.estimate import Model
from training.scenarios.loading import load_scenario
from training.scenarios.moments import read_moments


def main() -> None:
    scenario = load_scenario("life_cycle")
    settings = scenario.estimate
    assert settings is not None
    ours, point = Model(scenario, settings, read_moments(Path(settings.file))), np.array([0.75, 1 / 3])  # β 1, ρ 4
    theirs = hark.consumer(1.0, 4.0, aXtraCount=48, AgentCount=settings.episodes, T_sim=36)
    theirs.track_vars, theirs.sim_death = ["bNrm"], lambda: np.zeros(settings.episodes, bool)
    with one_blas_thread():
        our_time, their_time = (
            median_seconds(lambda: ours.simulate(point), 30),
            median_seconds(lambda: hark.medians(theirs), 15),
        )
    print(hardware())
    print(f"ours {1000 * our_time:.1f} ms, HARK {1000 * their_time:.1f} ms: {their_time / our_time:.1f} times as fast")
    print("medians, ours:", ours.simulate(point).round(2), "HARK's, from its own start:", hark.medians(theirs).round(2))


if __name__ == "__main__":
    main()
