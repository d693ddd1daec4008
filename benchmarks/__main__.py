"""Prints the table of docs/performance.md: python -m benchmarks [part ...]"""

import argparse

from benchmarks import peers
from benchmarks.timing import hardware, print_table

PARTS = {
    part.__name__: part
    for part in (
        peers.nash,
        peers.learning,
        peers.rllib,
        peers.stepping,
        peers.vector_envs,
        peers.payoff_table,
        peers.life_cycle,
    )
}

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
names = parser.parse_args().parts
if unknown := set(names) - set(PARTS):
    parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
print(hardware())
print_table(["work", "peer", "econ-env", "times as fast"], (row for name in names or PARTS for row in PARTS[name]()))
