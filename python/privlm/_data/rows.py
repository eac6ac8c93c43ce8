"""The one interface through which queries read rows, whatever stores them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.types import Floats
from .blocks import Blocks
from .codes import STEPS, weight_steps

# Receives some rows of the requested columns, in the order asked: float64, read-only, with NaN
# for every missing or infinite value. It must treat each row on its own, and be picklable by
# cloudpickle without dragging the rows or the gate along.
BlockFunction = Callable[[Floats], Floats]


class Rows(ABC):
    """A response (column `RESPONSE`) and `p` predictors, on `n` rows.

    If the stored response is a matrix from `with_sides`, `OFFSET` and `WEIGHT` are columns too.
    No method raises or warns because of a value in the rows, and none changes them.
    """

    n: int
    p: int
    # With units of several rows, `n` counts the units. See `units.py`.
    clustered: bool = False
    within: bool = False
    # How many random orders the rows were differenced in. See `chains.py`.
    chains: int = 0

    @abstractmethod
    def total(self, block_sum: BlockFunction, columns: Sequence[int]) -> Floats:
        """Add up `block_sum` over blocks of rows, with floating-point warnings silenced.

        No contribution passes through more than `summation_depth(n)` float64 additions.
        """

    @abstractmethod
    def clipped_cross(self, limit: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        """Σ_i clip(x_ij, ±limit)·w_ik for every predictor j, as a p × m array, in float64.

        `weights` maps a block of `columns` to its rows × m weights. Missing x_ij counts as 0.
        """

    @abstractmethod
    def screen(self, width: float, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        """Σ_i u_ij·w_ik for every predictor j, as a p × m array, for weights in [−1, 1].

        u = clip(x / width, ±1), and 0 for a missing x. Both w and u are rounded to multiples of
        1/127 within [−1, 1], so the sums are exact up to their last few operations, and the same
        in every storage. Storage may cache u for later calls.
        """

    @abstractmethod
    def sides(self, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        """Like `screen`, for two codes by each column's exact lower median, as p × 2 × (m + 1).

        The first code is the sign of x − median. The second is 1 where x ties with the median.
        Both are 0 for a missing x. A last weight of 1 is added, whose sums count the codes.
        """

    @abstractmethod
    def split(self, sizes: Sequence[int], seed: int) -> list["Rows"]:
        """Disjoint pieces of the given sizes, which add up to n, drawn uniformly by position."""

    def weight_totals(self, weights: BlockFunction, columns: Sequence[int]) -> Floats:
        """Σ_i w_ik, with w rounded as in `screen`."""
        return self.total(lambda block: weight_steps(weights(block)).sum(axis=0), columns) / STEPS

    def blocks(self, columns: Sequence[int]) -> Blocks | None:
        """The blocks that `total` would add over, unless other processes hold them."""
        return None

    def sample(self, size: int, seed: int) -> "Rows":
        """Rows drawn uniformly by position, the same in every storage. Only for `total`."""
        return self.split([size, self.n - size], seed)[0]

    def collector(self, columns: Sequence[int]) -> Callable[[np.ndarray], Floats]:
        """`collect`, for many short lists of positions."""
        stored = self.collect(columns, np.arange(self.n)).T
        return lambda positions: stored.take(positions, axis=1).T

    def collect(self, columns: Sequence[int], positions: np.ndarray) -> Floats:
        """A float64 copy of some cells, stored by column, with NaN where they are not finite."""
        raise NotImplementedError("Only stored rows can be regrouped.")

    def take(self, positions: np.ndarray) -> "Rows":
        """The rows at these positions."""
        raise NotImplementedError("Only stored rows can be regrouped.")

    def single_rows(self) -> "Rows":
        """One row of each unit."""
        return self


class SampledRows(Rows):
    """A sample that answers `total` alone."""

    def split(self, *arguments: Any, **options: Any) -> Any:
        raise RuntimeError("A sample is only for sums. This is a bug in privlm.")

    clipped_cross = screen = sides = split


def summation_depth(n: int) -> int:
    """A bound on the chain of additions in `total` and `clipped_cross`, for rounding error."""
    return min(n, 65536 + n // 1024)
