"""Exact counts of sizes at or above each of many edges."""

from collections.abc import Callable

import numpy as np

from .._base.types import Floats

# The leading bits of a float that is not negative rise with it. These give 256 buckets an octave.
_SHIFT, _WITHOUT_SIGN = 44, (1 << 19) - 1
# Sorting fewer sizes than this is quicker than laying out the buckets.
_MANY = 30_000


def counter(edges: Floats, n: int) -> Callable[[Floats], Floats]:
    """Counts sizes, of `n` in all, against increasing `edges`. NaN is above them all."""
    buckets = _buckets(edges)
    if n < _MANY or not (edges[0] > 0 and np.isfinite(edges[-1]) and np.diff(buckets).all()):
        return lambda sizes: (sizes.size - np.searchsorted(np.sort(sizes), edges)).astype(float)
    # No bucket holds two edges, so one comparison places a size.
    first, last = int(buckets[0]), int(buckets[-1]) + 1
    below, ends = np.searchsorted(buckets, np.arange(first, last + 1)), np.append(edges, np.nan)

    def count(sizes: Floats) -> Floats:
        cells = below.take(_buckets(sizes) - first, mode="clip")
        cells += ~(sizes < ends.take(cells)) & (cells < edges.size)
        return np.cumsum(np.bincount(cells, minlength=ends.size)[:0:-1], dtype=float)[::-1]

    return count


def _buckets(values: Floats) -> np.ndarray:
    return (values.view(np.int64) >> _SHIFT) & _WITHOUT_SIGN
