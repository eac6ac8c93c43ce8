"""Errors and warnings, and their wording for the language of the caller."""

import difflib
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_caller_is_r = ContextVar("caller_is_r", default=False)
_held_warnings: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


class PrivlmError(Exception):
    """Base of every error that privlm raises on purpose."""


class InputError(PrivlmError, ValueError):
    """An argument is wrong. Decided from public facts, before any budget is spent."""


class RowLevelError(PrivlmError, AttributeError):
    """The caller asked for residuals or other output with one value per confidential row."""


class PrivlmWarning(UserWarning):
    """Advice derived from public or released values alone."""


def warn(message: str) -> None:
    """Raise a `PrivlmWarning` at the caller's own line, however deep in privlm this is."""
    if (held := _held_warnings.get()) is not None:
        held.append(message)
        return
    level, frame = 2, sys._getframe(1)
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("privlm."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, PrivlmWarning, stacklevel=level)


def check_then_warn(check: Callable[[], object]) -> None:
    """Advice on a call that is then refused would mislead, so it waits until `check` has passed."""
    held: list[str] = []
    token = _held_warnings.set(held)
    try:
        check()
    finally:
        _held_warnings.reset(token)
    for message in held:
        warn(message)


@contextmanager
def speaking_r() -> Iterator[None]:
    """Word the messages raised inside for a caller in R."""
    token = _caller_is_r.set(True)
    try:
        yield
    finally:
        _caller_is_r.reset(token)


def caller_is_r() -> bool:
    return _caller_is_r.get()


def spelled(python: str, r: str) -> str:
    """The fragment of a message that suits the caller's language."""
    return r if caller_is_r() else python


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a misspelt one."""
    names = list(known)
    nearest = difflib.get_close_matches(name, names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    listed = ", ".join(repr(each) for each in names[:8]) + (", ..." if len(names) > 8 else "")
    return f"Choose from {listed}." if names else "There is nothing to choose from."
