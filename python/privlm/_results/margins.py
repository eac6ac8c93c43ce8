"""Average marginal effects, as statsmodels' `get_margeff()` presents them."""

from typing import Any

import numpy as np
import pandas as pd

from .._base import text
from .._base.errors import InputError
from .._base.outcomes import Inference, Margins
from .._base.types import Floats
from . import normal, scope
from .checks import check_alpha
from .context import Context
from .contrasts import inference_cells, inference_headings
from .summary import Table, TableSummary

_RELEASED = {"at": "overall", "method": "dydx", "atexog": None, "dummy": False, "count": False}
# statsmodels' own, misspelling included, so that code written for it finds its columns.
_HEADINGS = ["dy/dx", "Std. Err.", "z", "Pr(>|z|)", "Conf. Int. Low", "Cont. Int. Hi."]


def check_options(**options: Any) -> None:
    for name, value in options.items():
        if not (np.ndim(value) == 0 and value == _RELEASED[name]):
            raise InputError(
                f"get_margeff cannot honour {name}={value!r}: the fit released only the derivative "
                "averaged over the confidential rows, and any other average would spend again. "
                f"Leave out {name}. For effects at values of your choice, compare get_prediction() "
                "on rows that you make."
            )


def released_margins(context: Context, inference: Inference) -> Margins | None:
    """In a linear model they are the slopes."""
    if context.is_glm:
        return inference.margins
    estimates = inference.estimates
    slopes = slice(int(estimates.intercept), None)
    covariances = (each[slopes, slopes] for each in (inference.sampling_cov, inference.privacy_cov))
    return Margins(estimates.columns, estimates.values[slopes], *covariances)


class MarginalEffects:
    """The derivative of the mean response by each column, averaged over the rows."""

    def __init__(self, context: Context, margins: Margins) -> None:
        self._context = context
        self._names = context.column_names(margins.columns)
        self.margeff = margins.values.copy()
        self.margeff_cov = margins.sampling_cov + margins.privacy_cov
        self.margeff_se = np.sqrt(np.diag(self.margeff_cov))
        self.tvalues = normal.z_values(self.margeff, self.margeff_se)
        self.pvalues = normal.two_sided(self.tvalues)

    def conf_int(self, alpha: float = 0.05) -> Floats:
        check_alpha(alpha)
        margin = normal.critical_value(alpha) * self.margeff_se
        return np.column_stack([self.margeff - margin, self.margeff + margin])

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        columns = [self.margeff, self.margeff_se, self.tvalues, self.pvalues, self.conf_int(alpha)]
        return pd.DataFrame(np.column_stack(columns), index=self._names, columns=_HEADINGS)

    def summary(self, alpha: float = 0.05) -> TableSummary:
        check_alpha(alpha)
        context = self._context
        event = [] if context.event is None else [["Event:", context.event]]
        head = [["Dep. Variable:", context.schema.response], *event]
        head += [["Method:", "dydx"], ["At:", "overall"]]
        seeded = f" ({text.SEEDED})" if context.privacy.seeded else ""
        tables = [Table(head, title=f"Private Marginal Effects{seeded}")]
        lines = zip(self._names, self.margeff, self.margeff_se, self.tvalues, strict=True)
        if rows := [[name, *inference_cells(b, error, z, alpha)] for name, b, error, z in lines]:
            tables.append(Table(rows, ["dy/dx", *inference_headings(alpha)[1:]]))
        meaning = (
            "Each effect is a derivative by one column, a dummy too, with the others held fixed. "
            "Standard errors cover both sampling and privacy noise."
        )
        return TableSummary(tables, [scope.guarantee(context), meaning])

    def __repr__(self) -> str:
        return str(self.summary())
