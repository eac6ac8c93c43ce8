"""The result of `fit`: intervals and tests."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import PredictionResults
from statsmodels.stats.contrast import ContrastResults

from .._base import text
from .._base.errors import InputError
from .._base.outcomes import Inference
from .._base.types import Floats
from . import lm_style, normal, plots, prediction
from .base import Plot, Results, check_alpha
from .context import Context
from .contrasts import WaldTest, ZTest, inference_cells, inference_headings
from .hypotheses import constraints
from .summary import Table


class FitResults(Results):
    """Private estimates with normal intervals and tests, under statsmodels' names.

    A term that the budget could not identify has an infinite standard error and a p-value of 1.
    """

    _title = "Private Regression Results"
    _verb = "fit"
    use_t = False

    def __init__(self, context: Context, inference: Inference, terms_mode: str) -> None:
        super().__init__(context)
        self._inference = inference
        self._terms_mode = terms_mode  # "all", "named" or "select"

    @property
    def params(self) -> pd.Series:
        return self._by_term(self._inference.estimates.values)

    @property
    def bse(self) -> pd.Series:
        """Standard errors, covering both sampling and privacy noise."""
        return self._by_term(np.sqrt(np.diag(self._covariance)))

    @property
    def tvalues(self) -> pd.Series:
        """z statistics."""
        return self._by_term(normal.z_values(self.params.to_numpy(), self.bse.to_numpy()))

    @property
    def pvalues(self) -> pd.Series:
        return self._by_term(normal.two_sided(self.tvalues.to_numpy()))

    @property
    def privacy_share(self) -> pd.Series:
        """The share of each term's variance, from 0 to 1, that is due to privacy."""
        noise, total = np.diag(self._inference.privacy_cov), np.diag(self._covariance)
        share = np.isinf(total).astype(float)
        np.divide(noise, total, out=share, where=np.isfinite(total) & (total > 0))
        return self._by_term(share)

    @property
    def scale(self) -> float:
        """The private residual variance; NaN when the budget could not measure it."""
        return float(self._inference.scale)

    @property
    def rsquared(self) -> float:
        """The private R²; NaN when the budget could not measure it."""
        return float(self._inference.rsquared)

    @property
    def rsquared_adj(self) -> float:
        predictor = self._inference.predictor
        freedom = self.nobs - len(predictor.values)
        if freedom <= 0:
            return math.nan
        return 1 - (1 - self.rsquared) * (self.nobs - predictor.intercept) / freedom

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals at level `1 - alpha`: lower ends in column 0, upper ends in column 1."""
        check_alpha(alpha)
        margin = normal.critical_value(alpha) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def cov_params(self) -> pd.DataFrame:
        """The covariance of `params`, sampling and privacy noise together."""
        return pd.DataFrame(self._covariance, index=self._terms(), columns=self._terms())

    def t_test(self, r_matrix: Any) -> ContrastResults:
        """A z test of each linear constraint.

        `r_matrix` is a string such as `"age = 0, a - 2 * b = 1"`, a list of such strings, a matrix
        R for `R @ params = 0`, or a tuple `(R, q)` for `R @ params = q`.
        """
        weights, targets = constraints(r_matrix, self._terms())
        errors = np.sqrt(normal.variances(weights, self._covariance))
        effect = weights @ self._inference.estimates.values
        return ZTest(effect, errors, targets, self.privacy.seeded)

    def wald_test(self, r_matrix: Any, *, scalar: bool = True) -> ContrastResults:
        """A χ² test of all the constraints together, written as for `t_test`.

        A constraint that needs an unidentified term adds a degree of freedom and no evidence.
        """
        weights, targets = constraints(r_matrix, self._terms())
        estimates = self._inference.estimates.values
        statistic, freedom = normal.wald(weights, targets, estimates, self._covariance)
        shaped = statistic if scalar else np.array([[statistic]])
        return WaldTest(shaped, freedom, self.privacy.seeded)

    def predict(self, new_data: Any = None) -> pd.Series | Floats:
        """The predicted response for each new row; NaN where a value that it needs is missing.

        When `params` holds only some of the terms, this uses the sparse fit behind them.
        """
        inference = self._inference
        coefficients = inference.estimates if self._covers_predictor else inference.predictor
        return prediction.predict(self._context, coefficients, new_data)

    def get_prediction(self, new_data: Any = None) -> PredictionResults:
        """Predictions with intervals for the mean and for a new response: see `summary_frame()`.

        The latter assume normal errors of one variance, and are infinite when `scale` is NaN.
        """
        if not self._covers_predictor:
            raise InputError(
                "Intervals for predictions need the covariance of every term of the predictor, "
                'and this fit has it for only some. Fit with terms="all" or terms="select", or '
                "predict without intervals."
            )
        estimates = self._inference.estimates
        rows = prediction.design_rows(self._context, estimates, new_data)
        return PredictionResults(
            rows @ estimates.values,
            normal.variances(rows, self._covariance),
            math.inf if math.isnan(self.scale) else self.scale,
            dist=stats.norm,
            row_labels=prediction.row_labels(new_data),
        )

    @property
    def _covariance(self) -> Floats:
        return self._inference.sampling_cov + self._inference.privacy_cov

    @property
    def _covers_predictor(self) -> bool:
        """Whether `params` has every term that predicts, and so can predict by itself."""
        estimates, predictor = self._inference.estimates, self._inference.predictor
        has_columns = set(predictor.columns) <= set(estimates.columns)
        return has_columns and estimates.intercept >= predictor.intercept

    def _by_term(self, values: Floats) -> pd.Series:
        return pd.Series(values, index=self._terms(), dtype=float, copy=True)

    def _terms(self) -> list[str]:
        return self._context.term_names(self._inference.estimates)

    def _saved(self) -> dict[str, Any]:
        return {"inference": self._inference, "terms_mode": self._terms_mode}

    def _plots(self) -> dict[str, Plot]:
        return {
            "intervals": lambda ax: plots.intervals(ax, self.params, self.bse, self.privacy_share)
        }

    def _headline(self) -> str:
        unidentified = int(np.isinf(self.bse).sum())
        terms = text.counted(len(self.params), "term")
        return f"{terms}, {unidentified} not identified" if unidentified else terms

    def _facts(self) -> list[tuple[str, str]]:
        shown, available = len(self._inference.estimates.columns), len(self._context.schema.names)
        how = {"all": "", "named": ", named", "select": ", selected"}[self._terms_mode]
        return [
            ("Predictors:", f"{shown} of {available}{how}"),
            ("R-squared:", _measured(self.rsquared)),
            ("Residual std dev:", _measured(math.sqrt(self.scale))),
        ]

    def _tables(self, alpha: float) -> list[Table]:
        lines = zip(
            self._terms(), self.params, self.bse, self.tvalues, self.privacy_share, strict=True
        )
        rows = [
            [name, *inference_cells(estimate, error, z, alpha), text.percent(share)]
            for name, estimate, error, z, share in lines
        ]
        return [Table(rows, [*inference_headings(alpha), "privacy"])] if rows else []

    def _lm_lines(self) -> list[str]:
        names = self._context.term_names(self._inference.estimates, for_r=True)
        pairs = lm_style.estimates_and_errors(list(self.params), list(self.bse))
        lines = zip(names, pairs, self.tvalues, self.pvalues, self.privacy_share, strict=True)
        rows = [
            [name, *pair, lm_style.fixed(z, 3), text.pvalue(p), lm_style.stars(p), text.percent(s)]
            for name, pair, z, p, s in lines
        ]
        headings = ["Estimate", "Std. Error", "z value", "Pr(>|z|)", "", "Privacy"]
        table = ["Coefficients:", *lm_style.matrix(rows, headings)] if rows else ["No Coefficients"]
        return [
            *table,
            *(lm_style.SIGNIFICANCE_LEGEND if (self.pvalues < 0.1).any() else []),
            "",
            f"Residual standard error: {_measured(math.sqrt(self.scale))}",
            f"Multiple R-squared: {_measured(self.rsquared)}",
        ]

    def _notes(self, for_r: bool) -> list[str]:
        names = self._context.term_names(self._inference.estimates, for_r)
        notes = []
        if names:
            notes.append(
                "Standard errors cover both sampling and privacy noise. The privacy column is the "
                "share of each variance that is due to privacy."
            )
        if self._terms_mode == "select":
            notes.append(self._selection_note())
        return [*notes, *self._widening_notes(names), *self._inference.notes]

    def _selection_note(self) -> str:
        chosen, available = len(self._inference.estimates.columns), len(self._context.schema.names)
        if not chosen:
            return f"No predictor of {available} was chosen, on rows set aside for the choice."
        return (
            f"The predictors ({chosen} of {available}) were chosen on other rows than those "
            "behind these estimates and intervals."
        )

    def _widening_notes(self, names: list[str]) -> list[str]:
        reasons = dict.fromkeys(
            np.flatnonzero(np.isinf(self.bse)).tolist(), "not identified at this budget"
        )
        by_reason = defaultdict(list)
        for position, reason in sorted((reasons | dict(self._inference.widened)).items()):
            by_reason[reason].append(names[position])
        return [
            f"Widened for {'every term' if len(terms) == len(names) > 1 else text.listed(terms)}: "
            f"{reason.removesuffix('.')}."
            for reason, terms in by_reason.items()
        ]


def _measured(value: float) -> str:
    return "not measured" if math.isnan(value) else text.number(value)
