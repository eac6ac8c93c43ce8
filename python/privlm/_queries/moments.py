"""Sums over the complete rows that fit a regression and measure its error."""

import math

import numpy as np

from .._base.types import Floats
from .._data.products import outer_sum, product, row_squares
from .._privacy.gate import Noisy
from .confidential import Confidential
from .rowwise import Batch, Owners, Scaling, Score, Weighting, clip_rows
from .units import over_blocks, over_units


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

    def summed(batch: Batch) -> Floats:
        rows = weighting.roots(batch)
        leverages = batch.by_unit(row_squares(rows))
        weighting.remember(batch, lambda: leverages)
        weights = batch.by_row(weighting.weights(leverages))
        if not np.isfinite(leverages).all():
            overflowed = batch.by_row(leverages * 0) != 0
            rows[overflowed] = weights[overflowed] = 0.0
        return outer_sum(rows, weights)

    exact = over_units(data, weighting.scaling, summed)
    sensitivity = weighting.radius**2 * (math.sqrt(2) if len(exact) > 1 else 1.0)
    noisy = data.gate.gaussian("Gram matrix", _packed(exact), sensitivity, rho)
    return Noisy(_unpacked(noisy.value, len(exact)), noisy.sd)


def score_sum(data: Confidential, label: str, score: Score, limit: float, rho: float) -> Noisy:
    """Σ of scores clipped to length `limit`.

    Sensitivity 2·limit in L2: the old and the new score both lie in a ball of that radius.
    """

    def summed(batch: Batch) -> Floats:
        vectors, factors = score.clipped(batch, limit)
        return factors @ vectors

    exact = over_units(data, score.weighting.scaling, summed)
    return data.gate.gaussian(label, exact, 2 * limit, rho)


def score_moments(
    data: Confidential, label: str, score: Score, limit: float, rho: float
) -> tuple[Noisy, Noisy]:
    """Σ s and Σ ss' of scores clipped to length `limit`, for the price of the first alone.

    With u = s / limit, a unit adds (u, uu'/√2). For |u|, |v| ≤ 1 and q = u·v, the squared distance
    between two such terms is |u|² + |v|² − 2q + (|u|⁴ + |v|⁴)/2 − q² ≤ 4 − (1 + q)². So the
    sensitivity is 2, as for u alone: the scores that are furthest apart have the same square.
    """
    size = score.directions.shape[1]

    def summed(batch: Batch) -> Floats:
        vectors, factors = score.clipped(batch, limit)
        factors /= limit
        return np.vstack([factors @ vectors, outer_sum(vectors, factors**2)])

    sums = over_units(data, score.weighting.scaling, summed)
    exact = np.concatenate([sums[0], _packed(sums[1:]) / math.sqrt(2)])
    noisy = data.gate.gaussian(label, exact, 2.0, rho)
    square = math.sqrt(2) * limit**2
    return (
        Noisy(noisy.value[:size] * limit, noisy.sd * limit),
        Noisy(_unpacked(noisy.value[size:], size) * square, noisy.sd * square),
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
