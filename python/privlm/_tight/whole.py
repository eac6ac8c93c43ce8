"""Fits of every column, with no screening."""

from collections.abc import Sequence

import numpy as np

from .._base.outcomes import Inference
from .._base.schema import Schema
from .._queries.confidential import Confidential
from .._queries.moments import complete_rows
from .._queries.rowwise import Scaling
from . import tuning
from .far import reach_far_groups
from .frame import Frame
from .infer import Solution, infer
from .prepare import rough_fit
from .report import report
from .shape import with_expected_shape
from .sizing import fits_whole
from .start import start


def can_fit_whole(data: Confidential, rho: float) -> bool:
    """Whether to skip screening. Among many columns, scattered gaps can spoil most rows."""
    if not fits_whole(data.n, data.p, rho):
        return False
    if data.p <= tuning.FEW_COLUMNS:
        return True
    every = Scaling(tuple(range(data.p)), False, np.zeros(data.p + 1), np.ones(data.p + 1))
    return bool(complete_rows(data, every, tuning.COUNT_SHARE * rho).value[0] > data.n / 2)


def fit_whole(
    data: Confidential, schema: Schema, intercept: bool, columns: Sequence[int]
) -> Inference:
    solution = solve_whole(data, schema, intercept, columns)
    return report(solution, intercept, columns, names=schema.names)


def solve_whole(
    data: Confidential, schema: Schema, intercept: bool, columns: Sequence[int]
) -> Solution:
    total = data.remaining
    frame = reach_far_groups(
        data, start(data, schema, range(data.p), tuning.SCALES_SHARE), schema, total
    )
    frame = with_expected_shape(frame, schema)
    return infer(data, frame, frame.coordinates(columns, intercept), counted=True)


def rough_whole_fit(data: Confidential, schema: Schema, rho: float) -> Frame:
    keep = max(data.remaining - rho, 0.0)
    frame = with_expected_shape(start(data, schema, range(data.p), tuning.SCALES_SHARE), schema)
    return rough_fit(
        data, frame, max(data.remaining - keep, tuning.LEAST_FIT_SHARE * data.remaining)
    )
