"""Checks on the arguments of an analysis. They look at nothing but the arguments and n."""

import math
import numbers
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from .._base.errors import InputError, spelled, suggestion, warn
from .accounting import default_delta

# Below this no data set is large enough; above it there is no privacy left to speak of.
EPSILON_RANGE = (1e-4, 1e9)
SMALLEST_DELTA = 1e-100
TERM_MODES = ("auto", "all", "select")


def checked_epsilon(epsilon: Any) -> float:
    low, high = EPSILON_RANGE
    if not low <= _number(epsilon) <= high:
        raise InputError(
            f"epsilon must be a positive number, from {low:g} to {high:g}; got {epsilon!r}. "
            "It is the privacy budget of the whole call: 1 is a common choice, and smaller is "
            "more private."
        )
    return float(epsilon)


def checked_delta(delta: Any, n: int | None = None) -> float:
    """With `n`, None means the default."""
    if delta is None and n is not None:
        return default_delta(n)
    if not SMALLEST_DELTA <= _number(delta) < 1:
        raise InputError(
            f"delta must be a number above 0 and below 1; got {delta!r}. Gaussian noise cannot "
            f"reach delta = 0 (the least allowed is {SMALLEST_DELTA:g}). Choose a value well under "
            "1/n, such as 1e-6."
        )
    if n is not None and delta * n > 1:
        warn(
            f"delta = {delta:g} is more than 1/n = {1 / n:.3g}, and so large a delta would allow "
            "whole rows to be published. Leave it out to get a safe default."
        )
    return float(delta)


def checked_fdr(fdr: Any) -> float:
    if not 0 < _number(fdr) < 1:
        raise InputError(
            f"fdr must be a number above 0 and below 1; got {fdr!r}. For 10%, write 0.1."
        )
    return float(fdr)


def checked_count(name: str, value: Any, least: int, most: float = math.inf, why: str = "") -> int:
    if not (least <= _number(value) <= most and value % 1 == 0):
        span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {span}{why}; got {value!r}.")
    return int(value)


def checked_seed(seed: Any) -> int | None:
    why = " (or left out, for a result that can be released)"
    return None if seed is None else checked_count("seed", seed, 0, why=why)


def checked_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(f'"{choice}"' for choice in choices)
        raise InputError(f"{name} must be one of {listed}; got {value!r}.")
    return value


def checked_terms(terms: Any) -> str | list[str | int]:
    """One of `TERM_MODES`, or a list of names and positions."""
    if isinstance(terms, str) and terms in TERM_MODES:
        return terms
    example = spelled('["age", "sex"]', 'c("age", "sex")')
    cure = f'terms must be "auto", "all", "select", or names or positions such as {example}'
    if isinstance(terms, str):
        one = spelled(f"[{terms!r}]", f"I({terms!r})")
        hint = suggestion(terms, TERM_MODES)
        raise InputError(f"{cure}; got {terms!r}. {hint} For a single term, write {one}.")
    listed = isinstance(terms, Iterable) and getattr(terms, "ndim", 1) == 1
    if not listed or isinstance(terms, (bytes, set, frozenset, dict)):
        raise InputError(f"{cure}; got {terms!r}.")
    checked: list[str | int] = []
    for term in terms:
        if not (isinstance(term, str) or _number(term) % 1 == 0):
            raise InputError(f"{cure}; it holds {term!r}.")
        checked.append(str(term) if isinstance(term, str) else int(term))
    return checked


def _number(value: Any) -> float:
    """NaN, which fails every comparison, for all that is not a finite real number."""
    if isinstance(value, (bool, np.bool_)) or not isinstance(value, numbers.Real):
        return math.nan
    try:
        number = float(value)
    except OverflowError:
        return math.nan
    return number if math.isfinite(number) else math.nan
