"""How far out to clip the final scores, and what that leaves out.

A pick finds the length that a handful of units exceed, and a second release totals what lies
beyond it. A far group raises the limit until it counts in full. What is left is the handful, whose
sizes no budget can show: the laws of `tail` stand in for them, with closer looks while in doubt.
"""

import math
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from .._privacy.gate import Noisy
from .._queries.confidential import Confidential
from .._queries.rowwise import Score
from .._queries.tails import NEAR, far_cell, overshoot
from . import far, tuning
from .frame import Frame
from .loss import allowed_share, look_gain
from .newton import Equation, least_limit, typical_length
from .quantiles import LARGEST, handful, pick_scale
from .tail import Pick, Tail
from .whiten import Curvature

_LIMITS = np.geomspace(1, 30, 80)  # the candidates, as multiples of the pick


@dataclass(frozen=True)
class Limit:
    length: float
    clipped: float  # about how many units' scores are longer
    bias: float  # the allowance for what they lose, in each coordinate of the scores' sum
    lost_squares: float  # about how much of Σ|s|² lies beyond the limit, in squared limits
    likely_group: bool = False  # whether a group seems to lie on top of the other scores
    far_group: bool = False  # whether a group far from the rest was seen
    out_of_reach: bool = False  # whether one was still beyond the limit at the last look


def limit_rho(rows: float, total: float) -> float:
    """What the pick of a limit gets of `total`."""
    wanted = max((tuning.LIMIT_ROWS / rows) ** 2 / 2, tuning.LIMIT_SHARE * total)
    return min(wanted, tuning.MOST_LIMIT_SHARE * total)


def can_pick_limit(rows: float, total: float) -> bool:
    return rows > tuning.LEAST_LIMIT_ROWS * pick_scale(limit_rho(rows, total))


def choose_limit(
    data: Confidential,
    frame: Frame,
    equation: Equation,
    curvature: Curvature,
    total: float,
    checks_groups: bool,
) -> Limit:
    """Without `checks_groups`, only a far group is looked for."""
    rows, rho = curvature.rows, limit_rho(curvature.rows, total)
    above = handful(tuning.LIMIT_RANK, rho, rows)
    more = min(tuning.LOWER_RANKS * above + tuning.LEAST_GROUP, rows / 2)
    lower_rho = min(rho, max(rho * (above / more) ** 2, (tuning.ROUGH_RANK / more) ** 2 / 2))
    typical = typical_length(equation.size, more / rows)
    guess = frame.residual_spread * typical
    lower = equation.length_above(data, guess, more, lower_rho)
    pick = equation.length_above(data, lower, above, rho, tuning.TAIL_PRIOR_POWER)
    picks = [Pick(lower, more, pick_scale(lower_rho)), Pick(pick, above, pick_scale(rho))]

    length = max(pick, least_limit(frame, equation.size))
    sampling = rows * (lower / typical) ** 2
    gain = look_gain(data, sampling / (tuning.USUAL_LIMIT * length) ** 2)
    length, beyond, raised, left = _take_in_far_groups(data, equation.score, length, gain, total)
    if raised:
        picks = [Pick(length, above / 2, pick_scale(rho))]
    tail = Tail.through(picks, length, rows, far.least_group(total) * checks_groups).given(beyond)

    def best(tail: Tail) -> tuple[Limit, float]:
        screened = len(frame.columns) < data.p
        return _best_limit(tail, beyond, equation.size, sampling, data.remaining, screened)

    (limit, doubt), further = best(tail), []
    for share, noises in tuning.TAIL_LOOKS:
        if doubt > noises:
            # Little of a light bulk lies there, so a group stands out most.
            further.append(overshoot(data, equation.score, NEAR * length, share * data.remaining))
            limit, doubt = best(tail.given(reduce(far.pooled, further), NEAR))
    # A large group needs no search: the pick itself lands among its scores.
    usual = max(1.0, frame.jump) * math.sqrt(equation.size * frame.mass)
    of_group = pick if above >= tuning.LEAST_GROUP else lower
    is_far = raised or (frame.scaling.family.linear and of_group > tuning.FAR_RESPONSE * usual)
    is_likely = raised or limit.likely_group
    return replace(limit, likely_group=is_likely, far_group=is_far, out_of_reach=left)


def _take_in_far_groups(
    data: Confidential, score: Score, length: float, gain: float, total: float
) -> tuple[float, Noisy, bool, bool]:
    """A length, the overshoot there, if it had to rise, and if a group is still beyond it."""

    def look() -> tuple[Noisy, bool]:
        rho = min(tuning.OVERSHOOT_SHARE * gain * total, data.remaining / 4)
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


def _best_limit(
    tail: Tail, beyond: Noisy, size: int, sampling: float, rho: float, screened: bool
) -> tuple[Limit, float]:
    """Where noise and the allowance add up to least, or further out while that costs little.

    `sampling` is about the variance of each coordinate of the scores' sum. Also returns how far
    off the allowance for a group may be, in sds of the steps' noise.
    """
    bulk, group, correction = tail.bulk, tail.group, tail.correction(beyond)
    counts, excess = tail.of_bulk(bulk.count(_LIMITS)), tail.of_bulk(bulk.excess(_LIMITS))
    overshoots = excess / np.maximum(counts, 1e-9) / _LIMITS
    alignment = np.clip(tuning.ALIGNMENT * overshoots, *tuning.ALIGNMENT_RANGE)
    alignment *= tuning.SCREENED_ALIGNMENT if screened else 1.0
    each = group.excess(_LIMITS) * allowed_share(group.count(np.ones(1))[0], size)
    # A plain mean would be set by the few vast groups that noise cannot rule out.
    of_group = tail.of_group(each**tuning.LOSS_POWER) ** (1 / tuning.LOSS_POWER)
    bias = correction * (alignment * excess / math.sqrt(size) + of_group)
    # The second term is the noise in the measured variance, which matters at a large ρ.
    noise = 2 * _LIMITS**2 * (1 / rho + 1 / math.sqrt(rho) / 2)
    variance = sampling / tail.length**2 + noise + bias**2
    cheap = np.flatnonzero(variance <= (1 + tuning.SAFETY_PRICE) * variance.min())[-1]
    # No limit need go past the best one for a tail that all pulls one coordinate one way.
    safe = np.argmin(noise + (tuning.WORST_PULL * correction * (excess + of_group)) ** 2)
    best = max(int(np.argmin(variance)), int(min(cheap, safe)))

    at = _LIMITS[best : best + 1]
    clipped = counts[best] + tail.of_group(group.count(at))[0]
    squares = (tail.of_bulk(bulk.excess(at, 2)) + tail.of_group(group.excess(at, 2))) / at**2
    limit = Limit(
        tail.length * float(at[0]),
        correction * float(clipped),
        tail.length * float(bias[best]),
        correction * float(squares[0]),
        tail.group_chance > tuning.LIKELY_GROUP,
    )
    return limit, math.sqrt(tail.of_group((each[best] - of_group[best]) ** 2) / noise[best])
