"""Absorbing a factor by differences between rows of the same level, which names no level.

The complete rows of each level are put in a random order, and each gives (itself − the row before
it)/√2. A level's first row gives a row of NaN, as does an incomplete one, so n stays public. A
level of m rows gives m − 1 differences, each of a uniformly drawn pair, so on average their outer
products add up to those of the m rows about their mean: the within estimator's moments.

Sensitivity. An order ranks positions, from a seed alone. Replacing row i moves no other row in it,
and changes the predecessor of at most two: the row that followed i in its old level, and the row
that follows it in its new one. With i's own, at most 3 differences are replaced in each order.
Taken one at a time, each moves a query by at most its sensitivity, so the gate multiplies that by
`CHANGED_PER_CHAIN` times the number of orders.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._base.types import RESPONSE, Floats
from .blocks import Blocks
from .derived import BLOCK_ROWS, ComputedRows, Latest, RegroupedRows, grouped
from .rows import BlockFunction, Rows, SampledRows
from .split import positions_of_pieces, sampled_positions
from .threads import reading
from .tiles import runs

CHANGED_PER_CHAIN = 3


class ChainRows(RegroupedRows):
    """The differences of the rows of `source` at `positions`, whose levels are `levels` or −1."""

    def __init__(
        self,
        source: Rows,
        levels: np.ndarray,
        chains: int,
        seed: int,
        positions: np.ndarray | None = None,
    ) -> None:
        super().__init__()
        self.n, self.p, self.chains = len(levels) * chains, source.p, chains
        self._source, self._levels, self._seed = source, levels, seed
        self._positions = np.arange(len(levels)) if positions is None else positions
        self._collectors, self._links = Latest(), Latest()

    def _blocks(self, columns: Sequence[int]) -> Blocks:
        differences, length = self._reader(columns), len(self._levels)
        spans = runs(length, BLOCK_ROWS) or [slice(0, 0)]
        places = [(chain, rows) for chain in range(self.chains) for rows in spans]
        return Blocks(lambda at: differences(*at), places, self.n * len(columns))

    def sample(self, size: int, seed: int) -> Rows:
        """Some of these differences, among which no more can change than among all."""
        return _SomeDifferences(self, sampled_positions(self.n, size, seed))

    def _reader(self, columns: Sequence[int]) -> Callable[[Any, Any], Floats]:
        """Gives the differences of some rows, in one chain or in a chain for each."""
        links = self._links.get(sorted({*columns, RESPONSE}), self._linked)
        collect = self._collectors.get(columns, self._source.collector)
        return lambda chain, rows: self._differences(collect, rows, links[chain, rows])

    def _differences(
        self, collect: Callable[[np.ndarray], Floats], rows: Any, previous: np.ndarray
    ) -> Floats:
        values = collect(self._positions[rows])
        values -= collect(self._positions[previous])
        values *= np.where(previous < 0, np.nan, math.sqrt(0.5))[:, None]
        values[np.isinf(values)] = np.nan
        return values

    def clipped_cross(self, *arguments: Any, **options: Any) -> Floats:
        return self._for_screening.clipped_cross(*arguments, **options)

    def screen(self, *arguments: Any, **options: Any) -> Floats:
        return self._for_screening.screen(*arguments, **options)

    def sides(self, *arguments: Any, **options: Any) -> Floats:
        return self._for_screening.sides(*arguments, **options)

    def split(self, sizes: Sequence[int], seed: int) -> list[Rows]:
        """The stored rows are divided first, so that no difference spans two pieces."""
        ends = np.cumsum(sizes) // self.chains
        pieces = positions_of_pieces(len(self._levels), np.diff(ends, prepend=0).tolist(), seed)
        seeds = np.random.default_rng([self._seed, seed]).integers(2**63, size=len(sizes)).tolist()
        return [
            ChainRows(self._source, self._levels[own], self.chains, own_seed, self._positions[own])
            for own, own_seed in zip(pieces, seeds, strict=True)
        ]

    @cached_property
    def _orders(self) -> list[np.ndarray]:
        """For each chain, the rows that have a level, by level and at random within it."""
        rng, orders = np.random.default_rng(self._seed), []
        for _ in range(self.chains):
            shuffled = rng.permutation(len(self._levels))
            orders.append(shuffled[grouped(self._levels[shuffled])[0]])
        return orders

    def _linked(self, columns: list[int]) -> np.ndarray:
        """Chains × rows: the row before each among those that have these columns, or −1."""
        collect, usable = self._source.collector(columns), np.empty(len(self._levels), dtype=bool)
        for rows in runs(len(usable), BLOCK_ROWS):
            usable[rows] = ~np.isnan(collect(self._positions[rows])).any(axis=1)
        links = np.full((self.chains, len(usable)), -1)
        for order, previous in zip(self._orders, links, strict=True):
            chain = order[usable[order]]
            linked = np.diff(self._levels[chain]) == 0
            previous[chain[1:][linked]] = chain[:-1][linked]
        return links

    @cached_property
    def _for_screening(self) -> Rows:
        """All columns must share their pairs, so these chains link every row with a response."""
        with reading():
            links = self._linked([RESPONSE])

        def compute(columns: list[int]) -> Floats:
            collect = self._source.collector(columns)
            return np.concatenate([self._differences(collect, slice(None), each) for each in links])

        return ComputedRows(self.n, self.p, compute)


class _SomeDifferences(SampledRows):
    def __init__(self, rows: ChainRows, positions: np.ndarray) -> None:
        self.n, self.p, self.chains = len(positions), rows.p, rows.chains
        self._rows, self._places = rows, np.divmod(positions, rows.n // rows.chains)

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        return self.blocks(columns).total(block_sum)

    def blocks(self, columns: Sequence[int]) -> Blocks:
        differences, (chains, rows) = self._rows._reader(columns), self._places
        spans, cells = runs(self.n, BLOCK_ROWS), self.n * len(columns)
        return Blocks(lambda at: differences(chains[at], rows[at]), spans, cells, derived=True)
