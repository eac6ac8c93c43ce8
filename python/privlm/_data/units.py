"""Rows grouped by the unit of privacy, such as a person.

Units are numbered by first appearance, so identifiers are only ever compared for equality. Splits
and the choice of single rows are uniform over those numbers, so the numbering affects no result's
distribution. Whatever is done to a row here depends on its own unit's rows alone.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._base.types import RESPONSE, UNIT, WEIGHT, Floats
from .beside import MaskedRows
from .derived import BLOCK_ROWS, ComputedRows, Latest, sum_blocks
from .rows import BlockFunction, Rows
from .split import positions_of_pieces

# A unit's single row is complete, if it can be, in up to this many predictors. Wider data are
# screened, and a gap in a column that is never used should not count against a row.
_MOST_CHECKED = 64
# No machine holds this many rows, so it stands in for their private number.
_MOST_ROWS = 1 << 40


def unit_depth(n: int) -> int:
    """As `summation_depth`, on average over n units, and whatever their numbers of rows.

    A unit's terms pass through the additions of its block, and then of `sum_blocks`. A block has
    few rows unless it is one unit's, and all such blocks together have at most `_MOST_ROWS`.
    """
    return 4 * BLOCK_ROWS + _MOST_ROWS // max(n, 1)


class UnitRows(Rows):
    """Unit u has the `sizes[u]` rows of `source` that come next in `positions`."""

    clustered = True

    def __init__(
        self,
        source: Rows,
        positions: np.ndarray,
        sizes: np.ndarray,
        draws: Floats,
        within: bool,
        weighted: bool,
    ) -> None:
        self.n, self.p, self.within = len(sizes), source.p, within
        self._source, self._positions, self._sizes = source, positions, sizes
        self._draws, self._weighted = draws, weighted
        self._starts = np.cumsum(sizes) - sizes
        self._latest = Latest()

    @classmethod
    def of(
        cls,
        source: Rows,
        units: np.ndarray,
        seed: int,
        within: bool = False,
        weighted: bool = False,
    ) -> "UnitRows":
        """`units` numbers each row's unit from 0, or is −1. `within` demeans each unit."""
        sizes = np.bincount(units[units >= 0])
        positions = np.argsort(units, kind="stable")[len(units) - sizes.sum() :]
        draws = np.random.default_rng(seed).random(len(sizes))
        return cls(source, positions, sizes, draws, within, weighted)

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        values = self._latest.get(columns, self._values)
        return sum_blocks(block_sum, values.__getitem__, self._blocks, values.size)

    def clipped_cross(self, *arguments: Any, **options: Any) -> Floats:
        raise RuntimeError("A query bounded each row, not each unit. This is a bug in privlm.")

    screen = sides = clipped_cross

    def split(self, sizes: Sequence[int], seed: int) -> list[Rows]:
        pieces: list[Rows] = []
        for units in positions_of_pieces(self.n, sizes, seed):
            chosen = np.zeros(self.n, dtype=bool)
            chosen[units] = True
            own = self._positions[chosen.repeat(self._sizes)], self._sizes[units]
            pieces.append(
                UnitRows(self._source, *own, self._draws[units], self.within, self._weighted)
            )
        return pieces

    def single_rows(self) -> Rows:
        return self._single_rows

    @cached_property
    def _single_rows(self) -> Rows:
        checked = range(self.p) if self.p <= _MOST_CHECKED else ()
        present = ~np.isnan(self._source.collect([RESPONSE, *checked], self._positions))
        quality = present[:, 0].astype(np.int8) + present.all(axis=1)
        best = quality == self._each_row(np.maximum.reduceat(quality, self._starts))
        counts = np.add.reduceat(best, self._starts, dtype=np.intp)
        ranks = np.minimum((self._draws * counts).astype(np.intp), counts - 1)
        chosen = np.flatnonzero(best)[np.cumsum(counts) - counts + ranks]
        if not self.within:
            return MaskedRows(self._source.take(self._positions[chosen]))
        unusable = ~(best & present[:, 0])

        def compute(columns: list[int]) -> Floats:
            values = self._source.collect(columns, self._positions)
            values[unusable] = np.nan
            self._demean(values, columns)
            return values[chosen]

        return ComputedRows(self.n, self.p, compute)

    @cached_property
    def _blocks(self) -> list[slice]:
        """Runs of whole units: at most 2·BLOCK_ROWS rows, or else one unit alone."""
        is_first = np.diff(self._starts // BLOCK_ROWS, prepend=-1) > 0
        firsts = self._starts[is_first | (self._sizes > BLOCK_ROWS)]
        cuts = [*firsts.tolist(), len(self._positions)]
        return [slice(*pair) for pair in pairwise(cuts)] or [slice(0, 0)]

    def _values(self, columns: list[int]) -> Floats:
        # The response stands in for UNIT until the end, and is read once more as the last column.
        stored = [RESPONSE if j == UNIT else j for j in (*columns, RESPONSE)]
        values = self._source.collect(stored, self._positions)
        values[np.isnan(values).any(axis=1) if self.within else np.isnan(values[:, -1])] = np.nan
        values = values[:, :-1]
        if self.within:
            self._demean(values, columns)
        for k in np.flatnonzero(np.equal(columns, UNIT)):
            values[:, k] = self._each_row(np.arange(self.n))
        return values

    def _demean(self, values: Floats, columns: list[int]) -> None:
        """In place, each column over the rows in which it is present."""
        weights = np.ones(len(values))
        if self._weighted:
            weights = self._source.collect([WEIGHT], self._positions)[:, 0]
        for j, column in zip(columns, values.T, strict=True):
            if j in (WEIGHT, UNIT):
                continue
            absent = np.isnan(column)
            shares = np.where(absent, 0.0, weights)
            shares /= self._each_row(np.maximum.reduceat(shares, self._starts))
            shares /= self._each_row(np.add.reduceat(shares, self._starts))
            # A column that is constant within a unit becomes exactly 0, not rounding error.
            column -= self._each_row(np.fmax.reduceat(column, self._starts))
            terms = np.where(absent, 0.0, shares * column)
            column -= self._each_row(np.add.reduceat(terms, self._starts))
            column[np.isinf(column)] = np.nan

    def _each_row(self, of_units: np.ndarray) -> np.ndarray:
        return of_units.repeat(self._sizes)
