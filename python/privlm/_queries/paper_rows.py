"""The paper's working units and truncations: public maps of one row, which see no other row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._base.types import RESPONSE, Floats

# Far beyond any clipping level, yet small enough that no product below can overflow.
_LARGEST = 1e100


@dataclass(frozen=True)
class Coordinates:
    """Working units, (value − centre) / spread, and the public limits within them.

    `centre` and `spread` have an entry for each predictor and a last one for the response. A
    coefficient vector has an entry for each predictor and, with an intercept, a last one for it.
    """

    intercept: bool
    centre: Floats
    spread: Floats
    R: float
    c_x: float

    @property
    def p(self) -> int:
        return self.centre.size - 1

    @property
    def size(self) -> int:
        return self.p + self.intercept

    @property
    def constant(self) -> float:
        """The intercept's column, which obeys c_x like any other."""
        return min(1.0, self.c_x)

    def support(self, vector: Floats) -> list[int]:
        return np.flatnonzero(vector[: self.p]).tolist()

    def working(self, block: Floats, columns: Sequence[int], limit: float = _LARGEST) -> Floats:
        """A block of `columns` in working units, within ±limit. Missing values stay NaN."""
        at = list(columns)
        values = block - self.centre[at]
        values /= self.spread[at]
        return np.clip(values, -limit, limit, out=values)


class Row:
    """Truncated functions of one row, read from the columns that some vectors use and from y."""

    def __init__(self, units: Coordinates, *vectors: Floats, also: Sequence[int] = ()) -> None:
        self._units = units
        self._columns = sorted({*also, *(j for v in vectors for j in units.support(v))})
        self.reads = (*self._columns, RESPONSE)

    def split(self, block: Floats) -> tuple[Floats, Floats, Floats]:
        """x and Π(y), with zero for what is missing, and 1 for each row that lacks nothing."""
        values = self._units.working(block, self.reads)
        missing = np.isnan(values)
        complete = np.ones(len(values))
        if missing.any():
            values[missing] = 0.0
            complete[missing.any(axis=1)] = 0.0
        return values[:, :-1], np.clip(values[:, -1], -self._units.R, self._units.R), complete

    def product(self, x: Floats, vector: Floats) -> Floats:
        """Π(x'vector)."""
        units = self._units
        offset = units.constant * vector[-1] if units.intercept else 0.0
        return np.clip(x @ vector[self._columns] + offset, -units.R, units.R)

    def clipped(self, x: Floats) -> Floats:
        return np.clip(x, -self._units.c_x, self._units.c_x)
