"""Conversion between zCDP's ρ and (ε, δ).

Canonne, Kamath and Steinke (2020), section 2.3: ρ-zCDP implies (ε, δ)-DP with
ε = αρ + slack(α, δ) for every order α > 1. Any order is valid, so an inexact search for the
best one errs toward privacy.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.optimize import minimize_scalar

# The part of δ that pays for naming the levels of text columns, when there are any.
THRESHOLD_SHARE = 0.1
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Allowance:
    """What one call may spend: it is `threshold_delta`-approximately `rho`-zCDP."""

    epsilon: float
    delta: float
    rho: float
    threshold_delta: float


def allowance_for(epsilon: float, delta: float, thresholded: bool) -> Allowance:
    """The largest allowance that is (ε, δ)-DP in all (Bun and Steinke 2016)."""
    threshold_delta = THRESHOLD_SHARE * delta if thresholded else 0.0
    return Allowance(epsilon, delta, rho_for(epsilon, delta - threshold_delta), threshold_delta)


def default_delta(n: int) -> float:
    return min(1e-6, n**-1.1)


def rho_for(epsilon: float, delta: float) -> float:
    """The largest ρ that implies (ε, δ)-DP."""
    best = -_minimum(lambda excess: (_slack(excess, delta) - epsilon) / (1 + excess))
    return best * (1 - _ROUNDING)


def epsilon_for(rho: float, delta: float) -> float:
    """The smallest ε that ρ-zCDP implies at this δ."""
    if rho == 0:
        return 0.0
    return max(0.0, _minimum(lambda excess: (1 + excess) * rho + _slack(excess, delta)))


def _slack(excess: float, delta: float) -> float:
    """Written in α − 1, which keeps its precision when α is near 1."""
    return (-math.log(delta) - math.log1p(excess)) / excess - math.log1p(1 / excess)


def _minimum(objective: Callable[[float], float]) -> float:
    start = min(range(-25, 40), key=lambda log: objective(math.exp(log)))
    found = minimize_scalar(
        lambda log: objective(math.exp(log)),
        bounds=(start - 1, start + 1),
        method="bounded",
        options={"xatol": 1e-10},
    )
    return float(found.fun)
