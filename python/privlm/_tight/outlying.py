"""Rows with extreme predictors, whose low weights move the estimate if the model is wrong."""

import math
from dataclasses import replace

from scipy.special import chdtr

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import rows_weighted_down, score_sum
from .._queries.rowwise import Score
from .final import Final
from .frame import Frame
from .whiten import Curvature


def has_outlying_rows(data: Confidential, frame: Frame, curvature: Curvature, rho: float) -> bool:
    """Whether clearly more rows have under half their weight than Gaussian data would.

    The rows of a rare level do not count. They all lose weight alike, which moves little.
    """
    halved = replace(curvature.weighting, radius=math.sqrt(2) * curvature.weighting.radius)
    noisy = rows_weighted_down(data, halved, rho)
    usual = curvature.rows * (1 - chdtr(curvature.spectrum.values.size, halved.radius**2))
    return bool(
        noisy.value[0] > 2 * usual + 1.3 * frame.rare * curvature.rows + 2.5 * noisy.sd + 0.5
    )


def unweighted_shift(
    data: Confidential, score: Score, final: Final, limit: float, rho: float
) -> Floats:
    """About how far least squares lies from the weighted fit, in the score's coordinates.

    It is the step that nearly unweighted scores call for, shrunk by the share that is noise.
    """
    flat = replace(score.weighting, radius=10 * score.weighting.radius)
    unweighted = Score(flat, score.directions, final.coefficients)
    noisy = score_sum(data, "outlying rows", unweighted, limit, rho)
    shift = noisy.value / final.slope
    by_chance = shift.size * ((noisy.sd / final.slope) ** 2 + final.noise)
    return shift * math.sqrt(max(1 - by_chance / float(shift @ shift), 0.0))
