"""Fits of every column, with no screening."""

from collections.abc import Sequence

import numpy as np

from .._base.outcomes import Inference
from .._base.schema import Schema
from .._base.types import RESPONSE
from .._methods.locate import locate
from .._queries.confidential import Confidential
from .._queries.moments import complete_rows
from .._queries.rowwise import Scaling
from .frame import Frame
from .infer import infer
from .prepare import rough_fit
from .report import report
from .sizing import fits_whole


def start(data: Confidential, schema: Schema, columns: Sequence[int], share: float) -> Frame:
    """A frame with these columns and no fit yet, located for about `share` of the budget."""
    total = data.remaining
    located = locate(data, schema, [*columns, RESPONSE], min(share, 0.1) * total, 0.55 * total)
    frame = Frame.empty(schema.intercept, located.pop(RESPONSE))
    return frame.extended({column: located[column] for column in columns})


def can_fit_whole(data: Confidential, rho: float) -> bool:
    """Whether to skip screening. Among many columns, scattered gaps can spoil most rows."""
    if not fits_whole(data.n, data.p, rho):
        return False
    if data.p <= 10:
        return True
    every = Scaling(tuple(range(data.p)), False, np.zeros(data.p + 1), np.ones(data.p + 1))
    return bool(complete_rows(data, every, 0.002 * rho).value[0] > data.n / 2)


def fit_whole(
    data: Confidential, schema: Schema, intercept: bool, columns: Sequence[int]
) -> Inference:
    frame = start(data, schema, range(data.p), 0.06)
    return report(infer(data, frame, frame.coordinates(columns, intercept)), intercept, columns)


def rough_whole_fit(data: Confidential, schema: Schema, rho: float) -> Frame:
    keep = max(data.remaining - rho, 0.0)
    frame = start(data, schema, range(data.p), 0.06)
    return rough_fit(data, frame, max(data.remaining - keep, 0.3 * data.remaining))
