"""Progress bars, which go to standard error and can be off."""

import contextlib
from collections.abc import Callable, Iterator

from rich import progress
from rich.console import Console

Advance = Callable[[float], None]


class Bars:
    """A stack of progress bars. Use it as a context manager; `Bars(visible=False)` needs none."""

    def __init__(self, visible: bool = True) -> None:
        self._display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            refresh_per_second=4,
            disable=not visible,
        )
        self._visible = visible

    def __enter__(self) -> "Bars":
        if self._visible:
            self._display.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._visible:
            self._display.stop()

    @contextlib.contextmanager
    def bar(self, description: str, total: float | None = None) -> Iterator[Advance]:
        """A bar for one stage, and the function that moves it on. Without a total it only pulses."""
        task = self._display.add_task(description, total=total or None)
        yield lambda amount: self._display.advance(task, amount)
        self._display.update(task, total=1, completed=1)
