"""Sums over the complete rows that fit a regression and measure its error."""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .._data.products import outer_sum, product, row_squares
from .._privacy.gate import Noisy
from .confidential import Confidential
from .rowwise import Batch, Owners, Scaling, Score, Weighting, clip_rows, lengths
from .units import over_blocks, over_units

# See `score_moments`. A higher knee counts more units in full, through more noise.
KNEE = 0.5
GRAM_ROOM = 1.9 * (1 - KNEE**2)


def complete_rows(data: Confidential, scaling: Scaling, rho: float) -> Noisy:
    """How many units have a row that lacks nothing. Sensitivity 1: each counts at most once."""

    def summed(block: Floats, owners: Owners) -> Floats:
        complete = ~np.isnan(block).any(axis=1)
        counts = complete if owners is None else np.bincount(owners[complete])
        return np.array([np.count_nonzero(counts)], dtype=float)

    return data.gate.gaussian("complete rows", over_blocks(data, scaling, summed), 1.0, rho)


def gram(data: Confidential, weighting: Weighting, rho: float) -> Noisy:
    """Σ weight·curvature·zz'. The noise is `sd` on the diagonal, and sd/√2 off it.

    A unit adds a positive semidefinite matrix whose trace is at most radius². For two of them,
    |A − B|² = |A|² + |B|² − 2 tr AB ≤ 2·radius⁴ in Frobenius norm. So the sensitivity is
    √2·radius², or radius² for scalars, which lie in [0, radius²].
    """
    exact = over_units(data, weighting.scaling, lambda batch: _gram_of(batch, weighting))
    sensitivity = weighting.radius**2 * (math.sqrt(2) if len(exact) > 1 else 1.0)
    noisy = data.gate.gaussian("Gram matrix", _packed(exact), sensitivity, rho)
    return Noisy(_unpacked(noisy.value, len(exact)), noisy.sd)


def _gram_of(batch: Batch, weighting: Weighting, shares: Floats | float = 1.0) -> Floats:
    """With each unit's matrix times its share."""
    rows = weighting.roots(batch)
    leverages = batch.by_unit(row_squares(rows))
    weighting.remember(batch, lambda: leverages)
    weights = batch.by_row(weighting.weights(leverages) * shares)
    if not np.isfinite(leverages).all():
        overflowed = batch.by_row(leverages * 0) != 0
        rows[overflowed] = weights[overflowed] = 0.0
    return outer_sum(rows, weights)


def score_sum(data: Confidential, label: str, score: Score, limit: float, rho: float) -> Noisy:
    """Σ of scores clipped to length `limit`.

    Sensitivity 2·limit in L2: the old and the new score both lie in a ball of that radius.
    """

    def summed(batch: Batch) -> Floats:
        vectors, factors = score.clipped(batch, limit)
        return factors @ vectors

    exact = over_units(data, score.weighting.scaling, summed)
    return data.gate.gaussian(label, exact, 2 * limit, rho)


class Moments(NamedTuple):
    """A matrix that was not asked for is empty."""

    total: Noisy
    squares: Noisy
    gram: Noisy


def score_moments(
    data: Confidential,
    label: str,
    score: Score,
    limit: float,
    rho: float,
    squares: bool = True,
    weighting: Weighting | None = None,
) -> Moments:
    """Σ s and Σ ss' of scores clipped to `limit`, and a `gram`, for the price of the first alone.

    With u = s / limit, a unit adds (u, uu'/√2). For |u|, |v| ≤ 1 and q = u·v, the squared distance
    between two such terms is |u|² + |v|² − 2q + (|u|⁴ + |v|⁴)/2 − q². That is largest at
    q = −|u||v|, where it is m² + d²m²/2, with m = |u| + |v| and d = ||u| − |v||.

    A short score leaves room for more. The unit also adds g·A, where A is its matrix in `gram` over
    radius², and g² ≤ 1.9·(1 − |u|²). As in `gram`, that adds at most the two g², which is 1.9·r for
    r = 2 − |u|² − |v|². Since m² = 4 − 2r − d², the whole is at most 4 + d²(m²/2 − 1) − r/10.
    Now m ≤ 2 − d, so r ≥ d(2 − d), and d²(m²/2 − 1) / r ≤ d((2 − d)²/2 − 1) / (2 − d), which peaks
    at 0.079. So the sensitivity is 2, as for u alone. Leaving a part out only lowers it.

    Thus a unit counts in full in the Gram matrix up to `KNEE` limits, and not at all at the limit.
    """
    size = score.directions.shape[1]
    orders = size * squares, weighting.shape.shape[1] if weighting else 0
    gram_unit = (weighting.radius**2 if weighting else 1.0) / math.sqrt(GRAM_ROOM)

    def summed(batch: Batch) -> Floats:
        vectors, factors = score.clipped(batch, limit)
        factors /= limit
        parts = [factors @ vectors]
        if squares:
            parts.append(_packed(outer_sum(vectors, factors**2)) / math.sqrt(2))
        if weighting:
            room = (1 - (lengths(vectors) * factors) ** 2) / (1 - KNEE**2)
            # Near zero the root alone would magnify rounding error.
            shares = np.minimum(np.sqrt(room.clip(0, 1)), 8 * room.clip(0, 1))
            parts.append(_packed(_gram_of(batch, weighting, shares)) / gram_unit)
        return np.concatenate(parts)

    noisy = data.gate.gaussian(label, over_units(data, score.weighting.scaling, summed), 2.0, rho)
    total, *packed = np.split(noisy.value, [size, size + orders[0] * (orders[0] + 1) // 2])
    values = total, *map(_unpacked, packed, orders)
    units = limit, math.sqrt(2) * limit**2, gram_unit
    return Moments(
        *(Noisy(v * unit, noisy.sd * unit) for v, unit in zip(values, units, strict=True))
    )


def unit_squares(batch: Batch, coefficients: Floats) -> Floats:
    """Σ weight·residual² over each unit's rows."""
    squares = (batch.response - batch.means(coefficients)) ** 2
    return batch.by_unit(squares if batch.weights is None else squares * batch.weights)


def residual_squares(
    data: Confidential, scaling: Scaling, coefficients: Floats, limit: float, rho: float
) -> Noisy:
    """Σ over units of min(`unit_squares`, limit²). Sensitivity limit², each term's range."""

    def summed(batch: Batch) -> Floats:
        return np.fmin(unit_squares(batch, coefficients), limit**2).sum(keepdims=True)

    exact = over_units(data, scaling, summed)
    return data.gate.gaussian("residual variance", exact, limit**2, rho)


def margin_terms(batch: Batch, coefficients: Floats, scales: Floats, shape: Floats) -> Floats:
    """For each unit: its weight and its curvature, over `scales`; then the curvature's gradient."""
    means = batch.means(coefficients)
    weights = np.ones_like(means) if batch.weights is None else batch.weights
    curvatures = weights * batch.family.curvature(means)
    gradients = product(batch.predictors, shape) * (curvatures * batch.family.bend(means))[:, None]
    return batch.by_unit(np.column_stack([weights / scales[0], curvatures / scales[1], gradients]))


def margin_sums(
    data: Confidential,
    scaling: Scaling,
    coefficients: Floats,
    scales: Floats,
    shape: Floats,
    limit: float,
    rho: float,
) -> Noisy:
    """Σ of `margin_terms` clipped to length `limit`. Sensitivity 2·limit, as for `score_sum`."""

    def summed(batch: Batch) -> Floats:
        return clip_rows(margin_terms(batch, coefficients, scales, shape), limit).sum(axis=0)

    exact = over_units(data, scaling, summed)
    return data.gate.gaussian("marginal effects", exact, 2 * limit, rho)


def _packed(matrix: Floats) -> Floats:
    """The upper triangle, off the diagonal times √2, which keeps the Frobenius norm."""
    upper = np.triu_indices(len(matrix))
    return matrix[upper] * np.where(upper[0] == upper[1], 1.0, math.sqrt(2))


def _unpacked(values: Floats, size: int) -> Floats:
    upper, matrix = np.triu_indices(size), np.empty((size, size))
    matrix[upper] = matrix[upper[::-1]] = values / np.where(upper[0] == upper[1], 1.0, math.sqrt(2))
    return matrix
