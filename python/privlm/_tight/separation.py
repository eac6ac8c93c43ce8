"""Whether a GLM's estimate has settled, judged from released numbers alone.

Under separation there is no finite answer: every Newton step moves η by about 1 toward a mean of
0 or 1, where the curvature vanishes. So a term is unbounded if its rows' curvature is already
small, and a move of 1 further that way cannot be ruled out.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats
from . import tuning
from .frame import Frame


@dataclass(frozen=True)
class Settling:
    """One entry for each coordinate."""

    widening: Floats  # of its error, as the curvature was measured before the last move
    unbounded: NDArray[np.bool_]


def settling(frame: Frame, move: Floats, noise: Floats, slope_noise: Floats) -> Settling:
    """After the last `move`, whose `noise` has this covariance. `slope_noise` is relative."""
    if frame.scaling.family.linear:
        return Settling(np.ones(frame.size), np.zeros(frame.size, bool))
    # What a coefficient of 1 adds to η: a rare level's rows move by its whole jump.
    own_spread = 1 / np.linalg.norm(frame.whitening, axis=1) / math.sqrt(frame.mass)
    is_exact = frame.has_two_values()
    reach = np.maximum(frame.jump_sizes() * is_exact, own_spread)
    drift, sd = move * reach, np.sqrt(np.diag(noise)) * reach
    outward, is_extreme = _extremes(frame)
    # A number's ends are only guessed at, so it must look more like separation than a dummy.
    sds = np.where(is_exact, tuning.SEPARATION_SDS, tuning.NORMAL_95)
    # A slope that noise has raised makes a move of 1 look shorter.
    furthest = outward * drift + sds * np.hypot(sd, slope_noise)
    unbounded = is_extreme & (furthest > tuning.SEPARATED_MOVE)
    unbounded |= np.abs(drift) > np.maximum(tuning.UNSETTLED_MOVE, tuning.UNSETTLED_SDS * sd)
    # Columns that separate the rows only together each show a part of the move.
    whole = float(np.linalg.norm(np.linalg.solve(frame.whitening, move))) / math.sqrt(frame.mass)
    by_chance = tuning.UNSETTLED_SDS * float(np.linalg.norm(sd))
    has_no_events = frame.scaling.intercept and unbounded[0]
    if has_no_events or whole > max(tuning.SEPARATED_MOVE, by_chance):
        unbounded[:] = True
    # The curvature can have changed by e to the power of the drift.
    stale = np.clip(np.abs(drift) - tuning.STEP_DRIFT, 0, tuning.LONGEST_MOVE)
    return Settling(np.exp(stale / 2), unbounded)


def _extremes(frame: Frame) -> tuple[Floats, NDArray[np.bool_]]:
    """The sign in which each coefficient lowers its rows' curvature, and whether that is low."""
    scaling, first = frame.scaling, int(frame.scaling.intercept)
    family, slopes = scaling.family, frame.coefficients[first:]
    level = frame.level
    # A dummy's two values, or two spreads each side of the centre.
    coded = (np.array([[0.0], [1.0]]) - scaling.centre[:-1]) / scaling.spread[:-1]
    is_dummy = [column in frame.dummies for column in frame.columns]
    ends = np.where(is_dummy, coded, np.array([[-2.0], [2.0]]))
    means, usual = family.mean(level + slopes * ends), family.mean(level)
    lower = np.argmin(family.curvature(means), axis=0), np.arange(slopes.size)
    central = family.curvature(usual)
    is_low = family.curvature(means[lower]) < tuning.LOW_CURVATURE * central
    outward = -np.sign(np.append(family.bend(usual), family.bend(means[lower]) * ends[lower]))
    is_extreme = np.append(central < tuning.RARE_EVENTS, is_low)
    return outward[1 - first :], is_extreme[1 - first :]
