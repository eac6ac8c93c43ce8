"""Choices that follow from n, p and the budget alone."""

import math

from . import search_tuning as tuning
from .whiten import relative_edge

MOST_TERMS = 1000  # A Gram matrix of this order takes half a million exact noise samples.


def fits_whole(n: int, p: int, rho: float) -> bool:
    """Whether the budget measures the Gram matrix of all columns well."""
    return p <= tuning.WHOLE.always or _within(tuning.WHOLE, n, p, tuning.WHOLE_GRAM_SHARE * rho)


def prefers_all_terms(n: int, p: int, rho: float) -> bool:
    """What terms="auto" chooses. With few columns, halving the rows to select gains nothing."""
    is_few = p <= min(tuning.ALL_TERMS.always, n / tuning.FEWEST_ROWS_PER_TERM)
    return is_few or _within(tuning.ALL_TERMS, n, p, tuning.WHOLE_GRAM_SHARE * rho)


def capacity(n: int, rho: float) -> int:
    """The most columns that a search may collect and still have the budget to fit them."""
    size = tuning.SEARCHED.always
    while _within(tuning.SEARCHED, n, size + 1, tuning.SEARCHED_GRAM_SHARE * rho):
        size += 1
    return size


def screening_rows(n: int, p: int) -> int:
    """Screening competes with p columns and testing with a few, so wide data screen on more."""
    growth = tuning.SPLIT_GROWTH * math.log(max(p / tuning.EVEN_SPLIT_COLUMNS, 1.0))
    return min(max(round(min(0.5 + growth, tuning.MOST_SPLIT) * n), 1), n - 1)


def _within(limits: tuning.Limits, n: int, p: int, rho: float) -> bool:
    """Whether p columns and an intercept keep to `limits`, with `rho` for their Gram matrix."""
    most = min(tuning.MOST_COLUMNS, n / limits.rows_per_column)
    return p <= most and relative_edge(p + 1, n, rho) <= limits.edge
