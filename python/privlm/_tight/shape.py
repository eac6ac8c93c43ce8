"""A first whitening from what the formula says of the columns, for no budget.

A square, or a date times a dummy, is all but collinear with its parts, and so are a factor's
dummies with the intercept if its baseline is rare. Noisy Gram matrices need several dear rounds to
learn that. Made-up rows show it at once: independent variables with the released centres and
spreads, multiplied as the formula says. A poor guess costs only those rounds.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import ndtri
from scipy.stats.qmc import Sobol

from .._base.schema import Schema
from .._base.types import Floats
from . import tuning
from .frame import Frame


def with_expected_shape(frame: Frame, schema: Schema) -> Frame:
    """Call this before any fit."""
    if schema.swept_factors:
        return _with_swept_factors(frame, schema.swept_factors)
    held, numbers = set(frame.columns), set(frame.jumps) - frame.dummies
    # A number that is mostly one value has powers far beyond a Gaussian's.
    uneven = {column for column in numbers if frame.jumps[column]}
    products = {
        column: parts
        for column, parts in schema.products.items()
        if held >= {column, *parts} and all(parts.count(j) < 2 for j in uneven.intersection(parts))
    }
    factors = [each for each in schema.exclusive if held >= set(each) and each[0] not in products]
    free = sorted({j for columns in (*products.values(), *factors) for j in columns})
    if not (free and frame.scaling.intercept):
        return frame

    standard = dict(zip(free, _independent(len(free), len(free) + len(products)).T, strict=True))
    for dummies in factors:
        own = np.column_stack([standard[j] for j in dummies])
        root = _exclusive_root(_shares(frame, dummies))
        standard.update(zip(dummies, (own @ root.T).T, strict=True))
    centre = dict(zip(frame.columns, frame.scaling.centre, strict=False))
    spread = dict(zip(frame.columns, frame.scaling.spread, strict=False))
    with np.errstate(all="ignore"):
        for column, parts in products.items():
            values = math.prod(centre[j] + spread[j] * standard[j] for j in parts)
            standard[column] = (values - centre[column]) / spread[column]
        rows = np.column_stack([np.ones_like(standard[free[0]]), *standard.values()])
        if not np.abs(rows).max() < tuning.MOST_STRETCH:
            return frame
    root = np.asarray(np.linalg.qr(rows, mode="r")) / math.sqrt(len(rows))
    if np.linalg.cond(root) > tuning.MOST_STRETCH:
        return frame
    at, whitening = frame.coordinates(list(standard), intercept=True), frame.whitening.copy()
    whitening[np.ix_(at, at)] = solve_triangular(root, np.eye(len(at))) / math.sqrt(frame.mass)
    return replace(frame, whitening=whitening)


def _with_swept_factors(frame: Frame, factors: tuple[tuple[int, ...], ...]) -> Frame:
    """There is no intercept, but a factor's swept dummies still add up to minus its baseline's."""
    whitening = frame.whitening.copy()
    for dummies in (each for each in factors if set(frame.columns) >= set(each)):
        at = frame.coordinates(dummies)
        # Their variances show the shares only up to a factor, so the baseline is taken as typical.
        variances = frame.scaling.spread[at] ** 2
        root = _exclusive_root(variances / (variances.sum() + variances.mean()))
        whitening[np.ix_(at, at)] = np.linalg.inv(root).T / math.sqrt(frame.mass)
    return replace(frame, whitening=whitening)


def _independent(count: int, columns: int) -> Floats:
    """Gaussian variables, exactly standardized and uncorrelated, enough to span `columns`."""
    least, each = tuning.MADE_UP_ROWS
    evenly = Sobol(count, scramble=False).random_base2(math.ceil(math.log2(least + each * columns)))
    rows = ndtri(evenly + 0.5 / len(evenly))
    return np.linalg.qr(rows - rows.mean(axis=0))[0] * math.sqrt(len(rows))


def _shares(frame: Frame, dummies: tuple[int, ...]) -> Floats:
    shares = frame.scaling.centre[np.subtract(frame.coordinates(dummies), 1)]
    # Noise can leave the baseline no rows, so it is taken as no rarer than the rarest level.
    return shares / (shares.sum() + max(1 - shares.sum(), shares.min()))


def _exclusive_root(shares: Floats) -> Floats:
    """A root of the correlations of one factor's dummies."""
    sds = np.sqrt(shares * (1 - shares))
    return np.linalg.cholesky((np.diag(shares) - np.outer(shares, shares)) / np.outer(sds, sds))
