"""Progress of a long analysis. It sees only the share of the budget spent, and public labels."""

import math
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from .._base.text import printable

Callback = Callable[[float, str], None]

_QUIET = 2.0  # seconds before anything is shown
_INTERVAL = 0.1  # seconds between updates
_BAR = 20

_hook: ContextVar[tuple[Callback, float, float] | None] = ContextVar("hook", default=None)


@contextmanager
def reporting_to(
    callback: Callback, after: float = _QUIET, every: float = _INTERVAL
) -> Iterator[None]:
    """Analyses inside call `callback(fraction, label)`, on their own thread, and draw nothing.

    Calls start `after` seconds in and are at least `every` seconds apart. If there were any, an
    analysis that finishes ends with (1.0, "done"). An exception from the callback stops it.
    """
    token = _hook.set((callback, after, every))
    try:
        yield
    finally:
        _hook.reset(token)


@contextmanager
def tracking(analysis: str) -> Iterator[Callback]:
    """The function to tell of each step. The display is cleared however the block ends."""
    display = _Notebook() if _in_notebook() else _Terminal()

    def draw(fraction: float, label: str) -> None:
        filled = int(fraction * _BAR)
        bar = "#" * filled + "-" * (_BAR - filled)
        display.show(f"privlm {analysis} [{bar}] {fraction:4.0%} {label}")

    callback, after, every = _hook.get() or (draw, _QUIET, _INTERVAL)
    started, last = time.monotonic(), -math.inf

    def step(fraction: float, label: str) -> None:
        nonlocal last
        now = time.monotonic()
        if now - started >= after and now - last >= every:
            last = now
            callback(min(fraction, 0.99), printable(label))

    try:
        yield step
        if last > -math.inf:
            callback(1.0, "done")
    finally:
        display.clear()


class _Terminal:
    """One line of stderr, rewritten in place. Silent when stderr is a file or a pipe."""

    def __init__(self) -> None:
        self._width = 0

    def show(self, line: str) -> None:
        # A line that wraps cannot be rewritten.
        line = line[: shutil.get_terminal_size().columns - 1]
        self._width = max(self._width, len(line))
        self._write(f"\r{line:{self._width}}")

    def clear(self) -> None:
        if self._width:
            self._write(f"\r{'':{self._width}}\r")

    @staticmethod
    def _write(characters: str) -> None:
        # A lost terminal must not cost an analysis that has been paid for.
        with suppress(AttributeError, OSError, ValueError):
            if sys.stderr.isatty():
                sys.stderr.write(characters)
                sys.stderr.flush()


class _Notebook:
    """One output of the running cell, updated in place."""

    def __init__(self) -> None:
        self._handle: Any = None

    def show(self, line: str) -> None:
        content = {"text/plain": line}
        if self._handle is None:
            display = sys.modules["IPython.display"].display
            self._handle = display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self.show("")


def _in_notebook() -> bool:
    """A kernel has imported both modules already, so nothing need be imported to ask."""
    if "IPython" not in sys.modules or "IPython.display" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")
