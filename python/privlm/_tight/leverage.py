"""Units with extreme predictors, whose low weights move the estimate if the model is wrong."""

import math
from dataclasses import dataclass, replace

from scipy.special import chdtrc, chdtri

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import score_sum
from .._queries.tails import units_beyond
from . import tuning
from .far import least_group
from .newton import Equation
from .whiten import Curvature

_NO_RADIUS = 1e100


def weighted_down(data: Confidential, curvature: Curvature, rho: float) -> tuple[float, bool]:
    """How many units have lost much of their weight, and whether more than a Gaussian's tail."""
    weighting = curvature.weighting
    squared = weighting.radius**2 / tuning.LOW_WEIGHT
    noisy = units_beyond(data, replace(weighting, radius=math.sqrt(squared)), rho)
    count = max(float(noisy.value[0]), 0.0)
    usual = curvature.rows * float(chdtrc(curvature.spectrum.values.size, squared))
    return count, count > 2 * usual + tuning.LOW_WEIGHT_SDS * noisy.sd + 0.5


def lost_pull(count: float, limit: float, total: float) -> float:
    """The likely length of what `count` units with low weights lose from the scores' sum.

    The step that measures it is noisy, so this counts as an error until that step outweighs it.
    The handful among them have their own allowance.
    """
    return tuning.LOST_PULL * max(count - least_group(total), 0.0) * limit


@dataclass(frozen=True)
class FullWeight:
    """One more step, in which every unit has its full weight."""

    move: Floats  # along the equation's axes
    noise: float  # its variance in each coordinate of the mean score
    shift: Floats  # the part of `move` that noise cannot explain


def full_weight_step(
    data: Confidential,
    equation: Equation,
    coefficients: Floats,
    limit: float,
    slope: float,
    earlier_noise: float,
    rho: float,
) -> FullWeight:
    flat = replace(equation.score.weighting, radius=_NO_RADIUS)
    score = replace(equation.score, weighting=flat, coefficients=coefficients)
    noisy = score_sum(data, "final step", score, limit, rho)
    by_chance = (noisy.sd**2 + earlier_noise * slope**2) * float(
        chdtri(equation.size, tuning.SHIFT_CHANCE)
    )
    real = math.sqrt(max(1 - by_chance / float(noisy.value @ noisy.value), 0.0))
    move = equation.unsqueeze @ noisy.value / slope
    return FullWeight(move, (noisy.sd / slope) ** 2, real * move)
