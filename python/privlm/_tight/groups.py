"""The laws that are weighed for a far group of scores, and their odds before any release."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from . import tuning
from .lognormals import Pairs, Skewed, every

# One law: where its median is in a range, and its units over the count.
_STEPS, _SHARES = np.linspace(0, 1, 11), np.geomspace(0.5, 2, 5)
_LOWEST_MEDIAN = 1 / 16  # over its place; the nearer part of a group may lie within the reach
# Two clusters. The lower is near the first sighting, and the upper anywhere from the last one up.
_LOWER_MEDIANS, _LOWER_SHARES = np.geomspace(_LOWEST_MEDIAN, 2.5, 5), np.geomspace(0.35, 1.1, 4)
_UPPER_OCTAVES, _UPPER_SHARES = np.arange(-2.0, 11), np.geomspace(0.2, 1.2, 5)


class Sighted(NamedTuple):
    place: float  # in the tail's lengths
    units: float


def sighted_laws(first: Sighted, last: Sighted, least_cluster: float) -> tuple[Pairs, Floats]:
    """No group, and then groups of one cluster or of two. Also the odds of all but the first.

    One law would take two clusters for a very wide group, or pass over a small one on top.
    """
    # A later sighting may be of a wide group's own top.
    singles, odds = zip(*map(_single, dict.fromkeys((first, last))), strict=True)
    single, single_odds = Skewed.joined(*singles), np.concatenate(odds)
    lower, lower_odds = _lower(first)
    upper, upper_odds = _upper(last, least_cluster)
    gap = tuning.CLUSTER_GAP
    of_lower, of_upper = np.nonzero(lower.size_at(gap)[:, None] < upper.size_at(-gap))
    pair_odds = lower_odds[of_lower] * upper_odds[of_upper]

    nothing = Skewed.around(np.ones(1), np.ones(1), np.zeros(1))
    alone = np.arange(1 + single_odds.size)
    laws = Pairs(
        Skewed.joined(nothing, single, lower, upper),
        np.append(alone, alone.size + of_lower),
        np.append(np.zeros_like(alone), alone.size + lower_odds.size + of_upper),
    )
    chance = tuning.TWO_CLUSTERS_CHANCE
    return laws, np.append(
        (1 - chance) * single_odds / single_odds.sum(), chance * pair_odds / pair_odds.sum()
    )


def _single(seen: Sighted) -> tuple[Skewed, Floats]:
    shapes = [
        (sigma, skew, odds)
        for skew, odds, widest in tuning.SIGHTED_SKEWS
        for sigma in tuning.SIGHTED_SIGMAS
        if sigma <= widest
    ]
    steps, shares, shape = every(_STEPS, _SHARES, np.arange(len(shapes), dtype=float))
    sigmas, skews, odds = np.array(shapes)[shape.astype(int)].T
    medians = _LOWEST_MEDIAN ** (1 - steps) * np.exp(steps * (tuning.SAME_PLACE + sigmas))
    laws = Skewed.around(seen.place * medians, sigmas, seen.units * shares, skews)
    return laws, odds * _width_odds(sigmas)


def _lower(seen: Sighted) -> tuple[Skewed, Floats]:
    medians, sigmas, shares = every(_LOWER_MEDIANS, np.array(tuning.LOWER_SIGMAS), _LOWER_SHARES)
    return Skewed.around(seen.place * medians, sigmas, seen.units * shares), _width_odds(sigmas)


def _upper(seen: Sighted, least_cluster: float) -> tuple[Skewed, Floats]:
    """No release could rule out a very small cluster, so none is considered."""
    counts = seen.units * _UPPER_SHARES
    counts = counts[counts >= min(least_cluster, counts[-1])]
    octaves, sigmas, units = every(_UPPER_OCTAVES, np.array(tuning.UPPER_SIGMAS), counts)
    odds = _width_odds(sigmas) / (1 + np.maximum(octaves, 0) / tuning.USUAL_OCTAVES) ** 2
    return Skewed.around(seen.place * 2**octaves, sigmas, units), odds


def _width_odds(sigmas: Floats) -> Floats:
    return (1 + sigmas) ** -tuning.WIDTH_POWER
