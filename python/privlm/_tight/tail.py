"""What released picks and totals say of the longest scores, which no budget can show one by one.

Their lengths are taken as a lognormal bulk, perhaps with a lognormal group on top. The bulk alone
would be held to the ordinary units, and so would explain a group's totals away as noise.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax

from .._base.types import Floats
from .._privacy.gate import Noisy
from .._queries import bands
from .._queries.tails import FULL_MARK, NEAR
from . import tuning
from .lognormals import Lognormals, every

# The bulks that are weighed: the sd of log length, and the count past the pick over its target.
_SIGMAS, _COUNTS = every(np.geomspace(0.2, 2.5, 20), np.geomspace(0.15, 4, 16))
# And the groups: the median length over the pick, and the units in least groups.
_MEDIANS, _SIZES = every(np.geomspace(0.5, 5, 6), np.geomspace(0.3, 4, 8))
# A group that was sighted: where its median is in a range, sd of log length, and units over count.
_SIGHTED = every(np.linspace(0, 1, 11), np.array(tuning.SIGHTED_SIGMAS), np.geomspace(0.5, 2, 5))
_LOWEST_MEDIAN = 1 / 16  # over its place; the nearer part of a group may lie within the reach


class Pick(NamedTuple):
    length: float  # in the tail's lengths, as are the places of the other releases
    above: float  # the units that were meant to lie beyond it
    scale: float  # of its noise, in units

    def misfit(self, bulk: Lognormals, group: Lognormals) -> Floats:
        at = np.array([self.length])
        missed = np.abs(_summed(bulk.count(at), group.count(at))[0] - self.above)
        return missed / math.sqrt(self.scale**2 + self.above / 2)


class Overshoot(NamedTuple):
    """Its two totals share half their noise."""

    seen: Noisy
    at: float

    def expected(self, bulk: Lognormals, group: Lognormals) -> Floats:
        return _summed(bulk.overshoot(self.at), group.overshoot(self.at))

    def misfit(self, bulk: Lognormals, group: Lognormals) -> Floats:
        expected, noise = self.expected(bulk, group), self.seen.sd**2
        near, far = self.seen.value[:, None, None] - expected
        (of_near, of_far), shared = noise + _stray(expected), noise / 2
        determinant = of_near * of_far - shared**2
        squares = (near**2 * of_far - 2 * near * far * shared + far**2 * of_near) / determinant
        return (squares + np.log(determinant)) / 2


class Bands(NamedTuple):
    seen: bands.Histogram
    at: float

    def misfit(self, bulk: Lognormals, group: Lognormals) -> Floats:
        """Only the bands that some group would reach are weighed."""
        reach = NEAR * self.at
        count = 1 + int(np.searchsorted(bands.CENTRES[:-1], group.size_above(1.0).max() / reach))
        of_bulks, of_groups = (each.marks(reach, FULL_MARK, count) for each in (bulk, group))
        values = np.append(self.seen.units, self.seen.bands[0, :count])
        total = np.zeros((bulk.units.size, group.units.size))
        # All the bands at once would take hundreds of megabytes for a remote group.
        for value, of_bulk, of_group in zip(values, of_bulks, of_groups, strict=True):
            expected = np.add.outer(of_bulk, of_group)
            variances = self.seen.sd**2 + _stray(expected)
            total += (value - expected) ** 2 / variances + np.log(variances)
        return total / 2


@dataclass(frozen=True)
class Tail:
    """Lengths are in multiples of `length`."""

    length: float
    bulk: Lognormals
    group: Lognormals  # the first has no units
    chances: Floats  # of each group, before anything is seen
    releases: tuple[Pick | Overshoot | Bands, ...]

    @classmethod
    def through(cls, picks: list[Pick], length: float, rows: float, least_group: float) -> "Tail":
        """The last pick is the highest. With a `least_group` of 0, no group is considered."""
        last, count = picks[-1], _SIZES.size * (least_group > 0)
        depths = -ndtri(np.minimum(last.above * _COUNTS / rows, 0.9))
        depths -= math.log(last.length) / _SIGMAS
        bulk = Lognormals(np.full(depths.size, rows), _SIGMAS, depths)
        sigmas, units = np.full(count, tuning.GROUP_SIGMA), least_group * _SIZES[:count]
        groups = _groups(_MEDIANS[:count], sigmas, units, tuning.GROUP_CHANCE)
        return cls(length, bulk, *groups, tuple(picks))

    def given(self, release: Overshoot | Bands) -> "Tail":
        return replace(self, releases=(*self.releases, release))

    def with_group(self, place: float, count: float) -> "Tail":
        """With laws for a group that was sighted, in place of those for one that might be."""
        steps, sigmas, sizes = _SIGHTED
        medians = _LOWEST_MEDIAN ** (1 - steps) * np.exp(steps * (tuning.SAME_PLACE + sigmas))
        group, chances = _groups(place * medians, sigmas, count * sizes, tuning.SIGHTED_CHANCE)
        ends = group.size_above(tuning.UNSEEN_UNITS)
        return replace(self, group=replace(group, seen_up_to=ends), chances=chances)

    def correction(self, beyond: Overshoot) -> float:
        """Its first total over the laws'. A precise one speaks for this sample."""
        each, seen = beyond.expected(self.bulk, self.group)[0], beyond.seen
        expected, stray = (float((part * self._weights).sum()) for part in (each, _stray(each)))
        value = (seen.sd**2 * expected + stray * seen.value[0]) / (seen.sd**2 + stray)
        return max(float(value), 0.0) / max(expected, 1e-9)

    @property
    def is_sighted(self) -> bool:
        return bool(np.any(self.group.seen_up_to))

    @property
    def group_chance(self) -> float:
        return float(self.of_group(np.sign(self.group.units)))

    def of_bulk(self, values: Floats) -> Floats:
        """The weighted mean of a value for each bulk."""
        return values @ self._weights.sum(axis=1)

    def of_group(self, values: Floats) -> Floats:
        return values @ self._weights.sum(axis=0)

    def allowed_loss(self, losses: Floats) -> Floats:
        """For each line of a loss for each group, the one to allow for.

        A mean would be set by the few vast groups that noise cannot rule out. But a group that was
        sighted is surely there, and an interval that allowed for its typical loss would often miss.
        """
        if not self.is_sighted:
            return self.of_group(losses**tuning.LOSS_POWER) ** (1 / tuning.LOSS_POWER)
        order = np.argsort(losses, axis=1)
        at = (self._weights.sum(axis=0)[order].cumsum(axis=1) < tuning.SIGHTED_QUANTILE).sum(axis=1)
        return np.take_along_axis(losses, order, axis=1)[np.arange(at.size), at]

    @cached_property
    def _weights(self) -> Floats:
        """Of each bulk, in rows, with each group, in columns."""
        (usual, spread), bulk = tuning.TAIL_PRIOR, self.bulk
        indices = bulk.sigmas / (np.maximum(bulk.depths, 0) + 0.5)
        prior = np.log(self.chances) - (np.log(indices / usual)[:, None] / spread) ** 2 / 2
        return softmax(prior - sum(each.misfit(bulk, self.group) for each in self.releases))


def _groups(
    medians: Floats, sigmas: Floats, units: Floats, chance: float
) -> tuple[Lognormals, Floats]:
    """No group, and then these, which share the `chance`."""
    laws = Lognormals.around(np.append(1.0, medians), np.append(1.0, sigmas), np.append(0.0, units))
    return laws, np.append(1 - chance, np.full(units.size, chance) / units.size)


def _summed(of_bulks: Floats, of_groups: Floats) -> Floats:
    return of_bulks[:, :, None] + of_groups[:, None, :]


def _stray(totals: Floats) -> Floats:
    """The variance of a sample's totals around a law's."""
    return totals / 2 + (tuning.LAW_ERROR * totals) ** 2
