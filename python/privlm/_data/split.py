"""A uniformly random partition of positions, any stretch of which can be drawn on its own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_BLOCK = 65536
# NumPy's hypergeometric samplers refuse a population this large.
_HYPERGEOMETRIC_LIMIT = 10**9


@dataclass(frozen=True)
class Stretch:
    """What it takes to label the positions from `start` to `stop`, and no more."""

    seed: int
    start: int
    stop: int
    counts: np.ndarray  # blocks that meet the stretch × pieces

    def labels(self) -> np.ndarray:
        """The number of the piece that holds each position."""
        blocks = [self._shuffled(k) for k in range(len(self.counts))]
        offset = self.start % _BLOCK
        labels = np.concatenate(blocks or [np.empty(0, dtype=np.uint8)])
        return labels[offset : offset + self.stop - self.start]

    def sizes(self) -> np.ndarray:
        """How many of the positions each piece holds. Only the blocks at the ends are drawn."""
        sizes = self.counts.sum(axis=0)
        if len(self.counts):
            before = self._shuffled(0)[: self.start % _BLOCK]
            after = self._shuffled(len(self.counts) - 1)[(self.stop - 1) % _BLOCK + 1 :]
            sizes -= np.bincount(np.concatenate([before, after]), minlength=len(sizes))
        return sizes

    def _shuffled(self, k: int) -> np.ndarray:
        counts, block = self.counts[k], self.start // _BLOCK + k
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(block,)))
        pieces = np.arange(len(counts), dtype=np.min_scalar_type(len(counts)))
        size, most = int(counts.sum()), int(counts.argmax())
        if size < _BLOCK or 4 * counts[most] < 3 * size:
            return pieces.repeat(counts)[rng.permutation(size)]
        # As for a sample of tall data, it is quicker to draw places for the small pieces only.
        others = pieces.repeat(np.where(pieces == most, 0, counts))
        labels = np.full(size, most, pieces.dtype)
        labels[rng.choice(size, len(others), replace=False)] = others
        return labels


class Partition:
    """Deals each fixed block of positions its share of every piece; `Stretch` shuffles them."""

    def __init__(self, n: int, sizes: Sequence[int], seed: int) -> None:
        if sum(sizes) != n or min(sizes) < 0:
            raise ValueError(f"Pieces of sizes {list(sizes)} do not partition {n} rows.")
        rng = np.random.default_rng(seed)
        left = np.array(sizes, dtype=np.int64)
        self._seed = seed
        self._counts = np.empty((-(-n // _BLOCK), len(sizes)), dtype=np.int64)
        for counts in self._counts:
            counts[:] = _deal(rng, left)
            left -= counts

    def stretch(self, start: int, stop: int) -> Stretch:
        return Stretch(self._seed, start, stop, self._counts[start // _BLOCK : -(-stop // _BLOCK)])


def positions_of_pieces(n: int, sizes: Sequence[int], seed: int) -> list[np.ndarray]:
    """The increasing positions that each piece holds."""
    labels = Partition(n, sizes, seed).stretch(0, n).labels()
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])


def sampled_positions(n: int, size: int, seed: int) -> np.ndarray:
    """The first of two pieces."""
    return np.flatnonzero(Partition(n, [size, n - size], seed).stretch(0, n).labels() == 0)


def _deal(rng: np.random.Generator, left: np.ndarray) -> np.ndarray:
    """How many of each piece's remaining places fall in the next block."""
    population = int(left.sum())
    size = min(_BLOCK, population)
    if population < _HYPERGEOMETRIC_LIMIT:
        return rng.multivariate_hypergeometric(left, size)
    places = np.sort(rng.choice(population, size, replace=False, shuffle=False))
    return np.diff(np.searchsorted(places, left.cumsum()), prepend=0)
