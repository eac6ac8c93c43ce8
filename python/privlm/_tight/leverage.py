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
from .quantiles import pick_scale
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


@dataclass(frozen=True)
class FullWeight:
    """The fit after one more step, in which every unit has its full weight."""

    move: Floats  # along the equation's axes
    noise: float  # the variance that is left in each coordinate of the mean score
    shift: Floats  # the part of the step that neither noise nor a usual pull explains


def full_weight_step(
    data: Confidential,
    equation: Equation,
    coefficients: Floats,
    limit: float,
    slope: float,
    noise: float,
    light: float,
    total: float,
) -> FullWeight:
    """For a fit with this `limit` and `noise`, in which `light` units had low weights.

    What they lost is an error like noise, until the step outweighs it. So the two are averaged by
    their precisions, which also wins back the step's budget.
    """
    flat = replace(equation.score.weighting, radius=_NO_RADIUS)
    score = replace(equation.score, weighting=flat, coefficients=coefficients)
    rho = tuning.FULL_WEIGHT_SHARE * total
    pick_rho = tuning.PICK_OF_FULL_WEIGHT * rho
    # At full weight their scores are longer, and the old limit would hide what they had lost.
    if light > (above := tuning.LIMIT_RANK * pick_scale(pick_rho)):
        longer = replace(equation, score=score).length_above(
            data, limit, above, pick_rho, tuning.TAIL_PRIOR_POWER
        )
        limit, rho = max(limit, longer), rho - pick_rho
    # The handful among them have their own allowance.
    lost = tuning.LOST_PULL * max(light - least_group(total), 0.0) * limit
    noise += (lost / slope) ** 2 / equation.size

    noisy = score_sum(data, "final step", score, limit, rho)
    by_chance = (noisy.sd**2 + noise * slope**2) * float(chdtri(equation.size, tuning.SHIFT_CHANCE))
    real = math.sqrt(max(1 - by_chance / float(noisy.value @ noisy.value), 0.0))
    move = equation.unsqueeze @ noisy.value / slope
    taken = noise / (noise + (noisy.sd / slope) ** 2)
    return FullWeight(taken * move, (1 - taken) * noise, real * move)
