"""A solution as the results layer wants it, with the last allowances added."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.outcomes import Coefficients, Inference
from .frame import Frame
from .infer import Solution

CONFOUNDED = "columns that the budget could not single out appear to predict it and the response"


def report(
    solution: Solution,
    intercept: bool,
    columns: Sequence[int],
    hidden: float = 0.0,
    screened: bool = False,
) -> Inference:
    frame = solution.frame
    at = frame.coordinates(columns, intercept)
    predictor = frame.in_units()
    sampling, privacy = solution.sampling_cov.copy(), solution.privacy_cov.copy()
    widened = dict(solution.unidentified)
    if hidden and not math.isnan(solution.variance):
        loadings = frame.to_units()[at] @ frame.whitening
        allowance = hidden**2 * solution.variance * loadings @ loadings.T
        notable = np.diag(allowance) > 0.5 * np.diag(sampling + privacy)
        widened = dict.fromkeys(map(int, np.flatnonzero(notable)), CONFOUNDED) | widened
        privacy += allowance
    for term in solution.unidentified:
        for matrix in (sampling, privacy):
            matrix[term, :] = matrix[:, term] = 0.0
        privacy[term, term] = math.inf
    notes = []
    if screened:
        notes.append(f"Estimates control for the {len(frame.columns)} columns that screening kept.")
    if solution.heavy_tailed:
        notes.append(
            "The data have very heavy tails, so all intervals were widened for the rows that had "
            "to be clipped. A transform such as a logarithm would give shorter and surer ones."
        )
    if solution.outlying_rows:
        notes.append(
            "Rows with extreme predictors were weighted down. If the linear model is wrong for "
            "them, estimates differ from least squares, and the intervals allow for that only "
            "roughly. Transform skewed predictors to avoid this."
        )
    if frame.present < 1:
        notes.append(
            f"About {frame.present:.0%} of rows are complete (a private count); "
            "the others contribute nothing."
        )
    return Inference(
        Coefficients(tuple(columns), intercept, predictor.values[at]),
        sampling,
        privacy,
        predictor,
        solution.variance * float(frame.scaling.spread[-1]) ** 2,
        _rsquared(frame, solution.variance),
        widened,
        tuple(notes),
    )


def _rsquared(frame: Frame, variance: float) -> float:
    """Explained over total variance, from the released Gram matrix and coefficients."""
    root = np.linalg.inv(frame.whitening)
    fitted = root @ frame.coefficients
    if frame.scaling.intercept:
        constant = root[:, 0] / np.linalg.norm(root[:, 0])
        fitted -= constant * (constant @ fitted)
    explained = float(fitted @ fitted)
    return explained / (explained + variance) if variance > 0 else math.nan
