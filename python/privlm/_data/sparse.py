"""Rows in a SciPy sparse matrix. Only a few requested columns are ever made dense."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._base.types import Floats
from .codes import (
    STEPS,
    as_float,
    clipped,
    median_rank,
    sides,
    width_codes,
    with_ones,
)
from .memory import ColumnReader, MemoryRows, cache_capacity
from .rows import BlockFunction, Rows
from .tiles import runs

# Short enough for `summation_depth`.
_BAND_ROWS = 32768


def canonical(X: Any) -> sparse.csr_array:
    """X by rows, with duplicate entries added up before anything is clipped."""
    with np.errstate(all="ignore"):
        by_row = sparse.csr_array(X.tocsr())
        if not by_row.has_canonical_format:
            by_row = by_row.copy()  # it may share its arrays with X
            by_row.sum_duplicates()
    return by_row


class SparseRows(MemoryRows):
    """Takes X in `canonical` form. Codes are arrays with one entry for each stored cell."""

    def __init__(self, y: np.ndarray, X: sparse.csr_array, capacity: int | None = None) -> None:
        if capacity is None:
            capacity = cache_capacity(len(y), X.data.nbytes + X.indices.nbytes)
        super().__init__(y, X.shape[1], capacity)
        self._X = X

    def clipped_cross(self, limit: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        with np.errstate(all="ignore"):
            return self._cross(clipped(self._X.data, limit), self.weights(weights, columns))

    def screen(self, width: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        with np.errstate(all="ignore"):
            steps = self.steps(weights, columns)
            return self._cross(width_codes(self._X.data, width), steps) / STEPS**2

    def sides(self, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        with np.errstate(all="ignore"):
            steps = with_ones(self.steps(weights, columns))
            sums = [
                self._cross(departures, steps) + np.outer(of_zero, steps.sum(axis=0))
                for of_zero, departures in self._median_sides
            ]
        return np.stack(sums, axis=1) / STEPS

    def _cross(self, cells: np.ndarray, weights: Floats) -> Floats:
        """Xᵀ·weights, with `cells` in place of the stored values."""
        sums = np.zeros((self.p, weights.shape[1]))
        for rows in runs(self.n, _BAND_ROWS):
            starts = self._X.indptr[rows.start : rows.stop + 1]
            stored = slice(starts[0], starts[-1])
            arrays = cells[stored], self._X.indices[stored], starts - starts[0]
            sums += sparse.csc_array(arrays, shape=(self.p, len(starts) - 1)) @ weights[rows]
        return sums

    @cached_property
    def _median_sides(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For both `sides`: its value at each column's zeros, and each stored cell's departure."""
        medians, columns = self._medians(), self._X.indices
        of_zero, of_stored = sides(np.zeros(self.p), medians), sides(self._X.data, medians[columns])
        return [(zero, cell - zero[columns]) for zero, cell in zip(of_zero, of_stored, strict=True)]

    def _medians(self) -> Floats:
        values = as_float(self._X.data)
        finite = np.isfinite(values)
        missing, negative, positive = (
            np.bincount(self._X.indices[cells], minlength=self.p)
            for cells in (~finite, finite & (values < 0), finite & (values > 0))
        )
        present = self.n - missing
        rank, zeros = median_rank(present), present - negative - positive
        # The median is 0 unless half of the column is stored, so this loop is short.
        filled = np.flatnonzero((present > 0) & ((rank < negative) | (rank >= negative + zeros)))
        rank_among_nonzero = np.where(rank < negative, rank, rank - zeros)
        by_column = self._X[:, filled].tocsc()
        medians = np.zeros(self.p)
        for k, j in enumerate(filled):
            stored = as_float(by_column.data[by_column.indptr[k] : by_column.indptr[k + 1]])
            nonzero = stored[np.isfinite(stored) & (stored != 0)]
            medians[j] = np.partition(nonzero, rank_among_nonzero[j])[rank_among_nonzero[j]]
        return medians

    def _reader(self, predictors: list[int]) -> ColumnReader:
        chosen = self._X[:, predictors]

        def read(rows: slice) -> Iterator[np.ndarray]:
            return iter(chosen[rows].toarray().T)

        return read

    def take(self, positions: np.ndarray) -> Rows:
        return SparseRows(self._y[positions], self._X[positions], self._capacity)
