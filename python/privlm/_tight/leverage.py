"""Units with extreme predictors, whose low weights move the estimate if the model is wrong."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import score_sum
from .._queries.tails import units_beyond
from . import tuning
from .newton import Equation
from .whiten import Curvature


def weighted_down(data: Confidential, curvature: Curvature, rho: float) -> tuple[float, bool]:
    """How many units have lost much of their weight, and whether more than a Gaussian's tail."""
    weighting = curvature.weighting
    squared = weighting.radius**2 / tuning.LOW_WEIGHT
    noisy = units_beyond(data, replace(weighting, radius=math.sqrt(squared)), rho)
    count = max(float(noisy.value[0]), 0.0)
    usual = curvature.rows * float(chdtrc(curvature.spectrum.values.size, squared))
    return count, count > 2 * usual + tuning.LOW_WEIGHT_SDS * noisy.sd + 0.5


def unweighted_shift(
    data: Confidential,
    equation: Equation,
    coefficients: Floats,
    limit: float,
    by_chance: float,
    rho: float,
) -> Floats:
    """The pull that is left at `coefficients` once every unit has its full weight.

    It is shrunk by the share that is noise: its own, and `by_chance` in each coordinate.
    """
    flat = replace(equation.score.weighting, radius=1e100)
    score = replace(equation.score, weighting=flat, coefficients=coefficients)
    noisy = score_sum(data, "pull of outlying rows", score, limit, rho)
    noise = equation.size * (noisy.sd**2 + by_chance)
    pull = noisy.value * math.sqrt(max(1 - noise / float(noisy.value @ noisy.value), 0.0))
    return np.asarray(equation.unsqueeze @ pull)
