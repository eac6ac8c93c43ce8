"""Compiled loops for the screens of large matrices. `compiled` decides when to import them.

Each has a twin in NumPy that gives the same sums, so a result never depends on which of them ran.
Numba's cache watches this file alone: touch it after changing `lanes` or an imported constant.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import float32, int32, uint8, uint64

from .._base.types import Floats
from .codes import MISSING_LEVEL, TIE
from .lanes import (
    CELLS,
    MOST_BITS,
    MOST_CODES,
    OFFSET,
    SHORTS,
    TERMS,
    WEIGHT,
    WORD,
    add_products,
    add_shorts,
    code_run,
    code_words,
    lane_total,
    lowest_bit,
    matches,
    no_products,
    prefetch,
    store_shorts,
)
from .tiles import View, is_column_major, runs

if numba.config.DISABLE_JIT:
    raise ImportError("As plain Python these loops overflow, with an error that quotes cells.")

_TILE_CELLS = 1 << 18
_LINE = 64  # bytes in a cache line, and so the rows that are turned into columns together
# From this many of each, tables of sums repay their making.
_TABLED_LINES, _TABLED_WEIGHTS = 256, 10

# The arguments of the two coding loops.
_CODING = (
    "(Array(float64, 1, 'C', readonly=True), intp, float64[::1], float32[::1], int32, int32, "
    "int8[:, ::1], intp, intp)"
)


def _kernel(signature: str | list[str]) -> Callable[[Callable[..., Any]], Any]:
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
    whole = height - height % CELLS
    for j in range(len(codes)):
        column, coded, origin, factor = values[j * stride :], codes[j, start:], centre[j], scale[j]
        for i in range(0, whole, CELLS):
            prefetch(column, i + 512)
            prefetch(column, i + 520)
            code_run(coded, column, i, origin, factor, top, missing)
        for i in range(whole, height):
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
    p = len(codes)
    whole = 0 if p < CELLS else height - height % _LINE
    words = np.empty((_LINE // 4, p), np.uint32)
    for first in range(0, whole, _LINE):
        for k in range(_LINE // 4):
            rows, word = values[(first + 4 * k) * stride :], words[k]
            for j in range(0, p, CELLS):
                code_words(word, rows, stride, min(j, p - CELLS), centre, scale, top, missing)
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
        whole = len(column) - len(column) % WORD
        for start in range(0, whole if sizes[j] else 0, WORD):
            tied = matches(column, start, TIE)
            while tied and at < end:
                rows[at], at, tied = start + lowest_bit(tied), at + 1, tied & (tied - uint64(1))
        for i in range(whole, len(column)):
            if column[i] == TIE and at < end:
                rows[at], at = i, at + 1


def bracket_words(tile: np.ndarray, low: Floats, high: Floats, words: np.ndarray) -> None:
    """As `narrowed._bracket_words`, for up to `WORD` rows."""
    _add_bracket_bits(*_lines(tile), len(tile), low, high, words)


@_kernel("(Array(f8, 1, 'C', readonly=True), intp, intp, f8[::1], f8[::1], uint64[:, ::1])")
def _add_bracket_bits(
    values: Floats, stride: int, height: int, low: Floats, high: Floats, words: np.ndarray
) -> None:
    present, reaching, above = words[0], words[1], words[2]
    for i in range(height):
        row, bit, nothing = values[i * stride :], uint64(1) << uint64(i), uint64(0)
        for j in range(len(low)):
            own = bit if abs(row[j]) < np.inf else nothing
            present[j] |= own
            reaching[j] |= own if row[j] >= low[j] else nothing
            above[j] |= own if row[j] > high[j] else nothing


def add_to_bins(
    tile: np.ndarray, ranges: Floats, places: np.ndarray, counts: np.ndarray, bins: Floats
) -> None:
    """As `bracket.histogram` with even bins. `places` are the columns' rows in `bins`."""
    _add_to_bins(*_lines(tile), len(tile), ranges, places, counts, bins)


@_kernel(
    "(Array(f8, 1, 'C', readonly=True), intp, intp, f8[:, ::1], i8[::1], i8[:, ::1], f8[:, :, ::1])"
)
def _add_to_bins(
    values: Floats,
    stride: int,
    height: int,
    ranges: Floats,
    places: np.ndarray,
    counts: np.ndarray,
    bins: Floats,
) -> None:
    low, high, start, scale = ranges[0], ranges[1], ranges[2], ranges[3]
    present, below, width = counts[0], counts[1], len(places)
    inside = np.zeros(width + WORD, np.int8)
    for i in range(height):
        row = values[i * stride :]
        for j in range(0, width, 8):
            prefetch(row, 2 * stride + j)
        for j in range(width):
            is_present = abs(row[j]) < np.inf
            present[j] += is_present
            below[j] += is_present & (row[j] < low[j])
            inside[j] = is_present & (row[j] >= low[j]) & (row[j] <= high[j])
        for word in range(0, width, WORD):
            found = matches(inside, word, 1)
            while found:
                j, found = uint64(word + lowest_bit(found)), found & (found - uint64(1))
                k, value = uint64(places[j]), row[j]
                at = uint64(int(min((value / 2 - start[j]) * scale[j], bins.shape[1] - 1)))
                bins[k, at, 0] += 1
                bins[k, at, 1] = min(bins[k, at, 1], value)
                bins[k, at, 2] = max(bins[k, at, 2], value)


def packed_ones(lines: np.ndarray) -> np.ndarray:
    """A bit for each int8 code, the lowest first: whether it is 1. Lines end in whole words."""
    words = np.zeros((len(lines), -(-lines.shape[1] // WORD)), np.uint64)
    _pack_ones(lines, words)
    return words.view(np.uint8)


@_kernel("(int8[:, ::1], uint64[:, ::1])")
def _pack_ones(lines: np.ndarray, words: np.ndarray) -> None:
    for j in range(len(lines)):
        line, packed, whole = lines[j], words[j], lines.shape[1] // WORD
        for k in range(whole):
            packed[k] = matches(line, WORD * k, 1)
        for i in range(WORD * whole, len(line)):
            packed[whole] |= uint64(line[i] == 1) << uint64(i % WORD)


def exact_cross(codes: np.ndarray, steps: np.ndarray) -> Floats:
    """As `tiles.exact_cross`, for codes of a byte each that are stored by column."""
    if len(codes) != len(steps):
        raise ValueError("Codes and weights differ in length. This is a bug in privlm.")
    lines = codes.T.view(np.int8)
    if (lacking := TERMS - len(codes)) > 0:
        lines, steps = np.pad(lines, [(0, 0), (0, lacking)]), np.pad(steps, [(0, lacking), (0, 0)])
    return _cross(lines, len(steps), steps, OFFSET, MOST_CODES)


def cross_of_bits(lines: np.ndarray, steps: np.ndarray) -> Floats:
    """The same for the lines of `packed_ones`."""
    if not 0 <= 8 * lines.shape[1] - len(steps) < WORD or lines.shape[1] % 8:
        raise ValueError("Codes and weights differ in length. This is a bug in privlm.")
    if len(lines) >= _TABLED_LINES and steps.shape[1] >= _TABLED_WEIGHTS:
        parts = [_cross_by_tables(lines, steps[:, some]) for some in runs(steps.shape[1], SHORTS)]
        return parts[0] if len(parts) == 1 else np.hstack(parts)
    return _cross(lines, len(steps) + -len(steps) % TERMS, steps, 0, MOST_BITS)


def _cross_by_tables(lines: np.ndarray, steps: np.ndarray) -> Floats:
    weights, sums = np.zeros((8 * lines.shape[1], SHORTS), np.int16), np.zeros((len(lines), SHORTS))
    weights[: len(steps), : steps.shape[1]] = steps
    _add_by_tables(lines, weights, sums.reshape(-1))
    return sums[:, : steps.shape[1]]


@_kernel("(Array(uint8, 2, 'C', readonly=True), int16[:, ::1], float64[::1])")
def _add_by_tables(lines: np.ndarray, steps: np.ndarray, sums: Floats) -> None:
    """Each byte of a line looks up the sums of the eight rows' weights that it picks."""
    tables, recent = np.zeros(8 * 256 * SHORTS, np.int16), np.zeros(len(sums), np.int16)
    for word in range(0, lines.shape[1], 8):
        for row in range(WORD):
            weights = add_shorts(no_products(), steps, (8 * word + row) * SHORTS)
            table, bit = row // 8 * 256, 1 << row % 8
            for without in range(table, table + bit):
                found = add_shorts(weights, tables, without * SHORTS)
                store_shorts(found, tables, (without + bit) * SHORTS)
        for j in range(len(lines)):
            found = add_shorts(no_products(), recent, j * SHORTS)
            for byte in range(8):
                picked = lines[j, uint64(word + byte)]
                found = add_shorts(found, tables, (256 * byte + picked) * SHORTS)
            store_shorts(found, recent, j * SHORTS)
        if word % 32 == 24 or word + 8 == lines.shape[1]:  # 256 rows' weights fit in int16.
            for k in range(len(sums)):
                sums[k], recent[k] = sums[k] + recent[k], 0


def _cross(lines: np.ndarray, length: int, steps: np.ndarray, offset: int, most: int) -> Floats:
    """The last run of codes ends at `length`. Where it repeats some, their weights are zero."""
    spare = -length % TERMS
    weights, last = np.zeros((steps.shape[1], length + spare), WEIGHT), length + spare - TERMS
    weights[:, :last] = steps[:last].T
    weights[:, last + spare : len(steps) + spare] = steps[last:].T
    sums = np.zeros((len(lines), len(weights)))
    _add_cross(lines, length, weights, offset, most, sums)
    return sums


@_kernel(
    [
        f"(Array({kind}, 2, 'C', readonly=True), intp, {WEIGHT.__name__}[:, ::1], intp, intp, "
        "float64[:, ::1])"
        for kind in ("int8", "uint8")
    ]
)
def _add_cross(
    lines: np.ndarray, length: int, steps: np.ndarray, offset: int, most: int, sums: Floats
) -> None:
    """Four columns by two weights at a time. Past the last of either, that one is repeated."""
    p, (m, n) = len(lines), steps.shape
    for k in range(m if offset else 0):
        sums[:, k] = -offset * steps[k].sum()
    for j in range(0, p, 4):
        a, b = lines[j], lines[min(j + 1, p - 1)]
        c, d = lines[min(j + 2, p - 1)], lines[min(j + 3, p - 1)]
        for k in range(0, m, 2):
            u, v = steps[k], steps[min(k + 1, m - 1)]
            for start in range(0, n, most):
                au = bu = cu = du = av = bv = cv = dv = no_products()
                for i in range(start, min(start + most, n), TERMS):
                    h = min(i, length - TERMS)
                    for part in range(0, 4 * TERMS, _LINE):
                        prefetch(a, 4 * (len(a) + i) + part)
                    au, av = add_products(au, a, h, u, i), add_products(av, a, h, v, i)
                    bu, bv = add_products(bu, b, h, u, i), add_products(bv, b, h, v, i)
                    cu, cv = add_products(cu, c, h, u, i), add_products(cv, c, h, v, i)
                    du, dv = add_products(du, d, h, u, i), add_products(dv, d, h, v, i)
                for at, lanes in enumerate((au, av, bu, bv, cu, cv, du, dv)):
                    if j + at // 2 < p and k + at % 2 < m:
                        sums[j + at // 2, k + at % 2] += lane_total(lanes, a)
