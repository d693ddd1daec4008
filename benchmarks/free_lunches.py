"""Lets one agent of each role search for a gain over an economy's default rules, and prints what the winner changes.

    python -m benchmarks.free_lunches [SCENARIO ...]

A large gain is either a weak rule or a flaw in the economy. The figures that moved most tell which.
"""

import sys
import tempfile

import training

SCENARIOS = "credit dm_game savings market-game-clearing beliefs aiyagari life_cycle banking banking-trading"
SHOWN = 8


def main() -> None:
    for scenario in sys.argv[1:] or SCENARIOS.split():
        with tempfile.TemporaryDirectory() as folder:
            overrides = {"players": "symmetric", "audit.enabled": True}
            findings = training.run("simulate", scenario, out=folder, overrides=overrides).results["simulate"]["audit"]
        for role, found in findings.items():
            gain = f"{found['gain']:.3g} [{found['low']:.3g}, {found['high']:.3g}] on {found['utility']:.3g}"
            print(f"{scenario}, {role}: {gain}, by {found['deviation']}", flush=True)
            if found["low"] > 0 and (behaviour := found.get("behaviour")):
                moves = [(name, own["before"], own["after"]) for name, own in behaviour["means"].items()]
                moves.sort(key=lambda move: -abs(move[2] - move[1]) / (abs(move[1]) + abs(move[2]) + 1e-9))
                print("   ", ", ".join(f"{name} {before:.3g} to {after:.3g}" for name, before, after in moves[:SHOWN]))


if __name__ == "__main__":
    main()
