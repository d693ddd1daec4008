"""Progress bars, which go to standard error and can be off."""

import contextlib
import importlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from rich import progress
from rich.console import Console

from training.runners.compiling import when_compiling

NOTEBOOK_SECONDS = 0.5
COMPILING = "Compiling to machine code. Later runs skip this, and it does not count in the methods' times."

Advance = Callable[[float], None]


_watching = threading.Lock()


@contextlib.contextmanager
def saying_when_compiling() -> Iterator[None]:
    """Prints one notice, however deeply it is nested. A command may compile before it shows any bars."""
    with contextlib.ExitStack() as stack:
        if _watching.acquire(blocking=False):
            stack.callback(_watching.release)
            stack.enter_context(when_compiling(lambda: print(COMPILING, file=sys.stderr)))
        yield


class Bars:
    """A stack of progress bars. Use it as a context manager; `Bars(visible=False)` needs none."""

    def __init__(self, visible: bool = True) -> None:
        self._in_notebook = visible and Console().is_jupyter
        self._display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True, force_jupyter=False),
            refresh_per_second=4,
            disable=not visible or self._in_notebook,
        )
        self._visible = visible and not self._in_notebook
        self._output: Any = None
        self._shown_at = 0.0
        self._notes: list[str] = []
        self._open = contextlib.ExitStack()

    def __enter__(self) -> "Bars":
        if self._visible:
            self._open.enter_context(self._display)
            self._open.enter_context(saying_when_compiling())
        elif self._in_notebook:  # rich's own display would need ipywidgets
            self._output = importlib.import_module("IPython.display").display(
                {"text/plain": ""}, raw=True, display_id=True
            )
            self._open.enter_context(when_compiling(self._note_compiling))
        return self

    def __exit__(self, *exception: object) -> None:
        self._open.close()

    def _note_compiling(self) -> None:
        self._notes.append(COMPILING)
        self._show_in_notebook()

    def say(self, words: str) -> None:
        """Print a line above the bars. One that seeds or points share is printed once."""
        if words in self._notes:
            return
        self._notes.append(words)
        if self._visible:
            self._display.console.out(words, highlight=False)
        self._show_in_notebook()

    @contextlib.contextmanager
    def bar(self, description: str, total: float | None = None) -> Iterator[Advance]:
        """A bar for one stage, and the function that moves it on. Without a total it only pulses."""
        task = self._display.add_task(description, total=total or None)

        def advance(amount: float) -> None:
            self._display.advance(task, amount)
            if time.monotonic() - self._shown_at > NOTEBOOK_SECONDS:
                self._show_in_notebook()

        self._show_in_notebook()
        yield advance
        self._display.update(task, total=1, completed=1)
        self._show_in_notebook()

    def _show_in_notebook(self) -> None:
        if self._output is not None:
            self._shown_at = time.monotonic()
            lines = [
                f"{task.percentage:3.0f}%  {task.description}" for task in self._display.tasks if not task.finished
            ]
            self._output.update({"text/plain": "\n".join([*self._notes, *lines]) if lines else "Done."}, raw=True)
