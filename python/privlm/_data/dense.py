"""Rows held in a NumPy array."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._types import RESPONSE, Floats
from .rows import BlockFunction, Rows


def _clean(values: np.ndarray) -> Floats:
    out = values.astype(np.float64)
    out[~np.isfinite(out)] = np.nan
    return out


class DenseRows(Rows):
    def __init__(self, y: np.ndarray, X: np.ndarray, index: np.ndarray | None = None) -> None:
        self._y, self._X = y, X
        self._index = np.arange(len(y)) if index is None else index
        self.n, self.p = len(self._index), X.shape[1]
        self._cache: dict[int, Floats] = {}
        self._codes: dict[float | None, Floats] = {}

    def _column(self, j: int) -> Floats:
        if j not in self._cache:
            self._cache[j] = _clean((self._y if j == RESPONSE else self._X[:, j])[self._index])
        return self._cache[j]

    def _blocks(self, columns: Sequence[int]) -> Iterator[Floats]:
        for start in range(0, max(self.n, 1), 8192):
            block = np.empty((min(8192, self.n - start), len(columns)), order="F")
            for k, j in enumerate(columns):
                block[:, k] = self._column(j)[start : start + 8192]
            block.flags.writeable = False
            yield block

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(sum(block_sum(b) for b in self._blocks(columns)), dtype=np.float64)

    def clipped_cross(self, limit: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        with np.errstate(all="ignore"):
            w = np.concatenate([weights(b) for b in self._blocks(columns)])
            return np.nan_to_num(np.clip(_clean(self._X[self._index]), -limit, limit)).T @ w

    def screen(self, width: float | None, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        with np.errstate(all="ignore"):
            w = np.clip(np.concatenate([weights(b) for b in self._blocks(columns)]), -1, 1)
            if width not in self._codes:
                x = _clean(self._X[self._index])
                if width is not None:
                    u = np.nan_to_num(np.clip(x / width, -1, 1))
                elif self.n == 0:
                    u = x
                else:
                    middle = np.maximum((~np.isnan(x)).sum(0) - 1, 0) // 2
                    median = np.sort(x, axis=0)[middle, np.arange(self.p)]
                    u = (x > median).astype(np.float64) - (x < median)
                    ties = x == median
                    u -= ties * (u.sum(0) / np.maximum(ties.sum(0), 1))
                self._codes[width] = u
            return self._codes[width].T @ w

    def split(self, sizes: Sequence[int], seed: int) -> list[Rows]:
        order = np.random.default_rng(seed).permutation(self._index)
        parts = np.split(order, np.cumsum(sizes)[:-1])
        return [DenseRows(self._y, self._X, np.sort(part)) for part in parts]
