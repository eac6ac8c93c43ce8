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
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._base.types import RESPONSE, Floats
from .codes import mark_missing
from .derived import BLOCK_ROWS, ComputedRows, Latest, sum_blocks
from .rows import BlockFunction, Rows
from .split import positions_of_pieces
from .tiles import runs

CHANGED_PER_CHAIN = 3


class ChainRows(Rows):
    """The differences of the rows of `source` at `positions`, whose levels are `levels` or −1."""

    def __init__(
        self,
        source: Rows,
        levels: np.ndarray,
        chains: int,
        seed: int,
        positions: np.ndarray | None = None,
    ) -> None:
        self.n, self.p, self.chains = len(levels) * chains, source.p, chains
        self._source, self._levels, self._seed = source, levels, seed
        self._positions = np.arange(len(levels)) if positions is None else positions
        self._latest = Latest()

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        values, previous = self._latest.get(columns, self._linked)

        def read(place: tuple[int, slice]) -> Floats:
            chain, rows = place
            return _differences(values[:, rows], values.take(previous[chain][rows], axis=1))

        spans = runs(len(self._levels), BLOCK_ROWS) or [slice(0, 0)]
        places = [(chain, rows) for chain in range(self.chains) for rows in spans]
        return sum_blocks(block_sum, read, places, self.n * len(columns))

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
        """For each chain, the rows by level, and at random within it."""
        rng, orders = np.random.default_rng(self._seed), []
        for _ in range(self.chains):
            shuffled = rng.permutation(len(self._levels))
            orders.append(shuffled[np.argsort(self._levels[shuffled], kind="stable")])
        return orders

    def _previous(self, complete: np.ndarray) -> list[np.ndarray]:
        """For each chain, the row before each row; −1, the place of the NaNs, if it has none."""
        usable, links = complete & (self._levels >= 0), []
        for order in self._orders:
            chain = order[usable[order]]
            linked = self._levels[chain[1:]] == self._levels[chain[:-1]]
            previous = np.full(len(order), -1)
            previous[chain[1:][linked]] = chain[:-1][linked]
            links.append(previous)
        return links

    def _padded(self, columns: list[int]) -> Floats:
        """Columns × rows, and then NaNs."""
        values = self._source.collect(columns, self._positions).T
        return np.concatenate([values, np.full((len(columns), 1), np.nan)], axis=1)

    def _linked(self, columns: list[int]) -> tuple[Floats, list[np.ndarray]]:
        values = self._padded([*columns, RESPONSE])
        return values[:-1], self._previous(np.isnan(values[:, :-1]).sum(axis=0) == 0)

    @cached_property
    def _for_screening(self) -> Rows:
        """All columns must share their pairs, so these chains link every row with a response."""
        links = self._linked([])[1]

        def compute(columns: list[int]) -> Floats:
            values = self._padded(columns)
            return np.concatenate(
                [_differences(values[:, :-1], values.take(each, axis=1)) for each in links]
            )

        return ComputedRows(self.n, self.p, compute)


def _differences(own: Floats, previous: Floats) -> Floats:
    return mark_missing((own - previous) * math.sqrt(0.5)).T
