"""How time and memory grow with size: python -m benchmarks.scale"""

import os
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import econ_env
import policies
import psro
import training
from benchmarks.timing import command, hardware, median_seconds, print_table
from econ_env.utils.blas import one_blas_thread
from policies.match import discounted_returns

USUAL = {
    "macro-v0": {"people": ("households", 2), "worlds": 100, "horizon": 40},
    "dm_game-v0": {"people": ("consumers", 10), "worlds": 10, "horizon": 100},
    "aiyagari-v0": {"people": ("households", 100), "worlds": 4, "horizon": 200},
    "life_cycle-v0": {"people": ("consumers", 1), "worlds": 1000, "horizon": 66},
}
FACTORS = (1, 10)
SYMMETRIC = "--set players=symmetric --set psro.epochs=1"
COMMANDS = {  # each with its usual size
    "train aiyagari --set imarl.episodes=200 --set economy.households.count={}": 100,
    f"psro large {SYMMETRIC} --set economy.households.count={{}}": 20,
    "estimate life_cycle --set estimate.episodes={} --set estimate.other_seeds=2": 10_000,
    "impulse RUN --shock firms.shock_mean=0.1 --at 10 --episodes {}": 200,
    "sweep simulate credit --vary government.redistribution=0.1,0.5 --seeds {}": 1,
}


def cost(work: Callable[[], object], repeats: int = 3) -> str:
    """The median time, and the peak of the arrays that the work allocates."""
    spent = median_seconds(work, repeats)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{spent:.3f} s, {peak / 1e6:.1f} MB"


def random_play(name: str, grown: str, factor: int) -> str:
    usual, scale = USUAL[name], dict.fromkeys(USUAL[name], 1) | {grown: factor}
    table, count = usual["people"]
    economy = econ_env.make(
        name, horizon=usual["horizon"] * scale["horizon"], **{table: {"count": count * scale["people"]}}
    )
    keys = econ_env.episode_keys(0, usual["worlds"] * scale["worlds"])
    return cost(partial(discounted_returns, economy, dict.fromkeys(economy.roles, policies.make("random")), keys))


def payoff_table(episodes: int) -> str:
    economy = econ_env.make("macro-v0")
    strategies = {role: {str(n): policies.make("random") for n in range(3)} for role in economy.roles}
    return cost(lambda: psro.EmpiricalGame(economy, strategies, episodes=episodes).payoffs(), repeats=1)


def growth() -> Iterator[list[str]]:
    for name, usual in USUAL.items():
        for grown, size in usual.items():
            if (name, grown) == ("life_cycle-v0", "horizon"):  # a life has no more periods
                continue
            what = f"{size[0]}: {size[1]}" if grown == "people" else f"{grown}: {size}"
            yield [f"`{name}`, {what}", *(random_play(name, grown, factor) for factor in FACTORS)]
    yield ["payoff table of 81 profiles, 20 episodes", *(payoff_table(20 * factor) for factor in FACTORS)]


def runs() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        training.run("simulate", "credit", out=folder)
        for line, size in COMMANDS.items():
            arguments = [line.replace("RUN", folder).format(size * factor).split() for factor in FACTORS]
            costs = [command(*own) for own in arguments]
            cells = [f"{own.cpu_seconds:.0f} s, {own.megabytes:,.0f} MB" for own in costs]
            yield [f"`{line.format('N')}`, N = {size:,}", *cells]


def main() -> None:
    print(hardware())
    with one_blas_thread():
        print_table(["grown from", *(f"× {factor}" for factor in FACTORS)], growth())
    crowd = command("compare", "large", "--set", "players=symmetric")
    print(f"\ncompare large --set players=symmetric: {crowd.seconds:.0f} s, {crowd.megabytes:,.0f} MB", flush=True)
    os.environ["ECON_ENV_CORES"] = "1"
    print_table(["grown from", *(f"× {factor}" for factor in FACTORS)], runs())


if __name__ == "__main__":
    main()
