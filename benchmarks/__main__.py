"""Prints the table of speed targets: python -m benchmarks [part ...]"""

import argparse

from benchmarks import targets
from benchmarks.timing import hardware

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(targets.PARTS)}; by default all")
parts = parser.parse_args().parts
if unknown := set(parts) - set(targets.PARTS):
    parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(targets.PARTS)}")
print(hardware())
targets.main(parts)
