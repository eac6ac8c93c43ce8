"""A histogram of how far out units lie, over all magnitudes, for the price of two counts.

Sizes here are in reaches: a unit within one reach adds nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .confidential import Confidential

# A size at one of these marks that band alone. Between two, the mark turns from one to the other.
CENTRES = 4.0 ** np.arange(51)


class Histogram(NamedTuple):
    """Each entry has independent noise of `sd`."""

    units: float  # the sum of the units' strengths
    bands: Floats  # a row for each place where a unit may lie, such as a column
    sd: float

    def pooled(self, other: "Histogram | None") -> "Histogram":
        """With another release of the same, averaged by their precisions."""
        if other is None:
            return self
        share = self.sd**2 / (self.sd**2 + other.sd**2)
        return Histogram(
            self.units + share * (other.units - self.units),
            self.bands + share * (other.bands - self.bands),
            other.sd * math.sqrt(share),
        )

    def count_with(self, count: float, sd: float) -> float:
        """Its count of units, pooled with an earlier one."""
        return max(self.pooled(Histogram(count, self.bands, sd)).units, 0.0)


def marks(sizes: Floats, full: float) -> Floats:
    """A row for each size: its strength, and then that times a unit vector over the bands.

    The strength rises from 0 at a size of 1, to 1 at the size `full`, which may be 1 too.
    """
    strengths = np.clip((sizes - 1) / (full - 1), 0, 1) if full > 1 else 1.0 * (sizes > 1)
    bands = np.arange(CENTRES.size)
    places = np.interp(np.log(np.maximum(sizes, 1)), np.log(CENTRES), bands)
    parts = np.sin(np.pi / 2 * np.maximum(1 - np.abs(places[:, None] - bands), 0))
    return strengths[:, None] * np.column_stack([np.ones(sizes.size), parts])


def histogram(data: Confidential, label: str, exact: Floats, rho: float) -> Histogram:
    """Release sums of `marks`, a row for each place. A unit must be in at most one row.

    The strengths are released as one total. So a unit adds s·(1, m), where 0 ≤ s ≤ 1 and m is a
    unit vector with no negative entry. Two such terms have a product of at least st, and so a
    squared distance of at most 2(s² + t² − st) ≤ 2. The sensitivity is √2.
    """
    packed = np.append(exact[:, 0].sum(), exact[:, 1:])
    noisy = data.gate.gaussian(label, packed, math.sqrt(2), rho)
    return Histogram(float(noisy.value[0]), noisy.value[1:].reshape(len(exact), -1), noisy.sd)
