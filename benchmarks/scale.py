"""How time and memory grow with size, and with workers: python -m benchmarks.scale"""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

import econ_env
import policies
import psro
from benchmarks.targets import command
from benchmarks.timing import hardware, median_seconds, print_table
from econ_env.blas import one_blas_thread
from policies.match import discounted_returns

USUAL = {
    "macro-v0": {"people": ("households", 2), "worlds": 100, "horizon": 40},
    "dm_game-v0": {"people": ("consumers", 10), "worlds": 10, "horizon": 100},
}
FACTORS = (1, 10, 100)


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
            what = f"{size[1]} {size[0]}" if grown == "people" else f"{size} {grown.replace('horizon', 'periods')}"
            yield [f"`{name}`, {what}", *(random_play(name, grown, factor) for factor in FACTORS)]
    yield ["payoff table of 81 profiles, 20 episodes", *(payoff_table(20 * factor) for factor in FACTORS)]


def runs() -> Iterator[list[str]]:
    for line in ("train large", "psro large", "psro credit", "psro credit --workers 1", "psro credit --workers 2"):
        arguments, title = line.split(), f"`econ-env {line}`"
        spent, memory = command(*arguments, repeats=3)
        yield [title, f"{spent:.0f} s", "" if "--workers" in arguments else f"{memory:,.0f} MB"]


def main() -> None:
    print(hardware())
    with one_blas_thread():
        print_table(["grown from", *(f"× {factor}" for factor in FACTORS)], growth())
    print_table(["run", "time", "peak memory"], runs())


if __name__ == "__main__":
    main()
