"""Choices that follow from n, p and the budget alone."""

import math

from .whiten import relative_edge

MOST_TERMS = 1000  # A Gram matrix of this order takes half a million exact noise samples.


def fits_whole(n: int, p: int, rho: float) -> bool:
    """Whether the budget measures the Gram matrix of all columns well."""
    return p <= 3 or (p <= min(200, n / 10) and relative_edge(p + 1, n, 0.25 * rho) <= 0.35)


def prefers_all_terms(n: int, p: int, rho: float) -> bool:
    """What terms="auto" chooses. With few columns, halving the rows to select gains nothing."""
    return p <= min(10, n / 4) or (p <= min(200, n / 5) and relative_edge(p + 1, n, rho / 4) <= 0.6)


def capacity(n: int, rho: float) -> int:
    """The most columns that a search may collect and still have the budget to fit them."""
    size = 4
    while size < min(200, n / 8) and relative_edge(size + 2, n, 0.3 * rho) <= 0.55:
        size += 1
    return size


def screening_rows(n: int, p: int) -> int:
    """Screening competes with p columns and testing with a few, so wide data screen on more."""
    share = min(max(0.5 + 0.035 * math.log(max(p, 1) / 100), 0.5), 0.67)
    return min(max(round(share * n), 1), n - 1)
