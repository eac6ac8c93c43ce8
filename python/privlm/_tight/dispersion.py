"""The residual variance and R² of a linear model, when the budget can measure them."""

import math
from dataclasses import dataclass

import numpy as np

from .._queries.confidential import Confidential
from .._queries.moments import residual_squares
from . import tuning
from .frame import Frame
from .limit import Limit


@dataclass(frozen=True)
class Dispersion:
    """In standard units."""

    capped: float  # the mean of the capped squares: never far above the residual variance
    measured: bool  # whether it is near it too

    @property
    def variance(self) -> float:
        return self.capped if self.measured else math.nan


def dispersion(data: Confidential, frame: Frame, limit: Limit, size: int, rho: float) -> Dispersion:
    """`limit` is that of scores with `size` coordinates, and so tells of the residuals' tail."""
    cap = tuning.RESIDUAL_LIMIT * limit.length / math.sqrt(size)
    noisy = residual_squares(data, frame.scaling, frame.coefficients, cap, rho)
    total = max(float(noisy.value[0]), noisy.sd)
    unseen = limit.lost_squares * limit.length**2 / size
    # Without an intercept, no release says how many rows or how much weight a unit has.
    has_mass = frame.scaling.intercept or frame.mass == 1
    return Dispersion(
        total / frame.mass / max(frame.present * data.n - frame.size, 1.0),
        has_mass
        and noisy.sd < tuning.MOST_VARIANCE_NOISE * total
        and unseen < tuning.MOST_UNSEEN_VARIANCE * total,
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
