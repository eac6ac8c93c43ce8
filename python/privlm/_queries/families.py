"""What a family supplies to the estimating equation: a row's mean and its curvature.

Each link is canonical, so a row's score is its predictors times (response − mean).
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit, logit

from .._base.types import Floats

# A Poisson mean stops growing here, near 10³⁰, so that no product of a row's values overflows.
_LARGEST_LOG_MEAN = 69.0


class Family(ABC):
    # Whether the curvature is 1 whatever the coefficients.
    linear = False

    @abstractmethod
    def link(self, mean: float) -> float: ...

    @abstractmethod
    def mean(self, predictor: Floats) -> Floats: ...

    @abstractmethod
    def curvature(self, mean: Floats) -> Floats:
        """The mean's derivative in the linear predictor."""

    @abstractmethod
    def bend(self, mean: Floats) -> Floats:
        """The derivative of the curvature's logarithm, which lies in [−1, 1]."""


class _Gaussian(Family):
    linear = True

    def link(self, mean: float) -> float:
        return mean

    def mean(self, predictor: Floats) -> Floats:
        return predictor

    def curvature(self, mean: Floats) -> Floats:
        return np.ones_like(mean)

    def bend(self, mean: Floats) -> Floats:
        return np.zeros_like(mean)


class _Binomial(Family):
    def link(self, mean: float) -> float:
        return float(logit(mean))

    def mean(self, predictor: Floats) -> Floats:
        return expit(predictor)

    def curvature(self, mean: Floats) -> Floats:
        return mean * (1 - mean)

    def bend(self, mean: Floats) -> Floats:
        return 1 - 2 * mean


class _Poisson(Family):
    def link(self, mean: float) -> float:
        return float(np.log(mean))

    def mean(self, predictor: Floats) -> Floats:
        return np.exp(np.minimum(predictor, _LARGEST_LOG_MEAN))

    def curvature(self, mean: Floats) -> Floats:
        return mean

    def bend(self, mean: Floats) -> Floats:
        return np.ones_like(mean)


FAMILIES: dict[str, Family] = {
    "gaussian": _Gaussian(),
    "binomial": _Binomial(),
    "poisson": _Poisson(),
}
