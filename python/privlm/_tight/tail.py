"""What the budget can see of the longest scores, and what it must extrapolate."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel, softmax

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.rowwise import Score
from .._queries.tails import score_cell, score_histogram
from .grid import RelativeGrid

_SCALES_ABOVE = 6.0  # The highest quantile that a pick can find has this many noise scales above.
_RATIO = 4.0  # The second quantile has this many times as many rows above it.
_TOP_SHARE = 0.8
_INDEXES = np.linspace(0, 2, 201)
_SHAPES = np.linspace(-0.425, 0.775, 25)  # No shape is exactly zero.
_LOG_SCALES = np.linspace(-0.9, 0.9, 13)


@dataclass(frozen=True)
class Tail:
    """`count` score lengths exceed `start`, by a mixture of generalised Pareto amounts."""

    start: float
    count: float
    scales: Floats
    shapes: Floats
    weights: Floats
    heaviness: float  # the shape that the quantiles alone suggest; near 0 for Gaussian data
    least_squares: float  # a lower bound on the sum of squared lengths

    def beyond(self, limits: Floats) -> tuple[Floats, Floats]:
        """The expected number of rows past each limit, and their total excess over it."""
        rows, growth = self.by_law(limits)
        return rows @ self.weights, (rows * self.scales * growth / (1 - self.shapes)) @ self.weights

    def by_law(self, limits: Floats) -> tuple[Floats, Floats]:
        """For each limit and law: the rows past it, and how much the scale has grown there."""
        growth = np.maximum(1 + np.outer(limits - self.start, self.shapes / self.scales), 1e-6)
        return self.count * growth ** (-1 / self.shapes), growth


def can_see_tail(rows: float, rho: float) -> bool:
    return _SCALES_ABOVE / math.sqrt(2 * _TOP_SHARE * rho) < 0.6 * rows


def fit_tail(data: Confidential, score: Score, rows: float, typical: float, rho: float) -> Tail:
    """Fit a Lomax law through the highest quantile that `rho` can find, and a lower one."""
    top_rho = _TOP_SHARE * rho
    above = min(max(_SCALES_ABOVE / math.sqrt(2 * top_rho), min(16.0, rows / 8)), rows / 3)
    next_above = min(_RATIO * above, 0.6 * rows)
    rarity, next_rarity = math.log(rows / above), math.log(rows / next_above)

    def quantile(expected: float, count: float, spend: float, sure: bool) -> float:
        grid = RelativeGrid(expected)
        return grid.value(score_cell(data, score, grid.edges, grid.log_prior(sure), count, spend))

    lower = quantile(0.7 * typical * max(next_rarity, 1.0), next_above, rho - top_rho, sure=False)
    top = quantile(lower * rarity / next_rarity, above, top_rho, sure=True)
    top, lower = max(top, lower), min(top, lower)

    # A Lomax quantile is proportional to rarity·exprel(index·rarity); index 0 is exponential.
    ratios = rarity * exprel(_INDEXES * rarity)
    ratios /= next_rarity * exprel(_INDEXES * next_rarity)
    # Quantiles that a small budget squeezes together say little about the tail.
    trust = ((rarity - next_rarity) / math.log(_RATIO)) ** 2
    index = trust * float(np.interp(top / lower, ratios, _INDEXES))
    scale = top / (rarity * float(exprel(-index * rarity)))
    if top / lower < ratios[0]:  # lighter than exponential
        scale *= 1 - trust * min(1 - (1 - lower / top) / (1 - 1 / ratios[0]), 0.5)
    # Real tails thin out further on, as a lognormal's does, so the shape is less than the index.
    # A product of two Gaussians looks a little heavy too, though it is not.
    index = max(index - 0.25 / score.directions.shape[1] ** 2, 0.0)
    shape = min(0.02 + 0.7 * index**2, 0.6)
    law = np.array([scale]), np.array([shape]), np.ones(1)
    return Tail(top, above, *law, shape, next_above * lower**2)


def checked(data: Confidential, score: Score, tail: Tail, rho: float) -> Tail:
    """Weigh laws near the fitted one by a noisy histogram of the rows further out."""
    scale, shape = float(tail.scales[0]), float(tail.shapes[0])
    log_scales, shapes = (axis.ravel() for axis in np.meshgrid(_LOG_SCALES, _SHAPES))
    family = replace(tail, scales=scale * np.exp(log_scales), shapes=shapes)
    edges = tail.start + scale * np.array([1.0, 2.5, 6.0, 15.0])
    noisy = score_histogram(data, score, edges, rho)
    expected = -np.diff(family.by_law(edges)[0], axis=0, append=0.0)
    variance = noisy.sd**2 + expected / 2 + 1
    misfit = ((noisy.value[:, None] - expected) ** 2 / variance + np.log(variance)).sum(axis=0)
    misfit += (log_scales / 0.3) ** 2 + ((shapes - shape) / (0.1 + 0.4 * shape)) ** 2
    return replace(family, weights=softmax(-misfit / 2))
