"""The estimate: the last steps' weights and limit, their average, and the error of their slope."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from .._base.types import Floats
from .._queries.confidential import Confidential
from . import tuning
from .frame import Frame
from .leverage import full_weight_step
from .limit import Limit, choose_limit
from .loss import Loss, loss_to_weights
from .newton import Equation
from .steps import Steps, carried_weightings, two_steps
from .whiten import Curvature, for_rough_shape, jumps


@dataclass(frozen=True)
class Solved:
    """The estimate, and all that its covariance is made from."""

    move: Floats  # of the coefficients
    equation: Equation
    curvature: Curvature
    limit: Limit
    steps: Steps
    noise: float  # the variance in each coordinate of the mean score
    wrong_slope: Floats  # the covariance, along the axes, from having stepped with a noisy slope
    pulls: Floats  # along the axes: a row for each error whose direction is known
    outlying: bool  # whether low weights were seen to take much from the scores
    limited: float  # about how many units were clipped or weighted down


def solve(
    data: Confidential,
    frame: Frame,
    equation: Equation,
    curvature: Curvature,
    terms: Floats,
    total: float,
    spare: float,
    checks_groups: bool,
    measures_slope: bool,
) -> Solved:
    """Choose a limit and step. Shares are of `total`, and the share `spare` is left unspent.

    With `measures_slope`, the `curvature` only aims the steps, which then measure their own.
    """
    gram, rows = None, curvature.rows
    if measures_slope:
        gram, weighting = carried_weightings(frame, rows, total)
        equation = equation.weighted(weighting)
    equation = _evened_if_cheap(data, frame, equation, tuning.EVENING_SHARE * total)
    equation = equation.favouring(terms)
    limit = choose_limit(data, frame, equation, curvature, len(terms), total, checks_groups)

    total = min(total, tuning.MOST_LEFT_RATIO * data.remaining)
    loss = Loss()
    if checks_groups:
        sampling = rows * (frame.residual_spread / limit.length) ** 2
        loss = loss_to_weights(
            data, equation.score, limit.length, rows, sampling, total, limit.likely_group
        )
    last_rho = tuning.FULL_WEIGHT_SHARE * data.remaining * loss.is_worth_a_step(total)
    rho = data.remaining - spare * total - last_rho
    steps, equation, curvature = two_steps(data, equation, curvature, gram, limit, rho)
    # If the first step had far to go, a wrong slope spoilt it, and it deserves less weight.
    scales = (equation.unsqueeze**2).sum(axis=1)
    weights = (steps.share, steps.share / 2, 0)
    # A slope that the steps measured already lacks what rare levels lost.
    rare = _lost_by_rare_levels(frame, curvature, equation, 0.0 if gram else limit.clipped)
    options = [(w, _wrong_slope(frame, curvature, equation, steps, w, rare)) for w in weights]
    weight, wrong_slope = min(
        options, key=lambda each: steps.noise(each[0]) + float(np.mean(np.diag(each[1]) / scales))
    )
    move = equation.moves @ steps.move(weight)
    noise, shift = steps.noise(weight), np.zeros(equation.size)
    # The interval must reach past the pull, and the room that it has for other errors serves too.
    room = noise + (limit.bias / steps.slope) ** 2
    lost = max((loss.error(equation.size) * limit.length / steps.slope) ** 2 - room, 0.0)
    noise, outlying = noise + lost, lost > room or bool(last_rho)
    if last_rho:
        at = frame.coefficients + move
        last = full_weight_step(
            data, equation, at, limit.length, steps.slope, noise, loss, last_rho
        )
        move, noise, shift = move + equation.moves @ last.move, last.noise, last.shift
    limited = max(limit.clipped, loss.light)
    pulls = np.vstack([shift, _lost_by_far_groups(frame, equation) * limit.lost / steps.slope])
    return Solved(
        move, equation, curvature, limit, steps, noise, wrong_slope, pulls, outlying, limited
    )


def _evened_if_cheap(data: Confidential, frame: Frame, equation: Equation, rho: float) -> Equation:
    """Only if `rho` can measure the scores' covariance at a limit that leaves most of it."""
    data = for_rough_shape(data, frame, rho)
    squared = tuning.EVENING_NOISE * frame.present * data.n * math.sqrt(rho) / 2
    if equation.size < 2 or squared < tuning.EVENING_LIMIT**2 * equation.size:
        return equation
    return equation.evened(data, frame.residual_spread * math.sqrt(squared), rho)


def _wrong_slope(
    frame: Frame,
    curvature: Curvature,
    equation: Equation,
    steps: Steps,
    weight: float,
    rare: Floats,
) -> Floats:
    """The covariance of E·d, where E is the slope's error and d the distance that was to go.

    Along the axes, d is about the path taken. In the controls it is the error of earlier steps.
    E is the Gram matrix's noise, and the share of the slope that clipped units were taken to hold.
    It is also any share by which the first step was seen to miss, and rr' for each row r of `rare`.
    """
    axes, path, inverse = equation.axes, steps.path(weight), 1 / curvature.spectrum.floored
    along = axes @ path
    controls = frame.error * float(inverse @ (1 - (axes**2).sum(axis=1)))
    distance = float(inverse @ along**2) + max(controls, 0.0)
    pulled, lost = axes.T @ (inverse * along), 1 - steps.slope / curvature.rows
    lost = math.hypot(lost, _staleness(frame, equation, steps))
    of_noise = distance * (axes.T * inverse) @ axes + np.outer(pulled, pulled)
    lost = math.hypot(lost, _miss(equation, steps))
    slow = axes.T @ (_still_to_go(curvature) * along)
    shortfalls = np.vstack([lost * path, slow, rare * (rare @ path)[:, None]])
    return curvature.spectrum.sd**2 / 2 * of_noise + shortfalls.T @ shortfalls


def _still_to_go(curvature: Curvature) -> Floats:
    """For each eigenvalue of the slope: what a step along it leaves, over the distance it moved.

    Noise mixes a flat direction with steeper ones, so steps along it always fall short. That is
    where rough steps left most, so the shortfall does not average out as other errors do.
    """
    inverse = curvature.spectrum.resolved / curvature.spectrum.floored
    short = tuning.MIXED_SLOPE * curvature.spectrum.sd**2 / 2 * inverse.sum() * inverse
    return 1 / np.maximum(1 - short, tuning.LEAST_PROGRESS) - 1


def _lost_by_rare_levels(
    frame: Frame, curvature: Curvature, equation: Equation, clipped: float
) -> Floats:
    """A row r for each rare level, where rr' is the slope it loses if it holds the clipped units.

    They may well gather there, since its rows are the longest. A level whose whitened jump has a
    squared length q holds about 1/q of the rows.
    """
    whitened = jumps(frame) @ curvature.root
    squares = np.maximum((whitened**2).sum(axis=1), 1e-300)
    lost = np.minimum(clipped * squares / curvature.rows, 1 - tuning.LEAST_SLOPE)
    return np.sqrt(lost / squares)[:, None] * (whitened @ equation.axes)


def _lost_by_far_groups(frame: Frame, equation: Equation) -> Floats:
    """A row for each group that was taken in: its pull along the axes, for each length clipped.

    Its scores are among the longest, so the clipped units may be its own, and all pull one way.
    Several groups share them.
    """
    reached = replace(frame, jumps={column: frame.jumps[column] for column in frame.reached})
    scores = jumps(reached) @ equation.score.directions
    lengths = np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), math.sqrt(equation.size))
    return scores / lengths / max(len(scores), 1) @ equation.unsqueeze.T


def _staleness(frame: Frame, equation: Equation, steps: Steps) -> float:
    """How far off a GLM's slope may be, relatively, for having been measured before the move."""
    if frame.scaling.family.linear:
        return 0.0
    whole = np.linalg.solve(equation.unsqueeze, steps.move(0.0))
    by_chance = tuning.USUAL_MOVE**2 * equation.size * steps.noise(0.0)
    drift = math.sqrt(max(float(whole @ whole) - by_chance, 0.0) / frame.mass)
    return min(tuning.STALE_SLOPE * drift, 1.0)


def _miss(equation: Equation, steps: Steps) -> float:
    """The slope's relative error, as the second step shows it beyond noise."""
    moves = np.linalg.solve(
        equation.unsqueeze, np.column_stack([steps.first, steps.move(0.0) - steps.first])
    )
    first, second = (moves**2).sum(axis=0) * steps.slope**2
    by_chance = math.hypot(*steps.sds) ** 2 * chdtri(equation.size, tuning.DISAGREEMENT_CHANCE)
    share = math.sqrt(min(max(second - by_chance, 0.0) / first, 1.0))
    # A step that turns back shows a steeper slope, so the solution is nearer than the path says.
    turned = max(-float(moves[:, 0] @ moves[:, 1]) * steps.slope**2 / math.sqrt(first * second), 0)
    return share / (1 + turned * share)
