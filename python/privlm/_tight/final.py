"""The last Newton steps, whose noise and leftover error go into the intervals."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import score_sum
from .._queries.rowwise import Score
from .clipping import Clipping
from .frame import Frame
from .whiten import Curvature

_FIRST = 0.25  # The share of the budget that goes to the first of the two steps.


@dataclass(frozen=True)
class Final:
    """Variances are in the coordinates of the score."""

    coefficients: Floats
    slope: float  # of the score's sum
    noise: float  # the variance, in each coordinate, from noise and the allowance for clipping
    unfinished: Floats  # the covariance from having stepped with a wrong slope


def final_steps(
    data: Confidential,
    frame: Frame,
    curvature: Curvature,
    axes: Floats,
    clipping: Clipping,
    rho: float,
) -> Final:
    """Two steps along `axes`, averaged.

    The second mends what a wrong slope did to the first, and their average has the noise of one
    step that had the whole budget. If the first had far to go, it gets less weight.
    """
    score = Score(curvature.weighting, curvature.root @ axes, frame.coefficients)
    lost = _lost_slope(frame, curvature, clipping, axes.shape[1])
    slope = curvature.rows * (1 - lost)
    first = score_sum(data, "final step", score, clipping.limit, _FIRST * rho)
    midway = frame.coefficients + score.directions @ first.value / slope
    score = replace(score, coefficients=midway)
    second = score_sum(data, "final step", score, clipping.limit, (1 - _FIRST) * rho)

    def average(weight: float) -> Final:
        move = (1 - weight) * second.value / slope
        noise = (weight * first.sd) ** 2 + ((1 - weight) * second.sd) ** 2 + clipping.bias**2
        path = weight * first.value / slope + move
        doubt = math.hypot(lost, curvature.doubt)
        unfinished = _unfinished(frame, curvature, axes, path) + doubt**2 * np.outer(path, path)
        return Final(midway + score.directions @ move, slope, noise / slope**2, unfinished)

    averages = map(average, (_FIRST, _FIRST / 2, 0.0))
    return min(averages, key=lambda final: final.noise + np.diag(final.unfinished).mean())


def _lost_slope(frame: Frame, curvature: Curvature, clipping: Clipping, size: int) -> float:
    """The share of the slope that clipped rows held. They tend to have high leverage."""
    root = math.sqrt(size)
    leverage = min(clipping.limit / frame.residual_spread / root, 1 + 4 / root)
    return min(clipping.clipped * max(leverage, 1.0) / curvature.rows, 0.5)


def _unfinished(frame: Frame, curvature: Curvature, axes: Floats, path: Floats) -> Floats:
    """The covariance of E·d, where E is the slope's noise and d the distance that was to go.

    Along the axes, d is about the path taken. In the controls it is the error of earlier steps.
    """
    spectrum = curvature.spectrum
    inverse = 1 / spectrum.values[spectrum.resolved]
    along = axes @ path
    controls = frame.error * float(inverse @ (1 - (axes**2).sum(axis=1)))
    distance = float(inverse @ along**2) + max(controls, 0.0)
    pulled = axes.T @ (inverse * along)
    return spectrum.sd**2 / 2 * (distance * (axes.T * inverse) @ axes + np.outer(pulled, pulled))
