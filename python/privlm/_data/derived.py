"""What units and chains share: rows that are worked out from stored ones, as they are needed."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from .._base.types import RESPONSE, Floats
from .blocks import Blocks
from .codes import mark_missing
from .dense import DenseRows
from .rows import BlockFunction, Rows
from .split import positions_of_pieces, sampled_positions
from .threads import reading
from .tiles import runs

# With the pairwise sums of `Blocks.total`, short enough for `summation_depth`.
BLOCK_ROWS = 16384
# Screening works out this many cells at a time, and keeps them all if they are this few.
_STRIP_CELLS, _KEPT_CELLS = 1 << 22, 1 << 25


def grouped(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of codes from 0 up, each code's in their own order; and how many each has."""
    # Transposing a sparse matrix is a counting sort, several times faster than `np.argsort`.
    n, rows = len(codes), np.maximum(codes + 1, 0)
    shape = int(rows.max(initial=0)) + 1, n
    by_code = csc_array((np.ones(n, bool), rows, np.arange(n + 1)), shape).tocsr()
    return by_code.indices[by_code.indptr[1] :], np.diff(by_code.indptr[1:])


class Latest:
    """Keeps what was built for the latest columns, since a solver asks for the same many times."""

    def __init__(self) -> None:
        self._kept: dict[tuple[int, ...], Any] = {}

    def get(self, columns: Sequence[int], build: Callable[[list[int]], Any]) -> Any:
        key, kept = tuple(map(int, columns)), self._kept
        if key not in kept:
            kept = self._kept = {}  # Freed first, to halve the peak.
            with reading():
                kept[key] = build(list(key))
        return kept[key]


class RegroupedRows(Rows):
    """Rows whose blocks are dear to work out, so that `total` keeps those of the latest columns.

    `blocks` gives each away, since its caller keeps them in a form of its own.
    """

    def __init__(self) -> None:
        self._worked_out = Latest()

    @abstractmethod
    def _blocks(self, columns: Sequence[int]) -> Blocks: ...

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._through_kept(columns, keep=True).total(block_sum)

    def blocks(self, columns: Sequence[int]) -> Blocks:
        return self._through_kept(columns, keep=False)

    def _through_kept(self, columns: Sequence[int], keep: bool) -> Blocks:
        kept: dict[int, Floats] = self._worked_out.get(columns, lambda _: {})
        fresh = self._blocks(columns)

        def read(number: int) -> Floats:
            block = kept.pop(number) if number in kept else fresh.read(fresh.places[number])
            return kept.setdefault(number, block) if keep else block

        return Blocks(read, range(len(fresh.places)), fresh.cells, derived=True)


class ComputedRows(Rows):
    """`compute` gives any columns, each the same whichever others are asked for with it."""

    def __init__(self, n: int, p: int, compute: Callable[[list[int]], Floats]) -> None:
        self.n, self.p = n, p
        self._compute = compute
        self._kept: dict[int, Floats] = {}
        self._strips: dict[int, DenseRows] = {}

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        return self.blocks(columns).total(block_sum)

    def blocks(self, columns: Sequence[int]) -> Blocks:
        places = runs(self.n, BLOCK_ROWS) or [slice(0, 0)]
        return Blocks(partial(_block, self._columns(columns)), places, self.n * len(columns))

    def sample(self, size: int, seed: int) -> Rows:
        positions = sampled_positions(self.n, size, seed)
        return ComputedRows(size, self.p, lambda js: _block(self._columns(js), positions))

    def clipped_cross(self, limit: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        lookup = self._lookup(weights, columns)
        return np.concatenate(
            [strip.clipped_cross(limit, lookup, [RESPONSE]) for strip in self._each_strip()]
        )

    def screen(self, width: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        lookup = self._lookup(weights, columns)
        return np.concatenate(
            [strip.screen(width, lookup, [RESPONSE]) for strip in self._each_strip()]
        )

    def sides(self, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        lookup = self._lookup(weights, columns)
        return np.concatenate([strip.sides(lookup, [RESPONSE]) for strip in self._each_strip()])

    def split(self, sizes: Sequence[int], seed: int) -> list[Rows]:
        return [
            ComputedRows(len(piece), self.p, partial(self._values_at, piece))
            for piece in positions_of_pieces(self.n, sizes, seed)
        ]

    def _columns(self, columns: Sequence[int]) -> list[Floats]:
        """Those that were asked for last are kept, since a solver asks for them many times."""
        kept = self._kept
        if absent := [int(j) for j in dict.fromkeys(columns) if j not in kept]:
            kept = self._kept = {j: kept[j] for j in columns if j in kept}
            self._kept = kept = kept | dict(zip(absent, self._values(absent).T, strict=True))
        return [kept[j] for j in columns]

    def _values_at(self, positions: np.ndarray, columns: list[int]) -> Floats:
        return self._compute(columns)[positions]

    def _values(self, columns: list[int]) -> Floats:
        with reading():
            return np.asfortranarray(mark_missing(self._compute(columns)))

    def _lookup(self, weights: BlockFunction, columns: Sequence[int]) -> BlockFunction:
        """The same weights, for a strip, whose response numbers its rows."""
        block = _block(self._columns(columns), slice(0, self.n))
        block.flags.writeable = False
        with reading():
            values = weights(block)
        return lambda numbers: values[numbers[:, 0].astype(np.intp)]

    def _each_strip(self) -> Iterable[DenseRows]:
        for span in runs(self.p, _STRIP_CELLS // max(self.n, 1)):
            strip = self._strips.get(span.start)
            if strip is None:
                values = self._values(list(range(span.start, span.stop)))
                strip = DenseRows(np.arange(self.n), values, capacity=0)
            if self.n * self.p <= _KEPT_CELLS:
                self._strips[span.start] = strip
            yield strip


def _block(columns: list[Floats], rows: slice | np.ndarray) -> Floats:
    if not columns:
        return np.empty((rows.stop - rows.start if isinstance(rows, slice) else len(rows), 0))
    return np.array([column[rows] for column in columns]).T
