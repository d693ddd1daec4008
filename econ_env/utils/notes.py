"""Collects the warnings that a report should repeat, and shows each kind only once."""

import contextlib
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

_NUMBER = re.compile(r"[-+]?\d[\d,]*\.?\d*(e[-+]?\d+)?")


def kind_of(note: str) -> str:
    """Notes that differ only in their numbers are of one kind."""
    return _NUMBER.sub("#", note)


def distinct(notes: Iterable[str]) -> list[str]:
    """The first of each kind, with a word on any others."""
    by_kind: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        by_kind.setdefault(kind_of(note), []).append(note)
    return [
        f"{first} The like holds in {len(rest)} more case{'s' if len(rest) > 1 else ''}." if rest else first
        for first, *rest in by_kind.values()
    ]


class _Listener:
    """While anybody takes notes, it hears every `UserWarning`, whatever the user's filters. Those still decide what
    is shown. Python has one set of filters for all threads, so there is one listener too.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._threads = threading.RLock(), 0, threading.local()
        self._saved = contextlib.ExitStack()

    @property
    def notebooks(self) -> list[tuple[list[str], bool]]:
        """This thread's, innermost last: the notes so far, and whether they are kept from view."""
        return vars(self._threads).setdefault("notebooks", [])

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._filters, self._show, self._shown = list(warnings.filters), warnings.showwarning, set[str]()
                self._saved.enter_context(warnings.catch_warnings(action="always", category=UserWarning))
                warnings.showwarning = self._hear

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._saved.close()

    def _action(self, text: str, category: type[Warning]) -> str:
        for action, pattern, kind, module, _ in self._filters:
            if issubclass(category, kind) and not module and (not pattern or pattern.match(text)):
                return action
        return "default"

    def _hear(self, message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        text, is_ours = str(message), issubclass(category, UserWarning)
        for notes, is_quiet in reversed(self.notebooks):
            if is_ours:
                notes.append(text)
            if is_quiet:
                return
        action = self._action(text, category) if is_ours else "always"
        if action == "error":
            raise message if isinstance(message, Warning) else category(message)
        if action != "ignore" and kind_of(text) not in self._shown:
            self._shown.add(kind_of(text))
            self._show(message, category, *where, **more)


_LISTENER = _Listener()


@contextlib.contextmanager
def noting_warnings(*, quietly: bool = False) -> Iterator[list[str]]:
    """The list that it gives ends with this thread's warnings. Unless `quietly`, they are also shown as they come."""
    notes: list[str] = []
    with _LISTENER:
        _LISTENER.notebooks.append((notes, quietly))
        try:
            yield notes
        finally:
            _LISTENER.notebooks.pop()
            notes[:] = distinct(notes)


@contextlib.contextmanager
def warning_once() -> Iterator[None]:
    """Around a whole command, so that a warning that each seed or trial repeats is shown once."""
    with _LISTENER:
        yield
