"""How far out to clip the final scores, and what that leaves out.

A pick finds the length that a handful of units exceed, and a second release totals what lies
beyond it. Histograms look closer while a group is in doubt, and a far one raises the limit until it
counts in full. What is left is the handful, whose sizes no budget can show: the laws of `tail`
stand in for them.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .._queries.confidential import Confidential
from .._queries.rowwise import Score
from .._queries.tails import FULL_MARK, NEAR, overshoot, score_bands
from . import tuning
from .frame import Frame
from .groups import Sighted
from .loss import allowed_share, look_gain
from .newton import Equation, least_limit, typical_length
from .quantiles import LARGEST, handful, rank_noise
from .sighting import Sighting, least_group, sighted
from .tail import Bands, Overshoot, Pick, Tail
from .whiten import Curvature

# The candidates, as multiples of the length looked beyond. A sighted group's laws hold below too.
_LIMITS, _SIGHTED_LIMITS = np.geomspace(1, 30, 80), np.geomspace(1 / 4, 30, 80)


@dataclass(frozen=True)
class Limit:
    length: float
    clipped: float  # about how many units' scores are longer
    bias: float  # the allowance for what they lose, in each coordinate of the scores' sum
    lost: float  # about how much length they lose in all
    lost_squares: float  # about how much of Σ|s|² lies beyond the limit, in squared limits
    doubt: float = 0.0  # how far off the allowance for a group may be, in sds of the steps' noise
    likely_group: bool = False  # whether a group seems to lie on top of the other scores
    far_group: bool = False  # whether a group far from the rest was seen
    out_of_reach: bool = False  # whether one was still beyond the limit at the last look


class _Stakes(NamedTuple):
    score: Score
    sampling: float  # about the variance of each coordinate of the scores' sum
    total: float  # the budget that shares are of
    screened: bool
    breadth: float  # over how many coordinates the clipped units' pull is taken to spread


def limit_rho(rows: float, total: float) -> float:
    """What the pick of a limit gets of `total`."""
    wanted = max((tuning.LIMIT_ROWS / rows) ** 2 / 2, tuning.LIMIT_SHARE * total)
    return min(wanted, tuning.MOST_LIMIT_SHARE * total)


def can_pick_limit(rows: float, total: float) -> bool:
    return rows > tuning.LEAST_LIMIT_ROWS * rank_noise(limit_rho(rows, total))


def choose_limit(
    data: Confidential,
    frame: Frame,
    equation: Equation,
    curvature: Curvature,
    terms: int,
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

    length = max(pick, least_limit(frame, equation.size))
    picks = [
        Pick(lower / length, more, rank_noise(lower_rho)),
        Pick(pick / length, above, rank_noise(rho)),
    ]
    tail = Tail.through(picks, length, rows, least_group(total) * checks_groups)
    sampling, screened = rows * (lower / typical) ** 2, len(frame.columns) < data.p
    # Scores are stretched where the terms look, so controls dilute the pull on them less.
    breadth = math.sqrt(equation.size * min(terms, equation.size))
    stakes = _Stakes(equation.score, sampling, total, screened, breadth)
    limit = _past_far_groups(data, stakes, tail)
    # A large group needs no search: the pick itself lands among its scores.
    usual = max(1.0, frame.jump) * math.sqrt(equation.size * frame.mass)
    of_group = pick if above >= tuning.LEAST_GROUP else lower
    is_far = frame.scaling.family.linear and of_group > tuning.FAR_RESPONSE * usual
    return replace(limit, far_group=limit.far_group or is_far)


def _past_far_groups(data: Confidential, stakes: _Stakes, tail: Tail) -> Limit:
    """Look beyond the pick, and again beyond each far group that is found."""
    at, least = 1.0, least_group(stakes.total)
    limit, tail, group = _looked_beyond(data, stakes, tail, at)
    for _ in range(tuning.MOST_FAR_SEARCHES):
        if not (group and group.is_sure) or data.remaining < tuning.LEAST_LEFT * stakes.total:
            break
        seen = Sighted(NEAR * at * group.size, group.units)
        tail = tail.with_group(seen, tuning.LEAST_CLUSTER * least)
        at = _near_top(tail, tuning.PLACED_LOOK * data.remaining)
        limit, tail, group = _looked_beyond(data, stakes, tail, at)
    if group and group.units > least:
        return replace(limit, out_of_reach=True)
    return _top_measured(data, stakes, tail, limit) if tail.is_sighted else limit


def _top_measured(data: Confidential, stakes: _Stakes, tail: Tail, limit: Limit) -> Limit:
    """Look again at a sighted group's longest scores, while their loss is in doubt.

    A cluster that stays past the reach of each look may lie at any distance.
    """
    least = tuning.LEAST_CLUSTER * least_group(stakes.total)
    last = next(each.seen for each in reversed(tail.releases) if isinstance(each, Overshoot))
    is_left = last.value[1] > max(least, tuning.CLEAR_SDS * last.sd)
    for share, noises in tuning.TOP_LOOKS:
        is_settled = limit.doubt <= noises and not is_left
        if is_settled or data.remaining < tuning.LEAST_LEFT * stakes.total:
            break
        rho = share * data.remaining
        at = _near_top(tail, rho)
        beyond = Overshoot(overshoot(data, stakes.score, tail.length * at, rho), at)
        tail, is_left = tail.given(beyond), is_left and beyond.seen.value[1] > least
        limit = _best_limit(tail, beyond, stakes, data.remaining)
    return replace(limit, out_of_reach=bool(is_left))


def _near_top(tail: Tail, rho: float) -> float:
    """The furthest length beyond which a look for `rho` should still see something.

    It expects as many units as its noise at the middle of its reach. The less of a law is left to
    extrapolate, the less the loss depends on that law's width and skew.
    """
    return min(tail.size_above(rank_noise(rho)) / NEAR, LARGEST / tail.length)


def _looked_beyond(
    data: Confidential, stakes: _Stakes, tail: Tail, at: float
) -> tuple[Limit, Tail, Sighting | None]:
    """The best limit from `at` lengths up, all that was seen, and any group too far for it."""
    score, length, least = stakes.score, tail.length * at, least_group(stakes.total)
    gain = look_gain(data, stakes.sampling / (tuning.USUAL_LIMIT * length) ** 2)
    rho = min(tuning.OVERSHOOT_SHARE * gain * stakes.total, data.remaining / 4)
    if tail.is_sighted:
        rho = tuning.PLACED_LOOK * data.remaining
    first = overshoot(data, score, length, rho)
    beyond = Overshoot(first, at)
    known = tail = tail.given(beyond)
    seen, far, is_open = None, None, first.value[1] > tuning.FAR_SUSPICION * least
    for share, noises in (*tuning.TAIL_LOOKS, (tuning.LAST_SEARCH_SHARE, math.inf)):
        if not is_open:
            limit = _best_limit(known, beyond, stakes, data.remaining)
            if far or tail.is_sighted or limit.doubt <= noises:
                return limit, known, far
        seen = score_bands(data, score, length, share * data.remaining).pooled(seen)
        known = tail.given(Bands(seen, at))
        count = seen.count_with(first.value[1], first.sd)
        group = sighted(seen, count, FULL_MARK, tuning.USUAL_OCTAVES)
        # The laws of `tail` serve a nearer group. Taking a long tail for a far one is dear.
        surplus = group.past_totals - tuning.FAR_GROUPS * least
        far = group if surplus > 0 else None
        # A histogram from past the group would not show its width, so look again from here.
        is_rough = share < tuning.TAIL_LOOKS[-1][0] and surplus > -seen.sd
        is_open = is_rough or (far is not None and far.chance < tuning.CERTAIN_PLACE)
    return _best_limit(known, beyond, stakes, data.remaining), known, far


def _best_limit(tail: Tail, beyond: Overshoot, stakes: _Stakes, rho: float) -> Limit:
    """Where noise and the allowance add up to least, or further out while that costs little."""
    size = stakes.score.directions.shape[1]
    limits = np.maximum(beyond.at * (_SIGHTED_LIMITS if tail.is_sighted else _LIMITS), 1.0)
    bulk, group, correction = tail.bulk, tail.group, tail.correction(beyond)
    counts, excess = tail.of_bulk(bulk.count(limits)), tail.of_bulk(bulk.excess(limits))
    alignment = _alignment(stakes, excess / np.maximum(counts, 1e-9) / limits)
    each = group.excess(limits) * allowed_share(group.count(np.ones(1))[0], size)
    of_group = tail.allowed_loss(each)
    bias = correction * (alignment * excess / math.sqrt(stakes.breadth) + of_group)
    # The second term is the noise in the measured variance, which matters at a large ρ.
    noise = 2 * limits**2 * (1 / rho + 1 / math.sqrt(rho) / 2)
    variance = stakes.sampling / tail.length**2 + noise + bias**2
    cheap = np.flatnonzero(variance <= (1 + tuning.SAFETY_PRICE) * variance.min())[-1]
    # No limit need go past the best one for a tail that all pulls one coordinate one way.
    safe = np.argmin(noise + (tuning.WORST_PULL * correction * (excess + of_group)) ** 2)
    best = max(int(np.argmin(variance)), int(min(cheap, safe)))

    at = limits[best : best + 1]
    clipped = counts[best] + tail.of_group(group.count(at))[0]
    squares = (tail.of_bulk(bulk.excess(at, 2)) + tail.of_group(group.excess(at, 2))) / at**2
    return Limit(
        tail.length * float(at[0]),
        correction * float(clipped),
        tail.length * float(bias[best]),
        tail.length * correction * float(excess[best] + of_group[best]),
        correction * float(squares[0]),
        doubt=math.sqrt(tail.of_group((each[best] - of_group[best]) ** 2) / noise[best]),
        likely_group=tail.is_sighted or tail.group_chance > tuning.LIKELY_GROUP,
        far_group=tail.is_sighted,
    )


def _alignment(stakes: _Stakes, overshoots: Floats) -> Floats | float:
    """The share of the bulk's clipped length that pulls one way, from its mean in limits.

    Residuals of one sign all pull on the intercept, which has one part in k of their squares.
    """
    if stakes.screened:
        return tuning.SCREENED_ALIGNMENT
    of_tail = np.clip(tuning.ALIGNMENT * overshoots, *tuning.ALIGNMENT_RANGE)
    return np.maximum(of_tail, 1 / math.sqrt(stakes.score.weighting.scaling.size))
