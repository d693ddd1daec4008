"""Today's code against the first release, which is taken from the git history and runs in the same environment."""

import functools
import io
import json
import statistics
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import ROOT, Cost, Row, command, run_python, timed_row

COMMIT = "7c2bbd6"

TINY = {
    "economy.horizon": 6,
    "psro.epochs": 2,
    "psro.episodes": 20,
    "psro.payoff_episodes": 3,
    "imarl.episodes": 40,
    "evaluation.episodes": 8,
    "evaluation.recorded_episodes": 4,
    "audit.episodes": 10,
    "audit.cold_starts": 1,
    "audit.constants": 8,
    "audit.selection_episodes": 4,
    "audit.test_episodes": 8,
}
SAVINGS = """
import sys, time, numpy as np, policies, training
from policies.match import make_seat
import econ_env
scenario = training.run("simulate", "savings", out=sys.argv[1]).scenario
economy, trainer = scenario.make_economy(), training.PPO(**dict(scenario.ppo))
trainer.train_all(training.JointTask(economy, 20, 0))

def gap(policy):
    def decide(seen):
        rows = seen.reshape(-1, 1, seen.shape[-1])
        seat = make_seat(economy, policies.players(economy, "agents")[0], econ_env.episode_keys(0, len(rows)))
        return policy.start(seat)(rows, np.zeros(seat.shape)).reshape(*seen.shape[:2], -1)
    return economy.gaps("consumer", decide)["sacrifice_value"]

for episodes in map(int, sys.argv[2:] or [scenario.imarl.episodes]):
    started = time.process_time()
    trained = [trainer.train_all(training.JointTask(economy, episodes, seed))["consumer"] for seed in range(5)]
    print((time.process_time() - started) / 5, np.mean([gap(own.policy) for own in trained]))
"""
NASH = """
import itertools, time, numpy as np, psro
def splits(coins):
    return np.array([own for own in itertools.product(range(coins + 1), repeat=4) if sum(own) == coins])
blotto = np.sign(splits(8)[:, None] - splits(6)).sum(axis=2)
for game in (np.random.default_rng(0).random((2, 300, 300)), np.array([blotto, -blotto])):
    started = time.perf_counter()
    assert psro.solve(game).converged
    print(time.perf_counter() - started)
"""


def _flags(settings: dict[str, int]) -> list[str]:
    return [part for key, value in settings.items() for part in ("--set", f"{key}={value}")]


@functools.cache
def release() -> Path:
    """Its folder. Both it and today's code have compiled their kernels."""
    folder = ROOT / "build" / COMMIT
    if not folder.exists():
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    for code in (folder, ROOT):
        run_python("-m", "compileall", "-q", "econ_env", "policies", "psro", "training", code=code)  # as pip would
        command("compare", *_flags(TINY), code=code)
    return folder


def _without_timings(cost: Cost) -> object:
    return json.loads(cost.output) | {"timings": None}


def commands() -> Iterator[Row]:
    old = release()
    one, every = command("compare", "--cores", 1), command("compare")
    assert _without_timings(one) == _without_timings(every), "the number of cores changed a result"
    yield timed_row(
        f"`compare` ({every.megabytes:,.0f} MB in all processes)", "on one core", one.seconds, every.seconds
    )
    yield timed_row(
        "`compare`", "first release, with its weaker audit", command("compare", code=old).seconds, every.seconds
    )
    before = command("compare", "--no-audit", code=old).seconds
    yield timed_row("`compare --no-audit`", "first release", before, command("compare", "--no-audit").seconds)
    plain = command("compare", "--no-audit", "--set", "psro.searches=[]").seconds
    yield timed_row("that, with PSRO's trainer answering alone", "first release", before, plain)
    tiny = [[command("compare", *_flags(TINY), code=code).seconds for code in (old, ROOT)] for _ in range(3)]
    yield timed_row("a tiny `compare`", "first release", *map(statistics.median, zip(*tiny, strict=True)))


def savings() -> Iterator[Row]:
    def trainings(code: Path, *budgets: int) -> list[list[float]]:
        with tempfile.TemporaryDirectory() as folder:
            lines = run_python("-c", SAVINGS, folder, *budgets, code=code).output.splitlines()
        return [list(map(float, line.split())) for line in lines]

    ((theirs, gap),) = trainings(release())
    ours = next(spent for spent, own in trainings(ROOT, 250, 500, 1000, 2000, 4000) if own <= gap)
    yield timed_row(f"CPU time to a mean exact gap of {gap:.3f} in `savings`", "first release", theirs, ours)


def large_games() -> Iterator[Row]:
    times = [map(float, run_python("-c", NASH, code=code).output.split()) for code in (release(), ROOT)]
    for work, theirs, ours in zip(("Nash, 300 × 300, random", "Nash, Blotto, 165 × 84"), *times, strict=True):
        yield timed_row(work, "first release", theirs, ours)
