"""Exact medians of columns that are seen only in chunks, by narrowing a bracket with histograms.

Histograms merge without rounding, so the result does not depend on how rows are ordered or cut.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._types import Floats
from .codes import median_rank
from .tiles import View

# Over all columns: 6 MB of histogram, unless that leaves a column fewer than `_MIN_BINS`.
_TOTAL_BINS = 1 << 18
_MIN_BINS = 64
_MAX_ROUNDS = 11
_LARGEST = np.finfo(np.float64).max


class Histogram(NamedTuple):
    """Columns × bins: the number of values, the least and the greatest."""

    counts: np.ndarray
    least: Floats
    greatest: Floats


def merge(*parts: Histogram) -> Histogram:
    merged = Histogram(*(array.copy() for array in parts[0]))
    for part in parts[1:]:
        np.add(merged.counts, part.counts, out=merged.counts)
        np.minimum(merged.least, part.least, out=merged.least)
        np.maximum(merged.greatest, part.greatest, out=merged.greatest)
    return merged


def stack(parts: Sequence[Histogram]) -> Histogram:
    """Join the histograms of different columns."""
    return Histogram(*map(np.concatenate, zip(*parts, strict=True)))


def histogram(low: Floats, high: Floats, bins: int, view: View) -> Histogram:
    """Bin the values from `low` to `high`, with one row for each column where low < high."""
    is_open = low < high
    first_bin = (is_open.cumsum() - 1) * bins
    start = _ordinal(low)
    step = (_ordinal(high) - start) // np.uint64(bins) + np.uint64(1)
    low = np.where(is_open, low, np.nan)  # admits no value, not even infinity
    size = is_open.sum() * bins
    counts, least, greatest = (
        np.zeros(size, np.int64),
        np.full(size, np.inf),
        np.full(size, -np.inf),
    )
    with np.errstate(all="ignore"):
        for (_, columns), stored in view.tiles():
            tile = np.ascontiguousarray(stored, dtype=np.float64)
            inside = np.flatnonzero((tile >= low[columns]) & (tile <= high[columns]))
            values, j = tile.ravel()[inside], columns.start + inside % tile.shape[1]
            cells = first_bin[j] + ((_ordinal(values) - start[j]) // step[j]).astype(np.int64)
            np.add.at(counts, cells, 1)
            np.minimum.at(least, cells, values)
            np.maximum.at(greatest, cells, values)
    return Histogram(*(part.reshape(-1, bins) for part in (counts, least, greatest)))


def medians(n: int, p: int, count: Callable[[Floats, Floats, int], Histogram]) -> Floats:
    """Lower medians, or infinity for an empty column. `count` gives the `histogram` of all rows.

    Each round keeps the range of values in the median's bin, which spans at most 1/64 of the
    floats that the last range did. So `_MAX_ROUNDS` narrow all 2⁶⁴ floats to one.
    """
    low, high = np.full(p, -_LARGEST), np.full(p, _LARGEST)
    ranks, fullest = None, n
    for _ in range(_MAX_ROUNDS):
        columns = np.flatnonzero(low < high)
        if not len(columns):
            break
        found = count(low, high, max(min(_TOTAL_BINS // len(columns), 64 * fullest), _MIN_BINS))
        running = found.counts.cumsum(axis=1)
        if ranks is None:
            ranks = median_rank(running[:, -1])
        chosen = np.arange(len(columns)), (running > ranks[columns, None]).argmax(axis=1)
        size, least, greatest = (part[chosen] for part in found)
        ranks[columns] = rank = ranks[columns] - (running[chosen] - size)
        # A median that is first or last in its bin is known already.
        low[columns] = np.where(rank == size - 1, greatest, least)
        high[columns] = np.where(rank == 0, least, greatest)
        fullest = int(size.max(where=(low < high)[columns], initial=0))
    return low


def _ordinal(values: Floats) -> np.ndarray:
    """Unsigned integers in the order of the floats, with −0 and +0 the same."""
    bits = (values + 0.0).view(np.int64)
    return (bits ^ ((bits >> 63) | np.iinfo(np.int64).min)).view(np.uint64)
