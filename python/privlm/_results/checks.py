"""Checks of the arguments that several methods of a result take."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

from .._base.errors import InputError, suggestion


def check_alpha(alpha: Any) -> None:
    if not (isinstance(alpha, Real) and 0 < float(alpha) < 1):
        raise InputError(
            f"alpha must lie strictly between 0 and 1, not {alpha!r}. For 95% intervals use 0.05."
        )


def check_choice(argument: str, value: Any, choices: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"Unknown {argument} {value!r}. {suggestion(str(value), choices)}")
