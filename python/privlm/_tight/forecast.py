"""What the engine can be expected to achieve on Gaussian data, from n, p and ρ alone."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, expit, ndtr, ndtri

from .._methods.cutoffs import screened_z
from .._methods.locate import FIRST_PICKS_SHARE, RELEASES_EACH, ROWS_PER_SCALE
from . import search_tuning, tuning
from .confounding import expected_allowance
from .limit import can_pick_limit, limit_rho
from .prepare import gram_rhos, step_rho
from .quantiles import handful
from .score_law import ScoreLaw, pick_scale
from .selection import search_share
from .sizing import capacity, fits_whole
from .steps import can_carry_slope
from .whiten import relative_edge

_SIGNALS, _SIGNAL = 3, 0.5  # Forecasts for wide data assume this many predictors, this strong.
# Fitted to simulations of Gaussian columns: the allowance's size, the price of not knowing the
# tail, the price of a noisy slope and how it grows with controls, and when scales start to fail.
_ALIGNMENT, _CAUTION, _SLOPE_COST, _CONTROLS_POWER = 0.7, 1.25, 4.0, 0.5
_LEAST_ROWS_PER_SCALE = 20
_DEAR_HANDFUL = 0.24  # likewise: a handful of this share of the rows doubles the noise's variance
_KURTOSIS_POWER = 0.9  # likewise: how the noise grows with a GLM's kurtosis


@dataclass(frozen=True)
class Response:
    """A GLM's at its mean. The defaults are the linear model's."""

    curvature: float = math.inf
    kurtosis: float = 3.0


_LINEAR = Response()


def inflation(
    n: int, p: int, rho: float, terms: int, standardized: bool, response: Response = _LINEAR
) -> float:
    """The standard error over the non-private one, for `terms` of the p columns."""
    if terms >= p or fits_whole(n, p, rho):
        asked, left = terms + (terms >= p), _after_locating(n, p, rho, standardized)
        return _joint_inflation(n, p + 1, min(asked, p + 1), left, response, is_whole=True)
    fit_rho = search_tuning.PLANNED_FIT * rho
    # One of the signals is a term, and the intercept takes its place in the count.
    joint = _joint_inflation(n, terms + _SIGNALS, terms, fit_rho, response)
    law = ScoreLaw(n, p * (1 + terms), standardized)
    # Signals that the search cannot afford stay in the residual, and the check sees them.
    pot = search_tuning.PLANNED_ROUND * search_share(law, rho) * rho
    scale = pick_scale(pot / law.picks_to_plan(pot, search_tuning.FIRST_PICKS))
    correlation = _SIGNAL / math.sqrt(1 + (_SIGNALS - 1) * _SIGNAL**2)
    missed = float(expit((law.threshold(scale) - correlation * law.per_correlation) / scale))
    allowance = expected_allowance(law, rho, terms)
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


def finds_scales(n: int, columns: int, rho: float) -> bool:
    """Whether picks find every column's scale. When one misses, intervals are vast or infinite."""
    each = FIRST_PICKS_SHARE * tuning.MOST_SCALES_SHARE * rho / (RELEASES_EACH * columns)
    return n * math.sqrt(2 * each) >= _LEAST_ROWS_PER_SCALE


def _after_locating(n: int, p: int, rho: float, standardized: bool) -> float:
    wanted = RELEASES_EACH * (1 if standardized else p + 1) * (ROWS_PER_SCALE / n) ** 2 / 2
    most = FIRST_PICKS_SHARE * tuning.MOST_SCALES_SHARE * rho
    return rho * (1 - tuning.FAR_ROWS_SHARE) - min(max(wanted, tuning.SCALES_SHARE * rho), most)


def _joint_inflation(
    n: int, size: int, asked: int, rho: float, response: Response = _LINEAR, is_whole: bool = False
) -> float:
    """Noise and the allowance for clipping at the best limit, widened for the slope's error.

    The budget is divided as the solver divides it, but for the looks that it takes only in doubt.
    """
    is_carried = (is_whole or asked == size) and can_carry_slope(n, rho)
    moved = size if is_carried else asked
    rough, gram = gram_rhos(size, n, rho, is_last=not is_carried)
    edge = relative_edge(size, n, tuning.CARRIED_GRAM_SHARE * rho if is_carried else gram)
    if edge > 1 or not can_pick_limit(n, rho) or n <= size:
        return math.inf
    checks = tuning.LEVERAGE_SHARE + tuning.OVERSHOOT_SHARE
    steps = rho * (1 - checks - tuning.VARIANCE_SHARE) - limit_rho(n, rho) - rough - gram
    steps -= step_rho(size, n, rho, response.curvature) * (1 if response == _LINEAR else 2)
    lengths = np.sqrt(chdtri(moved, (np.arange(50) + 0.5) / 50))[:, None]
    limits = math.sqrt(moved) * np.geomspace(1.5, 12, 40)
    cuts = limits / lengths
    density = np.exp(-(cuts**2) / 2) / math.sqrt(2 * math.pi)
    excess = n * (2 * lengths * (density - cuts * ndtr(-cuts))).mean(axis=0)
    allowance = (_ALIGNMENT * excess) ** 2 / math.sqrt(moved * asked)
    privacy = float(np.min(2 * limits**2 / steps + allowance)) / n
    privacy *= (response.kurtosis / _LINEAR.kurtosis) ** _KURTOSIS_POWER
    # With few rows the limit is picked among ordinary scores, and little is known of the tail.
    privacy *= 1 + (handful(tuning.LIMIT_RANK, limit_rho(n, rho), n) / n / _DEAR_HANDFUL) ** 2
    wrong_slope = _SLOPE_COST * edge**2 * (size / moved) ** _CONTROLS_POWER
    return math.sqrt(1 + privacy * (_favour(asked / moved) * _CAUTION + wrong_slope))


def _favour(share: float) -> float:
    """The part of the noise's variance that stays on this share of the terms, if all move."""
    others = math.sqrt(tuning.EVEN_INTEREST)
    own = math.sqrt(tuning.EVEN_INTEREST + (1 - tuning.EVEN_INTEREST) / share)
    return share + (1 - share) * others / own
