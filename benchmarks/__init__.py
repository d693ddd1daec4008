"""Speed measurements. `python -m benchmarks` prints the main table; each module also runs by itself."""
