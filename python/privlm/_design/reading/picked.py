"""Most columns of a matrix without a copy: `y ~ .` when y sits among the predictors."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..._base.types import Floats
from ..._data.blocks import Blocks
from ..._data.rows import BlockFunction, Rows


class Picked(NamedTuple):
    """Stands for `matrix[:, picks]`."""

    matrix: NDArray[Any]
    picks: list[int]


class PickedRows(Rows):
    """Sums over all predictors also visit the columns left out, and drop their results."""

    def __init__(self, rows: Rows, picks: list[int]) -> None:
        self._rows, self._picks = rows, picks
        self.n, self.p = rows.n, len(picks)

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._rows.total(block_sum, self._inner(columns))

    def blocks(self, columns: Sequence[int]) -> Blocks | None:
        return self._rows.blocks(self._inner(columns))

    def collector(self, columns: Sequence[int]) -> Callable[[NDArray[Any]], Floats]:
        return self._rows.collector(self._inner(columns))

    def clipped_cross(self, limit: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._rows.clipped_cross(limit, weights, self._inner(columns))[self._picks]

    def screen(self, width: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._rows.screen(width, weights, self._inner(columns))[self._picks]

    def sides(self, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        return self._rows.sides(weights, self._inner(columns))[self._picks]

    def split(self, sizes: Sequence[int], seed: int) -> list[Rows]:
        return [PickedRows(piece, self._picks) for piece in self._rows.split(sizes, seed)]

    def collect(self, columns: Sequence[int], positions: NDArray[Any]) -> Floats:
        return self._rows.collect(self._inner(columns), positions)

    def take(self, positions: NDArray[Any]) -> Rows:
        return PickedRows(self._rows.take(positions), self._picks)

    def _inner(self, columns: Sequence[int]) -> list[int]:
        return [j if j < 0 else self._picks[j] for j in columns]
