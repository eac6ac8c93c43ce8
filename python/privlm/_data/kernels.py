"""Compiled loops for the screens of large matrices. `compiled` decides when to import them.

Each has a twin in NumPy that gives the same sums, so a result never depends on which of them ran.
Numba's cache watches this file alone: touch it after changing `lanes` or an imported constant.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import float32, int32, uint8

from .._base.types import Floats
from .codes import MISSING_LEVEL, TIE
from .lanes import TERMS, add_products, lane_total, no_products
from .tiles import View, is_column_major, runs

if numba.config.DISABLE_JIT:
    raise ImportError("As plain Python these loops overflow, with an error that quotes cells.")

_TILE_CELLS = 1 << 18
_LINE = 64  # bytes in a cache line, and so the rows that are turned into columns together
_FEW = 64  # codes that are checked at once for a tie
_EXACT_ROWS = 1 << 17  # 127² times this is under 2³¹

# The arguments of the two coding loops.
_CODING = (
    "(Array(float64, 1, 'C', readonly=True), intp, float64[::1], float32[::1], int32, int32, "
    "int8[:, ::1], intp, intp)"
)


def _kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compiled at import, so that nothing can fail later."""

    def compiled(loop: Callable[..., Any]) -> Any:
        try:
            return numba.njit(signature, nogil=True, cache=True)(loop)
        except Exception:  # The cache is corrupt, or no folder can take it.
            return numba.njit(signature, nogil=True)(loop)

    return compiled


def quantized(
    view: View, centre: Any, scale: Any, top: int, missing: int, room: np.ndarray | None = None
) -> np.ndarray:
    """(x − centre)·scale in float32, rounded to an int8 from −127 to `top`, stored by column."""
    n, p = view.shape
    codes = np.empty((p, n), np.int8) if room is None else room.reshape(p, n)
    centre, scale = np.full(p, centre, np.float64), np.full(p, scale, np.float32)
    if by_column := is_column_major(view.array):
        loop, height = _from_columns, min(max(n, 1), _TILE_CELLS)
    else:
        loop, height = _from_rows, _LINE * (1 + _TILE_CELLS // (_LINE * max(p, 1)))
    for start in range(0, n, height):
        for columns in runs(p, _TILE_CELLS // height if by_column else p):
            tile = view[start : start + height, columns].read()
            values, stride = _lines(tile.T if by_column else tile)
            given = centre[columns], scale[columns], top, missing
            loop(values, stride, *given, codes[columns], start, len(tile))
    return codes.T


def _lines(tile: np.ndarray) -> tuple[Floats, int]:
    """The memory that a tile's lines span, and their distance. Loops vectorize only on this."""
    is_in_order = tile.flags.aligned and tile.strides[0] >= 0 and tile.strides[1] == 8
    if tile.dtype != np.float64 or not is_in_order:
        tile = np.array(tile, np.float64, order="C")
    stride = tile.strides[0] // 8
    span = (len(tile) - 1) * stride + tile.shape[1]
    return np.lib.stride_tricks.as_strided(tile, (span,), (8,), writeable=False), stride


@numba.njit(inline="always")
def _level(value: float, centre: float, scale: float, top: int, missing: int) -> int:
    scaled = min(max(float32(value - centre) * scale, float32(-127)), float32(top))
    return int32(np.rint(scaled)) if abs(value) < np.inf else missing


@_kernel(_CODING)
def _from_columns(
    values: Floats,
    stride: int,
    centre: Floats,
    scale: Floats,
    top: int,
    missing: int,
    codes: np.ndarray,
    start: int,
    height: int,
) -> None:
    for j in range(len(codes)):
        column, coded, origin, factor = values[j * stride :], codes[j, start:], centre[j], scale[j]
        for i in range(height):
            coded[i] = _level(column[i], origin, factor, top, missing)


@_kernel(_CODING)
def _from_rows(
    values: Floats,
    stride: int,
    centre: Floats,
    scale: Floats,
    top: int,
    missing: int,
    codes: np.ndarray,
    start: int,
    height: int,
) -> None:
    """Four rows' codes share a word, since words are quicker to transpose than bytes."""
    p, whole = len(codes), height - height % _LINE
    words = np.empty((_LINE // 4, p), np.uint32)
    for first in range(0, whole, _LINE):
        for k in range(_LINE // 4):
            a = values[(first + 4 * k) * stride :]
            b, c, d, word = a[stride:], a[2 * stride :], a[3 * stride :], words[k]
            for j in range(p):
                word[j] = (
                    _level(a[j], centre[j], scale[j], top, missing) & 255
                    | (_level(b[j], centre[j], scale[j], top, missing) & 255) << 8
                    | (_level(c[j], centre[j], scale[j], top, missing) & 255) << 16
                    | (_level(d[j], centre[j], scale[j], top, missing) & 255) << 24
                )
        for j in range(p):
            coded = codes[j, start + first :]
            for k in range(_LINE // 4):
                four = words[k, j]
                for byte in range(4):
                    coded[4 * k + byte] = four >> 8 * byte
    for i in range(whole, height):
        for j in range(p):
            codes[j, start + i] = _level(values[i * stride + j], centre[j], scale[j], top, missing)


@numba.njit(inline="always")
def _count_under(levels: np.ndarray, bound: int) -> int:
    """Counting in bytes is quickest, so it goes by runs that cannot overflow one."""
    count, limit, whole = 0, np.int8(bound), len(levels) - len(levels) % 128
    for start in range(0, whole, 128):
        part, some = levels[start:], uint8(0)
        for i in range(128):
            some = uint8(some + (part[i] < limit))
        count += some
    for i in range(whole, len(levels)):
        count += levels[i] < limit
    return count


def around_middle(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `median.around_middle`, for levels that are stored by column."""
    ranks, sizes = np.empty((2, levels.shape[1]), np.int64)
    _around_middle(levels.T, ranks, sizes)
    return levels, ranks, sizes


@_kernel("(int8[:, ::1], int64[::1], int64[::1])")
def _around_middle(levels: np.ndarray, ranks: np.ndarray, sizes: np.ndarray) -> None:
    for j in range(len(levels)):
        column = levels[j]  # Iterating would hide that it is contiguous, at five times the cost.
        upto = _count_under(column, MISSING_LEVEL)
        rank, level, under = max(upto - 1, 0) // 2, -128, 0
        for step in (128, 64, 32, 16, 8, 4, 2, 1):
            count = _count_under(column, level + step)
            if count <= rank:
                level, under = level + step, count
            else:
                upto = count
        ranks[j], sizes[j], middle = rank - under, upto - under, np.int8(level)
        for i in range(len(column)):
            side = TIE if column[i] == middle else 1 if column[i] > middle else -1
            column[i] = 0 if column[i] == MISSING_LEVEL else side


def tied_cells(codes: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the first `sizes` codes of `TIE` in each column."""
    rows = np.zeros(sizes.sum(), np.int64)
    _list_ties(codes.T, sizes, rows)
    return rows, np.arange(len(sizes)).repeat(sizes)


@_kernel("(int8[:, ::1], int64[::1], int64[::1])")
def _list_ties(codes: np.ndarray, sizes: np.ndarray, rows: np.ndarray) -> None:
    end = 0
    for j in range(len(codes)):
        column, at, end = codes[j], end, end + sizes[j]
        for start in range(0, len(column) if sizes[j] else 0, _FEW):
            part, seen = column[start:], uint8(len(column) - start < _FEW)
            if not seen:
                for i in range(_FEW):
                    seen = uint8(seen | (part[i] == TIE))
            for i in range(min(_FEW, len(part)) if seen else 0):
                if part[i] == TIE and at < end:
                    rows[at] = start + i
                    at += 1


def exact_cross(codes: np.ndarray, steps: np.ndarray) -> Floats:
    """As `tiles.exact_cross`, for codes of a byte each that are stored by column."""
    if len(codes) != len(steps):
        raise ValueError("Codes and weights differ in length. This is a bug in privlm.")
    sums = np.zeros((codes.shape[1], steps.shape[1]))
    _add_cross(codes.T.view(np.int8), np.require(steps.T, np.int16, ["C", "A", "W"]), sums)
    return sums


@_kernel("(Array(int8, 2, 'C', readonly=True), int16[:, ::1], float64[:, ::1])")
def _add_cross(codes: np.ndarray, steps: np.ndarray, sums: Floats) -> None:
    """Four columns by two weights at a time. Past the last of either, that one is repeated."""
    (p, n), m = codes.shape, len(steps)
    whole = n - n % TERMS
    for j in range(0, p, 4):
        a, b = codes[j], codes[min(j + 1, p - 1)]
        c, d = codes[min(j + 2, p - 1)], codes[min(j + 3, p - 1)]
        for k in range(0, m, 2):
            u, v = steps[k], steps[min(k + 1, m - 1)]
            for start in range(0, whole, _EXACT_ROWS):
                au = bu = cu = du = av = bv = cv = dv = no_products()
                for i in range(start, min(start + _EXACT_ROWS, whole), TERMS):
                    au, av = add_products(au, a, u, i), add_products(av, a, v, i)
                    bu, bv = add_products(bu, b, u, i), add_products(bv, b, v, i)
                    cu, cv = add_products(cu, c, u, i), add_products(cv, c, v, i)
                    du, dv = add_products(du, d, u, i), add_products(dv, d, v, i)
                for at, lanes in enumerate((au, av, bu, bv, cu, cv, du, dv)):
                    if j + at // 2 < p and k + at % 2 < m:
                        sums[j + at // 2, k + at % 2] += lane_total(lanes)
    for j in range(p):
        for k in range(m):
            for i in range(whole, n):
                sums[j, k] += codes[j, i] * steps[k, i]
