"""Check the `bounds` argument. Bounds are hints for scaling: nothing is clipped to them."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

from ..._base.errors import InputError, spelled, suggestion
from ..reading.columns import column_names, is_mapping, number_of

Range = tuple[float, float]


def parse_bounds(bounds: Any) -> tuple[Range | None, dict[str, Range]]:
    """The pair meant for every column, or else the pairs by name."""
    if bounds is None:
        return None, {}
    if not is_mapping(bounds):
        return _checked_pair(bounds, "bounds"), {}
    given = dict(bounds)
    pairs = zip(column_names(given), given.values(), strict=True)
    return None, {name: _checked_pair(pair, f"The bounds of {name!r}") for name, pair in pairs}


def unknown_name(name: str, known: Iterable[str]) -> InputError:
    return InputError(
        f"bounds names {name!r}, which is not a column, a term or the response. "
        + suggestion(name, known)
    )


def _checked_pair(pair: Any, subject: str) -> Range:
    try:
        low, high = pair
    except (TypeError, ValueError):
        low = high = None
    if not (isinstance(low, Real) and isinstance(high, Real)):
        example = spelled(
            "bounds=(0, 100) or bounds={'age': (0, 100)}",
            "bounds = c(0, 100) or bounds = list(age = c(0, 100))",
        )
        raise InputError(f"{subject} must be two numbers, low and high, as in {example}.")
    low, high = number_of(low), number_of(high)
    if not (math.isfinite(low) and math.isfinite(high)):
        raise InputError(f"{subject} must be finite. Leave out a column whose range is unknown.")
    if low > high:
        raise InputError(f"{subject} run from {low:g} down to {high:g}. Put the lower end first.")
    return low, high
