"""What the engine can be expected to achieve on Gaussian data, from n, p and ρ alone."""

import math

import numpy as np
from scipy.special import chdtri, expit, ndtr, ndtri

from .._methods.cutoffs import screened_z
from . import search_tuning
from .confounding import expected_allowance
from .score_law import ScoreLaw, pick_scale
from .selection import search_share
from .sizing import capacity, fits_whole
from .whiten import relative_edge

_SIGNALS, _SIGNAL = 3, 0.5  # Forecasts for wide data assume this many predictors, this strong.


def inflation(n: int, p: int, rho: float, terms: int, standardized: bool) -> float:
    """The standard error over that of least squares, for `terms` of the p columns."""
    if terms >= p:
        return _joint_inflation(n, p + 1, p + 1, _after_locating(n, p, rho, standardized))
    if fits_whole(n, p, rho):
        return _joint_inflation(n, p + 1, terms, _after_locating(n, p, rho, standardized))
    joint = _joint_inflation(n, 1 + terms + _SIGNALS, terms, search_tuning.PLANNED_FIT * rho)
    law = ScoreLaw(n, p * (1 + terms), standardized)
    # Signals that the search cannot afford stay in the residual, and the check sees them.
    pot = search_tuning.PLANNED_ROUND * search_share(standardized) * rho
    scale = pick_scale(pot / search_tuning.FIRST_PICKS)
    correlation = _SIGNAL / math.sqrt(1 + (_SIGNALS - 1) * _SIGNAL**2)
    missed = float(expit((law.threshold(scale) - correlation * law.per_correlation) / scale))
    allowance = expected_allowance(law, rho, missed * correlation)
    spread = math.sqrt(1 + missed * (_SIGNALS - 1) * _SIGNAL**2)
    return spread * math.hypot(joint, allowance * math.sqrt(n))


def detectable_effect(n: int, p: int, rho: float, standardized: bool) -> float:
    """The coefficient, in residual sds per sd, that selection finds about four times in five."""
    if fits_whole(n, p, rho):
        threshold = -float(ndtri(0.05 * min(_SIGNALS, p) / p))
        return (threshold + 0.9) * inflation(n, p, rho, p, standardized) / math.sqrt(n)
    near_misses = search_tuning.NEAR_MISSES
    candidates = min(p, capacity(n, search_tuning.SELECT_CAPACITY * rho), _SIGNALS + near_misses)
    law = ScoreLaw(n, p, standardized)
    scale = pick_scale(search_tuning.PLANNED_PICKS * rho / near_misses)
    testing = (1 - search_tuning.SELECT_SEARCH - search_tuning.RIVAL_CHECK) * rho
    joint = _joint_inflation(n, candidates + 1, candidates, testing)
    # The z that passes Benjamini–Hochberg's threshold, once screening has been allowed for.
    z = np.linspace(0, 7, 15)
    honest = screened_z(z, np.full(z.size, joint**-2), law.largest_sd / scale, candidates / p)
    needed = float(np.interp(-ndtri(0.05 * min(_SIGNALS / candidates, 1)), honest, z))
    tested = (needed + 0.9) * joint / math.sqrt(n)
    if p <= candidates:
        return tested
    to_beat = law.last_place(scale, min(near_misses, p / 2))
    # Gumbel noise has a standard deviation of 1.3 times its scale.
    correlation = (to_beat + 0.8 * math.hypot(law.sd, 1.3 * scale)) / law.per_correlation
    if correlation >= 0.9:
        return math.inf
    screened = correlation / math.sqrt(1 - correlation**2)
    return max(tested, screened)


def _after_locating(n: int, p: int, rho: float, standardized: bool) -> float:
    releases = 2.4 * (1 if standardized else p + 1)
    return rho - min(max(releases * 450 / n**2, 0.06 * rho), 0.34 * rho)


def _joint_inflation(n: int, size: int, asked: int, rho: float) -> float:
    """Noise and the allowance for clipping at the best limit, widened for the slope's error."""
    edge = relative_edge(size, n, 0.28 * rho)
    if edge > 1 or n * math.sqrt(rho) < 27 or n <= size:
        return math.inf
    step_rho = rho * (0.7 - 0.18 * min(edge / 0.3, 1.0))
    lengths = np.sqrt(chdtri(asked, (np.arange(50) + 0.5) / 50))[:, None]
    limits = math.sqrt(asked) * np.geomspace(1.5, 12, 40)
    cuts = limits / lengths
    density = np.exp(-(cuts**2) / 2) / math.sqrt(2 * math.pi)
    excess = n * (2 * lengths * (density - cuts * ndtr(-cuts))).mean(axis=0)
    # The engine extrapolates the tail, and so clips a little further out than it need.
    privacy = float(np.min(2.5 * limits**2 / step_rho + 0.5 * excess**2 / asked)) / n
    return math.sqrt(1 + privacy * (1 + 14.5 * edge**1.5 / math.sqrt(size)))
