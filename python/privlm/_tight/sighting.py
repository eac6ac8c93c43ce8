"""Where a far group lies, from a noisy histogram: laws at every magnitude, weighed by their fit."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtri, softmax

from .._base.types import Floats
from .._queries import bands
from . import tuning
from .lognormals import Lognormals, every
from .quantiles import rank_noise

_MEDIANS, _SIGMAS = every(
    2 ** np.arange(-1, 100, 0.5), np.append(tuning.FAR_SIGMAS, tuning.STREWN_SIGMA)
)


class Sighting(NamedTuple):
    """Sizes are in the histogram's reaches."""

    units: float  # about how many lie beyond one reach, in any place
    past_totals: float  # and how many beyond the size that counts in full
    place: int  # the histogram's row
    size: float  # most of the group lies about there, or nearer
    chance: float  # that it really does
    scattered: float  # the chance that the units lie in no one place

    @property
    def is_sure(self) -> bool:
        return self.chance >= tuning.SURE_PLACE


def least_group(total: float) -> float:
    """The fewest units that a budget of `total` is taken to be able to see."""
    return tuning.FAR_GROUP_RANK * rank_noise(total) + 0.5


def sighted(seen: bands.Histogram, count: float, full: float, octaves: float) -> Sighting:
    """For about `count` units, marked in `full` from that size.

    Beyond so many `octaves` out, the prior falls as their square.
    """
    marks, sizes, past = _laws(full)
    prior = -2 * np.log1p(np.log2(sizes) / octaves) - np.log1p(_SIGMAS)
    prior -= logsumexp(prior) + math.log(len(seen.bands))
    shares, share_chances = np.array(tuning.PLACED_SHARES).T[:, :, None]
    units = count * shares / seen.sd
    offsets = np.log(share_chances) - units**2 * (marks**2).sum(axis=0) / 2

    def fits(row: Floats) -> Floats:
        """The log odds for each share of the units, in rows, under each law."""
        return units * (row / seen.sd @ marks) + offsets

    odds = [logsumexp(fits(row), axis=0) for row in seen.bands]
    of_scattered = math.log(tuning.SCATTERED_ODDS) if len(odds) > 1 else -math.inf
    weights = softmax(np.append(np.array(odds) + prior, of_scattered))
    chances = weights[:-1].reshape(len(odds), -1)

    place, best = np.unravel_index(np.argmax(chances), chances.shape)
    gaps, widths = np.log(sizes / sizes[best]), np.maximum(_SIGMAS, _SIGMAS[best])
    there = chances[place] * (np.abs(gaps) <= tuning.SAME_PLACE + widths)
    chance = float(there.sum())
    size = float(sizes[best]) * math.exp(there @ gaps / max(chance, 1e-300))
    if chances[:, _SIGMAS == tuning.STREWN_SIGMA].sum() > tuning.STREWN_CHANCE:
        chance = 0.0  # Wherever a limit were put, the few units past it would outweigh the rest.
    # Units that the place does not hold may be spread thinly over any distance.
    held = (np.minimum(shares, 1) * softmax(fits(seen.bands[place]), axis=0)).sum(axis=0)
    past_totals = count * (1 - float(chances.sum(axis=0) @ (held * (1 - past))))
    return Sighting(count, past_totals, int(place), size, chance, float(weights[-1]))


@cache
def _laws(full: float) -> tuple[Floats, Floats, Floats]:
    """For each law, and each unit that it counts: the marks, the size, and those past `full`."""
    laws = Lognormals.around(_MEDIANS, _SIGMAS, np.ones(_MEDIANS.size))
    marks, (beyond, past) = (
        laws.marks(1.0, full, bands.CENTRES.size),
        laws.count(np.array([1, full])),
    )
    sizes = _MEDIANS * np.exp(-_SIGMAS * ndtri(tuning.BEYOND_PLACE * beyond))
    return marks[1:] / marks[0], sizes, past / marks[0]
