"""What released picks and totals say of the longest scores, which no budget can show one by one.

Their lengths are taken as a lognormal bulk, perhaps with a group on top. The bulk alone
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
from .groups import Sighted, sighted_laws
from .lognormals import Laws, Lognormals, every

# The bulks that are weighed: the sd of log length, and the count past the pick over its target.
_SIGMAS, _COUNTS = every(np.geomspace(0.2, 2.5, 20), np.geomspace(0.15, 4, 16))
# And the groups: the median length over the pick, and the units in least groups.
_MEDIANS, _SIZES = every(np.geomspace(0.5, 5, 6), np.geomspace(0.3, 4, 8))
_PLACES = NEAR * 2 ** np.arange(0, 110, 0.25)  # a little past the last band of a histogram
# Chosen for time: beside a sighted group, one bulk in so many is weighed, and laws with less than
# this share of the best one's weight are dropped. So is a bulk's total in a band below this.
_BULK_STRIDE, _LEAST_WEIGHT, _LEAST_TOTAL = 7, 3e-4, 0.01


class Pick(NamedTuple):
    length: float  # in the tail's lengths, as are the places of the other releases
    above: float  # the units that were meant to lie beyond it
    scale: float  # of its noise, in units

    def misfit(self, bulk: Lognormals, group: Laws) -> Floats:
        at = np.array([self.length])
        missed = np.abs(_summed(bulk.count(at), group.count(at))[0] - self.above)
        return missed / math.sqrt(self.scale**2 + self.above / 2)


class Overshoot(NamedTuple):
    """Its two totals share half their noise."""

    seen: Noisy
    at: float

    def expected(self, bulk: Lognormals, group: Laws) -> Floats:
        return _summed(bulk.overshoot(self.at), group.overshoot(self.at))

    def misfit(self, bulk: Lognormals, group: Laws) -> Floats:
        expected, noise = self.expected(bulk, group), self.seen.sd**2
        near, far = self.seen.value[:, None, None] - expected
        (of_near, of_far), shared = noise + _stray(expected), noise / 2
        determinant = of_near * of_far - shared**2
        squares = (near**2 * of_far - 2 * near * far * shared + far**2 * of_near) / determinant
        return (squares + np.log(determinant)) / 2


class Bands(NamedTuple):
    seen: bands.Histogram
    at: float

    def misfit(self, bulk: Lognormals, group: Laws) -> Floats:
        """Only the bands that some group would reach are weighed."""
        reach = NEAR * self.at
        count = 1 + int(np.searchsorted(bands.CENTRES[:-1], group.size_above(1.0).max() / reach))
        of_bulks, of_groups = (each.marks(reach, FULL_MARK, count) for each in (bulk, group))
        values = np.append(self.seen.units, self.seen.bands[0, :count])
        total = np.zeros((bulk.units.size, group.units.size))
        # All the bands at once would take hundreds of megabytes for a remote group.
        for value, of_bulk, of_group in zip(values, of_bulks, of_groups, strict=True):
            expected = np.add.outer(of_bulk if of_bulk.max() > _LEAST_TOTAL else [0.0], of_group)
            variances = self.seen.sd**2 + _stray(expected)
            total += (value - expected) ** 2 / variances + np.log(variances)
        return total / 2


Release = Pick | Overshoot | Bands


@dataclass(frozen=True)
class Tail:
    """Lengths are in multiples of `length`."""

    length: float
    bulk: Lognormals
    group: Laws  # the first has no units
    releases: tuple[Release, ...]
    log_weights: Floats  # of each bulk, in rows, with each group, in columns
    first_sighted: Sighted | None = None

    @classmethod
    def through(cls, picks: list[Pick], length: float, rows: float, least_group: float) -> "Tail":
        """The last pick is the highest. With a `least_group` of 0, no group is considered."""
        last, count = picks[-1], _SIZES.size * (least_group > 0)
        depths = -ndtri(np.minimum(last.above * _COUNTS / rows, 0.9))
        depths -= math.log(last.length) / _SIGMAS
        bulk = Lognormals(np.full(depths.size, rows), _SIGMAS, depths)
        sigmas, units = np.full(count, tuning.GROUP_SIGMA), least_group * _SIZES[:count]
        group = _with_no_group(_MEDIANS[:count], sigmas, units)
        prior = _log_prior(bulk, np.ones(count), tuning.GROUP_CHANCE)
        return cls(length, bulk, group, (), prior).given(*picks)

    def given(self, *releases: Release) -> "Tail":
        logs = self.log_weights - sum(each.misfit(self.bulk, self.group) for each in releases)
        return replace(self, releases=(*self.releases, *releases), log_weights=logs)

    def with_group(self, seen: Sighted, least_cluster: float) -> "Tail":
        """With laws for a group that was sighted, in place of those for one that might be."""
        first = self.first_sighted or seen
        group, odds = sighted_laws(first, seen, least_cluster)
        stride = 1 if self.is_sighted else _BULK_STRIDE
        bulk = self.bulk.only(np.arange(0, self.bulk.units.size, stride))
        prior = _log_prior(bulk, odds, tuning.SIGHTED_CHANCE)
        tail = Tail(self.length, bulk, group, (), prior, first).given(*self.releases)
        weights = softmax(tail.log_weights).sum(axis=0)
        kept = (weights > _LEAST_WEIGHT * weights.max()) | (group.units == 0)
        return replace(tail, group=group.only(kept), log_weights=tail.log_weights[:, kept])

    def size_above(self, count: float) -> float:
        """The size that so many units are expected to exceed, within a quarter of an octave."""
        counts = self.of_bulk(self.bulk.count(_PLACES)) + self.of_group(self.group.count(_PLACES))
        return float(_PLACES[np.count_nonzero(counts[:-1] > count)])

    def correction(self, beyond: Overshoot) -> float:
        """Its first total over the laws'. A precise one speaks for this sample."""
        each, seen = beyond.expected(self.bulk, self.group)[0], beyond.seen
        expected, stray = (float((part * self._weights).sum()) for part in (each, _stray(each)))
        value = (seen.sd**2 * expected + stray * seen.value[0]) / (seen.sd**2 + stray)
        return max(float(value), 0.0) / max(expected, 1e-9)

    @property
    def is_sighted(self) -> bool:
        return self.first_sighted is not None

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
        return softmax(self.log_weights)


def _with_no_group(medians: Floats, sigmas: Floats, units: Floats) -> Lognormals:
    """A law with no units, and then these."""
    return Lognormals.around(np.append(1.0, medians), np.append(1.0, sigmas), np.append(0.0, units))


def _log_prior(bulk: Lognormals, odds: Floats, chance: float) -> Floats:
    """Of each bulk with no group, and then with groups that share the `chance` by their `odds`."""
    usual, spread = tuning.TAIL_PRIOR
    indices = bulk.sigmas / (np.maximum(bulk.depths, 0) + 0.5)
    chances = np.append(1 - chance, chance * odds / odds.sum())
    return np.log(chances) - (np.log(indices / usual)[:, None] / spread) ** 2 / 2


def _summed(of_bulks: Floats, of_groups: Floats) -> Floats:
    return of_bulks[:, :, None] + of_groups[:, None, :]


def _stray(totals: Floats) -> Floats:
    """The variance of a sample's totals around a law's."""
    return totals / 2 + (tuning.LAW_ERROR * totals) ** 2
