"""Getting near the solution: whiten, measure the slope, and take Newton steps."""

from .._queries.confidential import Confidential
from . import tuning
from .frame import Frame
from .newton import advance, step, track_spread
from .start import count_complete, count_rho
from .whiten import Curvature, measure, rescale, rho_for_edge, settle


def prepare(data: Confidential, frame: Frame, total: float) -> tuple[Frame, Curvature]:
    """Spends about a quarter of `total`, and at most 90%."""
    scaling = frame.scaling
    if data.clustered or scaling.usual_weight or (scaling.offset and not scaling.family.linear):
        frame = rescale(data, frame, 2 * count_rho(data, total))
    rows, most = frame.present * data.n, tuning.MOST_WHITENING_SHARE * total
    rough = rho_for_edge(frame.size, rows, tuning.ROUGH_EDGE)
    rough = min(max(rough, tuning.ROUGH_GRAM_SHARE * total), most / 2)
    wanted = rho_for_edge(frame.size, rows, tuning.GRAM_EDGE)
    rho = min(max(wanted, tuning.GRAM_SHARE * total), tuning.MOST_GRAM_SHARE * total)
    if not scaling.family.linear:
        # The curvature moves with the fit, so the precise one must wait for it.
        frame = _converge(data, *settle(data, frame, rough, most), total, rough)
    elif wanted < most and not frame.settled:  # Else a trial would cost as much as the real one.
        frame = settle(data, frame, rough, most)[0]
    frame, curvature = measure(data, frame, rho)
    if not frame.settled and curvature.spectrum.edge < tuning.HOPELESS_EDGE:
        frame, curvature = measure(data, frame, min(rho, tuning.MOST_REPEAT_SHARE * total))
    if scaling.family.linear:
        frame = _converge(data, frame, curvature, total, rough)
    return frame, curvature


def rough_fit(data: Confidential, frame: Frame, rho: float) -> Frame:
    """A fit for at most `rho`, good enough to rank columns by but with no error bars."""
    if not frame.size:
        return frame
    keep = data.remaining - rho
    frame = count_complete(data, frame, count_rho(data, rho))
    frame, curvature = prepare(data, frame, rho)
    left = data.remaining - keep
    frame = track_spread(data, frame, left / 50, left / 10)
    return step(data, frame, curvature.damped(), 0.999 * (data.remaining - keep))[0]


def _converge(
    data: Confidential, frame: Frame, curvature: Curvature, total: float, gram_rho: float
) -> Frame:
    """Step until another would be in vain, measuring the curvature again if it has moved."""
    # A step's noise has a squared length of 2·size·(limit / rows)² / ρ, with a limit near 2√size.
    noise = 8 * (frame.size / curvature.rows) ** 2
    wanted = noise / tuning.STEP_NOISE
    if not frame.scaling.family.linear:
        wanted = max(wanted, noise / frame.mass / tuning.STEP_DRIFT**2)
    rho = min(max(wanted, tuning.ROUGH_STEP_SHARE * total), tuning.MOST_ROUGH_STEP_SHARE * total)
    keep, drift = (1 - tuning.MOST_CONVERGING_SHARE) * data.remaining, 0.0
    for _ in range(tuning.MOST_STEPS):
        if drift > max(curvature.spectrum.edge, tuning.STEP_DRIFT):
            (frame, curvature), drift = measure(data, frame, gram_rho), 0.0
        frame, shift, finished = advance(data, frame, curvature.damped(), rho)
        drift += shift
        if finished or data.remaining - rho - gram_rho * (drift > 0) < keep:
            break
    return frame
