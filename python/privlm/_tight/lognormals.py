"""Lognormal laws for the sizes of some units, and what each release would show of them."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.special import exprel, log_ndtr, ndtr, ndtri, softmax

from .._base.types import Floats
from .._queries import bands
from .._queries.tails import FAR, NEAR

# Derived: with these, the totals of the steepest laws are within about 2%.
_CELLS_AN_OCTAVE = 8
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)
# Derived: the z scores over which a skewed law is summed. One group in 30, of 200, goes further.
_Z_SCORES = np.arange(-3, 3.6, 0.125)


@dataclass(frozen=True)
class Lognormals:
    """Each method gives a line for each limit, or each total, with an entry for each law."""

    units: Floats
    sigmas: Floats
    depths: Floats  # the z score at which a law passes a size of 1

    @classmethod
    def around(cls, medians: Floats, sigmas: Floats, units: Floats) -> "Lognormals":
        return cls(units, sigmas, -np.log(medians) / sigmas)

    @classmethod
    def joined(cls, *laws: Self) -> Self:
        names = (field.name for field in fields(cls))
        return cls(*(np.concatenate([getattr(each, name) for each in laws]) for name in names))

    def only(self, kept: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[kept] for field in fields(self)))

    def count(self, limits: Floats) -> Floats:
        return self.units * ndtr(-self.depths - np.log(limits)[:, None] / self.sigmas)

    def size_above(self, count: Floats | float) -> Floats:
        """The size that so many of a law's units exceed, or its median if that is more."""
        return self.size_at(-ndtri(count / np.maximum(self.units, 2 * count)))

    def excess(self, limits: Floats, power: int = 1) -> Floats:
        """Σ (size^power − limit^power)₊, as far as a release reaches: `FAR` limits."""
        starts = limits[:, None]
        low, high = (self.depths + np.log(each) / self.sigmas for each in (starts, FAR * starts))
        # A difference of two unbounded moments would be all rounding error for a wide law.
        spread = power * self.sigmas
        below, within = log_ndtr(low - spread), log_ndtr(high - spread)
        between = -np.exp(spread * (spread / 2 - low) + within) * np.expm1(below - within)
        ratio = between + FAR**power * ndtr(-high) - ndtr(-low)
        return self.units * starts**power * np.maximum(ratio, 0.0)

    def overshoot(self, limit: float) -> Floats:
        """The totals of the query of that name."""
        # A difference of two moments would be all rounding error for a far group.
        ramps = (
            start + (end - start) * (1 + _NODES) / 2 for start, end in ((1, NEAR), (NEAR, FAR))
        )
        return np.array([_NODE_WEIGHTS / 2 @ self.count(limit * ramp) for ramp in ramps])

    def marks(self, reach: float, full: float, count: int) -> Floats:
        """The totals of `bands.marks`, for sizes over `reach`, in the first `count` bands."""
        edges = 2 ** np.arange(0, np.log2(bands.CENTRES[count - 1]) + 2, 1 / _CELLS_AN_OCTAVE)
        cells = -np.diff(self.count(reach * edges), axis=0, append=0.0)
        return bands.marks(edges * 2 ** (0.5 / _CELLS_AN_OCTAVE), full)[:, : count + 1].T @ cells

    def size_at(self, z: Floats | float) -> Floats:
        return np.exp(self.sigmas * (z - self.depths))


@dataclass(frozen=True)
class Skewed(Lognormals):
    """Laws whose z scores are bent to (exp(skew·z) − 1) / skew, which is z for a skew of 0.

    A negative skew gives a largest size, and a light tail like a gamma law's. A positive one gives
    a smallest size, and a tail like a Pareto law's.
    """

    skews: Floats

    @classmethod
    def around(
        cls, medians: Floats, sigmas: Floats, units: Floats, skews: Floats | float = 0.0
    ) -> "Skewed":
        return cls(units, sigmas, -np.log(medians) / sigmas, np.broadcast_to(skews, units.shape))

    def count(self, limits: Floats) -> Floats:
        bent = self.depths + np.log(limits)[:, None] / self.sigmas
        return self.units * ndtr(-bent / exprel(np.log1p(np.maximum(self.skews * bent, 1e-9 - 1))))

    def excess(self, limits: Floats, power: int = 1) -> Floats:
        """Σ (size^power − limit^power)₊, over the whole law."""
        sizes, shares = self.size_at(_Z_SCORES[:, None]) ** power, softmax(-(_Z_SCORES**2) / 2)
        return self.units * np.array([shares @ np.maximum(sizes - at, 0) for at in limits**power])

    def size_at(self, z: Floats | float) -> Floats:
        return super().size_at(z * exprel(self.skews * z))


@dataclass(frozen=True)
class Pairs:
    """Laws that each hold the units of two `parts`, with the methods of `Lognormals`."""

    parts: Skewed
    first: np.ndarray  # for each law, positions among the parts
    second: np.ndarray

    @property
    def units(self) -> Floats:
        return self._summed(self.parts.units)

    def only(self, kept: np.ndarray) -> "Pairs":
        used, at = np.unique(np.append(self.first[kept], self.second[kept]), return_inverse=True)
        return Pairs(self.parts.only(used), *np.split(at, 2))

    def count(self, limits: Floats) -> Floats:
        return self._summed(self.parts.count(limits))

    def size_above(self, count: float) -> Floats:
        """For the part that reaches further."""
        sizes = self.parts.size_above(count)
        return np.maximum(sizes[self.first], sizes[self.second])

    def excess(self, limits: Floats, power: int = 1) -> Floats:
        return self._summed(self.parts.excess(limits, power))

    def overshoot(self, limit: float) -> Floats:
        return self._summed(self.parts.overshoot(limit))

    def marks(self, reach: float, full: float, count: int) -> Floats:
        return self._summed(self.parts.marks(reach, full, count))

    def _summed(self, of_parts: Floats) -> Floats:
        return of_parts[..., self.first] + of_parts[..., self.second]


Laws = Lognormals | Pairs


def every(*axes: Floats) -> list[Floats]:
    """Each combination of one value from each axis."""
    return [axis.ravel() for axis in np.meshgrid(*axes)]
