"""How far out to clip the last steps' scores, and what that clipping may cost in bias."""

import math
from dataclasses import dataclass

import numpy as np

from .._queries.confidential import Confidential
from .._queries.rowwise import Score
from .frame import Frame
from .tail import checked, fit_tail

_HEAVY = 0.15
_FREE_NOISE = 0.02  # Noise variance this small beside the sampling variance is not worth saving.
_NEGLIGIBLE = 0.05  # Nor is a bias this small beside the sampling error.


@dataclass(frozen=True)
class Clipping:
    limit: float
    residual_limit: float  # the like for the residual alone
    bias: float  # an allowance for the clipped mass, in each coordinate of the score's sum
    clipped: float  # how many rows are expected past the limit
    least_variance: float  # a floor under each coordinate of Σ ss'
    very_heavy: bool


def choose_clipping(data: Confidential, frame: Frame, score: Score, rho: float) -> Clipping:
    """Spend `rho` or more to see the tail, and trade its bias against the noise of what is left.

    Bias is weighed more heavily than noise, because it is extrapolated where noise is known.
    """
    rows, size = frame.present * data.n, score.directions.shape[1]
    spread = frame.residual_spread
    tail = fit_tail(data, score, rows, spread * math.sqrt(size), rho)
    limits = tail.start + float(tail.scales[0]) * np.geomspace(0.05, 300, 120)
    if tail.heaviness > _HEAVY:
        # Extrapolating so heavy a tail can err tenfold, which is worth some budget to prevent.
        tail = checked(data, score, tail, min(0.6 * tail.heaviness, 0.2) * data.remaining)
    step_rho = 0.8 * data.remaining
    # The share of the clipped mass that lines up with any one coordinate. Much of it cancels in a
    # light tail, but heavy tails tend to lie on one side.
    light, heavy = 0.65 / math.sqrt(size), min(1.0, 1.9 / size**0.92)
    alignment = light + max(heavy - light, 0.0) * min((tail.heaviness - 0.02) / 0.1, 1.0)
    # A sample that lacks a very heavy tail's rare rows also understates that tail.
    alignment *= 1 + min(3 * max(tail.heaviness - _HEAVY, 0.0), 0.4)

    excess = tail.beyond(limits)[1]
    loss = 2 * limits**2 / step_rho + 1.4 * (alignment * excess) ** 2
    # The last few rows are too few to cancel one another.
    negligible = 0.7 * excess < _NEGLIGIBLE * spread * math.sqrt(rows)
    best = min(np.argmin(loss), np.argmax(negligible) if negligible.any() else limits.size)
    needed = max(float(limits[best]), 1.5 * frame.jump * math.sqrt(size))
    # With a huge budget the aim is to match least squares, so far less noise counts as free.
    free_rho = max(min(step_rho, 4.0), min(step_rho, 1e3) / 15)
    limit = max(needed, spread * math.sqrt(_FREE_NOISE * rows * free_rho / 2))
    clipped, excess = tail.beyond(np.array([limit]))
    return Clipping(
        limit,
        needed / math.sqrt(size),
        alignment * float(excess[0]),
        float(clipped[0]),
        tail.least_squares / size,
        very_heavy=tail.heaviness > 2 * _HEAVY,
    )
