"""Getting near the solution: whiten, measure the slope, and take Newton steps."""

from .._queries.confidential import Confidential
from .frame import Frame
from .newton import converge, step
from .whiten import Curvature, count_complete, measure, rho_for_edge, settle, widen


def prepare(data: Confidential, frame: Frame, total: float) -> tuple[Frame, Curvature]:
    """Spends about a third of `total`, and at most 78%."""
    total = tuning_budget(data, frame, total)
    frame = count_complete(data, frame, max(0.003 * total, min(200 / data.n**2, 0.02 * total)))
    frame = settle(data, frame, 0.02 * total, 0.2 * total)
    wanted = rho_for_edge(frame.size, frame.present * data.n, 0.25)
    frame, curvature = measure(data, frame, min(max(wanted, 0.16 * total), 0.3 * total))
    curvature = widen(data, curvature, 0.01 * total)
    return converge(data, frame, curvature.damped(), 0.035 * total, 0.25 * total), curvature


def rough_fit(data: Confidential, frame: Frame, rho: float) -> Frame:
    """A fit for at most `rho`, good enough to rank columns by but with no error bars."""
    if not frame.size:
        return frame
    keep = data.remaining - rho
    frame, curvature = prepare(data, frame, rho)
    return step(data, frame, curvature.damped(), 0.999 * (data.remaining - keep))[0]


def tuning_budget(data: Confidential, frame: Frame, total: float) -> float:
    """The ρ of which preparatory releases take their shares. Past ample, they need ever less."""
    ample = rho_for_edge(frame.size + 2, data.n, 0.02)
    return total * min(1.0, ample / total) ** 0.3
