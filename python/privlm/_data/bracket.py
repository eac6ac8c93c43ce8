"""Exact medians of columns that are seen only in chunks, by narrowing a bracket with histograms.

Histograms merge without rounding, so the result does not depend on how rows are ordered or cut.
A sample suggests the first bracket, and affects nothing but speed.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from . import compiled
from .codes import mark_missing, median_rank, surely_finite
from .median import count_true, sample_bracket, sample_reach
from .tiles import View, runs

# Over all columns: 6 MB of histogram, unless that leaves a column fewer than `_MIN_BINS`.
_TOTAL_BINS = 1 << 18
_MIN_BINS = 64
_SAMPLE_CELLS = 1 << 21
# About the share of all cells that a coarse first round leaves.
_COARSE_SHARE = 0.004
# Bins of equal width suit ordinary data. Later bins hold equally many floats, so a round keeps at
# most 1/64 of them, and 11 rounds narrow all 2⁶⁴ to one.
_EVEN_ROUNDS = 4
_MAX_ROUNDS = _EVEN_ROUNDS + 11
# The bins of so many columns stay in the cache while their rows are read, a tile at a time.
_STRIP_WIDTH, _TILE_CELLS = 256, 1 << 17
_LARGEST = np.finfo(np.float64).max


class Brackets(NamedTuple):
    """Each column's range, to be cut into `bins`. `low` is NaN once the median is known."""

    low: Floats
    high: Floats
    bins: int
    even: bool

    def of(self, columns: slice) -> "Brackets":
        return self._replace(low=self.low[columns].copy(), high=self.high[columns].copy())


class Histogram(NamedTuple):
    """One row for each open bracket."""

    present: np.ndarray
    below: np.ndarray
    # For each bin: the number of values, the least and the greatest.
    counts: np.ndarray
    least: Floats
    greatest: Floats


def merge(*parts: Histogram) -> Histogram:
    merged = Histogram(*(array.copy() for array in parts[0]))
    combiners = np.add, np.add, np.add, np.minimum, np.maximum
    for part in parts[1:]:
        for combine, total, array in zip(combiners, merged, part, strict=True):
            combine(total, array, out=total)
    return merged


def stack(parts: Sequence[Histogram]) -> Histogram:
    """Join the histograms of different columns."""
    return Histogram(*map(np.concatenate, zip(*parts, strict=True)))


def sample_step(n: int, p: int) -> int:
    return max(n // min(max(_SAMPLE_CELLS // max(p, 1), 64), 16384), 1)


def sample(view: View) -> Floats:
    return np.array(view.read(), dtype=np.float64)


def histogram(brackets: Brackets, view: View) -> Histogram:
    if compiled.kernels and brackets.even:
        return _compiled_histogram(brackets, view)
    low, high = brackets.low, brackets.high
    present, below = np.zeros((2, len(low)), np.int64)

    def inside() -> Iterator[tuple[Floats, np.ndarray]]:
        for (_, columns), stored in view.tiles():
            tile = np.ascontiguousarray(stored, dtype=np.float64)
            count: int | np.ndarray = len(tile)
            if not surely_finite(tile):
                tile = mark_missing(tile)
                count = count_true(~np.isnan(tile))
            # A closed bracket's `low` is NaN, which no cell reaches.
            within = tile >= low[columns]
            present[columns] += count
            below[columns] += count - count_true(within)
            within &= tile <= high[columns]
            cells = np.flatnonzero(within)
            yield tile.ravel()[cells], columns.start + cells % tile.shape[1]

    return binned(brackets, present, below, inside())


def _compiled_histogram(brackets: Brackets, view: View) -> Histogram:
    is_open = ~np.isnan(brackets.low)
    ranges = np.array([brackets.low, brackets.high, *_even_map(brackets)])
    counts = np.zeros((2, len(is_open)), np.int64)
    shape = int(is_open.sum()), brackets.bins
    by_bin = np.empty(shape, np.int64), np.empty(shape), np.empty(shape)
    # The count, least and greatest of a bin share a cache line.
    bins, done = np.empty((min(_STRIP_WIDTH, shape[0]), brackets.bins, 3)), 0
    for columns in runs(len(is_open), _STRIP_WIDTH):
        own_ranges, own_counts = ranges[:, columns].copy(), counts[:, columns].copy()
        places = is_open[columns].cumsum() - 1
        own_bins = bins[: places[-1] + 1]
        own_bins[..., 0], own_bins[..., 1], own_bins[..., 2] = 0.0, np.inf, -np.inf
        for rows in runs(view.shape[0], _TILE_CELLS // own_ranges.shape[1]):
            tile = view[rows, columns].read()
            compiled.kernels.add_to_bins(tile, own_ranges, places, own_counts, own_bins)
        counts[:, columns] = own_counts
        for k, whole in enumerate(by_bin):
            whole[done : done + len(own_bins)] = own_bins[..., k]
        done += len(own_bins)
    present, below = counts[:, is_open]
    return Histogram(present, below, *by_bin)


def binned(
    brackets: Brackets,
    present: np.ndarray,
    below: np.ndarray,
    inside: Iterable[tuple[Floats, np.ndarray]],
) -> Histogram:
    """`inside` gives the values within the brackets, and their columns. It may fill the counts."""
    is_open, bins = ~np.isnan(brackets.low), brackets.bins
    first_bin, size = (is_open.cumsum() - 1) * bins, is_open.sum() * bins
    bin_of = _even_bins(brackets) if brackets.even else _ordinal_bins(brackets)
    counts = np.zeros(size, np.int64)
    least, greatest = np.full(size, np.inf), np.full(size, -np.inf)
    for values, j in inside:
        cells = first_bin[j] + bin_of(values, j).astype(np.int64)
        np.add.at(counts, cells, 1)
        np.minimum.at(least, cells, values)
        np.maximum.at(greatest, cells, values)
    by_bin = (part.reshape(-1, bins) for part in (counts, least, greatest))
    return Histogram(present[is_open], below[is_open], *by_bin)


def medians(
    n: int, some_rows: Floats, count: Callable[[Brackets, int], Histogram], coarse: bool = False
) -> Floats:
    """Lower medians, arbitrary for an empty column. `count` gives the `histogram` of all rows.

    It is also told how many cells at most lie in the brackets. After the first round, brackets
    only shrink. Where later rounds cost little, a `coarse` first one saves time: its few bins
    stay in the cache.
    """
    with np.errstate(all="ignore"):
        low, _, high = sample_bracket(some_rows)
    is_open, sizes = np.ones(len(low), dtype=bool), np.full(len(low), n)
    for number in range(_MAX_ROUNDS):
        columns = np.flatnonzero(is_open)
        if not len(columns):
            break
        bins = max(min(_TOTAL_BINS // len(columns), 64 * int(sizes.max())), _MIN_BINS)
        if coarse and not number:
            share = 2 * sample_reach(max(len(some_rows), 1))
            bins = min(bins, int(share / _COARSE_SHARE) + 1)
        brackets = Brackets(np.where(is_open, low, np.nan), high, bins, number < _EVEN_ROUNDS)
        found = count(brackets, int(sizes.sum()))
        running = found.counts.cumsum(axis=1)
        rank = median_rank(found.present) - found.below
        # Only the sample's bracket can miss. Then the median is on one side of it.
        under, over = rank < 0, rank >= running[:, -1]
        chosen = np.arange(len(columns)), (running > rank[:, None]).argmax(axis=1)
        size, least, greatest = (part[chosen] for part in found[2:])
        rank -= running[chosen] - size
        # A median that is first or last in its bin is known already.
        low[columns], high[columns] = (
            np.select([under, over, rank == size - 1], [-_LARGEST, high[columns], greatest], least),
            np.select([under, over, rank == 0], [low[columns], _LARGEST, least], greatest),
        )
        is_open[columns] = (low < high)[columns] & (found.present > 0)
        sizes = np.where(under | over, n, size)[is_open[columns]]
    return low


def _even_map(brackets: Brackets) -> tuple[Floats, Floats]:
    """Halving first keeps differences finite, and no step puts two values out of order."""
    start = brackets.low / 2
    return start, np.minimum(brackets.bins / np.abs(brackets.high / 2 - start), _LARGEST)


def _even_bins(brackets: Brackets) -> Callable[[Floats, np.ndarray], np.ndarray]:
    start, scale = _even_map(brackets)
    return lambda values, j: np.minimum((values / 2 - start[j]) * scale[j], brackets.bins - 1)


def _ordinal_bins(brackets: Brackets) -> Callable[[Floats, np.ndarray], np.ndarray]:
    start = _ordinal(brackets.low)
    step = (_ordinal(brackets.high) - start) // np.uint64(brackets.bins) + np.uint64(1)
    return lambda values, j: (_ordinal(values) - start[j]) // step[j]


def _ordinal(values: Floats) -> np.ndarray:
    """Unsigned integers in the order of the floats, with −0 and +0 the same."""
    bits = (values + 0.0).view(np.int64)
    return (bits ^ ((bits >> 63) | np.iinfo(np.int64).min)).view(np.uint64)
