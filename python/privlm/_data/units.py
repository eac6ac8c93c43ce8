"""Rows grouped by the unit of privacy, such as a person.

Units are numbered by first appearance, so identifiers are only ever compared for equality. Splits,
samples and the choice of single rows are uniform over those numbers, so the numbering affects no
result's distribution. Whatever is done to a row here depends on its own unit's rows alone.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import RESPONSE, UNIT, WEIGHT, Floats
from .beside import MaskedRows
from .blocks import Blocks
from .derived import BLOCK_ROWS, ComputedRows, Latest, RegroupedRows, grouped
from .rows import Rows
from .split import positions_of_pieces, sampled_positions
from .threads import quiet_map, reading
from .tiles import runs

# A unit's single row is complete, if it can be, in up to this many predictors. Wider data are
# screened, and a gap in a column that is never used should not count against a row.
_MOST_CHECKED = 64
# No machine holds this many rows, so it stands in for their private number.
_MOST_ROWS = 1 << 40


def unit_depth(n: int) -> int:
    """As `summation_depth`, on average over n units, and whatever their numbers of rows.

    A unit's terms pass through the additions of its block, and then of `Blocks.total`. A block has
    few rows unless it is one unit's, and all such blocks together have at most `_MOST_ROWS`.
    """
    return 4 * BLOCK_ROWS + _MOST_ROWS // max(n, 1)


class UnitRows(RegroupedRows):
    """Unit u has the `sizes[u]` rows of `source` that come next in `positions`.

    Each row that is marked in `opens` starts a cell, which lies within one unit and is demeaned.
    """

    clustered = True

    def __init__(
        self,
        source: Rows,
        positions: np.ndarray,
        sizes: np.ndarray,
        draws: Floats,
        opens: np.ndarray | None,
        weighted: bool,
    ) -> None:
        super().__init__()
        self.n, self.p, self.within = len(sizes), source.p, opens is not None
        self._source, self._positions, self._sizes = source, positions, sizes
        self._draws, self._opens, self._weighted = draws, opens, weighted
        self._starts = np.cumsum(sizes) - sizes
        self._latest = Latest()
        # Read now, since threads that found them missing would each read them.
        weighs = self.within and weighted
        self._weights = source.collect([WEIGHT], positions)[:, 0] if weighs else None

    @classmethod
    def of(
        cls,
        source: Rows,
        units: np.ndarray,
        seed: int,
        within: bool = False,
        weighted: bool = False,
        levels: np.ndarray | None = None,
    ) -> "UnitRows":
        """`units` numbers each row's unit from 0, or is −1.

        `within` demeans each unit; or with `levels`, each unit's rows of each level.
        """
        positions, sizes = grouped(units)
        opens = None
        if within:
            positions, opens = _in_cells(positions, sizes, levels)
        draws = np.random.default_rng(seed).random(len(sizes))
        return cls(source, positions, sizes, draws, opens, weighted)

    def _blocks(self, columns: Sequence[int]) -> Blocks:
        # The response stands in for UNIT until the end, and is read once more as the last column.
        collect = self._collector([RESPONSE if j == UNIT else j for j in (*columns, RESPONSE)])
        read = partial(self._values, list(columns), collect)
        return Blocks(read, self._runs, len(self._positions) * len(columns))

    def clipped_cross(self, *arguments: Any, **options: Any) -> Floats:
        raise RuntimeError("A query bounded each row, not each unit. This is a bug in privlm.")

    screen = sides = clipped_cross

    def split(self, sizes: Sequence[int], seed: int) -> list[Rows]:
        return [self._of_units(units) for units in positions_of_pieces(self.n, sizes, seed)]

    def sample(self, size: int, seed: int) -> Rows:
        some = self._of_units(sampled_positions(self.n, size, seed))
        some._latest = self._latest  # Lazy or sparse columns would otherwise be read again.
        return some

    def _of_units(self, units: np.ndarray) -> "UnitRows":
        chosen = np.zeros(self.n, dtype=bool)
        chosen[units] = True
        rows = chosen.repeat(self._sizes)
        own = self._positions[rows], self._sizes[units], self._draws[units]
        opens = None if self._opens is None else self._opens[rows]
        return UnitRows(self._source, *own, opens, self._weighted)

    def single_rows(self) -> Rows:
        return self._single_rows

    @cached_property
    def _single_rows(self) -> Rows:
        quality = self._quality()
        best = quality == np.maximum.reduceat(quality, self._starts).repeat(self._sizes)
        counts = np.add.reduceat(best, self._starts, dtype=np.intp)
        ranks = np.minimum((self._draws * counts).astype(np.intp), counts - 1)
        chosen = np.flatnonzero(best)[np.cumsum(counts) - counts + ranks]
        if not self.within:
            return MaskedRows(self._source.take(self._positions[chosen]))
        unusable = ~best | (quality == 0)

        def compute(columns: list[int]) -> Floats:
            collect = self._source.collector(columns)

            def of_run(units: slice) -> Floats:
                rows = self._rows_of(units)
                values = collect(self._positions[rows])
                values[unusable[rows]] = np.nan
                self._demean(values, columns, units)
                return values.T[:, chosen[units] - rows.start]

            parts = quiet_map(of_run, self._runs, len(self._positions) * len(columns))
            return np.concatenate(list(parts), axis=1).T

        return ComputedRows(self.n, self.p, compute)

    def _quality(self) -> np.ndarray:
        """For each row: 0 without a response, else 1, or 2 if it is complete."""
        checked = range(self.p) if self.p <= _MOST_CHECKED else ()
        collect, parts = self._source.collector([RESPONSE, *checked]), [np.empty(0, np.int8)]
        with reading():
            # In the stored order, which is several times faster to read.
            for rows in runs(self._source.n, BLOCK_ROWS):
                present = ~np.isnan(collect(np.arange(rows.start, rows.stop)))
                parts.append(present[:, 0].astype(np.int8) + present.all(axis=1))
        return np.concatenate(parts)[self._positions]

    @cached_property
    def _runs(self) -> list[slice]:
        """Runs of units: at most 2·BLOCK_ROWS rows, or else one unit alone."""
        is_first = np.diff(self._starts // BLOCK_ROWS, prepend=-1) > 0
        cuts = [*np.flatnonzero(is_first | (self._sizes > BLOCK_ROWS)).tolist(), self.n]
        return [slice(*pair) for pair in pairwise(cuts)] or [slice(0, 0)]

    def _rows_of(self, units: slice) -> slice:
        start = int(self._starts[units.start]) if self.n else 0
        return slice(start, start + int(self._sizes[units].sum()))

    def _collector(self, columns: list[int]) -> Callable[[np.ndarray], Floats]:
        return self._latest.get(columns, self._source.collector)

    def _values(
        self, columns: list[int], collect: Callable[[np.ndarray], Floats], units: slice
    ) -> Floats:
        values = collect(self._positions[self._rows_of(units)])
        values[np.isnan(values).any(axis=1) if self.within else np.isnan(values[:, -1])] = np.nan
        values = values[:, :-1]
        if self.within:
            self._demean(values, columns, units)
        for k in np.flatnonzero(np.equal(columns, UNIT)):
            values[:, k] = np.arange(units.start, units.stop).repeat(self._sizes[units])
        return values

    def _demean(self, values: Floats, columns: list[int], units: slice) -> None:
        """In place, each column over the rows in which it is present."""
        assert self._opens is not None
        rows = self._rows_of(units)
        starts, owners = np.flatnonzero(self._opens[rows]), np.cumsum(self._opens[rows]) - 1
        weights = np.ones(len(values)) if self._weights is None else self._weights[rows]
        absent, shares, origins = np.empty(0, bool), np.empty(0), starts
        for j, column in zip(columns, values.T, strict=True):
            if j in (WEIGHT, UNIT):
                continue
            if not np.array_equal(np.isnan(column), absent):
                absent = np.isnan(column)
                shares = np.where(absent, 0.0, weights)
                shares /= np.maximum.reduceat(shares, starts)[owners]
                shares /= np.bincount(owners, shares)[owners]
                present = np.where(absent, starts[owners], np.arange(len(column)))
                origins = np.maximum.reduceat(present, starts)[owners]
            # A column that is constant within a cell becomes exactly 0, not rounding error.
            column -= column[origins]
            column -= np.bincount(owners, np.where(absent, 0.0, shares * column))[owners]
            column[np.isinf(column)] = np.nan


def _in_cells(
    positions: np.ndarray, sizes: np.ndarray, levels: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """`positions` with each unit's rows of one level together, and which rows start such a cell."""
    if levels is not None:
        owners = np.arange(len(sizes), dtype=np.int64).repeat(sizes)
        pairs = owners * (int(levels.max(initial=0)) + 2) + levels[positions]
        # In order of first appearance in the unit, since a level's code depends on other units.
        order, sizes = grouped(pd.factorize(pairs)[0])
        positions = positions[order]
    opens = np.zeros(len(positions), dtype=bool)
    opens[np.cumsum(sizes) - sizes] = True
    return positions, opens
