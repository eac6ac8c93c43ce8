"""A linear predictor applied to rows that the caller supplies."""

from typing import Any

import numpy as np
import pandas as pd

from .._base import text
from .._base.errors import InputError, warn
from .._base.outcomes import Coefficients
from .._base.types import Floats
from . import normal
from .checks import check_alpha, check_choice
from .context import Context
from .families import FAMILIES, Family
from .refusals import refuse_rows

# In statsmodels' words, and R's.
_LINK_SCALE = ("linear", "link")
SCALES = ("mean", "response", *_LINK_SCALE)

_MEAN_HEADINGS = ("mean", "mean_se", "mean_ci_lower", "mean_ci_upper")
_HEADINGS = ("predicted", "se", "ci_lower", "ci_upper")


def linear_predictor(
    context: Context, coefficients: Coefficients, new_data: Any, offset: Any
) -> tuple[Floats, Floats]:
    """The design's rows, and their predictions with any offset; NaN where a value is missing."""
    if new_data is None:
        refuse_rows("Prediction without new data")
    rows = np.asarray(context.encoder.encode(new_data, coefficients.columns), dtype=float)
    rows = np.where(np.isfinite(rows), rows, np.nan)
    if coefficients.intercept:
        rows = np.column_stack([np.ones(len(rows)), rows])
    written = context.encoder.offset(new_data)
    if written is not None and offset is not None:
        raise InputError("The formula's offset is read from the new data. Leave out offset.")
    offsets = _given_offsets(offset, len(rows)) if written is None else written
    with np.errstate(over="ignore", invalid="ignore"):
        return rows, rows @ coefficients.values + offsets


def _given_offsets(offset: Any, rows: int) -> Floats:
    try:
        return np.broadcast_to(np.asarray(0 if offset is None else offset, dtype=float), rows)
    except (TypeError, ValueError):
        raise InputError(f"offset must be one number, or one for each of {rows} rows.") from None


def row_labels(new_data: Any) -> pd.Index | None:
    return new_data.index if isinstance(new_data, pd.DataFrame) else None


def predict(
    context: Context, coefficients: Coefficients, new_data: Any, which: str, offset: Any
) -> pd.Series | Floats:
    check_choice("which", which, SCALES)
    _, linear = linear_predictor(context, coefficients, new_data, offset)
    if context.absorbed:
        warn(
            f"These predictions are for an average level of {text.listed(context.absorbed)}, "
            "since the effects of absorbed levels are not released."
        )
    predicted = linear if which in _LINK_SCALE else context.family_traits.mean(linear)
    labels = row_labels(new_data)
    return predicted if labels is None else pd.Series(predicted, index=labels)


class MeanPrediction:
    """A GLM's predictions, under statsmodels' names.

    Intervals are found on the link's scale and carried over, so they stay in the mean's range.
    """

    def __init__(
        self,
        linear: Floats,
        variances: Floats,
        family: Family,
        labels: pd.Index | None,
        which: str | None,
    ) -> None:
        if which in _LINK_SCALE:
            family = FAMILIES["gaussian"]
        # statsmodels heads the columns differently when a scale is asked for.
        self._headings = _MEAN_HEADINGS if which is None else _HEADINGS
        self._linear, self._errors, self._family = linear, np.sqrt(variances), family
        self.row_labels = labels
        self.predicted = self.predicted_mean = family.mean(linear)
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = family.slope(linear) * self._errors
        self.se = self.se_mean = np.where(np.isinf(self._errors), np.inf, scaled)

    def conf_int(self, *, alpha: float = 0.05, obs: bool = False) -> Floats:
        """Intervals for the mean: lower ends in column 0, upper ends in column 1."""
        check_alpha(alpha)
        if obs:
            raise InputError(
                "A GLM has intervals for the mean only, since its robust errors assume nothing of "
                "how single responses spread. Ask for a confidence interval."
            )
        margin = normal.critical_value(alpha) * self._errors
        return self._family.mean(np.column_stack([self._linear - margin, self._linear + margin]))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        return pd.DataFrame(
            np.column_stack([self.predicted, self.se, self.conf_int(alpha=alpha)]),
            index=self.row_labels,
            columns=self._headings,
        )
