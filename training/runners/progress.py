"""Progress bars, which go to standard error and can be off."""

import contextlib
import importlib
import time
from collections.abc import Callable, Iterator
from typing import Any

from rich import progress
from rich.console import Console

NOTEBOOK_SECONDS = 0.5

Advance = Callable[[float], None]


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

    def __enter__(self) -> "Bars":
        if self._visible:
            self._display.start()
        elif self._in_notebook:  # rich's own display would need ipywidgets
            self._output = importlib.import_module("IPython.display").display(
                {"text/plain": ""}, raw=True, display_id=True
            )
        return self

    def __exit__(self, *exception: object) -> None:
        if self._visible:
            self._display.stop()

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
            self._output.update({"text/plain": "\n".join(lines) or "Done."}, raw=True)
