"""What a family means for released coefficients: its link, and the words for it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._base.types import Floats


@dataclass(frozen=True)
class Family:
    title: str
    link: str
    ratio: str  # what an exponentiated slope is
    support: str | None  # the responses that it accepts, unless it accepts all
    mean: Callable[[Floats], Floats]  # of the linear predictor
    slope: Callable[[Floats], Floats]  # the derivative of `mean`


def exp(values: Floats) -> Floats:
    """The end of a vast interval is infinite, with no warning."""
    with np.errstate(over="ignore"):
        return np.exp(values)


def _logistic_slope(linear: Floats) -> Floats:
    return special.expit(linear) * special.expit(-linear)


FAMILIES = {
    "gaussian": Family("Gaussian", "Identity", "exp(coef)", None, np.asarray, np.ones_like),
    "binomial": Family("Binomial", "Logit", "odds ratio", "0 or 1", special.expit, _logistic_slope),
    "poisson": Family("Poisson", "Log", "rate ratio", "0 or positive", exp, exp),
}
