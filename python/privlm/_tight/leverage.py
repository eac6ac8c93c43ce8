"""Units with extreme predictors, whose low weights move the estimate if the model is wrong."""

import math
from dataclasses import dataclass, replace
from functools import partial

from scipy.special import chdtrc, chdtri

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import score_sum
from .._queries.rowwise import Score, Weighting
from .._queries.tails import LOST_RANGE, lost_to_weights, units_beyond
from . import tuning
from .far import least_group, looked_for_group, pooled
from .frame import Frame
from .newton import Equation
from .quantiles import LARGEST
from .whiten import weighting_for

_NO_RADIUS = 1e100


def weighted_down(
    data: Confidential, weighting: Weighting, rows: float, rho: float
) -> tuple[float, bool]:
    """How many units have lost weight, and whether more than a Gaussian's tail."""
    noisy = units_beyond(data, weighting, rho)
    count = max(float(noisy.value[0]), 0.0)
    usual = rows * float(chdtrc(weighting.scaling.size, weighting.radius**2))
    return count, count > 2 * usual + tuning.LOW_WEIGHT_SDS * noisy.sd + 0.5


def narrowed_if_light(data: Confidential, frame: Frame, total: float) -> Frame:
    """Look whether leverages are as light-tailed as a Gaussian's, if that could sharpen the slope.

    A Gram matrix's noise grows with its squared radius, and a wide one serves only heavy tails.
    """
    rows, narrow = frame.present * data.n, float(chdtri(frame.size, tuning.BEYOND_NARROW))
    weighting = weighting_for(frame, rows, tuning.GRAM_SHARE * total)
    rho = max(1 / (2 * (tuning.TAIL_NOISE * rows) ** 2), tuning.LEAST_TAIL_SHARE * total)
    if weighting.radius**2 <= narrow or rho > tuning.LEVERAGE_SHARE * total:
        return frame
    edge = math.sqrt(chdtri(frame.size, tuning.TAIL_SHARE))
    count = units_beyond(data, replace(weighting, radius=edge), rho).value[0]
    return replace(frame, most_leverage=narrow) if count < tuning.HEAVY_TAIL * rows else frame


@dataclass(frozen=True)
class Loss:
    """What their weights, and then the limit, take from the scores of some units."""

    units: float
    growth: float  # what each typically loses, in limits; at least 1


def loss_to_weights(
    data: Confidential, score: Score, limit: float, light: float, total: float
) -> Loss | None:
    """Of about `light` units. None unless it stands out from its noise, and from a handful's."""
    look = partial(lost_to_weights, data, score, limit)
    seen = looked_for_group(data, look, 0, tuning.LOSS_SHARE * total, total)
    if seen.value[0] < max(tuning.LOSS_SDS * seen.sd + 0.5, least_group(total)):
        return None
    # Such a loss sets the intervals' length, so it is worth a far sharper look.
    units, beyond = pooled(seen, look(tuning.SURE_LOSS_SHARE * data.remaining)).value
    if units < least_group(total):
        return None
    power = tuning.MEAN_LOSS_POWER * beyond / max(units, light)
    return Loss(units, LOST_RANGE ** min(max(power, 0.0), 1.0))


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
    """For a fit with this `limit` and `noise`.

    The `loss` is an error like noise, until the step outweighs it. So the two are averaged by their
    precisions, which also wins back the step's budget. The loss may all fall on one coordinate, so
    each is given enough of it for its 95% interval to hold the whole.
    """
    flat = replace(equation.score.weighting, radius=_NO_RADIUS)
    score = replace(equation.score, weighting=flat, coefficients=coefficients)
    limit = min(limit * loss.growth, LARGEST)
    pull = tuning.LOST_PULL * loss.units * limit / slope
    noise += pull**2 / min(equation.size, tuning.NORMAL_95**2)
    noisy = score_sum(data, "final step", score, min(tuning.FULL_LIMIT * limit, LARGEST), rho)
    move = equation.unsqueeze @ noisy.value / slope
    taken = noise / (noise + (noisy.sd / slope) ** 2)
    by_chance = (noisy.sd**2 + noise * slope**2) * float(chdtri(equation.size, tuning.SHIFT_CHANCE))
    unexplained = math.sqrt(max(1 - by_chance / float(noisy.value @ noisy.value), 0.0))
    # The slope was measured with the low weights, so the move is 1 to `growth` times too long.
    doubt = max(unexplained, taken * (1 - 1 / loss.growth))
    overshoot = loss.growth**tuning.OVERSHOOT_POWER
    return FullWeight(taken * move / overshoot, (1 - taken) * noise, doubt * move)
