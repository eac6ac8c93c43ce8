"""Units with extreme predictors, whose low weights move the estimate if the model is wrong."""

import math
from dataclasses import dataclass, replace

from scipy.special import chdtri

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import score_sum
from .._queries.tails import units_beyond
from . import tuning
from .frame import Frame
from .loss import Loss
from .newton import Equation
from .quantiles import LARGEST
from .whiten import weighting_for

_NO_RADIUS = 1e100


def narrowed_if_light(data: Confidential, frame: Frame, total: float) -> Frame:
    """Look whether leverages are as light-tailed as a Gaussian's, if that could sharpen the slope.

    A Gram matrix's noise grows with its squared radius, and a wide one serves only heavy tails.
    """
    rows, narrow = frame.present * data.n, float(chdtri(frame.size, tuning.BEYOND_NARROW))
    weighting = weighting_for(frame, rows, tuning.GRAM_SHARE * total)
    rho = max(1 / (2 * (tuning.TAIL_NOISE * rows) ** 2), tuning.LEAST_TAIL_SHARE * total)
    if weighting.radius**2 <= narrow or rho > tuning.MOST_TAIL_SHARE * total:
        return frame
    edge = math.sqrt(chdtri(frame.size, tuning.TAIL_SHARE))
    count = units_beyond(data, replace(weighting, radius=edge), rho).value[0]
    return replace(frame, most_leverage=narrow) if count < tuning.HEAVY_TAIL * rows else frame


@dataclass(frozen=True)
class FullWeight:
    """The fit after one more step, in which every unit has its full weight."""

    move: Floats  # along the equation's axes
    noise: float  # the variance that is left in each coordinate of the mean score
    shift: Floats  # along the axes: how far off the move itself may be


def full_weight_step(
    data: Confidential,
    equation: Equation,
    coefficients: Floats,
    limit: float,
    slope: float,
    noise: float,
    loss: Loss,
    rho: float,
) -> FullWeight:
    """For a fit with this `limit`, whose `noise` includes the error that the `loss` may cause.

    That error is like noise, until the step outweighs it. So the two are averaged by their
    precisions, which also wins back the step's budget.
    """
    flat = replace(equation.score.weighting, radius=_NO_RADIUS)
    score = replace(equation.score, weighting=flat, coefficients=coefficients)
    limit = min(limit * loss.growth, LARGEST)
    noisy = score_sum(data, "final step", score, min(tuning.FULL_LIMIT * limit, LARGEST), rho)
    move = equation.unsqueeze @ noisy.value / slope
    taken = noise / (noise + (noisy.sd / slope) ** 2)
    by_chance = (noisy.sd**2 + noise * slope**2) * float(chdtri(equation.size, tuning.SHIFT_CHANCE))
    unexplained = math.sqrt(max(1 - by_chance / float(noisy.value @ noisy.value), 0.0))
    # The slope was measured with the low weights, so the move is 1 to `growth` times too long.
    doubt = max(unexplained, taken * (1 - 1 / loss.growth))
    overshoot = loss.growth**tuning.OVERSHOOT_POWER
    return FullWeight(taken * move / overshoot, (1 - taken) * noise, doubt * move)
