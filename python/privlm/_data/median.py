"""The exact median code of whole columns in memory, from about one read of them.

Selecting each median directly costs several times more than the rest of a screen. Instead each
column is mapped to int8 levels by a function that never decreases. So a cell on a lower level than
the median's is below the median, and one on a higher level is above it. Only the few cells on the
median's own level are compared as floats. A sample shapes the map, and affects nothing but speed.
"""

from typing import Final

import numpy as np

from . import compiled
from .codes import MISSING_LEVEL, TIE, as_float, mark_missing, median_rank, sides, surely_finite
from .tiles import View

_FLOAT32 = np.finfo(np.float32)


def median_codes(strip: View) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray] | None]:
    """Signs of x − median as int8, and the rows and columns of the ties if they are few.

    Ties are coded 0 when they are listed, and `TIE` when they are not.
    """
    p, levels = strip.shape[1], _levels(strip)
    is_compiled = compiled.kernels and levels.flags.f_contiguous
    codes, rank, sizes = (compiled.kernels.around_middle if is_compiled else around_middle)(levels)
    all_tied = _all_tied(strip, codes, sizes)
    if is_compiled:
        rows, columns = compiled.kernels.tied_cells(codes, sizes * ~all_tied)
    else:
        rows, columns = _cells(codes == TIE, ~all_tied)
    values = as_float(strip.cells(rows, columns))
    # Twice as fast as `np.lexsort`, since short integers are sorted by counting.
    order = values.argsort()
    ranked = values[order[columns.astype(np.min_scalar_type(p))[order].argsort(kind="stable")]]
    sizes = np.bincount(columns, minlength=p)
    signs, tied = sides(values, ranked[(sizes.cumsum() - sizes + rank)[columns]])

    listed = np.flatnonzero(tied)
    if not all_tied.any() and listed.size <= few_cells(strip.shape):
        codes[rows, columns] = signs
        return codes, (rows[listed], columns[listed])
    codes[rows, columns] = signs + TIE * tied
    return codes, None


def around_middle(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Signs of each level less the median's, with `TIE` on that level. Takes the array over.

    Also, for each column, the median's rank among the cells on its level, and their number.
    """
    n, p = levels.shape
    found = levels != MISSING_LEVEL if levels.max(initial=0) == MISSING_LEVEL else None
    rank = median_rank(np.full(p, n) if found is None else count_true(found))
    level, below = _bisect(levels, rank)
    codes = (levels >= level).view(np.int8)
    codes *= 3  # From −1 below to `TIE` on the level, and back to 1 above it.
    codes -= (levels > level).view(np.int8)
    codes -= 1
    if found is not None:
        codes *= found.view(np.int8)
    return codes, rank - below, count_true(codes == TIE)


def few_cells(shape: tuple[int, int]) -> int:
    """So few cells that handling them one by one is cheaper than another look at all."""
    n, p = shape
    return p * (4 + n // 128)


def sample_bracket(rows: np.ndarray) -> np.ndarray:
    """Three finite values for each column: the median of `rows`, between likely limits for all."""
    if not len(rows):
        return np.zeros((3, rows.shape[1]))
    sample = np.array(mark_missing(as_float(rows)), order="F")
    sample.sort(axis=0)
    last = np.maximum(count_true(np.isfinite(sample)) - 1, 0)
    reach = sample_reach(last + 1)
    ranks = (np.array([0.5 - reach, np.full(len(last), 0.5), 0.5 + reach]) * last).astype(np.intp)
    return np.nan_to_num(np.take_along_axis(sample, ranks, axis=0))


def sample_reach(size: int | np.ndarray) -> np.ndarray:
    """Four standard errors of the median's rank in a sample, as a share of the rows."""
    return np.asarray(np.minimum(2 / np.sqrt(size), 0.5))


def _sample_step(n: int) -> int:
    """Sorting costs far more for each cell than the rest does, so the sample is small."""
    return -(-n // min(max(n // 128, 64), 1024))


def _levels(strip: View) -> np.ndarray:
    """Spreads the middle of each column over nearly all the levels under `MISSING_LEVEL`."""
    low, centre, high = sample_bracket(strip[:: _sample_step(strip.shape[0]), :].read())
    # With a finite centre and a finite, positive scale, no finite value can become NaN.
    scale = 120 / np.abs(np.maximum(high - centre, centre - low))
    scale = scale.clip(_FLOAT32.tiny, _FLOAT32.max).astype(np.float32)
    if compiled.kernels:
        return compiled.kernels.quantized(strip, centre, scale, MISSING_LEVEL - 1, MISSING_LEVEL)

    def level(values: np.ndarray, columns: slice) -> np.ndarray:
        values = as_float(values)
        scaled = np.subtract(values, centre[columns], out=np.empty_like(values, dtype=np.float32))
        complete = surely_finite(scaled)
        scaled *= scale[columns]
        levels = scaled.clip(-127, MISSING_LEVEL - 1, out=scaled).astype(np.int8)
        if not complete:
            levels[~np.isfinite(values)] = MISSING_LEVEL
        return levels

    return strip.to_int8(level)


def _bisect(levels: np.ndarray, rank: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level of the cell at `rank` in each column, and the number of cells under that level."""
    level, under = np.full(len(rank), -128), np.zeros(len(rank), dtype=np.int64)
    mask = np.empty_like(levels, dtype=bool)
    for step in (128, 64, 32, 16, 8, 4, 2, 1):
        count = count_true(np.less(levels, (level + step).astype(np.int8), out=mask))
        level, under = np.where(count <= rank, (level + step, count), (level, under))
    return level.astype(np.int8), under


def _all_tied(strip: View, codes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Columns whose undecided cells are known to be equal, which spares sorting discrete data."""
    n, p = strip.shape
    if sizes.sum() <= few_cells(strip.shape):
        return np.zeros(p, dtype=bool)
    step, undecided = _sample_step(n), codes == TIE
    example = as_float(strip.cells(undecided[::step].argmax(axis=0) * step, np.arange(p)))
    differs = strip.to_int8(lambda values, columns: as_float(values) != example[columns])
    return ~(differs.view(bool) & undecided).any(axis=0) & (sizes > few_cells(strip.shape) // p)


def _cells(mask: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, ...]:
    """Rows and columns of the true cells in the chosen columns, faster than `np.nonzero`."""
    if not chosen.all():
        mask = mask.view(np.int8) * chosen.view(np.int8)
    order: Final = "F" if mask.flags.f_contiguous else "C"
    return np.unravel_index(np.flatnonzero(mask.ravel(order).view(bool)), mask.shape, order=order)


def count_true(mask: np.ndarray) -> np.ndarray:
    """True cells per column. Adding bits or bytes is several times faster than a plain sum."""
    if mask.flags.f_contiguous:
        return np.bitwise_count(np.packbits(mask.T, axis=1)).sum(axis=1, dtype=np.int64)
    groups, spare = divmod(len(mask), 128)
    cells = mask.view(np.uint8)
    partial = cells[spare:].reshape(128, groups, mask.shape[1]).sum(axis=0, dtype=np.uint8)
    return partial.sum(axis=0, dtype=np.int64) + cells[:spare].sum(axis=0, dtype=np.uint8)
