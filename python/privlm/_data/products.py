"""Products in which a row's result has the same bits wherever the row lies in its block.

A unit's number of rows shifts the rows after it, and BLAS rounds a block's last rows otherwise than
the rest. Where terms cancel, that error can be all of another unit's residual, and no allowance
covers it. So BLAS sees only tiles of one shape, and only if it is found to treat their rows alike.
"""

from functools import cache

import numpy as np

from .._base.types import Floats
from .threads import blas_threads

# A multiple of the number of rows that any known kernel takes at once.
_TILE = 768
# Two orders of addition differ on about half of random rows, so this many seldom miss one.
_TRIALS = 24
_NARROW = 36  # columns, for which a tile's product is small enough for BLAS's direct kernels


def product(rows: Floats, matrix: Floats) -> Floats:
    """rows·matrix, stored by column, along which NumPy is fastest. Call it within `reading`."""
    if matrix.ndim == 1:
        return product(rows, matrix[:, None])[:, 0]
    by = _by_tiles if _tiles_are_even(*matrix.shape, blas_threads()) else _term_by_term
    return by(np.asfortranarray(rows), np.ascontiguousarray(matrix.T)).T


def outer_sum(rows: Floats, factors: Floats) -> Floats:
    """Σ factor·rr' over the rows. On narrow ones BLAS is twice as fast by tiles."""
    (n, size), scaled = rows.shape, rows * factors[:, None]
    whole = 0 if size > _NARROW else n - n % _TILE
    left, right = (
        each.T[:, :whole].reshape(size, whole // _TILE, _TILE).swapaxes(0, 1)
        for each in (scaled, rows)
    )
    return (left @ right.mT).sum(axis=0) + scaled[whole:].T @ rows[whole:]


def row_squares(vectors: Floats) -> Floats:
    if len(vectors) == 1:  # NumPy would add a lone row's terms in another order.
        return row_squares(vectors.repeat(2, axis=0))[:1]
    vectors = np.asfortranarray(vectors)
    return np.einsum("ij,ij->i", vectors, vectors)


def _by_tiles(rows: Floats, transposed: Floats) -> Floats:
    (n, size), width = rows.shape, len(transposed)
    count, left = divmod(n, _TILE)
    whole = n - left
    result = np.empty((width, n))
    tiles = rows.T[:, :whole].reshape(size, count, _TILE).swapaxes(0, 1)
    np.matmul(transposed, tiles, out=result[:, :whole].reshape(width, count, _TILE).swapaxes(0, 1))
    if left:
        last = np.zeros((size, _TILE))
        last[:, :left] = rows.T[:, whole:]
        result[:, whole:] = (transposed @ last)[:, :left]
    return result


def _term_by_term(rows: Floats, transposed: Floats) -> Floats:
    result = np.zeros((len(transposed), len(rows)))
    for column, factors in zip(rows.T, transposed.T, strict=True):
        result += factors[:, None] * column
    return result


@cache
def _tiles_are_even(size: int, width: int, _threads: tuple[int, ...]) -> bool:
    """Whether copies of one row all get one result, in a whole tile and in a padded one.

    Threads may divide a tile unevenly, so the answer is kept for each number of them.
    """
    rng = np.random.default_rng(0)
    transposed, copies = rng.normal(size=(width, size)), np.empty((size, 2 * _TILE - 1))
    # Each of a result's entries is a trial.
    for row in rng.normal(size=(-(-_TRIALS // max(width, 1)), size)):
        copies[:] = row[:, None]
        result = _by_tiles(copies.T, transposed)
        if (result != result[:, :1]).any():
            return False
    return True
