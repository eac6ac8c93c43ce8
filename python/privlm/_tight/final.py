"""The last two Newton steps, which give the estimate."""

from dataclasses import dataclass, replace

from .._base.types import Floats
from .._privacy.gate import Noisy
from .._queries.confidential import Confidential
from .._queries.moments import score_moments, score_sum
from . import tuning
from .newton import Equation


@dataclass(frozen=True)
class Steps:
    """Two moves along the equation's axes, the second from where the first ended."""

    first: Floats
    second: Floats
    sds: tuple[float, float]  # of the noise in each coordinate of the two sums
    slope: float  # of the scores' sum
    squares: Noisy  # Σ ss' at the second

    @property
    def first_share(self) -> float:
        return self.sds[1] ** 2 / (self.sds[0] ** 2 + self.sds[1] ** 2)

    def move(self, weight: float) -> Floats:
        """The average of the two estimates, with `weight` on the first.

        The second mends what a wrong slope did to the first. With weights in proportion to their
        budgets, the average has the noise of one step that had it all.
        """
        return self.first + (1 - weight) * self.second

    def path(self, weight: float) -> Floats:
        """The like average of the distances that the two steps had to go."""
        return weight * self.first + (1 - weight) * self.second

    def noise(self, weight: float) -> float:
        return (weight * self.sds[0]) ** 2 + ((1 - weight) * self.sds[1]) ** 2


def final_steps(
    data: Confidential, equation: Equation, limit: float, slope: float, rho: float
) -> Steps:
    score = equation.score
    is_linear = score.weighting.scaling.family.linear
    share = tuning.FIRST_STEP_SHARE if is_linear else tuning.FIRST_GLM_STEP_SHARE
    first = score_sum(data, "final step", score, limit, share * rho)
    move = equation.unsqueeze @ first.value / slope
    score = replace(score, coefficients=score.coefficients + equation.moves @ move)
    second, squares = score_moments(data, "final step", score, limit, (1 - share) * rho)
    return Steps(
        move, equation.unsqueeze @ second.value / slope, (first.sd, second.sd), slope, squares
    )
