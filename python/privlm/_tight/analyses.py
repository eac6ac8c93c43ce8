"""The analyses of the default engine."""

from collections.abc import Sequence

from .._base.outcomes import Inference
from .._base.schema import Schema
from .._queries.confidential import Confidential
from .selection import estimate, fit_screened, fit_selected, select
from .whole import can_fit_whole, fit_whole

__all__ = ["estimate", "fit", "fit_selected", "select"]


def fit(data: Confidential, schema: Schema, intercept: bool, columns: Sequence[int]) -> Inference:
    """Control for every column if the budget can; else for those that predict y or the terms."""
    if len({*columns, *schema.written}) == data.p or can_fit_whole(data, data.remaining):
        return fit_whole(data, schema, intercept, columns)
    return fit_screened(data, schema, intercept, columns)
