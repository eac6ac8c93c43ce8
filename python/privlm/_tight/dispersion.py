"""The residual variance and R² of a linear model, when the budget can measure them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.moments import residual_squares, unit_squares
from .._queries.rowwise import Batch
from . import tuning
from .final import Steps
from .frame import Frame
from .limit import Limit
from .quantiles import handful, upper_size
from .whiten import gaussian_share


@dataclass(frozen=True)
class Dispersion:
    """In standard units."""

    capped: float  # the mean of the capped squares: never far above the residual variance
    measured: bool  # whether it is near it too

    @property
    def variance(self) -> float:
        return self.capped if self.measured else math.nan


def dispersion(
    data: Confidential, frame: Frame, limit: Limit, steps: Steps, rho: float
) -> Dispersion:
    """The scores' `limit` and squares tell whether the residuals have a tail beyond any cap."""
    rows, size, coefficients = frame.present * data.n, len(steps.first), frame.coefficients
    pick_rho = tuning.PICK_OF_VARIANCE * rho
    above = handful(tuning.LIMIT_RANK, pick_rho, rows)
    # About the residual of a score at the limit. The fewer its coordinates, the more z adds.
    at_limit = limit.length / math.sqrt(size) / (1 + 1 / size)

    def sizes(batch: Batch) -> Floats:
        return np.sqrt(unit_squares(batch, coefficients))

    def size_above(count: float, guess: float, spend: float, tilt: float = 0.0) -> float:
        return upper_size(
            data, "residual variance", frame.scaling, sizes, guess, count, spend, tilt
        )

    median_rho = min((2 * tuning.MEDIAN_RANK / rows) ** 2 / 2, pick_rho / 3)
    median = size_above(rows / 2, frame.residual_spread / 2, median_rho)
    pick = size_above(above, at_limit / 2, pick_rho - median_rho, tuning.TAIL_PRIOR_POWER)
    cap = max(tuning.RESIDUAL_LIMIT * pick, at_limit)
    noisy = residual_squares(data, frame.scaling, coefficients, cap, rho - pick_rho)
    total = max(float(noisy.value[0]), noisy.sd)
    variance = total / max(rows - frame.size, 1.0)
    least = 1 - tuning.MOST_UNSEEN_VARIANCE
    seen = gaussian_share(1, cap**2 / variance)
    variance /= max(seen, least)

    # What lies past the cap is slight if the tail is like a Gaussian's, or holds little so far.
    gaussian_ratio = math.sqrt(chdtri(1, above / rows) / chdtri(1, 0.5))
    is_light = pick < tuning.HEAVY_RESIDUALS * gaussian_ratio * median
    is_slight = above * pick**2 < tuning.MOST_UNSEEN_VARIANCE * total
    kept_squares = float(np.trace(steps.squares.value)) / limit.length**2
    # Without an intercept, no release says how many rows or how much weight a unit has.
    has_mass = frame.scaling.intercept or frame.mass == 1
    return Dispersion(
        variance / frame.mass,
        has_mass
        and noisy.sd < tuning.MOST_VARIANCE_NOISE * total
        and (is_slight or (is_light and seen > 1 - tuning.MOST_UNSEEN_VARIANCE / 2))
        and limit.lost_squares < tuning.MOST_LOST_SQUARES * kept_squares,
    )


def rsquared(frame: Frame, variance: float) -> float:
    """Explained over total variance, from the released Gram matrix and coefficients."""
    root = np.linalg.inv(frame.whitening)
    fitted = root @ frame.coefficients
    if frame.scaling.intercept:
        constant = root[:, 0] / np.linalg.norm(root[:, 0])
        fitted -= constant * (constant @ fitted)
    explained = float(fitted @ fitted) / frame.mass
    return explained / (explained + variance) if variance > 0 else math.nan
