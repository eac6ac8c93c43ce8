"""Reading and multiplying parts of a NumPy array in pieces that fit the CPU cache."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._base.types import Floats
from . import compiled
from .columns import Columns, Matrix

# Rows, then columns.
Area = tuple[slice, slice]

_TILE_CELLS = 1 << 17
_PRODUCT_CELLS = 1 << 19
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

    def to_int8(
        self, code: Callable[[np.ndarray, slice], np.ndarray], room: np.ndarray | None = None
    ) -> np.ndarray:
        """Fill an array, or flat `room`, by calling `code` with each tile and its columns."""
        room = np.empty(math.prod(self.shape), np.int8) if room is None else room
        codes = room.reshape(self.shape, order=self.order)
        for area, values in self.tiles():
            codes[area] = code(
                np.asfortranarray(values) if self.shape[1] < _NARROW else values, area[1]
            )
        return codes


def exact_cross(codes: np.ndarray, steps: np.ndarray) -> Floats:
    """codesᵀ·steps without rounding, for whole numbers within ±127."""
    if compiled.kernels and codes.flags.f_contiguous:
        return compiled.kernels.exact_cross(codes, steps)
    (n, p), m = codes.shape, steps.shape[1]
    steps, sums = steps.astype(np.float32, copy=False), np.zeros((p, m))
    by_column = is_column_major(codes)
    # Each call is on many cells, since threads queue for the GIL between calls.
    widest = max(_PRODUCT_CELLS // max(n, 1), _NARROW) if by_column else STRIP_WIDTH
    scratch = np.empty(min(n * p, _PRODUCT_CELLS), np.float32)
    for columns in runs(p, widest):
        width = columns.stop - columns.start
        tallest = min(_PRODUCT_CELLS // width, n)
        direct = _DIRECT_PRODUCT // (width * max(m, 1))
        height = min(tallest, _EXACT_ROWS, direct if direct >= _NARROW else n)
        for rows, count in _stacks(n, height, tallest):
            part = codes[rows, columns]
            tiles = scratch[: part.size].reshape(part.shape, order="F" if by_column else "C")
            tiles[...] = part
            shape = count, len(part) // count
            products = tiles.reshape(*shape, width).mT @ steps[rows].reshape(*shape, m)
            exact = np.float32 if len(part) <= _EXACT_ROWS else np.float64
            sums[columns] += products.sum(axis=0, dtype=exact) if count > 1 else products[0]
    return sums


def _stacks(n: int, height: int, tallest: int) -> Iterator[tuple[slice, int]]:
    """Runs of at most `tallest` rows, each with its number of equal tiles of at most `height`."""
    for rows in runs(n, tallest):
        length = rows.stop - rows.start
        count = -(-length // height)
        middle = rows.stop - length % count
        yield slice(rows.start, middle), count
        if middle < rows.stop:
            yield slice(middle, rows.stop), rows.stop - middle
