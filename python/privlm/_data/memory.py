"""What dense and sparse storage share: blocks of columns, their cache, and splitting."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._base.types import RESPONSE, Floats
from .blocks import Blocks
from .codes import STEPS, mark_missing, weight_steps
from .rows import BlockFunction, Rows
from .split import positions_of_pieces, sampled_positions
from .threads import quiet_map, reading
from .tiles import runs

# Given a run of rows, yields the stored values of some predictors, one column at a time.
ColumnReader = Callable[[slice], Iterator[np.ndarray]]

_BLOCK_CELLS = 1 << 18
_COLLECTED_CELLS = 1 << 20
_MIN_CACHE_BYTES = 1 << 26
MAX_CACHED_COLUMNS = 256


def cache_capacity(n: int, stored_bytes: int) -> int:
    """How many float64 columns to keep. Pieces inherit it, so together they keep as much."""
    return min(MAX_CACHED_COLUMNS, max(_MIN_CACHE_BYTES, stored_bytes // 8) // (8 * max(n, 1)))


class MemoryRows(Rows):
    """Rows that this process can index."""

    def __init__(self, y: np.ndarray, p: int, capacity: int) -> None:
        self.n, self.p = len(y), p
        self._y = y if y.ndim == 2 else y[:, None]
        self._capacity = capacity
        self._cache: dict[int, Floats] = {}
        self._totals: tuple[object, Floats] = None, np.zeros(0)

    @abstractmethod
    def _reader(self, predictors: list[int]) -> ColumnReader:
        """Prepare to read these columns of X."""

    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        return self.blocks(columns).total(block_sum)

    def blocks(self, columns: Sequence[int]) -> Blocks:
        with reading():
            read = self._block_reader([int(j) for j in columns])
        places = self._row_runs(len(columns))
        return Blocks(lambda rows: read(rows).T, places, self.n * len(columns))

    def split(self, sizes: Sequence[int], seed: int) -> list[Rows]:
        return [self.take(piece) for piece in positions_of_pieces(self.n, sizes, seed)]

    def sample(self, size: int, seed: int) -> Rows:
        return self.take(sampled_positions(self.n, size, seed))

    def collect(self, columns: Sequence[int], positions: np.ndarray) -> Floats:
        values = np.empty((len(columns), len(positions)))
        with reading():
            for span in runs(len(columns), _COLLECTED_CELLS // max(self.n, 1)):
                read = self._stored_reader([int(j) for j in columns[span]])
                read(slice(0, self.n)).take(positions, axis=1, out=values[span], mode="clip")
        return values.T

    def weights(self, function: BlockFunction, columns: Sequence[int]) -> Floats:
        """The n × m weights of all rows."""
        blocks = self.blocks(columns)
        with reading():
            parts = quiet_map(lambda rows: function(blocks.at(rows)), blocks.places, blocks.cells)
            return np.concatenate(list(parts), dtype=np.float64)

    def steps(self, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        """`weights` as whole numbers. Their totals are kept, since they are usually asked next."""
        steps = weight_steps(self.weights(weights, columns))
        self._totals = (weights, tuple(columns)), steps.sum(axis=0) / STEPS
        return steps

    def weight_totals(self, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        asked, totals = self._totals
        is_known = asked == (weights, tuple(columns))
        return totals if is_known else super().weight_totals(weights, columns)

    def _is_quick_to_read(self, width: int) -> bool:
        """Whether so many columns come from storage about as fast as from a cache."""
        return False

    def _row_runs(self, width: int) -> list[slice]:
        # These limits keep the promise of `summation_depth`.
        height = min(max(_BLOCK_CELLS // max(width, 1), 2048), 32768)
        return runs(self.n, height) or [slice(0, 0)]

    def _block_reader(self, columns: list[int]) -> Callable[[slice], Floats]:
        """Reads columns × rows, through the cache if they fit in it."""
        if not 0 < len(columns) <= self._capacity or self._is_quick_to_read(len(columns)):
            return self._stored_reader(columns)
        # The cache is replaced, never changed, so a call in another thread keeps its own view.
        cache = self._cache
        absent = [j for j in dict.fromkeys(columns) if j not in cache]
        if absent:
            if len(cache) + len(absent) > self._capacity:
                cache = {j: cache[j] for j in columns if j in cache}
            fresh = {j: np.empty(self.n) for j in absent}
            read = self._stored_reader(absent)
            for rows in self._row_runs(len(absent)):
                for j, values in zip(absent, read(rows), strict=True):
                    fresh[j][rows] = values
            self._cache = cache = cache | fresh
        return lambda rows: np.array([cache[j][rows] for j in columns])

    def _stored_reader(self, columns: list[int]) -> Callable[[slice], Floats]:
        read_predictors = self._reader([j for j in columns if j >= 0])

        def read(rows: slice) -> Floats:
            block = np.empty((len(columns), rows.stop - rows.start))
            predictors = read_predictors(rows)
            for k, j in enumerate(columns):
                block[k] = self._y[rows, RESPONSE - j] if j < 0 else next(predictors)
            return mark_missing(block)

        return read
