"""The last two Newton steps, and the slope that they measure on the way."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Floats
from .._privacy.gate import Noisy
from .._queries.confidential import Confidential
from .._queries.moments import score_moments
from .._queries.rowwise import Weighting
from . import tuning
from .frame import Frame
from .limit import Limit, limit_rho
from .newton import Equation, slope_of
from .quantiles import handful
from .whiten import Curvature, slope_of_scores, weighting_for


@dataclass(frozen=True)
class Steps:
    """Two moves along the equation's axes, the second from a point near where the first ends.

    The second mends what a wrong slope did to the first. Averaged in proportion to their budgets,
    the two estimates have the noise of one step that had it all.
    """

    first: Floats
    between: Floats  # where the second begins: the first, by the slope that was known then
    second: Floats
    share: float  # of their budget, that the first had
    sds: tuple[float, float]  # of the noise in each coordinate of the two sums
    slope: float  # of the scores' sum
    squares: Noisy  # Σ ss' at the second

    def move(self, weight: float) -> Floats:
        """The average of where the two end, with `weight` on the first."""
        return self.path(weight) + (1 - weight) * self.between

    def path(self, weight: float) -> Floats:
        """The like average of the distances that the two had to go."""
        return weight * self.first + (1 - weight) * self.second

    def noise(self, weight: float) -> float:
        """The variance in each coordinate of the like average of the two mean scores."""
        return (math.hypot(weight * self.sds[0], (1 - weight) * self.sds[1]) / self.slope) ** 2


def can_carry_slope(rows: float, total: float) -> bool:
    """Whether the limit will lie beyond most scores, which leaves them room for a Gram matrix."""
    return handful(tuning.LIMIT_RANK, limit_rho(rows, total), rows) < tuning.MOST_NEAR_LIMIT * rows


def carried_weightings(frame: Frame, rows: float, total: float) -> tuple[Weighting, Weighting]:
    """For the steps' Gram matrices, and for their scores: wider where the budget makes it cheap."""
    gram = weighting_for(frame, rows, tuning.CARRIED_GRAM_SHARE * total)
    gain = min(tuning.CARRIED_WIDENING * gram.radius**2 / frame.size, tuning.WIDER_RADIUS[1])
    least = tuning.LEAST_SCORE_RADIUS * (frame.size + 2) / gram.radius**2
    return gram, gram.widened(max(gain, least, tuning.WIDER_RADIUS[0]))


def two_steps(
    data: Confidential,
    equation: Equation,
    curvature: Curvature,
    gram: Weighting | None,
    limit: Limit,
    rho: float,
) -> tuple[Steps, Equation, Curvature]:
    """With weights for a `gram`, the steps measure the slope again, and the axes follow it.

    That needs the scores in every direction, so it is only for an equation of all the terms.
    """
    score, clipped = equation.score, limit.clipped
    if not gram and len(score.weighting.scaling.columns) < data.p:
        # This slope has no margin, and a short score is clipped mostly for its predictor's size.
        clipped *= max((1 + tuning.CLIPPED_SQUARE / equation.size) / tuning.LOST_SLOPE, 1.0)
    slope = slope_of(curvature, clipped)
    is_aimed = not gram and score.weighting.scaling.family.linear
    share = tuning.FIRST_AIMED_STEP_SHARE if is_aimed else tuning.FIRST_STEP_SHARE
    first = score_moments(data, "final step", score, limit.length, share * rho, False, gram)
    between = equation.unsqueeze @ first.total.value / slope
    score = replace(score, coefficients=score.coefficients + equation.moves @ between)
    second = score_moments(data, "final step", score, limit.length, (1 - share) * rho, True, gram)
    if gram:
        pooled = share * first.gram.value + (1 - share) * second.gram.value
        noisy = Noisy(pooled, second.gram.sd * math.sqrt(1 - share))
        curvature = slope_of_scores(noisy, gram, score.weighting, curvature.rows)
        root, slope = curvature.root, curvature.rows + tuning.TAPER * limit.clipped
        between = np.asarray(np.linalg.solve(root, equation.moves @ between), float)
        to_axes = np.asarray(np.linalg.solve(score.directions, root).T, float)
        equation = replace(equation, moves=root, unsqueeze=to_axes)
    moves = [equation.unsqueeze @ each.total.value / slope for each in (first, second)]
    sds = first.total.sd, second.total.sd
    steps = Steps(moves[0], between, moves[1], share, sds, slope, second.squares)
    return steps, equation, curvature
