"""Algorithm 4's answer in the data's units, with what the reader must know about it."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.outcomes import Coefficients, Inference
from .._base.types import RESPONSE
from .._queries.paper_rows import Coordinates
from ._intervals import Debiased
from ._plans import Descent, IntervalPlan, Share
from ._units import contrasts, in_data_units

_Z_95 = 1.959964
_UNSOLVED = "its precision column did not converge, so it spans every value that C allows"


def inference(
    debiased: Debiased,
    units: Coordinates,
    intercept: bool,
    columns: Sequence[int],
    correction: bool,
    C: float,
    notes: Sequence[str],
) -> Inference:
    """A term whose precision column failed has not been debiased. All we know of it is |β| ≤ C."""
    failed = [at for at, solved in enumerate(debiased.solved) if not solved]
    added = debiased.noise_variance * correction
    added[failed] += ((np.abs(debiased.estimates[failed]) + C) / _Z_95) ** 2
    factors = contrasts(units, intercept, columns)[1]
    values = debiased.estimates * factors
    values[: int(intercept)] += units.centre[RESPONSE]
    variance = debiased.variance
    return Inference(
        Coefficients(tuple(columns), intercept, values),
        debiased.sampling_cov * np.outer(factors, factors),
        np.diag(added * factors**2),
        in_data_units(units, debiased.beta),
        variance.value * float(units.spread[RESPONSE]) ** 2 if variance.measured else math.nan,
        variance.rsquared,
        dict.fromkeys(failed, _UNSOLVED),
        tuple(notes),
    )


def interval_notes(
    debiased: Debiased, regression: Descent, plan: IntervalPlan, correction: bool
) -> list[str]:
    notes = []
    if not correction:
        notes.append("The finite-sample correction is off: standard errors omit the privacy noise.")
    if not debiased.variance.measured:
        notes.append("The noise hid the residual variance, so the intervals use a floor for it.")
    remainder = regression.unit * regression.error * plan.precision.error
    variances = np.diag(debiased.sampling_cov) + debiased.noise_variance
    if np.any(remainder**2 > variances) or not all(debiased.solved):
        notes.append(
            "The paper's intervals leave out the product of the errors of its two sparse fits. "
            "At this n and budget that is not small, so they may cover less often than stated."
        )
    return notes


def ledger_notes(*shares: Share) -> list[str]:
    inflation = max(share.inflation for share in shares)
    if inflation == 1:
        return []
    return [f"To fit the budget, printed noise scales were multiplied by up to {inflation:.4g}."]


def regression_notes(plan: Descent, units: Coordinates, found: int) -> list[str]:
    levels = f"K = {len(plan.sparsities) - 1}, " if plan.scored else ""
    notes = [
        f"The sparse regression used {levels}T = {plan.T}, step = {plan.step:.3g}, "
        f"R = {units.R:.3g}, c_x = {units.c_x:.3g} and C = {plan.C:.3g}."
    ]
    if plan.scored and found == plan.sparsities[-1] < plan.p:
        notes.append(
            f"DP-BIC chose its largest sparsity, {found}. More terms would need a larger K."
        )
    return notes
