"""Spares the processes that we own, the command's and its workers', most of Python's garbage collection."""

import atexit
import gc

NEW_OBJECTS = 30_000  # between collections; Python's own 700 makes it walk the libraries' objects again and again


def collect_seldom() -> None:
    gc.set_threshold(NEW_OBJECTS)
    atexit.register(gc.freeze)  # the last collections would take a second, to free memory that is going anyway
