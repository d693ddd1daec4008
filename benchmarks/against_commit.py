"""Times today's commands against those of any commit, in one environment: python -m benchmarks.against_commit COMMIT"""

import argparse
import io
import statistics
import subprocess
import tarfile
from pathlib import Path

from benchmarks.timing import ROOT, Row, command, hardware, print_table, run_python, timed_row

REPEATS = {"compare --preset quick": 3, "compare --no-audit": 3, "compare": 1, "compare monetary": 1}


def checked_out(commit: str) -> Path:
    folder = ROOT / "build" / commit
    if not folder.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


def warm_up(code: Path) -> None:
    """Compile the modules, as pip would, and the kernels."""
    run_python("-m", "compileall", "-q", "econ_env", "policies", "psro", "training", code=code)
    for scenario in ("skills", "monetary"):
        command("compare", scenario, "--preset", "quick", code=code)


def compared(line: str, other: Path) -> Row:
    """The two take turns, so that a slow spell of the machine hits both."""
    pairs = [[command(*line.split(), code=code).seconds for code in (other, ROOT)] for _ in range(REPEATS[line])]
    return timed_row(f"`{line}`", other.name, *map(statistics.median, zip(*pairs, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.against_commit")
    parser.add_argument("commit", help="a hash or a tag, which is taken from the git history")
    other = checked_out(parser.parse_args().commit)
    for code in (other, ROOT):
        warm_up(code)
    print(hardware())
    print_table(["work", "that commit", "today", "times as fast"], (compared(line, other) for line in REPEATS))


if __name__ == "__main__":
    main()
