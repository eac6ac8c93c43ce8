"""The columns beside the response, and the rows that the model leaves out."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._base.types import RESPONSE, Floats
from .blocks import Blocks
from .codes import mark_missing
from .dense import plain
from .lazy import compute
from .products import product
from .rows import BlockFunction, Rows


def with_sides(y: Any, family: str, offset: Any = 0.0, weight: Any = 1.0, kept: Any = 1.0) -> Any:
    """The columns RESPONSE, OFFSET and WEIGHT, with no response where the row cannot be used.

    `kept` is 1 for the rows to keep. Each row is treated on its own, lazily if y is a Dask array.
    """
    others = (offset, weight, kept)
    if not _is_lazy(y):
        return _sides(family, y, *(compute(each)[0] if _is_lazy(each) else each for each in others))
    import dask.array as da

    def aligned(values: Any) -> Any:
        if _is_lazy(values):
            return values.rechunk(y.chunks)
        return da.from_array(plain(values), y.chunks, name=False) if np.ndim(values) else values

    return da.map_blocks(
        partial(_sides, family),
        y,
        *map(aligned, others),
        new_axis=1,
        chunks=(y.chunks[0], (3,)),
        meta=np.empty((0, 0)),
    )


def _is_lazy(values: Any) -> bool:
    return hasattr(values, "dask")


def _sides(family: str, *columns: Any) -> Floats:
    with np.errstate(all="ignore"):
        y, offset, weight, kept = (mark_missing(plain(c).astype(np.float64)) for c in columns)
        usable = (kept == 1) & (weight > 0) & ~np.isnan(offset)
        if family == "binomial":
            usable = usable & ((y == 0) | (y == 1))
        elif family == "poisson":
            usable = usable & (y >= 0)
    return np.array(np.broadcast_arrays(np.where(usable, y, np.nan), offset, weight)).T


class MaskedRows(Rows):
    """Shows `total` nothing of a row without a response, so that it affects no rough scale."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        self.n, self.p = rows.n, rows.p

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._rows.total(lambda block: block_sum(_masked(block)), [*columns, RESPONSE])

    def blocks(self, columns: Sequence[int]) -> Blocks | None:
        blocks = self._rows.blocks([*columns, RESPONSE])
        return blocks and blocks.mapped(_masked)

    def sample(self, size: int, seed: int) -> Rows:
        return MaskedRows(self._rows.sample(size, seed))

    def clipped_cross(self, *arguments: Any, **options: Any) -> Floats:
        return self._rows.clipped_cross(*arguments, **options)

    def screen(self, *arguments: Any, **options: Any) -> Floats:
        return self._rows.screen(*arguments, **options)

    def sides(self, *arguments: Any, **options: Any) -> Floats:
        return self._rows.sides(*arguments, **options)

    def split(self, sizes: Sequence[int], seed: int) -> list[Rows]:
        return [MaskedRows(piece) for piece in self._rows.split(sizes, seed)]


def _masked(block: Floats) -> Floats:
    absent, block = np.isnan(block[:, -1]), block[:, :-1]
    if absent.any():
        block = block.copy(order="F")
        block[absent] = np.nan
        block.flags.writeable = False
    return block


class ResidualRows(Rows):
    """No predictors, and as the response what some of them leave unexplained, row by row."""

    def __init__(self, rows: Rows, columns: Sequence[int], slopes: Floats) -> None:
        self._rows, self._columns, self._slopes = rows, list(columns), slopes
        self.n, self.p, self.clustered = rows.n, 0, rows.clustered

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        shown = self._shown(columns)
        return self._rows.total(lambda block: block_sum(shown(block)), [*columns, *self._columns])

    def blocks(self, columns: Sequence[int]) -> Blocks | None:
        blocks = self._rows.blocks([*columns, *self._columns])
        return blocks and blocks.mapped(self._shown(columns))

    def _shown(self, columns: Sequence[int]) -> BlockFunction:
        return partial(_residuals, np.array([j == RESPONSE for j in columns], bool), self._slopes)

    def sample(self, size: int, seed: int) -> Rows:
        return ResidualRows(self._rows.sample(size, seed), self._columns, self._slopes)

    def single_rows(self) -> Rows:
        return ResidualRows(self._rows.single_rows(), self._columns, self._slopes)

    def clipped_cross(self, *arguments: Any, **options: Any) -> Floats:
        raise RuntimeError("Residuals have no predictors. This is a bug in privlm.")

    screen = sides = clipped_cross

    def split(self, sizes: Sequence[int], seed: int) -> list[Rows]:
        pieces = self._rows.split(sizes, seed)
        return [ResidualRows(piece, self._columns, self._slopes) for piece in pieces]


def _residuals(is_response: np.ndarray, slopes: Floats, block: Floats) -> Floats:
    width = len(is_response)
    shown = block[:, :width].copy(order="F")
    shown[:, is_response] -= product(block[:, width:], slopes[:, None])
    shown = mark_missing(shown)
    shown.flags.writeable = False
    return shown
