"""A matrix whose columns stay in arrays of their own, as a data frame's often do."""

from collections.abc import Sequence
from typing import Any

import numpy as np


class Columns:
    """The part of NumPy's interface that dense storage needs. Slices read nothing."""

    ndim = 2

    def __init__(self, arrays: Sequence[np.ndarray], rows: range, dtype: np.dtype) -> None:
        self._arrays, self._rows, self.dtype = arrays, rows, dtype
        self.shape = len(rows), len(arrays)
        self.size = len(rows) * len(arrays)
        self.nbytes = self.size * dtype.itemsize

    @classmethod
    def of(cls, arrays: Sequence[np.ndarray], n: int) -> "Columns":
        """Columns of different types are read as float64."""
        dtypes = {array.dtype for array in arrays}
        return cls(arrays, range(n), dtypes.pop() if len(dtypes) == 1 else np.dtype(np.float64))

    def __len__(self) -> int:
        return len(self._rows)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.read(), dtype=dtype)

    def __getitem__(self, index: tuple[Any, Any]) -> Any:
        """Takes two slices, a slice and a column, or the rows and columns of some cells."""
        rows, columns = index
        if isinstance(columns, slice):
            return Columns(self._arrays[columns], self._rows[rows], self.dtype)
        if isinstance(rows, slice):
            return self._column(columns)[rows]
        cells = np.empty(len(rows), self.dtype)
        starts = np.flatnonzero(np.diff(columns, prepend=-1)).tolist()
        for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
            cells[start:stop] = self._column(columns[start])[rows[start:stop]]
        return cells

    def read(self, positions: np.ndarray | None = None) -> np.ndarray:
        """A copy of the rows at `positions`, or of all of them."""
        rows = slice(None) if positions is None else positions
        height = len(self if positions is None else positions)
        values = np.empty((len(self._arrays), height), self.dtype)
        for j, column in enumerate(values):
            column[:] = self._column(j)[rows]
        return values.T

    def _column(self, j: int) -> np.ndarray:
        return self._arrays[j][self._rows.start : self._rows.stop : self._rows.step]


Matrix = np.ndarray | Columns
