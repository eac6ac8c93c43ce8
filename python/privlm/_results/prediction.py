"""A linear predictor applied to rows that the caller supplies."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.outcomes import Coefficients
from .._base.types import Floats
from .base import refuse_rows
from .context import Context


def design_rows(context: Context, coefficients: Coefficients, new_data: Any) -> Floats:
    """One column for each of `coefficients.values`; NaN where a value is missing."""
    if new_data is None:
        refuse_rows("Prediction without new data")
    rows = np.asarray(context.encoder.encode(new_data, coefficients.columns), dtype=float)
    rows = np.where(np.isfinite(rows), rows, np.nan)
    return np.column_stack([np.ones(len(rows)), rows]) if coefficients.intercept else rows


def row_labels(new_data: Any) -> pd.Index | None:
    return new_data.index if isinstance(new_data, pd.DataFrame) else None


def predict(context: Context, coefficients: Coefficients, new_data: Any) -> pd.Series | Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        predicted = design_rows(context, coefficients, new_data) @ coefficients.values
    labels = row_labels(new_data)
    return predicted if labels is None else pd.Series(predicted, index=labels)
