"""Starts the `econ-env` command.

The command lives in `training.cli`. It starts here because a user's own `training.py` can hide that
package, and then only this one is left to say so.
"""

import importlib
import io
import sys

from econ_env.utils.garbage import collect_seldom
from econ_env.utils.shadowing import shadowing_message


def main() -> None:
    if message := shadowing_message():
        print(f"Error: {message}", file=sys.stderr)
        raise SystemExit(2)
    collect_seldom()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows redirects in a code page, which lacks Greek letters
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    importlib.import_module("training.cli").app(prog_name="econ-env")


if __name__ == "__main__":
    main()
