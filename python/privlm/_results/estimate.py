"""The result of `estimate`: sparse coefficients."""

import math
from typing import Any

import numpy as np
import pandas as pd

from .._base import text
from .._base.outcomes import Coefficients, SparseFit
from .._base.types import Floats
from . import lm_style, plots, prediction
from .base import Plot, Results
from .context import Context
from .summary import Table


class EstimateResults(Results):
    """Private sparse coefficients, without standard errors."""

    _title = "Private Sparse {} Results"
    _verb = "estimate"

    def __init__(self, context: Context, fit: SparseFit) -> None:
        super().__init__(context, fit)
        self._fit = fit

    @property
    def params(self) -> pd.Series:
        """The coefficient of every term, zeros included."""
        sparse = self._fit.coefficients
        slopes = np.zeros(len(self._context.schema.names))
        slopes[list(sparse.columns)] = sparse.values[int(sparse.intercept) :]
        intercept = sparse.values[: int(sparse.intercept)]
        return pd.Series(np.concatenate([intercept, slopes]), index=self._terms())

    @property
    def support(self) -> list[str]:
        """The predictors whose coefficient is not zero, in the order of `params`."""
        return self._context.column_names(self._nonzero.columns)

    @property
    def bic_path(self) -> pd.DataFrame:
        """DP-BIC, `loss + penalty`, at each sparsity tried. Empty when the sparsity was given."""
        path = self._fit.path
        table = pd.DataFrame(
            {
                "sparsity": np.array(path.sparsity, dtype=int),
                "loss": np.array(path.loss, dtype=float),
                "penalty": np.array(path.penalty, dtype=float),
            }
        )
        return table.assign(bic=table["loss"] + table["penalty"])

    def predict(
        self, new_data: Any = None, *, which: str = "mean", offset: Any = None
    ) -> pd.Series | Floats:
        """The predicted response for each new row; NaN where a value that it needs is missing.

        `which="linear"` gives a GLM's linear predictor instead. `offset` is for a model built
        from arrays, and is 0 by default; a formula reads its own.
        """
        return prediction.predict(self._context, self._nonzero, new_data, which, offset)

    @property
    def _nonzero(self) -> Coefficients:
        """The intercept and the support, in column order."""
        intercept = self._fit.coefficients.intercept
        values = self.params.to_numpy()
        columns = np.flatnonzero(values[int(intercept) :])
        kept = np.concatenate([values[: int(intercept)], values[columns + intercept]])
        return Coefficients(tuple(columns.tolist()), intercept, kept)

    def _terms(self) -> list[str]:
        return ["Intercept"] * self._fit.coefficients.intercept + list(self._context.schema.names)

    def _saved(self) -> dict[str, Any]:
        return {"fit": self._fit}

    def _plots(self) -> dict[str, Plot]:
        kinds: dict[str, Plot] = {}
        if self._fit.path.sparsity:
            kinds["bic"] = lambda ax: plots.bic_path(ax, self.bic_path)
        slopes = self.params.iloc[int(self._fit.coefficients.intercept) :]
        kinds["coefficients"] = lambda ax: plots.coefficients(ax, slopes[slopes != 0])
        return kinds

    def _headline(self) -> str:
        available = text.counted(len(self._context.schema.names), "predictor")
        return f"{len(self.support)} of {available} not zero"

    def _facts(self) -> list[tuple[str, str]]:
        return [
            ("Predictors:", str(len(self._context.schema.names))),
            ("Not zero:", str(len(self.support))),
            ("Sparsity:", "by DP-BIC" if self._fit.path.sparsity else "as given"),
        ]

    def _tables(self, alpha: float) -> list[Table]:
        nonzero = self._nonzero
        lines = zip(self._context.term_names(nonzero), nonzero.values, strict=True)
        rows = [[name, text.number(value)] for name, value in lines]
        return [Table(rows, ["coef"])] if rows else []

    def _lm_lines(self) -> list[str]:
        nonzero = self._nonzero
        names = self._context.term_names(nonzero, for_r=True)
        pairs = lm_style.estimates_and_errors(list(nonzero.values), [math.nan] * len(names))
        rows = [[name, value] for name, (value, _) in zip(names, pairs, strict=True)]
        table = ["Coefficients:", *lm_style.matrix(rows, ["Estimate"])]
        how = "chosen by DP-BIC" if self._fit.path.sparsity else "as given"
        return [
            *(table if rows else ["No Coefficients"]),
            "",
            f"Sparsity {how}: {self._headline()}",
        ]

    def _notes(self, for_r: bool) -> list[str]:
        return [
            "Predictors that are not listed have a coefficient of zero. The same rows chose and "
            "estimated the others, so they have no standard errors; for intervals, fit with "
            'terms = "select".',
            *self._fit.notes,
        ]
