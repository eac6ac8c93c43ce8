"""Reading and multiplying parts of a NumPy array in pieces that fit the CPU cache."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._base.types import Floats
from .columns import Columns, Matrix

# Rows, then columns.
Area = tuple[slice, slice]

_TILE_CELLS = 1 << 17
_PRODUCT_CELLS = 1 << 16
_PRODUCTS_PER_CALL = 6
# Up to this many multiplications, OpenBLAS does not first copy its operands.
_DIRECT_PRODUCT = 10**6
# Row-major codes no wider than this are multiplied as they lie in memory, at twice the speed.
STRIP_WIDTH = 2048
# 127² times this is under 2²⁴, so float32 adds that many products of codes exactly.
_EXACT_ROWS = 1024
# NumPy is slow along rows shorter than this, so narrower tiles are transposed.
_NARROW = 48


def runs(length: int, longest: int) -> list[slice]:
    """Nearly equal slices that cover `length`, none longer than `longest` (or than 1)."""
    count = -(-length // max(longest, 1))
    return [slice(length * k // count, length * (k + 1) // count) for k in range(count)]


def grid(shape: tuple[int, int], height: int, width: int) -> list[Area]:
    return [(rows, columns) for rows in runs(shape[0], height) for columns in runs(shape[1], width)]


def is_column_major(array: Matrix) -> bool:
    return isinstance(array, Columns) or abs(array.strides[0]) <= abs(array.strides[1])


@dataclass(frozen=True)
class View:
    """The rows of `array` at `positions`, or all of them, not yet read."""

    array: Matrix
    positions: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.array if self.positions is None else self.positions), self.array.shape[1]

    @property
    def order(self) -> Literal["C", "F"]:
        """The fastest layout for arrays computed from this one."""
        return "F" if is_column_major(self.array) or self.shape[1] < _NARROW else "C"

    def __getitem__(self, area: Area) -> "View":
        if self.positions is None:
            return View(self.array[area])
        return View(self.array[:, area[1]], self.positions[area[0]])

    def read(self) -> np.ndarray:
        """The values, which may share memory with the user's array."""
        if isinstance(self.array, Columns):
            return self.array.read(self.positions)
        if self.positions is None:
            return self.array
        if self.array.flags.f_contiguous and self.array.flags.aligned:  # or `take` copies it all
            return self.array.T.take(self.positions, axis=1).T
        return self.array[self.positions]

    def cells(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self.array[rows if self.positions is None else self.positions[rows], columns]

    def tiles(self) -> Iterator[tuple[Area, np.ndarray]]:
        """Each tile's place and values. Tiles are long in the direction of memory."""
        n, p = self.shape
        if is_column_major(self.array):
            height = min(max(n, 1), _TILE_CELLS)
        else:
            height = max(_TILE_CELLS // max(p, 1), 1)
        for area in grid(self.shape, height, _TILE_CELLS // height):
            yield area, self[area].read()

    def to_int8(self, code: Callable[[np.ndarray, slice], np.ndarray]) -> np.ndarray:
        """Fill an array by calling `code` with each tile and the columns that it covers."""
        codes = np.empty(self.shape, dtype=np.int8, order=self.order)
        for area, values in self.tiles():
            codes[area] = code(
                np.asfortranarray(values) if self.shape[1] < _NARROW else values, area[1]
            )
        return codes


def exact_cross(codes: np.ndarray, steps: np.ndarray) -> Floats:
    """codesᵀ·steps without rounding, for whole numbers within ±127."""
    (n, p), m = codes.shape, steps.shape[1]
    steps = steps.astype(np.float32, copy=False)
    sums = np.zeros((p, m))
    by_column = is_column_major(codes)
    tallest = min(_EXACT_ROWS if by_column else _EXACT_ROWS // 8, max(n, 1))
    widest = _PRODUCT_CELLS // tallest if by_column else STRIP_WIDTH
    for columns in runs(p, min(widest, max(_DIRECT_PRODUCT // (tallest * max(m, 1)), 32))):
        width = columns.stop - columns.start
        height = min(_PRODUCT_CELLS // width, tallest)
        # BLAS is fastest on small products. A stack of them per call keeps threads off the GIL.
        stack = _PRODUCTS_PER_CALL * max(_PRODUCT_CELLS // (height * width), 1)
        start = 0
        while start < n:
            size = min(height, n - start)
            count = min(stack, (n - start) // size)
            rows = slice(start, start + count * size)
            tiles = codes[rows, columns].astype(np.float32).reshape(count, size, width)
            products = tiles.mT @ steps[rows].reshape(count, size, m)
            exact = np.float32 if count * size <= _EXACT_ROWS else np.float64
            sums[columns] += products.sum(axis=0, dtype=exact)
            start = rows.stop
            del tiles, products  # or two of each would be held at once
    return sums
