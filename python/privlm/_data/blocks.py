"""Blocks of rows that this process can read, and what a solver keeps of them between passes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from .._base.types import Floats
from .threads import quiet_map, reading

Prepared = TypeVar("Prepared")

# Stored rows past this many cells are read and prepared again in each pass.
_MOST_KEPT_CELLS = 1 << 26

# glibc gives freed memory back to the system beyond twice the largest array yet freed, so each
# block's scratch would need fresh pages. Freeing this one, never touched, lets them be used again.
np.empty(1 << 24, np.int8)


@dataclass(frozen=True)
class Blocks:
    """`read` gives the block at each of `places`, which together hold about `cells` cells."""

    read: Callable[[Any], Floats]
    places: Sequence[Any]
    cells: int
    derived: bool = False  # whether working a block out costs far more than reading one

    def at(self, place: Any) -> Floats:
        block = self.read(place)
        block.flags.writeable = False
        return block

    def mapped(self, function: Callable[[Floats], Floats]) -> "Blocks":
        return replace(self, read=lambda place: function(self.read(place)))

    def total(self, block_sum: Callable[[Floats], Floats]) -> Floats:
        return _total(lambda place: block_sum(self.at(place)), self.places, self.cells)


class KeptBlocks(Generic[Prepared]):
    """Blocks as `prepare` leaves them, each prepared in the first pass that needs it."""

    def __init__(self, blocks: Blocks, prepare: Callable[[Floats], Prepared]) -> None:
        self._blocks, self._prepare = blocks, prepare
        share = 1.0 if blocks.derived else _MOST_KEPT_CELLS / max(blocks.cells, 1)
        self._room = share * len(blocks.places)
        self._kept: dict[int, Prepared] = {}

    def total(self, summed: Callable[[Prepared], Floats]) -> Floats:
        numbers = range(len(self._blocks.places))
        return _total(lambda number: summed(self._prepared(number)), numbers, self._blocks.cells)

    def _prepared(self, number: int) -> Prepared:
        if number in self._kept:
            return self._kept[number]
        prepared = self._prepare(self._blocks.at(self._blocks.places[number]))
        if number + 1 <= self._room:
            self._kept[number] = prepared
        return prepared


def _total(part: Callable[[Any], Floats], places: Sequence[Any], cells: int) -> Floats:
    with reading():
        return _pairwise_sum(quiet_map(lambda at: np.array(part(at), np.float64), places, cells))


def _pairwise_sum(parts: Iterable[Floats]) -> Floats:
    """No part passes through more than about 128 additions, however many there are."""
    subtotals: list[Floats] = []
    for count, part in enumerate(parts, start=1):
        while count % 2 == 0:
            part, count = subtotals.pop() + part, count // 2
        subtotals.append(part)
    return sum(subtotals[1:], start=subtotals[0])
