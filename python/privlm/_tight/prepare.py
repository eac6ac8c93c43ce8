"""Getting near the solution: whiten, measure the slope, and take Newton steps."""

import math
from dataclasses import replace

from .._queries.confidential import Confidential
from . import tuning
from .collinear import unfitted_bias
from .frame import Frame
from .newton import advance, step, track_spread
from .start import count_complete, count_rho
from .whiten import (
    Curvature,
    for_rough_shape,
    measure,
    measure_in_two,
    relative_edge,
    rescale,
    rho_for_edge,
    settle,
)


def prepare(
    data: Confidential,
    frame: Frame,
    total: float,
    is_last: bool = True,
    for_controls: bool = False,
    known: Curvature | None = None,
) -> tuple[Frame, Curvature]:
    """Spends about a quarter of `total`, and at most 90%.

    It spends less unless the slope `is_last`, since otherwise the final steps measure it again.
    """
    scaling = frame.scaling
    care = _care_for_controls(frame.size) if for_controls else 1.0
    share = care * tuning.CONTROLS_STEP_SHARE if for_controls else tuning.ROUGH_STEP_SHARE
    if data.clustered or scaling.usual_weight or (scaling.offset and not scaling.family.linear):
        frame = rescale(data, frame, 2 * count_rho(data, total))
    rows, most = frame.present * data.n, tuning.MOST_WHITENING_SHARE * total
    rough, rho = gram_rhos(frame.size, rows, total, is_last, care)
    if known and scaling.family.linear and _is_as_sharp(known, rho):
        return _converge(data, frame, known, total, rough, share), known
    if (some := for_rough_shape(data, frame, rough)) is not data and not frame.settled:
        frame = _converge(some, *settle(some, frame, rough, most), total, rough, share)
        if not is_last:
            frame, curvature = measure(some, frame, rho)
            return frame, replace(curvature, rows=rows)
    if not scaling.family.linear:
        # The curvature moves with the fit, so the precise one must wait for it.
        frame = _converge(data, *settle(data, frame, rough, most), total, rough, share)
    elif rho > most:
        frame, curvature = measure_in_two(data, frame, rho)
        return _converge(data, frame, curvature, total, rough, share), curvature
    elif not frame.settled:
        frame = settle(data, frame, rough, most)[0]
    frame, curvature = measure(data, frame, rho)
    if not frame.settled and curvature.spectrum.edge < tuning.HOPELESS_EDGE:
        frame, curvature = measure(data, frame, min(rho, most, data.remaining / 2))
        frame, curvature = _past_collinearity(data, frame, curvature, rho, total)
    if scaling.family.linear:
        frame = _converge(data, frame, curvature, total, rough, share)
    return frame, curvature


def _past_collinearity(
    data: Confidential, frame: Frame, curvature: Curvature, rho: float, total: float
) -> tuple[Frame, Curvature]:
    """More rounds, while the allowance for a flat direction would cost more than they do."""
    screened = len(frame.columns) < data.p
    for _ in range(tuning.MOST_ROUNDS):
        is_dear = unfitted_bias(frame, curvature, screened) ** 2 * curvature.rows > 1
        if not is_dear or data.remaining - rho < tuning.LEFT_AFTER_ROUNDS * total:
            break
        frame, curvature = measure(data, frame, rho)
    return frame, curvature


def _is_as_sharp(known: Curvature, rho: float) -> bool:
    """As a new Gram matrix for `rho` could be. One that left a direction unresolved is not."""
    spectrum = known.spectrum
    sharpest = relative_edge(spectrum.values.size, known.rows, rho)
    return known.edge <= sharpest and bool(spectrum.resolved.all())


def _care_for_controls(size: int) -> float:
    """Each control's error reaches the terms through the slope's, so many need more for both."""
    return min(math.sqrt(max(size / tuning.FEW_CONTROLS, 1.0)), tuning.MOST_CARE)


def gram_rhos(
    size: int, rows: float, total: float, is_last: bool = True, care: float = 1.0
) -> tuple[float, float]:
    """What a rough Gram matrix gets of `total`, and what the one before the final steps gets."""
    rough = max(rho_for_edge(size, rows, tuning.ROUGH_EDGE), tuning.ROUGH_GRAM_SHARE * total)
    rough = min(rough, tuning.MOST_WHITENING_SHARE * total / 2)
    if not is_last:
        return rough, max(rough, tuning.AIMING_GRAM_SHARE * total)
    precise = max(rho_for_edge(size, rows, tuning.GRAM_EDGE), care * tuning.GRAM_SHARE * total)
    return rough, min(precise, tuning.MOST_GRAM_SHARE * total)


def step_rho(size: int, rows: float, total: float, curvature: float = math.inf) -> float:
    """What a rough step gets of `total`. `curvature` is a GLM's, which noise must not upset."""
    # A step's noise has a squared length of 2·size·(limit / rows)² / ρ, with a limit near 2√size.
    bearable = min(tuning.STEP_NOISE, curvature * tuning.STEP_DRIFT**2)
    wanted = max(8 * (size / rows) ** 2 / bearable, tuning.ROUGH_STEP_SHARE * total)
    return min(wanted, tuning.MOST_ROUGH_STEP_SHARE * total)


def rough_fit(data: Confidential, frame: Frame, rho: float) -> Frame:
    """A fit for at most `rho`, good enough to rank columns by but with no error bars."""
    if not frame.size:
        return frame
    data = data.reserving(max(1 - rho / data.remaining, 0.0))
    frame = count_complete(data, frame, count_rho(data, rho))
    frame, curvature = prepare(data, frame, data.remaining)
    frame = track_spread(data, frame, 0.0, tuning.PICK_OF_STEP * data.remaining)
    return step(data, frame, curvature.damped(), data.remaining)


def _converge(
    data: Confidential,
    frame: Frame,
    curvature: Curvature,
    total: float,
    gram_rho: float,
    share: float,
) -> Frame:
    """Step until another would be in vain, measuring the curvature again if it has moved."""
    mass = math.inf if frame.scaling.family.linear else frame.mass
    rho = max(step_rho(frame.size, curvature.rows, total, mass), share * total)
    keep, drift = (1 - tuning.MOST_CONVERGING_SHARE) * data.remaining, 0.0
    for _ in range(tuning.MOST_STEPS):
        if drift > max(curvature.spectrum.edge, tuning.STEP_DRIFT):
            (frame, curvature), drift = measure(data, frame, gram_rho), 0.0
        frame, shift, finished = advance(data, frame, curvature.damped(), rho)
        drift += shift
        if finished or data.remaining - rho - gram_rho * (drift > 0) < keep:
            break
    return frame
