"""Rows in a NumPy array, or in one for each column, never copied whole."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._base.types import Floats
from . import compiled
from .coded import Coded, by_own_medians, by_width
from .codes import STEPS, clipped, with_ones
from .columns import Matrix
from .memory import ColumnReader, MemoryRows, cache_capacity
from .rows import BlockFunction
from .threads import quiet_map, reading
from .tiles import STRIP_WIDTH, Area, View, grid, is_column_major

# A patch is one thread's job, and the unit in which codes are kept.
_PATCH_CELLS = 1 << 22
# Above this many cells, as in a large memory-mapped file, each screen builds its codes again.
MAX_CACHED_CODES = 1 << 31


def plain(array: Any) -> np.ndarray:
    """An ordinary array. Masked cells become missing, which takes a copy."""
    if isinstance(array, np.ma.MaskedArray):
        with np.errstate(all="ignore"):
            return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
    return np.asarray(array)


def _patches(view: View) -> list[Area]:
    """Areas in the shape that `exact_cross` likes, with heights fit for `summation_depth`."""
    n, p = view.shape
    if is_column_major(view.array):
        height = max(min(n, 32768), 1)
        return grid(view.shape, height, _PATCH_CELLS // height)
    width = max(min(p, STRIP_WIDTH), 1)
    return grid(view.shape, min(max(_PATCH_CELLS // width, 2048), 32768), width)


def _add_up(cross: Callable[[Area], Floats], areas: list[Area], view: View, *shape: int) -> Floats:
    """Assemble p arrays of `shape` from what each area of `view` adds to its own columns."""
    n, p = view.shape
    sums = np.zeros((p, *shape))
    with reading():
        for (_, columns), part in zip(areas, quiet_map(cross, areas, n * p), strict=True):
            sums[columns] += part
    return sums


def clipped_sums(view: View, limit: float, weights: Floats) -> Floats:
    """Σ_i clip(x_ij, ±limit)·w_ik."""

    def cross(area: Area) -> Floats:
        patch, w = view[area], weights[area[0]]
        sums = np.zeros((patch.shape[1], w.shape[1]))
        for (rows, columns), values in patch.tiles():
            sums[columns] += clipped(values, limit).T @ w[rows]
        return sums

    return _add_up(cross, _patches(view), view, weights.shape[1])


class DenseRows(MemoryRows):
    """The rows of X at `positions`, or all of them. `y` holds only those rows."""

    def __init__(
        self,
        y: np.ndarray,
        X: Matrix,
        positions: np.ndarray | None = None,
        capacity: int | None = None,
    ) -> None:
        if capacity is None:
            capacity = cache_capacity(len(X), X.nbytes)
        super().__init__(y, X.shape[1], capacity)
        self._view = View(X, positions)
        # For the latest width only: each patch's codes, by its first row and column.
        self._codes: dict[float | None, dict[tuple[int, int], Coded]] = {}
        self._counts: dict[float | None, Floats] = {}
        self._is_large = self.n * self.p >= compiled.LEAST_CELLS

    def clipped_cross(self, limit: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        return clipped_sums(self._view, limit, self.weights(weights, columns))

    def screen(self, width: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._coded_sums(width, self.steps(weights, columns).astype(np.int8)) / STEPS**2

    def sides(self, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        steps = with_ones(self.steps(weights, columns)).astype(np.int8)
        return self._coded_sums(None, steps) / STEPS

    def _coded_sums(self, width: float | None, steps: np.ndarray) -> Floats:
        """Weights of 1 in every row only count the codes, so their sums are found once."""
        if self._is_large:
            compiled.load()
        areas, shape = (self._strips(), (2,)) if width is None else (_patches(self._view), ())
        counts, varies = self._counts.get(width), (steps != STEPS).any(axis=0)
        fresh = steps[:, varies]
        fresh = with_ones(fresh) if counts is None else fresh
        # Converted once, to what each product would otherwise make of them.
        fresh = np.asfortranarray(fresh, np.int8) if compiled.kernels else fresh.astype(np.float32)
        found = _add_up(self._coded_cross(width, fresh), areas, self._view, *shape, fresh.shape[1])
        if counts is None:
            found, counts = found[..., :-1], found[..., -1:].copy()
            self._counts = {width: counts}
        sums = np.repeat(counts, steps.shape[1], axis=-1)
        sums[..., varies] = found
        return sums

    def _coded_cross(self, width: float | None, steps: np.ndarray) -> Callable[[Area], Floats]:
        cache, is_kept = self._codes.get(width, {}), self._view.array.size <= MAX_CACHED_CODES
        self._codes = {width: cache}
        # The system supplies one large array several times faster than many small ones.
        is_new = is_kept and width is not None and not cache
        room = np.empty(self.n * self.p, np.int8) if is_new else None

        def build(area: Area) -> Coded:
            patch = self._view[area]
            if width is None:
                return by_own_medians(patch)
            height, columns = patch.shape
            start = area[0].start * self.p + height * area[1].start
            return by_width(
                width, patch, None if room is None else room[start:][: height * columns]
            )

        def cross(area: Area) -> Floats:
            corner = area[0].start, area[1].start
            coded = cache.get(corner) or build(area)
            if is_kept:
                cache[corner] = coded
            return coded.cross(steps[area[0]])

        return cross

    def _strips(self) -> list[Area]:
        """Patches of whole columns: at least a cache line wide, if that is a small part of X."""
        X = self._view.array
        # Finding medians takes much scratch, but longer runs of a row are quicker to read.
        width = (2 * _PATCH_CELLS if self._is_large else _PATCH_CELLS // 2) // max(self.n, 1)
        if not is_column_major(X):
            width = max(min(width, STRIP_WIDTH), min(64 // X.dtype.itemsize, self.p // 32))
        return grid(self._view.shape, self.n, width)

    def _is_quick_to_read(self, width: int) -> bool:
        X = self._view.array
        return self._view.positions is None and (is_column_major(X) or self.p <= 2 * width)

    def _reader(self, predictors: list[int]) -> ColumnReader:
        # Whole rows are cheaper to fetch when most of their cache lines are needed anyway.
        whole_rows = not is_column_major(self._view.array) and self.p <= 8 * len(predictors)

        def read(rows: slice) -> Iterator[np.ndarray]:
            band = self._view[rows, :]
            if whole_rows:
                band = View(band.read())
            kept = slice(None) if band.positions is None else band.positions
            return (band.array[:, j][kept] for j in predictors)

        return read

    def collector(self, columns: Sequence[int]) -> Callable[[np.ndarray], Floats]:
        return partial(self._cells, [int(j) for j in columns])

    def _cells(self, columns: list[int], positions: np.ndarray) -> Floats:
        return self.take(positions)._stored_reader(columns)(slice(0, len(positions))).T

    def take(self, positions: np.ndarray) -> "DenseRows":
        own = self._view.positions
        in_X = positions if own is None else own[positions]
        y = np.array([column[positions] for column in self._y.T]).T  # Indexing rows is slower.
        return DenseRows(y, self._view.array, in_X, self._capacity)
