"""A solution as the results layer wants it: in the data's units, with notes on this very fit."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .._base.outcomes import Coefficients, Inference, Margins
from .._base.types import Floats
from . import tuning
from .dispersion import rsquared
from .infer import Solution

CONFOUNDED = "columns that the budget could not single out appear to predict it and the response"
STAND_IN = "a close correlate that screening left out could be the signal instead"


def report(
    solution: Solution,
    intercept: bool,
    columns: Sequence[int],
    hidden: float = 0.0,
    screened: bool = False,
    names: Sequence[str] = (),
    stand_ins: Sequence[int] = (),
) -> Inference:
    """`hidden` is the bias that columns left out may cause, in residual sds over a term's own.

    The coefficient of one of the `stand_ins` may all be another column's, so its interval holds 0.
    """
    frame = solution.frame
    at = frame.coordinates(columns, intercept)
    predictor, scaling = frame.in_units(), frame.scaling
    widened = dict(solution.unidentified)
    allowance = np.zeros((len(at), len(at)))
    if hidden and not math.isnan(solution.variance):
        loadings = frame.to_units()[at] @ frame.whitening
        allowance = hidden**2 * solution.variance * loadings @ loadings.T
        others = np.diag(solution.sampling_cov + solution.privacy_cov)
        notable = np.diag(allowance) > tuning.NOTABLE_VARIANCE * others
        widened = dict.fromkeys(map(int, np.flatnonzero(notable)), CONFOUNDED) | widened
    for each in frame.coordinates(stand_ins):
        shift = frame.to_units()[at, each] * frame.coefficients[each] / tuning.NORMAL_95
        allowance += np.outer(shift, shift)
        widened.setdefault(at.index(each), STAND_IN)
    variance = solution.dispersion.variance if solution.dispersion else math.nan
    means = {
        column: float(centre + spread * frame.means[column])
        for column, centre, spread in zip(
            frame.columns, scaling.centre, scaling.spread, strict=False
        )
        if column in frame.means
    }
    privacy = solution.privacy_cov + allowance
    sampling, privacy = _marked(solution.sampling_cov, privacy, solution.unidentified)
    return Inference(
        Coefficients(tuple(columns), intercept, predictor.values[at]),
        sampling,
        privacy,
        predictor,
        variance * float(scaling.spread[-1]) ** 2,
        rsquared(frame, variance),
        widened,
        tuple(_notes(solution, screened, names)),
        complete=solution.complete,
        limited=solution.limited,
        margins=None if scaling.family.linear else _margins(solution, columns, allowance),
        means=means,
    )


def _marked(sampling: Floats, privacy: Floats, unidentified: Iterable[int]) -> list[Floats]:
    """Copies in which a term that is not identified has an infinite variance, and no covariance."""
    matrices = [sampling.copy(), privacy.copy()]
    for term in unidentified:
        for matrix in matrices:
            matrix[term, :] = matrix[:, term] = 0.0
        matrices[1][term, term] = math.inf
    return matrices


def _margins(solution: Solution, columns: Sequence[int], allowance: Floats) -> Margins:
    size, effects = len(allowance), solution.effects
    slopes = slice(size - len(columns), size)
    if effects is None:
        values, sampling, privacy = np.zeros(size), allowance, allowance
    else:
        values, sampling = effects.values, effects.sampling_cov
        privacy = effects.privacy_cov + effects.derivative**2 * allowance
    sampling, privacy = _marked(sampling, privacy, solution.unidentified)
    return Margins(
        tuple(columns), values[slopes], sampling[slopes, slopes], privacy[slopes, slopes]
    )


def _notes(solution: Solution, screened: bool, names: Sequence[str]) -> Iterator[str]:
    frame = solution.frame
    if screened:
        yield f"Estimates control for the {len(frame.columns)} columns that screening kept."
    recode = "If they hold a code for missing values, recode it as missing."
    group = "A group of rows lies far from the rest in"
    if frame.far_columns:
        where = ", ".join(names[column] for column in frame.far_columns) if names else "a predictor"
        yield f"{group} {where}, and counts in full. {recode}"
    if solution.far_scores:
        yield f"{group} the response, and counts in full. {recode}"
    if solution.effects and frame.mass * solution.complete < tuning.FEW_EVENTS:
        yield "Events are very rare, or all but certain, so any finite interval is rough."
    if solution.heavy_tailed:
        yield (
            "The data have very heavy tails, so all intervals were widened for the rows whose pull "
            "was limited. A transform such as a logarithm would give shorter and surer ones."
        )
    if solution.collinear:
        yield (
            "Some columns may be too nearly collinear for this budget to control for what tells "
            "them apart, so all intervals were widened. If one nearly repeats another, drop it or "
            "use their difference. Otherwise raise epsilon."
        )
    if solution.outlying:
        yield (
            "Many rows with extreme predictors were weighted down, and the intervals were widened "
            "for the pull that they lost. Transform skewed predictors to avoid this."
        )
