"""What units and chains share: rows that are worked out from stored ones, as they are needed."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._base.types import RESPONSE, Floats
from .codes import mark_missing
from .dense import DenseRows
from .rows import BlockFunction, Rows
from .split import positions_of_pieces
from .threads import quiet_map, reading
from .tiles import runs

# With the pairwise sums of `sum_blocks`, short enough for `summation_depth`.
BLOCK_ROWS = 16384
# Screening works out this many cells at a time, and keeps them all if they are this few.
_STRIP_CELLS, _KEPT_CELLS = 1 << 22, 1 << 25


def sum_blocks(
    block_sum: BlockFunction, read: Callable[[Any], Floats], places: Sequence[Any], cells: int
) -> Floats:
    """Add up `block_sum` over the block read at each place."""

    def on_block(place: Any) -> Floats:
        block = read(place)
        block.flags.writeable = False
        return np.array(block_sum(block), dtype=np.float64)

    with reading():
        return _pairwise_sum(quiet_map(on_block, places, cells))


def _pairwise_sum(parts: Iterable[Floats]) -> Floats:
    """No part passes through more than about 128 additions, however many there are."""
    subtotals: list[Floats] = []
    for count, part in enumerate(parts, start=1):
        while count % 2 == 0:
            part, count = subtotals.pop() + part, count // 2
        subtotals.append(part)
    return sum(subtotals[1:], start=subtotals[0])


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


class ComputedRows(Rows):
    """`compute` gives any columns, each the same whichever others are asked for with it."""

    def __init__(self, n: int, p: int, compute: Callable[[list[int]], Floats]) -> None:
        self.n, self.p = n, p
        self._compute = compute
        self._latest = Latest()
        self._strips: dict[int, DenseRows] = {}

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        values = self._latest.get(columns, self._values)
        places = runs(self.n, BLOCK_ROWS) or [slice(0, 0)]
        return sum_blocks(block_sum, values.__getitem__, places, values.size)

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

    def _values_at(self, positions: np.ndarray, columns: list[int]) -> Floats:
        return self._compute(columns)[positions]

    def _values(self, columns: list[int]) -> Floats:
        with reading():
            return np.asfortranarray(mark_missing(self._compute(columns)))

    def _lookup(self, weights: BlockFunction, columns: Sequence[int]) -> BlockFunction:
        """The same weights, for a strip, whose response numbers its rows."""
        block = self._latest.get(columns, self._values)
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
