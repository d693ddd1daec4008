"""Changes several files of a finished run together, or not at all.

New files wait in a hidden folder. One rename marks them complete, and only then are they moved into place. If the
process is killed after that, whoever next opens the run finishes the moves.
"""

import contextlib
import shutil
import signal
import threading
from collections.abc import Iterator
from pathlib import Path

WAITING, COMPLETE = ".changes", ".changes-complete"


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C waits until the end of the block."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    heard: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, frame: heard.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if heard:
        signal.raise_signal(signal.SIGINT)


@contextlib.contextmanager
def waiting_room(folder: Path) -> Iterator[Path]:
    """Where to write the new files, under their final names. Unless `commit` is called, they are dropped."""
    room = folder / WAITING
    shutil.rmtree(room, ignore_errors=True)
    room.mkdir()
    try:
        yield room
    finally:
        shutil.rmtree(room, ignore_errors=True)


def commit(folder: Path) -> None:
    (folder / WAITING).rename(folder / COMPLETE)
    finish_changes(folder)


def finish_changes(folder: Path) -> None:
    """A report goes with the results that it was made from. It can always be written again."""
    if not (room := folder / COMPLETE).is_dir():
        return
    for path in [path for path in room.rglob("*") if path.is_file()]:
        target = folder / path.relative_to(room)
        if target.name == "results.json":
            target.with_name("report.html").unlink(missing_ok=True)
        target.parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileNotFoundError):  # another reader has just moved it
            path.replace(target)
    shutil.rmtree(room, ignore_errors=True)
