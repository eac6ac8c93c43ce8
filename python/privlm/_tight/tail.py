"""How far out to clip the last step's scores, and what that clipping may cost in bias."""

import math
from dataclasses import dataclass

import numpy as np

from .._queries.confidential import Confidential
from .._queries.moments import score_cells
from .._queries.rowwise import Score
from .._types import Floats
from .frame import Frame
from .grid import RelativeGrid

_SCALES_ABOVE = 6.0  # The highest quantile that a pick can find has this many noise scales above.
_RATIO = 4.0  # The second quantile has this many times as many rows above it.
_NEGLIGIBLE = 0.05  # Nor is a bias this small beside the sampling error.
_FREE_NOISE = 0.02  # Noise variance this small beside the sampling variance is not worth saving.


@dataclass(frozen=True)
class Clipping:
    limit: float
    residual_limit: float  # the like for the residual alone
    bias: float  # an allowance for the clipped mass, in each coordinate of the score's sum
    clipped: float  # how many rows are expected past the limit
    least_variance: float  # a floor under each coordinate of Σ ss'
    reliable: bool


def choose_clipping(
    data: Confidential, frame: Frame, score: Score, rho: float, step_rho: float
) -> Clipping:
    """Fit a generalised Pareto tail to two high quantiles, and trade bias against noise.

    Bias is weighed more heavily than noise, because it is extrapolated where noise is known.
    """
    rows, size = frame.present * data.n, score.directions.shape[1]
    top_rho = 0.8 * rho
    wanted = max(_SCALES_ABOVE / math.sqrt(2 * top_rho), min(16.0, rows / 8))
    above = min(wanted, rows / 3)
    next_above = min(_RATIO * above, 0.6 * rows)
    typical = frame.residual_spread * math.sqrt(size)
    grid = RelativeGrid(typical)
    asks = [
        (grid.log_prior(typical * 0.7 * math.log(rows / count)), count, share)
        for count, share in ((above, top_rho), (next_above, rho - top_rho))
    ]
    top, lower = (grid.value(cell) for cell in score_cells(data, score, grid.edges, asks))
    top, lower = max(top, lower), min(top, lower)

    rarity = math.log(rows / above)
    # An exponential tail through the origin has scale top / rarity. More suggests a heavier one.
    plain, span = top / rarity, math.log(next_above / above)
    # Quantiles that a small budget squeezes together say little about the tail.
    trust = (span / math.log(_RATIO)) ** 2
    scale = max(plain + trust * ((top - lower) / span - plain), 0.5 * plain)
    shape = min(max(scale / top - 1 / rarity, 0.0) + 0.02, 0.35)
    scale *= 1 + shape * span / 2

    limits = top + scale * np.geomspace(0.05, 300, 120)
    clipped, excess = _beyond(limits - top, above, scale, shape)
    # Clipped mass pulls in all directions; about this share of it lines up with any one.
    alignment = 0.7 / math.sqrt(size)
    loss = 2 * limits**2 / step_rho + 1.4 * (alignment * excess) ** 2
    # The last few rows are too few to cancel one another.
    negligible = 0.7 * excess < _NEGLIGIBLE * frame.residual_spread * math.sqrt(rows)
    best = min(np.argmin(loss), np.argmax(negligible) if negligible.any() else limits.size)
    free = frame.residual_spread * math.sqrt(_FREE_NOISE * rows * min(step_rho, 4.0) / 2)
    needed = max(float(limits[best]), 1.5 * frame.jump * math.sqrt(size))
    limit = max(needed, free)
    clipped, excess = _beyond(np.array([limit - top]), above, scale, shape)
    return Clipping(
        limit,
        needed / math.sqrt(size),
        alignment * float(excess[0]),
        float(clipped[0]),
        next_above * lower**2 / size,
        reliable=wanted < 0.6 * rows,
    )


def _beyond(distance: Floats, count: float, scale: float, shape: float) -> tuple[Floats, Floats]:
    """The expected number of rows past each distance into the tail, and their total excess."""
    rows = count * (1 + shape * distance / scale) ** (-1 / shape)
    return rows, rows * (scale + shape * distance) / (1 - shape)
