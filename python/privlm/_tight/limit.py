"""How far out to clip the final scores, and what that leaves out.

A pick finds the length that a handful of units exceed, and a second release totals what lies
beyond it. A far group raises the limit until it counts in full. What is left is the handful, whose
sizes no budget can show: a lognormal tail through the measurements stands in for them.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri, softmax

from .._base.types import Floats
from .._privacy.gate import Noisy
from .._queries.confidential import Confidential
from .._queries.rowwise import Score
from .._queries.tails import FAR, NEAR, far_cell, overshoot
from . import far, tuning
from .frame import Frame
from .newton import Equation, least_limit, typical_length
from .quantiles import LARGEST, handful, pick_scale
from .whiten import Curvature

# The laws that are weighed: the sd of log length, and the count past the pick over its target.
_SIGMAS, _COUNTS = (
    axis.ravel() for axis in np.meshgrid(np.geomspace(0.2, 2.5, 24), np.geomspace(0.15, 4, 20))
)
_LIMITS = np.geomspace(1, 30, 80)  # the candidates, as multiples of the pick


@dataclass(frozen=True)
class Limit:
    length: float
    clipped: float  # about how many units' scores are longer
    bias: float  # the allowance for what they lose, in each coordinate of the scores' sum
    lost_squares: float  # about how much of Σ|s|² lies beyond the limit, in squared limits
    far_group: bool = False  # whether a group far from the rest was seen
    out_of_reach: bool = False  # whether one was still beyond the limit at the last look


def limit_rho(rows: float, total: float) -> float:
    """What the pick of a limit gets of `total`."""
    wanted = max((tuning.LIMIT_ROWS / rows) ** 2 / 2, tuning.LIMIT_SHARE * total)
    return min(wanted, tuning.MOST_LIMIT_SHARE * total)


def can_pick_limit(rows: float, total: float) -> bool:
    return rows > tuning.LEAST_LIMIT_ROWS * pick_scale(limit_rho(rows, total))


def choose_limit(
    data: Confidential, frame: Frame, equation: Equation, curvature: Curvature, total: float
) -> Limit:
    rows, rho = curvature.rows, limit_rho(curvature.rows, total)
    above = handful(tuning.LIMIT_RANK, rho, rows)
    more = min(tuning.LOWER_RANKS * above + tuning.LEAST_GROUP, rows / 2)
    lower_rho = min(rho, max(rho * (above / more) ** 2, (tuning.ROUGH_RANK / more) ** 2 / 2))
    typical = typical_length(equation.size, more / rows)
    guess = frame.residual_spread * typical
    lower = equation.length_above(data, guess, more, lower_rho)
    pick = equation.length_above(data, lower, above, rho, tuning.TAIL_PRIOR_POWER)
    picks = [(lower, more, pick_scale(lower_rho)), (pick, above, pick_scale(rho))]

    length = max(pick, least_limit(frame, equation.size))
    length, beyond, raised, left = _take_in_far_groups(data, equation.score, length, total)
    if raised:
        picks = [(length, above / 2, pick_scale(rho))]
    tail = _Tail.weighed(rows, length, picks, beyond)
    sampling = rows * (lower / typical) ** 2
    limit = tail.best_limit(equation.size, sampling, data.remaining, len(frame.columns) < data.p)
    # A large group needs no search: the pick itself lands among its scores.
    usual = max(1.0, frame.jump) * math.sqrt(equation.size * frame.mass)
    of_group = pick if above >= tuning.LEAST_GROUP else lower
    is_far = raised or (frame.scaling.family.linear and of_group > tuning.FAR_RESPONSE * usual)
    return replace(limit, far_group=is_far, out_of_reach=left)


def _take_in_far_groups(
    data: Confidential, score: Score, length: float, total: float
) -> tuple[float, Noisy, bool, bool]:
    """A length, the overshoot there, if it had to rise, and if a group is still beyond it."""

    def look() -> tuple[Noisy, bool]:
        rho = min(tuning.OVERSHOOT_SHARE * total, data.remaining / 4)
        seen = far.looked_for_group(data, partial(overshoot, data, score, length), 1, rho, total)
        return seen, seen.value[1] > far.least_group(total)

    (beyond, is_group), raised = look(), False
    for _ in range(tuning.MOST_FAR_SEARCHES):
        edges = NEAR * length * far.EDGES
        pick = partial(far_cell, data, score.weighting.scaling, score.lengths, edges, far.LOG_PRIOR)
        if not is_group or data.remaining < total / 5:
            break
        # Finding nothing suggests a false alarm, which one more look will tell.
        if (cell := far.place_of(data, pick, beyond.value[1], total)) is not None:
            length, raised = min(tuning.FAR_MARGIN * float(edges[cell]), LARGEST), True
        beyond, is_group = look()
    return length, beyond, raised, is_group


@dataclass(frozen=True)
class _Tail:
    """Lognormal laws for the scores' lengths, in multiples of `length`, and their weights."""

    rows: float
    length: float
    depths: Floats  # for each law, the z score at which it passes `length`
    weights: Floats
    correction: float = 1.0  # the overshoot that was seen, over the laws'

    @classmethod
    def weighed(
        cls, rows: float, length: float, picks: list[tuple[float, float, float]], beyond: Noisy
    ) -> "_Tail":
        """By `picks` (length, units above, noise scale), and by the overshoot `beyond`."""
        last, above, _ = picks[-1]
        depths = -ndtri(np.minimum(above * _COUNTS / rows, 0.9)) + math.log(length / last) / _SIGMAS
        laws = cls(rows, length, depths, np.ones(0))
        usual, spread = tuning.TAIL_PRIOR
        misfit = (np.log(_SIGMAS / (np.maximum(depths, 0) + 0.5) / usual) / spread) ** 2 / 2
        for size, count, scale in picks:
            implied = laws._count(np.array([size / length]))[0]
            misfit += np.abs(implied - count) / math.sqrt(scale**2 + count / 2)
        at_one, at_near, at_far = laws._excess(np.array([1.0, NEAR, FAR]))
        totals = np.array([at_one - at_near, (at_near - at_far) / (FAR - NEAR)])
        strays = totals / 2 + (tuning.LAW_ERROR * totals) ** 2
        variances = beyond.sd**2 + strays
        misfit += ((beyond.value[:, None] - totals) ** 2 / variances + np.log(variances)).sum(0) / 2
        weights = softmax(-misfit)
        # A precise release speaks for this very sample, whatever the law.
        expected, stray = float(totals[0] @ weights), float(strays[0] @ weights)
        seen = (beyond.sd**2 * expected + stray * beyond.value[0]) / (beyond.sd**2 + stray)
        return cls(rows, length, depths, weights, max(seen, 0.0) / max(expected, 1e-9))

    def best_limit(self, size: int, sampling: float, rho: float, screened: bool) -> Limit:
        """Where noise and the allowance add up to least, or further out while that costs little.

        `sampling` is about the variance of each coordinate of the scores' sum.
        """
        counts = np.maximum(self._count(_LIMITS) @ self.weights, 1e-9)
        excess = (self._excess(_LIMITS) - self._excess(FAR * _LIMITS)) @ self.weights
        alignment = np.clip(tuning.ALIGNMENT * excess / counts / _LIMITS, *tuning.ALIGNMENT_RANGE)
        alignment *= tuning.SCREENED_ALIGNMENT if screened else 1.0
        bias = alignment * self.correction * excess / math.sqrt(size)
        # The second term is the noise in the measured variance, which matters at a large ρ.
        noise = 2 * _LIMITS**2 * (1 / rho + 1 / math.sqrt(rho) / 2)
        variance = sampling / self.length**2 + noise + bias**2
        cheap = np.flatnonzero(variance <= (1 + tuning.SAFETY_PRICE) * variance.min())[-1]
        # No limit need go past the best one for a tail that all pulls one coordinate one way.
        safe = np.argmin(noise + (tuning.WORST_PULL * self.correction * excess) ** 2)
        best = max(int(np.argmin(variance)), int(min(cheap, safe)))
        limit = _LIMITS[best : best + 1]
        clipped = self.correction * float(counts[best])
        squares = self._excess(limit, 2) - self._excess(FAR * limit, 2)
        lost = self.correction * float(squares[0] @ self.weights)
        length = self.length * float(limit[0])
        return Limit(length, clipped, self.length * float(bias[best]), lost / float(limit[0]) ** 2)

    def _count(self, limits: Floats) -> Floats:
        return self.rows * ndtr(-self.depths - np.log(limits)[:, None] / _SIGMAS)

    def _excess(self, limits: Floats, power: int = 1) -> Floats:
        """Σ (length^power − limit^power)₊, for each limit and law."""
        z, spread = self.depths + np.log(limits)[:, None] / _SIGMAS, power * _SIGMAS
        ratio = np.exp(spread * (spread / 2 - z) + log_ndtr(spread - z))
        return self.rows * limits[:, None] ** power * np.maximum(ratio - ndtr(-z), 0.0)
