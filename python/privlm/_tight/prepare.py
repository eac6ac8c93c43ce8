"""Getting near the solution: whiten, measure the slope, and take Newton steps."""

from .._queries.confidential import Confidential
from .frame import Frame
from .newton import converge, step
from .whiten import Curvature, count_complete, measure, rho_for_edge, settle, widen


def prepare(data: Confidential, frame: Frame, total: float) -> tuple[Frame, Curvature]:
    """Spends about a third of `total`, and at most 93%."""
    total = tuning_budget(data, frame, total)
    frame = count_complete(data, frame, max(0.003 * total, min(200 / data.n**2, 0.02 * total)))
    rows = frame.present * data.n
    wanted = rho_for_edge(frame.size, rows, 0.3)
    rho = min(max(wanted, 0.16 * total), 0.3 * total)
    if wanted > 0.08 * total:
        # A trial round would cost nearly as much as the real one, so hope to need none.
        frame, curvature = measure(data, frame, rho)
        for share in (0.22, 0.14):
            if not frame.settled and curvature.spectrum.edge < 0.6:
                frame, curvature = measure(data, frame, min(rho, share * total))
    else:
        frame, curvature = measure(data, settle(data, frame, 0.02 * total, 0.2 * total), rho)
    curvature = widen(data, curvature, 0.01 * total)
    # Enough, if the budget allows, that a step's noise adds a tenth to the residual variance.
    rho = min(max(0.035 * total, 40 * (frame.size / rows) ** 2), 0.1 * total)
    return converge(data, frame, curvature.damped(), rho, 0.24 * total), curvature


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
