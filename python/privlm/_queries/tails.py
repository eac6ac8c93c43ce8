"""The sizes of residuals, leverages and scores: their upper quantiles, and what lies beyond."""

import math
from collections.abc import Callable

import numpy as np

from .._base.types import Floats
from .._privacy.gate import Noisy
from . import bands
from .confidential import Confidential
from .counting import counter
from .rowwise import Batch, Scaling, Score, Weighting
from .units import over_units

# Gives one size for each unit of a batch: zero for a unit without a complete row.
Sizes = Callable[[Batch], Floats]

# In limits: where the two totals of `overshoot` count a unit in full.
NEAR, FAR = 2.0, 5.0
FULL_MARK = FAR / NEAR  # in reaches; so `score_bands` counts what the second of them does


def upper_cell(
    data: Confidential,
    label: str,
    scaling: Scaling,
    sizes: Sizes,
    edges: Floats,
    log_prior: Floats,
    above: float,
    rho: float,
) -> int:
    """A cell that about `above` units' sizes exceed.

    Cell c lies below edges[c]; the last is unbounded. It scores minus the distance from `above` to
    the interval [units above it, units in or above it]. Sensitivity 1: a replaced unit moves each
    end by at most 1. The prior is public, and shifts both neighbours alike.
    """
    at_least = np.concatenate([[data.n], _at_least(data, scaling, sizes, edges), [0]])
    miss = np.maximum(np.maximum(at_least[1:] - above, above - at_least[:-1]), 0.0)
    scale = 1 / math.sqrt(2 * rho)
    return data.gate.picks(label, scale * log_prior - miss, 1.0, scale)[0]


def units_beyond(data: Confidential, weighting: Weighting, rho: float) -> Noisy:
    """How many units lie beyond the radius. Sensitivity 1: each counts at most once."""
    edge = np.array([weighting.radius**2])
    exact = _at_least(data, weighting.scaling, weighting.leverages, edge)
    return data.gate.gaussian("high-leverage rows", exact, 1.0, rho)


def overshoot(data: Confidential, score: Score, limit: float, rho: float) -> Noisy:
    """Two totals of how far units' scores lie beyond `limit`.

    A unit's part in the first rises from 0 at the limit to 1 at `NEAR` limits, and its part in the
    second from 0 there to 1 at `FAR`. See `nested_totals`.
    """

    def summed(batch: Batch) -> Floats:
        sizes = np.nan_to_num(score.lengths(batch) / limit)
        near = np.clip((sizes - 1) / (NEAR - 1), 0, 1)
        return np.array([near.sum(), np.clip((sizes - NEAR) / (FAR - NEAR), 0, 1).sum()])

    return nested_totals(data, "score tail", over_units(data, score.weighting.scaling, summed), rho)


def lost_to_weights(
    data: Confidential, score: Score, limit: float, reach: float, rho: float
) -> Noisy:
    """Two totals of how much shorter the scores of weighted-down units are, once clipped too.

    A unit's part in the first rises from 0 to 1 as that length reaches `limit`. Its part in the
    second rises from 0 there, with the logarithm, to 1 at `reach` limits, or at 2 if that is more.
    See `nested_totals`.
    """
    weighting, log_reach = score.weighting, math.log(reach if reach > NEAR else NEAR)

    def summed(batch: Batch) -> Floats:
        weights = weighting.weights(weighting.leverages(batch))
        kept = score.lengths(batch) / limit
        sizes = np.nan_to_num(kept / weights - np.minimum(kept, 1)) * (weights < 1)
        beyond = np.log(np.maximum(sizes, 1)) / log_reach
        return np.array([np.clip(sizes, 0, 1).sum(), np.minimum(beyond, 1).sum()])

    return nested_totals(data, "score tail", over_units(data, weighting.scaling, summed), rho)


def nested_totals(data: Confidential, label: str, exact: Floats, rho: float) -> Noisy:
    """Release two totals, to which each unit adds a and b with 0 ≤ b ≤ a ≤ 1.

    (a − b/2, b·√3/2) makes that triangle equilateral with sides of 1, so the sensitivity is 1.
    """
    to_equilateral = np.array([[1.0, -0.5], [0.0, math.sqrt(3) / 2]])
    noisy = data.gate.gaussian(label, to_equilateral @ exact, 1.0, rho)
    return Noisy(np.linalg.solve(to_equilateral, noisy.value), noisy.sd * 2 / math.sqrt(3))


def score_bands(data: Confidential, score: Score, limit: float, rho: float) -> bands.Histogram:
    """How far past `NEAR` limits the scores lie. Each unit has one mark: see `bands.histogram`."""

    def summed(batch: Batch) -> Floats:
        sizes = score.lengths(batch) / (NEAR * limit)
        return bands.marks(sizes[sizes > 1], FULL_MARK).sum(axis=0, keepdims=True)

    exact = over_units(data, score.weighting.scaling, summed)
    return bands.histogram(data, "score tail", exact, rho)


def _at_least(data: Confidential, scaling: Scaling, sizes: Sizes, edges: Floats) -> Floats:
    """How many sizes are at or above each edge. One that overflowed is above them all."""
    count = counter(edges, data.n)
    return over_units(data, scaling, lambda batch: count(sizes(batch)))
