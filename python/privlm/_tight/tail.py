"""What released picks and totals say of the longest scores, which no budget can show one by one.

Their lengths are taken as a lognormal bulk, perhaps with a lognormal group on top. The bulk alone
would be held to the ordinary units, and so would explain a group's totals away as noise.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, softmax

from .._base.types import Floats
from .._privacy.gate import Noisy
from .._queries.tails import FAR, NEAR
from . import tuning


def _pairs(first: Floats, second: Floats) -> list[Floats]:
    return [axis.ravel() for axis in np.meshgrid(first, second)]


# The bulks that are weighed: the sd of log length, and the count past the pick over its target.
_SIGMAS, _COUNTS = _pairs(np.geomspace(0.2, 2.5, 20), np.geomspace(0.15, 4, 16))
# And the groups: the median length over the pick, and the units in least groups.
_MEDIANS, _SIZES = _pairs(np.geomspace(0.5, 5, 6), np.geomspace(0.3, 4, 8))


class Pick(NamedTuple):
    length: float
    above: float  # the units that were meant to lie beyond it
    scale: float  # of its noise, in units


@dataclass(frozen=True)
class Lognormals:
    """Laws of lengths. Each method gives a line for each limit, with an entry for each law."""

    units: Floats
    sigmas: Floats
    depths: Floats  # the z score at which a law passes a length of 1

    def count(self, limits: Floats) -> Floats:
        return self.units * ndtr(-self.depths - np.log(limits)[:, None] / self.sigmas)

    def excess(self, limits: Floats, power: int = 1) -> Floats:
        """Σ (length^power − limit^power)₊. No release reaches past `FAR` limits, nor does this."""
        return self._beyond(limits, power) - self._beyond(FAR * limits, power)

    def overshoot(self, limit: float) -> Floats:
        """A line for each total of the query of that name."""
        one, near, far = self._beyond(limit * np.array([1.0, NEAR, FAR]), 1) / limit
        return np.array([(one - near) / (NEAR - 1), (near - far) / (FAR - NEAR)])

    def _beyond(self, limits: Floats, power: int) -> Floats:
        z, spread = self.depths + np.log(limits)[:, None] / self.sigmas, power * self.sigmas
        ratio = np.exp(spread * (spread / 2 - z) + log_ndtr(spread - z))
        return self.units * limits[:, None] ** power * np.maximum(ratio - ndtr(-z), 0.0)


@dataclass(frozen=True)
class Tail:
    """Lengths are in multiples of `length`."""

    length: float
    bulk: Lognormals
    group: Lognormals  # the first has no units
    misfit: Floats  # minus the log weight of each bulk, in rows, with each group, in columns

    @classmethod
    def through(cls, picks: list[Pick], length: float, rows: float, least_group: float) -> "Tail":
        """The last pick is the highest. With a `least_group` of 0, no group is considered."""
        last = picks[-1]
        depths = -ndtri(np.minimum(last.above * _COUNTS / rows, 0.9))
        depths += math.log(length / last.length) / _SIGMAS
        bulk = Lognormals(np.full(depths.size, rows), _SIGMAS, depths)
        usual, spread = tuning.TAIL_PRIOR
        of_bulk = (np.log(_SIGMAS / (np.maximum(depths, 0) + 0.5) / usual) / spread) ** 2 / 2
        group, chances = _groups(least_group)
        misfit = of_bulk[:, None] - np.log(chances)
        for pick in picks:
            at = np.array([pick.length / length])
            missed = np.abs(bulk.count(at).T + group.count(at) - pick.above)
            misfit += missed / math.sqrt(pick.scale**2 + pick.above / 2)
        return cls(length, bulk, group, misfit)

    def given(self, seen: Noisy, at: float = 1.0) -> "Tail":
        """After the overshoot `at` so many lengths, whose two totals share half their noise."""
        expected = self._overshoot(at)
        near, far = seen.value[:, None, None] - expected
        (of_near, of_far), shared = seen.sd**2 + _stray(expected), seen.sd**2 / 2
        determinant = of_near * of_far - shared**2
        squares = (near**2 * of_far - 2 * near * far * shared + far**2 * of_near) / determinant
        return replace(self, misfit=self.misfit + (squares + np.log(determinant)) / 2)

    def correction(self, seen: Noisy) -> float:
        """The overshoot `seen` at `length` over the laws'. A precise one speaks for this sample."""
        each = self._overshoot(1.0)[0]
        expected, stray = (float((part * self._weights).sum()) for part in (each, _stray(each)))
        value = (seen.sd**2 * expected + stray * seen.value[0]) / (seen.sd**2 + stray)
        return max(float(value), 0.0) / max(expected, 1e-9)

    @property
    def group_chance(self) -> float:
        return float(self.of_group(np.sign(self.group.units)))

    def of_bulk(self, values: Floats) -> Floats:
        """The weighted mean of a value for each bulk."""
        return values @ self._weights.sum(axis=1)

    def of_group(self, values: Floats) -> Floats:
        return values @ self._weights.sum(axis=0)

    @cached_property
    def _weights(self) -> Floats:
        return softmax(-self.misfit)

    def _overshoot(self, at: float) -> Floats:
        return self.bulk.overshoot(at)[:, :, None] + self.group.overshoot(at)[:, None, :]


def _groups(least: float) -> tuple[Lognormals, Floats]:
    """And their chances, before anything is seen."""
    count, sigma = _SIZES.size * (least > 0), tuning.GROUP_SIGMA
    units, medians = np.append(0.0, least * _SIZES[:count]), np.append(1.0, _MEDIANS[:count])
    chances = np.append(1 - tuning.GROUP_CHANCE, np.full(count, tuning.GROUP_CHANCE / _SIZES.size))
    return Lognormals(units, np.full(units.size, sigma), -np.log(medians) / sigma), chances


def _stray(totals: Floats) -> Floats:
    """The variance of a sample's totals around a law's."""
    return totals / 2 + (tuning.LAW_ERROR * totals) ** 2
